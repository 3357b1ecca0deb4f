"""Some rows of a table, held as columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Bools, Ints, Row

KEY_COLUMNS: dict[str, type] = {
    "series": str,
    "method": str,
    "window": object,
    "confidence": float,
    "horizon": int,
}


def date_text(date: Any) -> str:
    """A date in ISO form, or the row number that data without dates has instead."""
    if isinstance(date, np.datetime64):
        return str(date).replace("T", " ")
    return str(date)


def blank_column(kind: type, size: int) -> NDArray[Any]:
    if kind not in (int, float):
        return np.empty(size, object)
    column = np.empty(size)
    column.fill(np.nan)  # np.full takes twice as long
    return column


class ResultColumns:
    """Rows of a table as columns: floats with NaN for an empty cell, or objects with None."""

    def __init__(self, size: int, kinds: Mapping[str, type]) -> None:
        self.size, self.kinds = size, dict(kinds)
        self.columns: dict[str, NDArray[Any]] = {}

    @classmethod
    def of(cls, rows: Sequence[Row], kinds: Mapping[str, type]) -> ResultColumns:
        table = cls(len(rows), kinds)
        for name, kind in kinds.items():
            values = [row.get(name) for row in rows]
            if kind is str:
                values = [
                    cell if cell is None or isinstance(cell, str) else date_text(cell) for cell in values
                ]
            table.column(name)[:] = values
        return table

    @classmethod
    def joined(cls, tables: Sequence[ResultColumns], kinds: Mapping[str, type]) -> ResultColumns:
        """The tables one below another. A column that one lacks is empty there."""
        whole = cls(sum(map(len, tables)), kinds)
        for name, kind in kinds.items() if tables else ():
            parts = [s.columns[name] if name in s.columns else blank_column(kind, len(s)) for s in tables]
            whole.columns[name] = np.concatenate(parts)
        return whole

    def column(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            self.columns[name] = blank_column(self.kinds[name], self.size)
        return self.columns[name]

    def put(self, rows: Any = slice(None), /, **cells: Any) -> None:
        for name, values in cells.items():
            self.column(name)[rows] = values

    def take(self, rows: Ints, kinds: Mapping[str, type]) -> ResultColumns:
        """These rows, under other columns. Row -1 is empty."""
        table, given = ResultColumns(len(rows), kinds), rows >= 0
        whole = bool(given.all())
        for name in self.columns.keys() & kinds.keys():
            if whole:
                table.columns[name] = self.columns[name][rows]
            else:
                table.column(name)[given] = self.columns[name][rows[given]]
        return table

    def __getitem__(self, rows: Any) -> ResultColumns:
        """The rows at some positions, in a slice, or where a mask is true."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = rows.nonzero()[0]
        table = ResultColumns(len(range(self.size)[rows] if isinstance(rows, slice) else rows), self.kinds)
        table.columns = {name: column[rows] for name, column in self.columns.items()}
        return table

    def only(self, kinds: Mapping[str, type]) -> ResultColumns:
        """These columns, of which any that it lacks is empty."""
        table = ResultColumns(self.size, kinds)
        table.columns = {name: self.columns[name] for name in kinds if name in self.columns}
        return table

    def where(self, name: str, *values: Any) -> ResultColumns:
        """The rows that have one of these values in a column."""
        return self[np.logical_or.reduce([self.column(name) == value for value in values])]

    def assigned(self, name: str, kind: type, values: Any) -> ResultColumns:
        """A copy with a column added or replaced."""
        table = self.only(self.kinds | {name: kind})
        table.columns.pop(name, None)
        table.put(**{name: values})
        return table

    def filled(self, name: str) -> Bools:
        column = self.column(name)
        mask: Bools = np.not_equal(column, np.array(None)) if column.dtype == object else ~np.isnan(column)
        return mask

    def cells(self, name: str) -> list[Any]:
        """A column as Python values, with None for an empty cell."""
        column, kind = self.column(name), self.kinds[name]
        if kind in (int, float):
            empty = np.isnan(column)
            column = np.where(empty, 0, column).astype(kind)
            if empty.any():
                column = column.astype(object)
                column[empty] = None
        cells: list[Any] = column.tolist()
        return cells

    def distinct(self, name: str) -> list[Any]:
        """A column's distinct values in order of first appearance, without the empty cell."""
        return [cell for cell in dict.fromkeys(self.cells(name)) if cell is not None]

    def groups(self, *names: str) -> dict[tuple[Any, ...], ResultColumns]:
        """The rows that agree in these columns, in order of first appearance."""
        rows = defaultdict(list)
        for row, key in enumerate(zip(*map(self.cells, names), strict=True)):
            rows[key].append(row)
        return {key: self[np.array(own)] for key, own in rows.items()}

    def row_keys(self) -> list[tuple[Any, ...]]:
        return list(zip(*map(self.cells, KEY_COLUMNS), strict=True))

    def in_order_of(self, other: ResultColumns) -> ResultColumns:
        """For each row of `other`, the row with its key, or an empty one."""
        places = {key: place for place, key in enumerate(self.row_keys())}
        return self.take(np.array([places.get(key, -1) for key in other.row_keys()], np.int64), self.kinds)

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Row]:
        """Each row, with None for an empty cell."""
        rows = zip(*map(self.cells, self.kinds), strict=True)
        return (dict(zip(self.kinds, row, strict=True)) for row in rows)
