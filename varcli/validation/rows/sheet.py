"""Some rows of a table, held as columns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Ints, Row

KEY_COLUMNS: dict[str, type] = {
    "series": str,
    "method": str,
    "window": object,
    "confidence": float,
    "horizon": int,
}


def date_text(date: Any) -> str:
    """ISO form; data without dates has row numbers instead."""
    if isinstance(date, np.datetime64):
        return str(date).replace("T", " ")
    return str(date)


def blank_column(kind: type, size: int) -> NDArray[Any]:
    if kind not in (int, float):
        return np.empty(size, object)
    column = np.empty(size)
    column.fill(np.nan)  # np.full takes twice as long
    return column


class Sheet:
    """Numbers are floats, with NaN for an empty cell. Anything else is an object, with None."""

    def __init__(self, size: int, kinds: Mapping[str, type]) -> None:
        self.size, self.kinds = size, dict(kinds)
        self.columns: dict[str, NDArray[Any]] = {}

    @classmethod
    def of(cls, rows: Sequence[Row], kinds: Mapping[str, type]) -> Sheet:
        sheet = cls(len(rows), kinds)
        for name, kind in kinds.items():
            values = [row.get(name) for row in rows]
            if kind is str:
                values = [
                    cell if cell is None or isinstance(cell, str) else date_text(cell) for cell in values
                ]
            sheet.column(name)[:] = values
        return sheet

    @classmethod
    def joined(cls, sheets: Sequence[Sheet], kinds: Mapping[str, type]) -> Sheet:
        """One below another. A column that one lacks is empty there."""
        whole = cls(sum(map(len, sheets)), kinds)
        for name, kind in kinds.items() if sheets else ():
            parts = [s.columns[name] if name in s.columns else blank_column(kind, len(s)) for s in sheets]
            whole.columns[name] = np.concatenate(parts)
        return whole

    def column(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            self.columns[name] = blank_column(self.kinds[name], self.size)
        return self.columns[name]

    def put(self, rows: Any = slice(None), /, **cells: Any) -> None:
        for name, values in cells.items():
            self.column(name)[rows] = values

    def take(self, rows: Ints, kinds: Mapping[str, type]) -> Sheet:
        """These rows, under other columns. Row -1 is empty."""
        sheet, given = Sheet(len(rows), kinds), rows >= 0
        whole = bool(given.all())
        for name in self.columns.keys() & kinds.keys():
            if whole:
                sheet.columns[name] = self.columns[name][rows]
            else:
                sheet.column(name)[given] = self.columns[name][rows[given]]
        return sheet

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Row]:
        """Each row, with None for an empty cell."""
        columns = []
        for name, kind in self.kinds.items():
            cells = self.column(name).tolist()
            columns.append(
                [None if math.isnan(x) else kind(x) for x in cells] if kind in (int, float) else cells
            )
        return (dict(zip(self.kinds, row, strict=True)) for row in zip(*columns, strict=True))
