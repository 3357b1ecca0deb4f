"""A ledger's CSV rows from a compiled loop, for runs long enough to repay loading the compiler.

Workers use this, so nothing here may load pandas or Arrow.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli import kernels
from varcli.arrays import Ints
from varcli.report.ledger import Ledger
from varcli.validation.track import Key

_DAYS = np.dtype("datetime64[D]")
_CALENDAR = np.array(["1000-01-01", "9999-12-31"], _DAYS).view(np.int64)
_QUOTED = re.compile('[,;"\t\r\n]')
_NO_TEXT, _NO_EDGES = np.empty(0, np.uint8), np.empty(0, np.int64)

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


def can_spell(ledger: Ledger) -> bool:
    """The loop knows floats, counts and days. Anything else, such as a time of day, is left to Arrow."""
    for pieces in (*([values] for values in ledger.shared.values()), *ledger.own.values()):
        kind = pieces[0].dtype
        if kind in (np.int64, _DAYS):
            numbers = np.concatenate(pieces).view(np.int64)
            least, most = _CALENDAR if kind == _DAYS else (0, np.inf)
            if len(numbers) and not least <= numbers.min() <= numbers.max() <= most:
                return False
        elif kind not in (np.float64, np.int8):
            return False
    return True


def _cells(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """(rows, columns) the bits of each cell, and each column's kind."""
    cells, fields = np.empty((len(columns[0]), len(columns)), np.int64), kernels.fields
    for place, values in enumerate(columns):
        cells[:, place] = values if values.dtype == np.int8 else values.view(np.int64)
    kinds = {"f": fields.FLOAT, "i": fields.INTEGER, "M": fields.DAY}
    return cells, np.array([kinds[values.dtype.kind] for values in columns], np.int64)


class _Page:
    """Room for rows, filled in order."""

    def __init__(self, size: int, allocate: Allocate) -> None:
        self.text, self.size = np.frombuffer(allocate(size + kernels.fields.SPARE), np.uint8), 0

    def add(
        self,
        key: bytes,
        cells: Ints,
        kinds: Ints,
        last: bytes,
        leads: Any = _NO_TEXT,
        edges: Ints = _NO_EDGES,
    ) -> Ints:
        """Returns the edges of the new rows."""
        padded = np.frombuffer(bytearray(key + bytes(kernels.fields.SPARE)), np.uint8)
        ends, spans = np.empty(len(cells) + 1, np.int64), np.empty((len(kinds), 2), np.int64)
        ends[0], powers = self.size, kernels.decimals.powers_of_ten()
        kernels.fields.write_rows(padded, leads, edges, cells, kinds, last[0], powers, spans, self.text, ends)
        self.size = int(ends[-1])
        return ends


def ledger_rows(ledger: Ledger, allocate: Allocate = partial(np.empty, dtype=np.uint8)) -> memoryview:
    """For a ledger that `can_spell`. Shared cells are spelt once."""
    keys, longest = [f"{key_text(key)},".encode() for key in ledger.keys], kernels.fields.LONGEST
    room = (
        length * (len(key) + len(ledger.names) * longest)
        for key, length in zip(keys, ledger.lengths, strict=True)
    )
    page = _Page(sum(room), allocate)
    if ledger.shared:
        cells, kinds = _cells(list(ledger.shared.values()))
        leads = _Page(cells.size * longest, allocate)
        edges = leads.add(b"", cells, kinds, b",")
        for key, start, *own in zip(keys, ledger.starts, *ledger.own.values(), strict=True):
            page.add(key, *_cells(own), b"\n", leads.text, edges[start : start + len(own[0]) + 1])
    else:
        cells, kinds = _cells(list(map(ledger.column, ledger.own)))
        for key, end, length in zip(keys, accumulate(ledger.lengths), ledger.lengths, strict=True):
            page.add(key, cells[end - length : end], kinds, b"\n")
    return page.text[: page.size].data
