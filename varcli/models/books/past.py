"""The periods before many origins at once, under each origin's own exposures."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from varcli import kernels
from varcli.arrays import Bools, Floats, Ints
from varcli.models.books.book import UNPRICED, Book

CHUNK = 1_000  # origins whose windows are laid out at once


class PastMoves:
    """(n, F) moves of a book's factors. Windows have the oldest period first."""

    def __init__(self, moves: Floats) -> None:
        self.moves = np.ascontiguousarray(moves, dtype=np.float64)

    @cached_property
    def _by_factor(self) -> Floats:
        return np.ascontiguousarray(self.moves.T)

    def pnl(self, origins: Ints, exposures: Floats, span: int) -> Floats:
        """(T, span) what each origin's exposures, (T, F), would have made in each period before it."""
        amounts = np.ascontiguousarray(exposures, dtype=np.float64)
        return kernels.rolling.books.past_pnl(self._by_factor, np.array(origins), amounts, span)

    def sizes(self, origins: Ints, weights: Floats) -> Floats:
        """(T, F) the root of each factor's mean square under each origin's weights, (T, span)."""
        return np.sqrt(kernels.rolling.books.weighted_squares(self.moves, np.array(origins), weights))

    def window(self, origin: int, span: int) -> Floats:
        """(span, F), with zeros for the periods before the data."""
        return np.pad(self.moves[max(origin - span, 0) : origin], ((max(span - origin, 0), 0), (0, 0)))


class SharedPeriods:
    """Finds the periods over which all the factors that an origin needs have a move of just that period."""

    def __init__(self, book: Book) -> None:
        gaps = np.zeros((len(book.moves), 0), np.int8) if book.gaps is None else book.gaps
        flawed = gaps != 0
        flawed[1:] |= gaps[:-1] == UNPRICED
        self.columns = np.flatnonzero(flawed.any(axis=0))
        self.flaws = PastMoves(flawed[:, self.columns].astype(np.float64))

    def before(self, origins: Ints, needed: Bools, span: int) -> Bools:
        """(T, span), for the factors `needed`, (T, F)."""
        flaws = self.flaws.pnl(origins, needed[:, self.columns].astype(np.float64), span)
        return np.asarray((flaws == 0) & (np.arange(span) >= span - origins[:, None]))


def exposures_at(book: Book, origins: Ints) -> Floats:
    """(T, F)"""
    if len(book.state) == 1:
        return np.tile(book.exposures(0), (len(origins), 1))
    return np.array([book.exposures(origin) for origin in origins.tolist()])


def chunks(count: int) -> list[slice]:
    return [slice(first, first + CHUNK) for first in range(0, count, CHUNK)]
