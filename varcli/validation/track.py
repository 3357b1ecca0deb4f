"""A track record: the forecasts of one method at one level beside what then happened."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints, ReturnKind, plain_floats
from varcli.arrays import Row as Row
from varcli.notices import Notice


class Key(NamedTuple):
    """The columns that every table starts with."""

    series: str
    method: str
    window: int | str | None  # a size, "expanding" or "all"; None for forecasts made elsewhere
    confidence: float
    horizon: int


@cache
def tail_probability(confidence: float) -> float:
    """1 - confidence without the binary noise: 0.01, not 0.010000000000000009."""
    return round(1.0 - confidence, 12)


@dataclass(frozen=True)
class TailGrid:
    """Each forecast's lower tail, as its quantiles at fixed probabilities.

    Between the nodes the quantile is linear in the normal score of the probability, which is exact
    for a normal forecast. Empirical methods repeat their worst observation.
    """

    probabilities: Floats  # (G,) ascending; the last is the track's tail probability
    quantiles: Floats  # (G, T) returns, non-decreasing down the rows; the last row is -var


@dataclass
class Track:
    """One method's forecasts at one level. It is never changed; freezing would triple its cost."""

    key: Key
    dates: Dates  # (T,) strictly ascending, T >= 1
    returns: Floats  # (T,) outcomes, finite
    var: Floats  # (T,) finite; a positive number is a loss
    es: Floats | None  # (T,) may hold +inf, and NaN where another system gave none
    kind: ReturnKind = "returns"
    overlap: bool = False  # multi-period outcomes that share periods
    fallback: Bools | None = None  # (T,)
    notes: tuple[Notice | str, ...] = ()
    grid: TailGrid | None = None  # only under `tests: full`, from methods that have a distribution
    missed: Dates | None = None  # further dates, without P&L or VaR, that Basel's count takes as exceptions
    gross: Floats | None = None  # (T,) the gross exposure of a book of holdings
    pit: Floats | None = None  # (T,) the forecast probability of an outcome this low; NaN where unknown
    tail: float = field(init=False)

    def __post_init__(self) -> None:
        self.tail = tail_probability(self.key.confidence)
        self.returns, self.var = plain_floats(self.returns), plain_floats(self.var)
        self.es = None if self.es is None else plain_floats(self.es)

    @cached_property
    def breaches(self) -> Bools:
        return self.returns < -self.var

    @cached_property
    def breach_days(self) -> Ints:
        """Positions of the breaches, ascending."""
        return self.breaches.nonzero()[0]

    def take(self, days: slice | Ints | Bools) -> Track:
        """The same track on some of its dates."""
        return Track(
            self.key,
            self.dates[days],
            self.returns[days],
            self.var[days],
            None if self.es is None else self.es[days],
            self.kind,
            self.overlap,
            None if self.fallback is None else self.fallback[days],
            self.notes,
            self.grid and TailGrid(self.grid.probabilities, self.grid.quantiles[:, days]),
            self.missed,
            None if self.gross is None else self.gross[days],
            None if self.pit is None else self.pit[days],
        )


@dataclass(frozen=True)
class Checks:
    """How strictly and how thoroughly tracks are tested."""

    level: float = 0.05
    full: bool = False
    seed: int = 0


def generator(seed: int, purpose: str, size: int) -> np.random.Generator:
    """Random numbers that depend on the seed and the problem's size, never on what else is in the run."""
    high, low = divmod(seed % 2**64, 2**32)
    words = np.array([low, *[high] * (high > 0), size, *purpose.encode()], np.uint32)  # a list is far slower
    return np.random.default_rng(words)


class Undefined(Exception):
    """A statistic does not exist for this track. The message is the reason that its row gives."""
