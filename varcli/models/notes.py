"""Notes that count dates. They know which, so the notes of forecasts made in parts can be put together."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Self

import numpy as np

from varcli.arrays import Bools, Ints

_COUNT = re.compile(r"([\d,]+)(?: of [\d,]+)? dates?\b")


def _dates(count: int) -> str:
    return f"{count:,} date{'s' * (count != 1)}"


class DatedNote(str):
    """`text` with its {dates} filled in by the number of `marks`, (T,)."""

    text: str
    marks: Bools

    def __new__(cls, text: str, marks: Bools) -> Self:
        note = super().__new__(cls, text.replace("{dates}", _dates(int(np.count_nonzero(marks)))))
        note.text, note.marks = text, np.array(marks, dtype=bool)
        return note

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def notes_at(notes: tuple[str, ...], dates: slice | Ints) -> tuple[str, ...]:
    """The notes of some of a forecast's dates. One that counts none of them is left out."""
    return tuple(
        DatedNote(note.text, note.marks[dates]) if isinstance(note, DatedNote) else note
        for note in notes
        if not isinstance(note, DatedNote) or note.marks[dates].any()
    )


def counts_dates(note: str) -> bool:
    return _COUNT.search(note) is not None


def joined_notes(parts: Iterable[tuple[tuple[str, ...], int]]) -> tuple[str, ...]:
    """The notes of consecutive forecasts, each given with its number of dates. Counts are added up."""
    alike: dict[str, list[tuple[str, slice]]] = {}
    total = 0
    for notes, size in parts:
        for note in notes:
            alike.setdefault(_COUNT.sub("\0", note, 1), []).append((note, slice(total, total + size)))
        total += size
    return tuple(_added(pattern, said, total) for pattern, said in alike.items())


def _added(pattern: str, said: list[tuple[str, slice]], total: int) -> str:
    if "\0" not in pattern:
        return pattern
    marks, count = np.zeros(total, dtype=bool), 0
    for note, dates in said:
        count += int(found[1].replace(",", "")) if (found := _COUNT.search(note)) else 0
        if isinstance(note, DatedNote) and note.marks.shape == marks[dates].shape:
            marks[dates] |= note.marks
    if np.count_nonzero(marks) == count:
        return DatedNote(pattern.replace("\0", "{dates}"), marks)
    return pattern.replace("\0", _dates(count))
