"""Rows that repeat others: totals, which the rows must add up to, and the lots under a summary."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.data.cells.numerals import is_missing
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Column
from varcli.notices import Notice, warning
from varcli.portfolio.market import Market
from varcli.portfolio.statements.columns import Columns, headed
from varcli.portfolio.statements.entries import StatementEntry
from varcli.portfolio.statements.reconcile import mismatch
from varcli.portfolio.statements.vocabulary import CASH, ONLY_TOTAL, TOTAL

_LOT = re.compile(r"(?i)(?:tax ?)?lots?")
_LEVEL = re.compile(_LOT.pattern + "|summary|order|execution")
_ROUNDING = 1e-3
_UNLISTED = 0.02  # of a total: accrued interest, or trades that have not settled


def _markers(columns: Columns, head: int, lots: range) -> set[Column]:
    """The columns that set all the lots apart from the row above them."""
    found = set()
    for column in columns.table.columns:
        cells = [column.cell(row) for row in (head, *lots)]
        blanks = [str(is_missing(cell)) for cell in cells]
        for states in (blanks, cells) if column in columns.texts else (blanks,):
            if states[0] not in states[1:] and len(set(states[1:])) == 1:
                found.add(column)
    return found


def find_lots(columns: Columns, sizes: Floats, groups: Ints) -> tuple[Bools, list[Notice]]:
    """(rows,) the rows that add up to the one above them. Those of one account and date share a group."""
    assert columns.asset is not None
    assets, count = columns.labels(columns.asset), len(sizes)
    dated = [
        not columns.market.has(name) and bool((stamp := read_stamp(name)) and not stamp.numeric)
        for name in assets.names
    ]
    nameless = (np.array([*map(is_missing, assets.names)]) | dated)[assets.codes]
    follows = nameless[1:] | (assets.codes[1:] == assets.codes[:-1])
    for labels in map(
        columns.labels, (*headed(columns.texts, "name"), *columns.codes) if follows.any() else ()
    ):
        blank = np.array([*map(is_missing, labels.names)])[labels.codes]
        follows &= blank[1:] | blank[:-1] | (labels.codes[1:] == labels.codes[:-1]) | (labels is assets)
    follows &= (groups[1:] == groups[:-1]) & ~np.isnan(sizes[1:] + sizes[:-1])
    edges = np.flatnonzero(np.diff(np.concatenate(([0], follows, [0]))))
    runs = [(head, range(head + 1, last + 1)) for head, last in edges.reshape(-1, 2).tolist()]
    summed = [run for run in runs if math.isclose(sizes[run[1]].sum(), sizes[run[0]], rel_tol=1e-5)]
    markers = [_markers(columns, *run) for run in summed]
    # Two equal lots, or one that is the sum of two, happen by chance; not so in every position.
    regular = len(summed) == len(runs) and (len(runs) > 1 or any(len(lots) > 1 for _, lots in runs))
    shared = set.intersection(*markers) if markers and regular else set()
    lots, doubtful = np.zeros(count, dtype=bool), []
    for (head, rows), marked in zip(summed, markers, strict=True):
        worded = any(_LEVEL.fullmatch(column.cell(row)) for column in marked for row in (head, rows[0]))
        if shared or worded or nameless[rows].all():
            lots[rows] = True
        elif len(rows) > 1 or marked:
            doubtful.append(assets.names[assets.codes[head]])
    for labels in map(columns.labels, columns.texts):  # lots that are called so may stand anywhere
        if (called := np.array([bool(_LOT.fullmatch(name)) for name in labels.names])[labels.codes]).any():
            position = np.unique(groups * len(assets.names) + assets.codes, return_inverse=True)[1]
            parts, whole = (np.bincount(position, np.nan_to_num(sizes) * rows) for rows in (called, ~called))
            lots |= called & np.isclose(parts, whole)[position]
    words = (
        "the first row of {assets} is the sum of the next, and all are added; remove it if it is their total"
    )
    return lots, [warning("summary_row", words, assets=doubtful)] * bool(doubtful)


class Totals:
    """Goes down a list of positions, and tells its totals from the other rows."""

    def __init__(self, market: Market, earlier: float = 0.0) -> None:
        self.market, self.earlier = market, earlier  # the values of the tables above
        self.counted: list[StatementEntry] = []
        self.totals: list[tuple[StatementEntry, int]] = []  # each with the number of rows above it
        self._sizes, self._values = [0.0], [0.0]  # running sums

    @property
    def value(self) -> float:
        return self._values[-1]

    def count(self, entry: StatementEntry) -> None:
        self.counted.append(entry)
        self._sizes.append(self._sizes[-1] + (0.0 if math.isnan(entry.size) else entry.size))
        self._values.append(self._values[-1] + (0.0 if math.isnan(entry.value) else entry.value))

    def take_total(self, entry: StatementEntry) -> bool:
        """Whether the row is a total, which is then kept for `check`."""
        if found := self._is_total(entry):
            self.totals.append((entry, len(self.counted)))
        return found

    def _is_total(self, entry: StatementEntry) -> bool:
        if any(
            ONLY_TOTAL.fullmatch(c) and not self.market.has(c)
            for c in (*entry.codes, *entry.types, *entry.others)
        ):
            return True
        if any(map(self.market.has, entry.codes)) or entry.price > 0:
            return False
        texts = [entry.label] if entry.label else [*entry.types, *entry.others]
        worded = any(map(TOTAL.fullmatch, texts))
        if not math.isnan(entry.size):  # a company may be called Total
            return (worded or not entry.label) and _is_run(self._sizes, entry.size, 1)
        if worded or not (texts or entry.currency):
            return True
        return not any(map(CASH.search, texts)) and _is_run(
            self._values, entry.value, 2 if entry.label else 1
        )

    def check(self) -> list[Notice]:
        """Each total must be the sum of rows next to it, unless another one vouches for the whole table."""
        totals = [(total, above) for total, above in self.totals if not math.isnan(total.value)]
        sums, wholes = np.array(self._values), (self.value, self.value + self.earlier)
        if not sums.any() or any(_is_any(total.value, wholes) for total, _ in totals):
            return []
        mixed = len({entry.currency for entry in (*self.counted, *(total for total, _ in totals))} - {""}) > 1
        for (total, above), first in zip(totals, [0, *(above for _, above in totals)], strict=False):
            comparable = not mixed or {entry.currency for entry in self.counted[first:above]} == {
                total.currency
            }
            found = float(sums[above] - sums[first]) if mixed or 0 < first < above else self.value
            if not comparable or _is_any(abs(total.value), np.abs(sums - sums[above])):
                continue
            message = f"{total.place}: the total is {total.value:,.2f}, but the rows add up to {found:,.2f}"
            if abs(total.value - found) < _UNLISTED * abs(total.value):
                return [warning("mismatch", "{rows}", rows=[message])]
            return [mismatch(self.market, message, "Export the whole statement again, as rows may be lost.")]
        return []


def _is_any(amount: float, sums: Sequence[float] | Floats) -> bool:
    return bool((np.abs(np.subtract(sums, amount)) <= _ROUNDING * abs(amount) + 1e-9).any())


def _is_run(sums: list[float], amount: float, least: int) -> bool:
    """Whether the amount is the sum of the last rows, of which there are at least `least`."""
    return len(sums) > least and _is_any(amount, sums[-1] - np.array(sums[:-least]))
