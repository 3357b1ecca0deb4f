"""The past of a book whose holdings change. It is another series from each origin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.books.book import Book

CHUNK = 250_000  # returns laid out at once


def decays(book: Book) -> bool:
    """True if time alone changes what the book is worth."""
    return book.ahead(0) is not book


def decay(book: Book, origin: int) -> float:
    """The book's P&L if no factor moves."""
    return float(book.revalue(origin, np.zeros((1, book.moves.shape[1])))[0])


@dataclass(frozen=True)
class Revalued:
    book: Book
    moves: Floats  # (n, F) the book's own, or stretched to a horizon
    less_decay: bool = False  # what time alone does to options is taken out

    def pnl(self, origin: int, rows: slice) -> Floats:
        """What the holdings of `origin` would have made in those periods."""
        pnl = self.book.revalue(origin, self.moves[rows])
        return pnl - decay(self.book, origin) if self.less_decay else pnl

    def changes(self, origins: Ints) -> Bools:
        """(T,) True where the book is not what it was a period before."""
        return np.asarray((self.book.state[origins] != self.book.state[origins - 1]).any(axis=1))

    def spans(self, origins: Ints) -> Iterator[tuple[int, Ints]]:
        """The origins, split wherever the book changes, each part with the origin at which it last did."""
        changed = np.append(0, np.flatnonzero(self.changes(np.arange(1, len(self.book.state)))) + 1)
        since = changed[np.searchsorted(changed, origins, side="right") - 1]
        starts, first = np.unique(since, return_index=True)
        return zip(starts.tolist(), np.split(origins, first[1:]), strict=True)

    def windows(self, origins: Ints, ends: Ints, sizes: Ints, beside: Floats) -> Floats:
        """(1 + m, sum of sizes) windows laid end to end, each under its origin's holdings.

        The first row is the book's returns. The others are the same periods of `beside`, (m, n).
        """
        data, at = np.empty((1 + len(beside), sizes.sum())), 0
        for origin, end, size in zip(origins.tolist(), ends.tolist(), sizes.tolist(), strict=True):
            data[0, at : at + size] = self.pnl(origin, slice(end - size, end))
            data[1:, at : at + size] = beside[:, end - size : end]
            at += size
        return data

    def as_series(self, origins: Ints, window: int | None, beside: Floats) -> Iterator[tuple[Floats, Ints]]:
        """For consecutive groups of origins: their `windows` as one series, and where they lie in it.

        That serves a method which reads nothing but the window before an origin.
        """
        if window is None:
            for _, span in self.spans(origins):
                yield self.windows(span[:1], span[-1:], span[-1:], beside), span
            return
        for part in np.array_split(origins, min(len(origins) * window // CHUNK + 1, len(origins))):
            sizes = np.full_like(part, window)
            yield self.windows(part, part, sizes, beside), np.cumsum(sizes)
