"""Rows that stand among the data but are not observations: live quotes, weights and lowered headers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.data.cells.numerals import is_missing, is_number
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import is_date_word
from varcli.data.columns.bars import MOST_FIELDS
from varcli.data.decisions import DecisionLog
from varcli.data.names import plain_name
from varcli.notices import fact
from varcli.startup import pc

_TIME_ALONE = re.compile(r"\D{0,30}\d\d?:\d\d(:\d\d)?\D{0,30}")
_NEIGHBOURS = 20  # rows that show whether a table is daily
_LOWEST_HEADER = 10  # rows below the main one
_RETURNS_SEEN = 250


def is_live_quote(cell: str, neighbours: Sequence[str], pattern: str | None) -> bool:
    """Whether a date cell is a time during trading, in a table that has one row a day.

    `neighbours` are the date cells next to it, the nearest first. A quote has no date, or the nearest's.
    """
    if ":" not in cell:
        return False
    stamps = [stamp for other in neighbours[:_NEIGHBOURS] if (stamp := read_stamp(other, pattern))]
    days = {tuple(stamp.days.values()) for stamp in stamps}
    if len(stamps) < 5 or len(days) < len(stamps) or len({stamp.clock for stamp in stamps}) > 1:
        return False
    own = read_stamp(cell, pattern)
    return (
        own.days == stamps[0].days and own.clock != stamps[0].clock
        if own
        else bool(_TIME_ALONE.fullmatch(cell))
    )


def are_weights(values: Floats) -> bool:
    """Whether some numbers add up to 1 or to 100, with or without their total beside them."""
    sums = np.array([values.sum(), *(values.sum() - total for total in values if total in (1, 100))])
    return len(values) > 1 and bool(np.isclose(sums[:, None], [1, 100], rtol=0.002).any())


def under_weights(columns: Mapping[Column, Floats]) -> list[Column]:
    """The columns of returns whose top row holds their weights or amounts. None if it holds returns."""
    head = np.array([values[: _RETURNS_SEEN + 1] for values in columns.values()])
    if len(head) < 2 or head.shape[1] < _NEIGHBOURS:
        return []
    top, rest = head[:, 0], np.nan_to_num(head[:, 1:])
    scatter = np.minimum((rest > 0).sum(axis=1), (rest < 0).sum(axis=1)) > rest.shape[1] / 5
    scatter &= np.isfinite(top)
    top, largest = top[scatter], abs(rest[scatter]).max(axis=1)
    # A crash on the first day is larger than any later move too, but it is not ten times as large everywhere.
    several_or_total = len(top) > 1 or top.tolist() in ([1], [100])
    outsize = several_or_total and (abs(top) / 10 > largest).all()
    if not outsize and not ((abs(top) > largest).any() and are_weights(top)):
        return []
    return [column for column, chosen in zip(columns, scatter, strict=True) if chosen]


def with_own_headers(table: Table, log: DecisionLog) -> Table:
    """The table, in which each side table that starts some rows down has its own names as its header."""
    renamed: dict[Column, Column] = {}
    for group in _side_groups(table):
        row = _header_row(group, min(_LOWEST_HEADER, len(table.lines) - 1))
        if row is None:
            continue
        names = {column: plain_name(column.cell(row)) for column in group if column.cell(row)}
        if not any(is_date_word(name) or not column.label for column, name in names.items()):
            continue  # bad cells under good headers
        above = np.arange(len(table.lines)) <= row
        for column, name in names.items():
            renamed[column] = replace(column, header=(name,), text=pc.if_else(above, "", column.text))
        words = "{place} holds the names of a side table, and is not read as data there: {names}."
        log.add(fact("side_header", words, place=table.place(row), names=list(names.values())))
    return replace(table, columns=[renamed.get(column, column) for column in table.columns])


def _side_groups(table: Table) -> Iterator[list[Column]]:
    """Neighbouring columns to the right of the dates that begin after a blank column, or with a date word."""
    if table.key is None or len(table.columns) > 2 * MOST_FIELDS:
        return
    groups: list[list[Column]] = [[]]
    for column in table.columns[table.columns.index(table.key) + 1 :]:
        top = (column.cell(row) for row in range(min(_LOWEST_HEADER, len(table.lines))))
        if not column.label and not column.filled().any():
            groups.append([])
        elif column.text is not None and any(map(is_date_word, top)):
            groups.append([column])
        else:
            groups[-1].append(column)
    yield from filter(None, groups[1:])


def _header_row(group: list[Column], lowest: int) -> int | None:
    """The last row of words above the group's first numbers or dates, if a long run of those follows."""
    header = None
    for row in range(lowest + 1):
        cells = [cell for column in group if not is_missing(cell := column.cell(row))]
        if any(is_number(cell) or read_stamp(cell) for cell in cells):
            return header if all(column.filled().sum() > _NEIGHBOURS for column in group) else None
        header = row if cells else header
    return None
