"""CSV rows from a compiled loop, for runs long enough to repay loading the compiler.

Workers use this, so nothing here may load pandas or Arrow.
"""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli import kernels
from varcli.arrays import Ints
from varcli.kernels import tiered
from varcli.report.long_table import LongTable
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Key

_DAYS = np.dtype("datetime64[D]")
_CALENDAR = np.array(["1000-01-01", "9999-12-31"], _DAYS).view(np.int64)
_QUOTED = re.compile('[,;"\t\r\n]')

Allocate: TypeAlias = Callable[[int], Any]


def csv_text(text: str) -> str:
    """One field. A leading apostrophe stops a spreadsheet from running the text as a formula."""
    if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text
    if _QUOTED.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def key_text(key: Key) -> str:
    return ",".join(map(_field, key))


@lru_cache(maxsize=256, typed=True)
def _field(cell: object) -> str:
    return "" if cell is None else csv_text(str(cell))


def can_format(long_table: LongTable) -> bool:
    """The loop knows floats, counts and days. Anything else, such as a time of day, is left to Arrow."""
    for pieces in (*([values] for values in long_table.shared.values()), *long_table.own.values()):
        kind = pieces[0].dtype
        if kind in (np.int64, _DAYS):
            numbers = np.concatenate(pieces).view(np.int64)
            least, most = _CALENDAR if kind == _DAYS else (0, np.inf)
            if len(numbers) and not least <= numbers.min() <= numbers.max() <= most:
                return False
        elif kind not in (np.float64, np.int8):
            return False
    return True


@dataclass
class _Lines:
    text: NDArray[np.uint8]  # with room to spare
    edges: Ints

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    @property
    def content(self) -> memoryview:
        return self.text[: self.edges[-1]].data


def _words(texts: Sequence[str], before: _Lines | None = None) -> _Lines:
    lines = [f"{text}\n".encode() for text in texts]
    content, edges = (before.content, before.edges) if before else (b"", np.zeros(1, np.int64))
    edges = np.append(edges, edges[-1] + np.cumsum(list(map(len, lines)), dtype=np.int64))
    text = bytearray().join([content, *lines, bytes(kernels.csv_text.fields.SPARE)])
    return _Lines(np.frombuffer(text, np.uint8), edges)


def _room(size: int) -> Any:
    return np.empty(size, np.uint8)


def _format_rows(columns: Sequence[NDArray[Any]], words: _Lines, allocate: Allocate = _room) -> _Lines:
    """An unsigned column holds numbers of `words`."""
    fields, rows = kernels.csv_text.fields, len(columns[0])
    meanings = {"f": fields.FLOAT, "i": fields.INTEGER, "M": fields.DAY, "u": fields.WORD}
    kinds = [meanings[values.dtype.kind] for values in columns]
    cells = np.empty((rows, len(columns)), np.int64)
    for place, values in enumerate(columns):
        cells[:, place] = values if values.dtype.kind in "iu" else values.view(np.int64)
    room = sum(
        int(words.lengths.take(values).sum()) if kind == fields.WORD else rows * fields.LONGEST
        for kind, values in zip(kinds, columns, strict=True)
    )
    text, edges = np.frombuffer(allocate(room + fields.SPARE), np.uint8), np.zeros(rows + 1, np.int64)
    powers, spans = kernels.csv_text.decimals.powers_of_ten(), np.empty((len(columns), 2), np.int64)
    fields.write_rows(cells, np.array(kinds, np.int64), words.text, words.edges, powers, spans, text, edges)
    return _Lines(text, edges)


def long_table_rows(long_table: LongTable, allocate: Allocate = _room) -> list[memoryview]:
    """The CSV rows of a long table that passes `can_format`. Shared cells are formatted once."""
    keys = list(map(key_text, long_table.keys))
    if not long_table.shared:
        owners = np.arange(len(keys), dtype=np.uint32).repeat(long_table.lengths)
        return [
            _format_rows([owners, *map(long_table.column, long_table.own)], _words(keys), allocate).content
        ]
    leads = _format_rows(list(long_table.shared.values()), _words(()))
    words, parts = _words(keys, leads), []
    for key, (start, *own) in enumerate(
        zip(long_table.starts, *long_table.own.values(), strict=True), len(leads.edges) - 1
    ):
        lead = np.arange(start, start + len(own[0]), dtype=np.uint32)
        parts.append(_format_rows([np.full_like(lead, key), lead, *own], words, allocate).content)
    return parts


def coded(cells: list[Any]) -> tuple[NDArray[np.uint32], list[Any]]:
    """Each cell's place among the distinct ones, and those. The first is the empty cell."""
    places: dict[Any, int] = defaultdict(itertools.count(1).__next__, {None: 0})
    return np.fromiter(map(places.__getitem__, cells), np.uint32, len(cells)), list(places)


def table_rows(table: ResultColumns) -> bytes | None:
    """None if nothing is compiled yet."""
    if not tiered.is_hot():
        return None
    columns, words = list(map(table.column, table.kinds)), list[str]()
    for place, values in enumerate(columns):
        if values.dtype == object:
            codes, distinct = coded(values.tolist())
            columns[place] = codes + np.uint32(len(words))
            words += map(_field, distinct)
    return bytes(_format_rows(columns, _words(words)).content)


def tables_rows(tables: Sequence[ResultColumns]) -> list[bytes | None]:
    return list(map(table_rows, tables))
