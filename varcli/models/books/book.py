"""A portfolio as the methods see it: risk factors, and the P&L that a move in them would cause."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Bools, Floats, Ints
from varcli.notices import Notice, note

# What a factor's move is: the simple return of an asset or an exchange rate, the change of a price or a
# yield, or the change of a volatility's logarithm. Cash never moves.
FactorRole: TypeAlias = Literal["return", "rate", "change", "yield", "volatility", "cash"]

# A factor that is not held may have no price when a period ends, or none to measure its move from.
Gaps: TypeAlias = NDArray[np.int8]
UNPRICED, UNKNOWN = 1, 2
BASE_CURRENCY = -1

# Weights rounded to a few digits may add up to a little over 1.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Book:
    """Weights on assets. `portfolio.positions` extends it to quantities, options and bonds.

    Whatever is indexed by origin t is known before the period of `moves[t]`. One unit of a position that
    is worth v, and gains g at today's exchange rate, makes g + (v + g) x when that rate returns x.
    """

    weighted: ClassVar[bool] = True

    names: tuple[str, ...]  # (P,) the positions
    moves: Floats  # (n, F)
    holdings: Floats  # (n + 1, P) by origin, or (1, P) if they never change
    start: int = 0  # the first origin at which anything is held
    roles: tuple[FactorRole, ...] = ()  # (F,); left out, all are returns
    rates: Ints | None = None  # (P,) the factor that converts each position, or BASE_CURRENCY
    gaps: Gaps | None = None  # (n, F) 0, UNPRICED or UNKNOWN; see `history`
    holds: bool = False  # over a horizon the positions are left alone, and not rebalanced
    bars: Floats | None = None  # (n, 3 F) each factor's three measures of `Request.intraday`; NaN if unknown
    funded: Bools | None = None  # (P,) False for what has exposure and no worth, such as a future
    # The first origin with the short that makes it `holds`, or with an option. Up to there it is `simpler`.
    turning_point: int = 0

    @property
    def linear(self) -> bool:
        """No options or bonds."""
        return True

    @property
    def state(self) -> Floats:
        """(n + 1, any) or (1, any): origins with equal rows value a move equally."""
        return self.holdings

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """What methods have worked out about this book, and would otherwise repeat for each request."""
        return {}

    def traded_to(self, holdings: Floats) -> Self:
        """The book with other holdings. It shares the `memo`, as its factors are the same."""
        book = replace(self, holdings=holdings)
        vars(book)["memo"] = self.memo
        return book

    def has_role(self, *roles: FactorRole) -> Bools:
        return np.array([role in roles for role in self.roles or ("return",) * self.moves.shape[1]])

    @cached_property
    def compounding(self) -> Bools:
        return self.has_role("return", "rate")

    @cached_property
    def foreign(self) -> dict[int, Ints]:
        """The positions that each exchange rate converts."""
        rates = np.empty(0, np.int64) if self.rates is None else self.rates
        return {int(rate): np.flatnonzero(rates == rate) for rate in np.unique(rates[rates >= 0])}

    def intraday(self, factor: int) -> dict[str, Floats]:
        """A factor's own `Request.intraday`."""
        if self.bars is None:
            return {}
        own = zip(("range", "high", "realized"), self.bars[:, 3 * factor : 3 * factor + 3].T, strict=True)
        return {name: values for name, values in own if not np.isnan(values).all()}

    def sizes(self, origin: int) -> Floats:
        return np.asarray(self.holdings[min(origin, len(self.holdings) - 1)])

    def long_unlevered(self, origins: Ints) -> Bools:
        """(T,) True where the book cannot lose more than it is worth: no weight is short, none borrowed."""
        held = self.holdings[np.minimum(origins, len(self.holdings) - 1)]
        return np.asarray(self.weighted & (held >= 0).all(axis=1) & (held.sum(axis=1) <= 1 + _ROUNDING))

    def most_loss(self, origin: int) -> float:
        """What a book without shorts is worth, as no price falls below zero; else infinite."""
        sizes = self.sizes(origin)
        unfunded = self.funded is not None and sizes[~self.funded].any()
        if (
            unfunded
            or (sizes < 0).any()
            or self.has_role("change")[self.own_factors(origin)][sizes != 0].any()
        ):
            return math.inf
        return float((sizes * self.worth(origin))[sizes != 0].sum())

    def direction(self, origin: int) -> float:
        """Net over gross exposure to the prices of assets: 1 if all is long, -1 if all is short."""
        exposures = self.exposures(origin)[self.has_role("return", "change")]
        return float(exposures.sum() / (np.abs(exposures).sum() or 1.0))

    def own_factors(self, origins: Ints | int) -> Ints:
        """(P,) or (T, P) the factor that each position follows."""
        return np.arange(len(self.names))

    def needs(self, origins: Ints, held: Bools | None = None) -> Bools:
        """(T, F) the factors behind the positions that are `held`; by default, those of each origin."""
        if held is None:
            held = self.holdings[np.minimum(origins, len(self.holdings) - 1)] != 0
        shape = (len(origins), len(self.names))
        held = np.broadcast_to(held, shape)
        needed = np.zeros((len(origins), self.moves.shape[1]), dtype=bool)
        needed[np.nonzero(held)[0], np.broadcast_to(self.own_factors(origins), shape)[held]] = True
        for factor, positions in self._shared_factors().items():
            needed[:, factor] |= held[:, positions].any(axis=1)
        return needed

    def _shared_factors(self) -> dict[int, Ints]:
        return self.foreign

    def modelled(self, origin: int) -> Bools:
        """(F,) the factors of a joint distribution. A later purchase or negative price must not change it."""
        needed: Bools = self.needs(np.array([origin]))[0]
        if len(self.holdings) == 1:
            listed = self.needs(np.array([origin]), np.ones(len(self.names), dtype=bool))[0]
            needed |= listed if self.gaps is None else listed & ~self.gaps[:origin].any(axis=0)
        return needed

    def worth(self, origin: int) -> Floats:
        """(P,) of one unit of each position, in the base currency."""
        return np.ones(len(self.names)) if self.funded is None else self.funded.astype(np.float64)

    def net_worth(self) -> Floats:
        """(n + 1,) of the whole book, cash included. Weights are shares of it."""
        return np.ones(len(self.moves) + 1)

    @cached_property
    def gross_exposure(self) -> Floats | None:
        """(n + 1,) the sum of the positions' sizes in money, without cash. None for weights."""
        return None

    def ahead(self, periods: int) -> Self:
        """The book that is revalued so many periods later: 1 unless this is called, and 0 for a shock."""
        return self

    def slopes(self, origin: int) -> Floats:
        """(P,) the gain of one unit per move of its own factor; 0 for options and bonds."""
        return np.ones(len(self.names))

    def hedged_pnl(self, origin: int, moves: Floats) -> Floats:
        """(m, P) as `unit_pnl`, with every exchange rate held still."""
        return np.asarray(moves[:, self.own_factors(origin)] * self.slopes(origin))

    def unit_pnl(self, origin: int, moves: Floats) -> Floats:
        """(m, P) the P&L of one unit of each position under each of m scenarios."""
        pnl = self.hedged_pnl(origin, moves)
        for rate, positions in self.foreign.items():
            pnl[:, positions] += (self.worth(origin)[positions] + pnl[:, positions]) * moves[:, [rate]]
        return pnl

    def exposures(self, origin: int) -> Floats:
        """(F,) the derivative of the whole book's P&L at no move."""
        sizes = self.sizes(origin)
        exposures = np.bincount(self.own_factors(origin), sizes * self.slopes(origin), self.moves.shape[1])
        if self.foreign:
            values = sizes * self.worth(origin)
            for rate, positions in self.foreign.items():
                exposures[rate] = values[positions].sum()
        return exposures.astype(np.float64, copy=False)

    def revalue(self, origin: int, moves: Floats) -> Floats:
        """(m,) the whole book's P&L."""
        # Not BLAS, whose rounding depends on the number of rows and threads.
        if not self.linear:
            return np.asarray(np.einsum("mp,p->m", self.unit_pnl(origin, moves), self.sizes(origin)))
        pnl: Floats = np.einsum("mf,f->m", moves, self.exposures(origin))
        if self.foreign:
            factors, amounts = self.own_factors(origin), self.sizes(origin) * self.slopes(origin)
            for rate, positions in self.foreign.items():
                # A currency's factors lie side by side, so a slice serves without a copy.
                first = factors[positions].min()
                local = np.bincount(factors[positions] - first, amounts[positions])
                pnl += moves[:, rate] * np.einsum("mf,f->m", moves[:, first : first + len(local)], local)
        return pnl

    def held_outcomes(self, origins: Ints, horizon: int) -> Floats | None:
        """(T,) what each origin's holdings made over the horizon; None if the series' returns give that."""
        return None

    def simpler(self) -> Self:
        """The book as it was known before its `turning_point`."""
        return replace(self, holds=False, turning_point=0)

    def linearised(self) -> Book:
        """The book with each option and bond replaced by its first derivatives."""
        if self.linear:
            return self
        exposures = [self.exposures(origin) for origin in range(len(self.state))]
        return Book(("",) * self.moves.shape[1], self.moves, np.array(exposures))

    def then(self, first: Floats, second: Floats) -> Floats:
        """The factors' moves over two periods in a row."""
        return np.asarray(first + second + first * second * self.compounding)

    def stretched(self, moves: Floats, horizon: float) -> Floats:
        """One-period moves times sqrt(h); for prices in logarithms, as they cannot fall below zero."""
        if horizon == 1:
            return moves
        root = math.sqrt(horizon)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(self.compounding, np.expm1(root * np.log1p(np.maximum(moves, -1))), root * moves)

    def over(self, horizon: int) -> Self:
        """The book on overlapping moves of `horizon` periods. Its origin t - horizon + 1 is this one's t."""
        count = max(len(self.moves) - horizon + 1, 0)
        moves = self.moves[:count]
        for lag in range(1, horizon):
            moves = self.then(moves, self.moves[lag : lag + count])
        return self.at(np.arange(horizon - 1, len(self.moves) + 1), moves)

    def at(self, origins: Ints, moves: Floats, gaps: Gaps | None = None) -> Self:
        """The book as it stands at just these origins, with other moves between them."""
        holdings = self.holdings if len(self.holdings) == 1 else self.holdings[origins]
        start, turning_point = origins.searchsorted([self.start, self.turning_point]).tolist()
        return replace(
            self,
            moves=moves,
            holdings=holdings,
            start=start,
            gaps=gaps,
            bars=None,
            turning_point=turning_point,
        )


def stretched_note(horizon: int) -> tuple[Notice, ...]:
    words = f"one-period moves are scaled by sqrt({horizon}), prices in logs, then revalued"
    return (note("stretched", words),) * (horizon > 1)
