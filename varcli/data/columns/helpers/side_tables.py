"""Boxes and small tables beside the data, told by where their cells are."""

from __future__ import annotations

import re
from itertools import groupby

import numpy as np

from varcli.arrays import Bools
from varcli.data.cells.numerals import is_missing, is_number
from varcli.data.cells.table import Column, Table

_HISTORY = 20  # rows; a shorter run of numbers could be anything
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")


def side_columns(table: Table) -> set[int]:
    """The positions of the columns that share their rows with the table, but not its dates."""
    plain = all(c.label and c.text is None for c in table.columns if c is not table.key)
    if len(table.lines) < _HISTORY or (plain and (not table.key or table.key.cell(len(table.lines) - 1))):
        return set()
    filled = {column: column.filled() for column in table.columns}
    anchor = table.key or max(filled, key=lambda column: filled[column].sum())
    dated = filled[anchor]
    short = {column for column, rows in filled.items() if 2 * (rows & dated).sum() < dated.sum()}
    spacers = {column for column in short if not column.label and not filled[column].any()}
    groups = [list(run) for blank, run in groupby(table.columns, spacers.__contains__) if not blank]
    side = spacers | _overlong(table, filled, dated)
    for group in groups:
        # A blank column between the dates and all the numbers parts nothing.
        before = table.columns[: table.columns.index(group[0])]
        apart = anchor not in group and (
            anchor not in before or any(c not in short and (c is not table.key) for c in before)
        )
        if apart and any(_numbers_own_rows(column, filled[column]) for column in group):
            side.update(group)
        for is_short, run in groupby(group, short.__contains__):
            if is_short:
                side.update(_box(list(run), filled, dated, apart and short.issuperset(group)))
    return {column.position for column in side if column is not anchor}


def _overlong(table: Table, filled: dict[Column, Bools], dated: Bools) -> set[Column]:
    """Columns that run far past the last date, as a thousand draws do, beside one that ends with it."""
    end = len(dated) - int(dated[::-1].argmax())
    beyond = [int(filled[column][end:].sum()) for column in table.columns]
    least = max(_HISTORY, dated.sum() / 2)
    ending = [
        c for c, rows in zip(table.columns, beyond, strict=True) if rows < _HISTORY and filled[c][end - 1]
    ]
    first = min((c.position for c in ending if c is not table.key), default=np.inf)
    return {c for c, rows in zip(table.columns, beyond, strict=True) if rows >= least and c.position > first}


def _box(run: list[Column], filled: dict[Column, Bools], dated: Bools, apart: bool) -> list[Column]:
    """The columns of a box among neighbours that are mostly empty: those apart, or beside captions."""
    found = []
    captions = np.zeros(len(dated), bool)
    for column in run:
        rows = filled[column]
        if _has_words(column, rows) and (apart or not column.label or not _is_history(column, rows, dated)):
            captions |= rows
        captioned = rows.any() and (rows & captions).sum() >= 0.8 * rows.sum()
        boxed = captioned and (apart or not column.label or _words_only(run, filled, column))
        if boxed or (apart and not _is_history(column, rows, dated)):
            found.append(column)
    return found


def _cells(column: Column, rows: Bools, most: int = 30) -> list[str]:
    return [cell for row in np.flatnonzero(rows)[:most] if not is_missing(cell := column.cell(row))]


def _has_words(column: Column, rows: Bools) -> bool:
    return column.text is not None and not all(map(is_number, _cells(column, rows)))


def _words_only(run: list[Column], filled: dict[Column, Bools], column: Column) -> bool:
    """Whether real captions stand to the left: a series with one bad cell is not its own caption."""
    left = run[: run.index(column)]
    return any((cells := _cells(c, filled[c])) and not any(map(is_number, cells)) for c in left)


def _is_history(column: Column, rows: Bools, dated: Bools) -> bool:
    """Whether a named column has enough cells, or cells far enough apart, to be a series."""
    at = np.flatnonzero(rows[dated])
    if not column.label or len(at) < 3:
        return False
    if len(at) >= _HISTORY or np.ptp(at) > dated.sum() / 2:
        return True
    # A few days of a new listing go up and down a little; a list of strikes or results does not.
    values = np.array([float(cell) for cell in _cells(column, rows) if _PLAIN.fullmatch(cell)])
    steps = np.diff(values)
    return bool(
        len(values) == len(at) >= 5 and steps.min() < 0 < steps.max() and abs(steps).max() < values.min() / 5
    )


def _numbers_own_rows(column: Column, rows: Bools) -> bool:
    """Whether a column starts 1, 2, 3, as that at the left of a table of draws or of ranks does."""
    return _cells(column, rows, 10) == [str(number) for number in range(1, 11)]
