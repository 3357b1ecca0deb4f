"""Whether a table is long, and which columns tell its series apart."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from varcli.arrays import Ints
from varcli.config.data import DataConfig
from varcli.data.cells.numerals import is_number, marks_of
from varcli.data.cells.table import Column, Table, encode
from varcli.data.cells.vocabulary import ID_WORDS, is_label_word, word
from varcli.data.names import plain_name
from varcli.errors import InputError

_CLOCK = re.compile(r"([01]?\d|2[0-3])[0-5]\d(00)?")

_HOLDINGS = ("portfolio", "fund", "desk", "book", "stock", "asset", "market")


@dataclass(frozen=True)
class Labels:
    column: Column
    names: list[str]
    codes: Ints  # (rows,) index into names

    @classmethod
    def of(cls, column: Column) -> Labels:
        texts, codes = encode(column.strings())
        index: dict[str, int] = {}
        merged = [index.setdefault(plain_name(text.removeprefix("'")), len(index)) for text in texts]
        return cls(column, list(index), np.array(merged)[codes])


def is_label(column: Column) -> bool:
    """Whether a column is named like an identifier, and is no price series with such a ticker."""
    if not is_label_word(column.label):
        return False
    rows = np.flatnonzero(column.filled())
    cells = [column.cell(row) for row in rows[:20]]
    if any(len(marks_of(cell)) == 1 for cell in cells):
        return False
    # A desk's P&L or a price in yen is in whole numbers too, but unlike a code it seldom repeats.
    whole = word(column.label) in _HOLDINGS and len(cells) == 20 and all(map(is_number, cells))
    return not (whole and len(Labels.of(column).names) > 0.6 * len(rows))


def combine(labels: list[Labels], rows: int) -> Ints:
    """One code for each distinct combination."""
    codes = np.zeros(rows, np.int64)
    for label in labels:
        codes = np.unique(codes * len(label.names) + label.codes, return_inverse=True)[1]
    return codes


def repeats(times: Ints, groups: Ints) -> int:
    """How many rows have the time and the group of an earlier one."""
    order = np.lexsort((times, groups))
    return int(((np.diff(times[order]) == 0) & (np.diff(groups[order]) == 0)).sum())


def find_identifiers(table: Table, columns: list[Column], times: Ints, config: DataConfig) -> list[Labels]:
    """The columns that tell a long table's series apart.

    None for a wide table; two where one names the instrument and the other a field or a venue.
    """
    rows = len(times)
    found = [Labels.of(table.find(config.id_column))] if config.id_column else _named(columns, times)
    repeated = repeats(times, combine(found, rows))
    while repeated and len(found) < 2:
        used = [label.column for label in found]
        best: tuple[int, Labels] | None = None
        for column in columns[:100]:
            named = is_label(column)
            # A note that differs between two rows of one date does not make a table long.
            if column in used or not (
                named or (repeated >= rows / 5 and (_could_label(column) or _is_code(column)))
            ):
                continue
            label = Labels.of(column)
            if 1 < len(label.names) <= rows / 2 and "" not in label.names:
                left = repeats(times, combine([*found, label], rows))
                if left <= 0.7 * repeated and (best is None or left < best[0]):
                    best = left, label
        if best is None:
            break
        repeated = best[0]
        found.append(best[1])
    for label in found:
        if "" in label.names and len(label.names) > 1:
            row = int((label.codes == label.names.index("")).argmax())
            raise InputError(
                f"{table.place(row, label.column)}: the name of the series is empty.",
                "Fill it in, or choose another column with --id-column (data.id_column).",
            )
    return found


def _could_label(column: Column) -> bool:
    # EUR1 and JPY100 name exchange rates, though they read as amounts too.
    first = column.cell(0)
    return column.text is not None and (not is_number(first) or (first.isalnum() and first[0].isalpha()))


def _is_code(column: Column) -> bool:
    """Whether a column holds codes such as 000001 or 7203, rather than hours or the numbers of bars."""
    if not column.cell(0).isdigit():
        return False
    label = Labels.of(column)
    if not all(name.isdigit() for name in label.names):
        return False
    in_blocks = np.count_nonzero(np.diff(label.codes)) == len(label.names) - 1
    return in_blocks or (min(map(len, label.names)) >= 4 and not all(map(_CLOCK.fullmatch, label.names)))


def _named(columns: list[Column], times: Ints) -> list[Labels]:
    named = [column for column in columns if word(column.label) in ID_WORDS and is_label(column)]
    named.sort(key=lambda column: ID_WORDS.index(word(column.label)))
    # An "id" that differs on every row numbers the rows.
    labels = [
        label
        for label in map(Labels.of, named)
        if len(label.names) <= max(1, len(times) / 2) and any(label.names)
    ]
    if not labels:
        return []
    best = labels[0]
    if "" in best.names and len(best.names) == 2:
        return []  # one instrument, named on some rows only
    for other in labels[1:]:
        # People know a ticker better than a number, if it stands for the same thing throughout.
        same = np.array_equal(other.codes, best.codes) and "" not in other.names
        if same and word(best.column.label) in ("permno", "gvkey"):
            return [other]
    return [best]
