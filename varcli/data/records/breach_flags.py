"""Columns that could be a file's own record of its breaches. Whether they are is for `evaluate` to judge."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.data.cells.numerals import is_missing
from varcli.data.cells.table import Column, encode

_NO = frozenset({"0", "0.0", "false", "no", "n", "ok"})
_SAMPLE = 50
_MOST_SPELLINGS = 6


def read_flags(column: Column) -> Floats | None:
    """A column as breach flags.

    1 for the rarer of a column's two values, or for its one mark among blanks. None for other columns.
    """
    if len(encode(column.take(slice(_SAMPLE)).strings())[0]) > _MOST_SPELLINGS:
        return None
    texts, codes = encode(column.strings())
    if len(texts) > _MOST_SPELLINGS:
        return None
    cells = np.array(["" if is_missing(text) else text.casefold() for text in texts], dtype=str)[codes]
    blank = cells == ""
    values, counts = np.unique(cells[~blank], return_counts=True)
    if len(values) == 2:
        return np.where(blank, np.nan, cells == values[counts.argmin()])
    if len(values) != 1:
        return None
    if values[0] in _NO:
        return np.where(blank, np.nan, 0.0)
    return 1.0 - blank if blank.any() else None
