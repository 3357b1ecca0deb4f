"""The data behind a subject's forecasts, and where it differs from an earlier run's."""

from __future__ import annotations

import dataclasses
import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.engine.reuse.environment import digest
from varcli.engine.subject import Subject
from varcli.models.books.book import Book

VALUES, BOOK = "values", "book"
REGRESSOR, INTRADAY = "regressor ", "intraday "


@dataclass(frozen=True)
class History:
    """The data that a subject's forecasts were made from."""

    dates: Dates  # (n,)
    parts: dict[str, Ints]  # (n,) each: the bits of a number, or a hash of a book's row
    meaning: str  # a digest of the settings under which the data became these numbers
    structure: str = ""  # a digest of what a book has that is not dated

    @property
    def size(self) -> int:
        """The size in bytes."""
        return sum(part.nbytes for part in self.parts.values())


class Restatement(NamedTuple):
    """How past data differs from an earlier run's."""

    since: np.generic  # the first date that differs
    count: int  # type: ignore[assignment]  # of dates changed, added or removed
    largest: float  # change of a value


def bits(values: Floats) -> Ints:
    return np.ascontiguousarray(values, np.float64).view(np.int64)


def subject_history(subject: Subject, meaning: str) -> History:
    parts = {VALUES: bits(subject.series.returns)}
    parts |= {REGRESSOR + name: bits(values) for name, values in subject.regressors.items()}
    parts |= {INTRADAY + name: bits(values) for name, values in subject.intraday.items()}
    structure = ""
    if subject.book is not None:
        parts[BOOK], structure = _book_digests(subject.book)
    return History(subject.series.dates, parts, meaning, structure)


def _book_digests(book: Book) -> tuple[Ints, str]:
    """A hash of each date's row of a book, and one of its undated fields. Shape tells which are dated."""
    count, dated = len(book.moves), []
    fixed: list[object] = [type(book).__name__]
    for field in dataclasses.fields(book):
        value = getattr(book, field.name)
        if isinstance(value, np.ndarray) and value.ndim == 2 and len(value) - count in (0, 1):
            dated.append(np.ascontiguousarray(value[:count]).view(np.uint8))
            fixed.append((field.name, value.shape[1]))
        else:
            fixed.append((field.name, value.tolist() if isinstance(value, np.ndarray) else value))
    rows = (hashlib.sha256(b"".join(row)).digest()[:8] for row in zip(*dated, strict=True))
    return np.frombuffer(b"".join(rows), np.int64), digest(fixed)


def intact_rows(old: History, new: History) -> dict[str, int]:
    """How many rows at the start of each part are unchanged. No method sees dates, so they do not count."""
    if old.structure != new.structure:
        return {}
    count, found = min(len(old.dates), len(new.dates)), {}
    for name in old.parts.keys() & new.parts.keys():
        differs = old.parts[name][:count] != new.parts[name][:count]
        found[name] = int(differs.argmax()) if differs.any() else count
    return found


def comparable(old: History, new: History) -> bool:
    """Whether both were read alike. If not, a difference is the user's doing, and not the vendor's."""
    same = old.meaning == new.meaning and old.structure == new.structure
    return same and old.dates.dtype == new.dates.dtype


def restatement(old: History, new: History) -> Restatement | None:
    """What changed over the span that both cover. Regressors have histories of their own."""
    if BOOK in new.parts and old.dates[0] != new.dates[0]:
        return None  # weights drift from the first date
    count = min(len(old.dates), len(new.dates))
    before: Ints | slice
    after: Ints | slice
    if np.array_equal(old.dates[:count], new.dates[:count]):
        before, after, odd = slice(count), slice(count), new.dates[:0]
    else:
        _, before, after = np.intersect1d(old.dates, new.dates, return_indices=True)
        odd = np.setxor1d(old.dates, new.dates)
        odd = odd[(odd >= max(old.dates[0], new.dates[0])) & (odd <= min(old.dates[-1], new.dates[-1]))]
    own = [name for name in new.parts if name in old.parts and not name.startswith(REGRESSOR)]
    changed = np.any([old.parts[name][before] != new.parts[name][after] for name in own], axis=0)
    dates = np.concatenate((odd, new.dates[after][changed]))
    if not len(dates):
        return None
    with np.errstate(all="ignore"):
        gaps = old.parts[VALUES][before].view(np.float64) - new.parts[VALUES][after].view(np.float64)
    return Restatement(dates.min(), len(dates), float(np.abs(gaps[np.isfinite(gaps)]).max(initial=0.0)))
