"""The cells of one table, by column, whichever container they came from."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.data.names import find_name, quoted
from varcli.startup import pc

Strings: TypeAlias = Any  # a pyarrow string array without nulls
TextRow: TypeAlias = list[str]
Header: TypeAlias = tuple[str, ...]  # one label per header row that is in use


@dataclass(frozen=True, eq=False)
class Column:
    """One column's header and cells.

    Cells that were stored as numbers are in `native`, the others in `text`; a sheet can mix the two.
    """

    header: Header
    position: int  # from 0
    native: Floats | None = None
    text: Strings | None = None

    @property
    def name(self) -> str:
        return " ".join(filter(None, self.header)) or f"column {self.position + 1}"

    @property
    def label(self) -> str:
        return self.header[-1] if self.header else ""

    def strings(self) -> Strings:
        """Every cell as text; "" where empty."""
        if self.native is None:
            return self.text
        whole = np.isfinite(self.native) & (self.native == np.floor(self.native)) & (abs(self.native) < 9e18)
        integers = pa.array(np.where(whole, self.native, 0).astype(np.int64)).cast(pa.string())
        shown = pc.if_else(whole, integers, pa.array(self.native).cast(pa.string()))
        return pc.if_else(np.isnan(self.native), "" if self.text is None else self.text, shown)

    def cell(self, row: int | np.integer) -> str:
        if self.native is not None and not np.isnan(self.native[row]):
            return number_text(float(self.native[row]))
        return "" if self.text is None else str(self.text[int(row)].as_py())

    def filled(self) -> Bools:
        if self.text is None:
            assert self.native is not None
            return ~np.isnan(self.native)
        written = flags(pc.not_equal(self.text, ""))
        return written if self.native is None else written | ~np.isnan(self.native)

    def take(self, rows: Ints | slice) -> Column:
        text = self.text
        if text is not None:
            text = text[rows] if isinstance(rows, slice) else text.take(rows)
        return replace(self, native=None if self.native is None else self.native[rows], text=text)


@dataclass(frozen=True)
class Heading:
    """What the rows above the numbers say."""

    headers: list[Header] = field(default_factory=list)  # one per column; none without a header
    cells: TextRow = field(default_factory=list)  # the header as written, to know it if it comes again
    subject: str = ""  # the instrument, where another row names it
    title: str = ""  # short lines above the header, such as a ticker
    percent: frozenset[int] = frozenset()  # positions whose unit is given as percent


@dataclass(frozen=True)
class Table:
    origin: str  # the file, and the sheet, as messages name it
    columns: list[Column]
    lines: Ints  # (rows,) where each row is in the file, from 1
    key: Column | None = None  # the column of dates, which is one of `columns`
    unit: str = "line"
    heading: Heading = field(default_factory=Heading)
    separator: str = ""
    decimal: str = ""  # set if the reader has already relied on a decimal mark
    width: int = 0  # fields in a whole line of text
    ragged: dict[int, int] = field(default_factory=dict)  # line -> its fields, if not as many as columns

    def place(self, row: int | np.integer, column: Column | None = None) -> str:
        where = f"{self.origin} {self.unit} {self.lines[row]}"
        return f"{where}, column {quoted(column.name)}" if column else where

    def find(self, name: str) -> Column:
        named = {column.name: column for column in reversed(self.columns)}
        return named[find_name(name, list(named)[::-1], "column", self.origin)]

    def take(self, rows: Ints) -> Table:
        """The given rows, which ascend. A run of rows is a view, so that a footer costs no copy."""
        if len(rows) == len(self.lines):
            return self
        run = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
        wanted = slice(int(rows[0]), int(rows[-1]) + 1) if run else rows
        taken = {column: column.take(wanted) for column in self.columns}
        key = taken[self.key] if self.key else None
        return replace(self, columns=list(taken.values()), lines=self.lines[wanted], key=key)


# Whitespace, and the invisible marks that text copied from a web page carries.
PADDING = " \t\r\n\x0b\x0c\xa0\u2007\u2009\u200b\u200e\u200f\u202a\u202c\u202f\u2060\u3000\ufeff"
_LOWEST, _HIGHEST = (np.frombuffer(day, np.uint8) for day in (b"0000-00-00", b"9999-99-99"))


def plain_days(cells: Strings) -> Dates | None:
    """The cells as dates, if every one is a real day written as 2020-01-31.

    Arrow's parser is slow to load.
    """
    if not isinstance(cells, pa.StringArray) or cells.null_count or not len(cells):
        return None
    _, offsets, text = cells.buffers()
    edges = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    if (np.diff(edges) != 10).any():
        return None
    letters = np.frombuffer(text, np.uint8)[edges[0] : edges[-1]]
    rows = letters.reshape(-1, 10)
    if ((rows < _LOWEST) | (rows > _HIGHEST)).any():
        return None
    with suppress(ValueError):  # 2021-02-30
        days = letters.view("S10").astype("datetime64[D]")
        return days if np.datetime64("1600") <= days.min() and days.max() < np.datetime64("2200") else None
    return None


def trimmed(cells: Any) -> Strings:
    array = pa.array(cells, pa.string()) if isinstance(cells, list | tuple) else cells
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if plain_days(array) is not None:
        return array
    array = pc.utf8_trim(array.fill_null("") if array.null_count else array, PADDING)
    if pc.any(pc.starts_with(array, "=")).as_py():  # ="0005" keeps a spreadsheet from dropping zeros
        array = pc.replace_substring_regex(array, '^="(.*)"$', r"\1")
    return array


def trim(cell: str) -> str:
    cell = cell.strip(PADDING)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def trim_row(cells: TextRow) -> TextRow:
    row = [cell.strip(PADDING) for cell in cells]
    return [trim(cell) for cell in row] if '="' in "".join(row) else row


def number_text(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < 9e18 else repr(number)


def flags(booleans: Any) -> Bools:
    return integers(booleans.fill_null(False) if booleans.null_count else booleans).astype(bool)


def integers(cells: pa.Array) -> Ints:
    """Arrow cells without nulls as a NumPy array. `to_numpy` would import pandas."""
    whole = cells.cast(pa.int64())
    whole = whole.combine_chunks() if isinstance(whole, pa.ChunkedArray) else whole
    return np.frombuffer(whole.buffers()[1] or b"", np.int64)[whole.offset : whole.offset + len(whole)]


def matches(cells: Strings, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(cells, pattern))


def encode(cells: Strings) -> tuple[list[str], Ints]:
    """The distinct cells in order of appearance, and each row's index among them."""
    coded = pc.dictionary_encode(cells)
    return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(np.int64)
