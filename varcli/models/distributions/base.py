"""A forecast distribution, and the ways in which one is made from others.

It holds what was fitted, and works out figures only when they are asked for. A stored sample for every date
would not fit in memory.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.books.parts import Parts
from varcli.models.distributions.inversion import inverted
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.notes import Notes
from varcli.models.request import Forecast, Request, join
from varcli.notices import note

# From a request for one origin of a book, its parts and a tail probability.
Splitter: TypeAlias = Callable[[Request, Parts, float], PositionRisk]


class Distribution(ABC):
    """The distribution of the outcome at each of T origins. A `column` is an origin's place among them."""

    horizon = 1  # the periods that the outcome covers

    @abstractmethod
    def forecast(self, tails: Floats) -> Forecast:
        """VaR and ES at any tail probabilities, (L,)."""

    def has_cdf(self) -> bool:
        """False where each level is fitted on its own, so that the levels trace out no one distribution."""
        return True

    def cdf(self, outcomes: Floats) -> Floats:
        """(T,) the probability of each origin's outcome or a worse one; NaN where that is not modelled.

        Without a formula, it is read off the VaR at levels up to the median.
        """
        return inverted(self.forecast, outcomes) if self.has_cdf() else np.full(len(outcomes), np.nan)

    def over(self, horizon: int) -> Distribution:
        """The distribution over this many periods: by the square root, unless it covers them already."""
        return self if horizon == self.horizon else SquareRoot(self, horizon)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        """A book's risk at one origin, as a function of the sizes of its parts."""
        raise TypeError("Only the distribution of a book has positions.")

    def at(self, columns: Ints) -> Distribution:
        """The distribution at some of its origins, in ascending order."""
        return Cut(self, columns)

    def noted(self, notes: Notes) -> Distribution:
        """The same, with notes that hold on every date."""
        return Noted(self, notes, self.horizon) if notes else self


class OnDemand(Distribution):
    """A distribution that keeps nothing: `compute` runs for just the levels and origins that are wanted."""

    def __init__(
        self, request: Request, compute: Callable[[Request], Forecast], horizon: int = 1, has_cdf: bool = True
    ) -> None:
        self.request, self.compute, self.horizon, self._has_cdf = request, compute, horizon, has_cdf

    def forecast(self, tails: Floats) -> Forecast:
        return self.compute(replace(self.request, tails=tails, horizon=self.horizon))

    def has_cdf(self) -> bool:
        return self._has_cdf

    def at(self, columns: Ints) -> Distribution:
        return OnDemand(self.request.at(columns), self.compute, self.horizon, self._has_cdf)


class Wrapped(Distribution):
    """A distribution that is another in all that a subclass does not change."""

    def __init__(self, inner: Distribution) -> None:
        self.inner, self.horizon = inner, inner.horizon

    def forecast(self, tails: Floats) -> Forecast:
        return self.inner.forecast(tails)

    def has_cdf(self) -> bool:
        return self.inner.has_cdf()

    def cdf(self, outcomes: Floats) -> Floats:
        return self.inner.cdf(outcomes)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.inner.by_position(column, parts, tail)


class Cut(Wrapped):
    """Some origins of a distribution whose figures are cheap enough to work out for all."""

    def __init__(self, inner: Distribution, columns: Ints) -> None:
        super().__init__(inner)
        self.columns = columns

    def forecast(self, tails: Floats) -> Forecast:
        return self.inner.forecast(tails).at(self.columns)

    def cdf(self, outcomes: Floats) -> Floats:
        every = np.zeros(self.inner.forecast(np.array([0.5])).var.shape[1])
        every[self.columns] = outcomes
        return np.asarray(self.inner.cdf(every)[self.columns])

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.inner.by_position(int(self.columns[column]), parts, tail)


class Noted(Wrapped):
    """A distribution with further notes. `horizon` differs from the inner one's if its data spanned that."""

    def __init__(self, inner: Distribution, notes: Notes, horizon: int) -> None:
        self.inner, self.notes, self.horizon = inner, notes, horizon

    def forecast(self, tails: Floats) -> Forecast:
        forecast = self.inner.forecast(tails)
        return replace(forecast, notes=tuple(dict.fromkeys(forecast.notes + self.notes)))

    def at(self, columns: Ints) -> Distribution:
        return Noted(self.inner.at(columns), self.notes, self.horizon)


class SquareRoot(Wrapped):
    """One period's distribution over h periods: the mean grows with h, and the rest with sqrt(h)."""

    def __init__(self, inner: Distribution, horizon: int) -> None:
        self.inner, self.horizon = inner, horizon

    def forecast(self, tails: Floats) -> Forecast:
        one, h, root = self.inner.forecast(tails), self.horizon, math.sqrt(self.horizon)
        mean = np.zeros(one.var.shape[1]) if one.mean is None else one.mean
        scaled = note("square_root", "scaled from one period: the mean by {h}, the rest by sqrt({h})", h=h)
        return replace(
            one,
            var=root * (one.var + mean) - h * mean,
            es=root * (one.es + mean) - h * mean,
            mean=h * mean,
            standard_error=None if one.standard_error is None else root * one.standard_error,
            notes=(*one.notes, scaled),
        )

    def cdf(self, outcomes: Floats) -> Floats:
        mean = self.inner.forecast(np.array([0.5])).mean if self.has_cdf() else None
        centre = 0.0 if mean is None else mean
        return self.inner.cdf((outcomes - self.horizon * centre) / math.sqrt(self.horizon) + centre)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.inner.by_position(column, parts, tail).over(self.horizon)

    def at(self, columns: Ints) -> Distribution:
        return SquareRoot(self.inner.at(columns), self.horizon)


class Adjusted(Wrapped):
    """A distribution after a `rule`, which flags in `fallback` every date whose figures it changes."""

    def __init__(
        self, inner: Distribution, request: Request, rule: Callable[[Distribution, Request], Forecast]
    ) -> None:
        super().__init__(inner)
        self.request, self.rule = request, rule

    def forecast(self, tails: Floats) -> Forecast:
        return self.rule(self.inner, replace(self.request, tails=tails, horizon=self.horizon))

    def cdf(self, outcomes: Floats) -> Floats:
        found = self.inner.cdf(outcomes)
        flags = self.forecast(self.request.tails).fallback if self.has_cdf() else None
        if flags is not None and flags.any():
            found[flags] = inverted(self.at(np.flatnonzero(flags)).forecast, outcomes[flags], found[flags])
        return found

    def at(self, columns: Ints) -> Distribution:
        return Adjusted(self.inner.at(columns), self.request.at(columns), self.rule)


class WithPositions(Wrapped):
    """A book's distribution, and the way to `split` it."""

    def __init__(self, inner: Distribution, request: Request, split: Splitter) -> None:
        super().__init__(inner)
        self.request, self.split = request, split

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.split(replace(self.request.at([column]), shortcut=None), parts, tail)

    def at(self, columns: Ints) -> Distribution:
        return WithPositions(self.inner.at(columns), self.request.at(columns), self.split)


class Joined(Distribution):
    """Distributions for different origins as one. `owners`, (T,), has the index of each origin's."""

    def __init__(self, pieces: Sequence[Distribution], owners: Ints) -> None:
        self.pieces, self.owners, self.horizon = pieces, owners, pieces[0].horizon
        self._order = np.argsort(owners, kind="stable")
        self._counts = np.bincount(owners, minlength=len(pieces))
        self._stacked = np.argsort(self._order)  # each origin's place when the pieces lie end to end
        self._own_columns = self._stacked - (np.cumsum(self._counts) - self._counts)[owners]

    def forecast(self, tails: Floats) -> Forecast:
        whole = join([piece.forecast(tails) for piece in self.pieces])
        return whole.at(self._stacked) if (np.diff(self.owners) < 0).any() else whole

    def has_cdf(self) -> bool:
        return self.pieces[0].has_cdf()

    def cdf(self, outcomes: Floats) -> Floats:
        shares = np.split(outcomes[self._order], np.cumsum(self._counts)[:-1])
        found = [piece.cdf(share) for piece, share in zip(self.pieces, shares, strict=True)]
        return np.asarray(np.concatenate(found)[self._stacked])

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.pieces[int(self.owners[column])].by_position(int(self._own_columns[column]), parts, tail)

    def at(self, columns: Ints) -> Distribution:
        used, owners = np.unique(self.owners[columns], return_inverse=True)
        own = self._own_columns[columns]
        pieces = [self.pieces[piece].at(own[owners == index]) for index, piece in enumerate(used.tolist())]
        return pieces[0] if len(pieces) == 1 else Joined(pieces, owners)


def consecutive(pieces: Sequence[tuple[Distribution, int]]) -> Distribution:
    """Distributions that follow each other, each given with its number of origins, as one."""
    distributions, counts = zip(*pieces, strict=True)
    return (
        pieces[0][0] if len(pieces) == 1 else Joined(distributions, np.repeat(np.arange(len(counts)), counts))
    )
