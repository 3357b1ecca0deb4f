"""A book in money: positions that are linear in a price, and options and bonds, revalued in full."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.config.portfolio import BondPosition, OptionPosition
from varcli.models.books.book import Book, Gaps
from varcli.portfolio.pricing import BUMP, black_scholes, bond_price


@dataclass(frozen=True)
class Leg:
    """An option or a bond. An option's terms are (n + 1,) by origin, or (1,) if they never change."""

    position: OptionPosition | BondPosition
    factor: int  # the underlying or the yield
    volatility: int | None = None  # the factor, where it is a column
    moneyness: Floats = field(default_factory=lambda: np.ones(1))
    lives: Floats = field(default_factory=lambda: np.ones(1))  # in years
    volatilities: Floats = field(default_factory=lambda: np.ones(1))  # where it is no column

    @property
    def decays(self) -> bool:
        return isinstance(self.position, OptionPosition) and self.position.expiry is not None

    def at(self, origins: Ints) -> Leg:
        if len(self.lives) == 1:
            return self
        terms = self.moneyness[origins], self.lives[origins], self.volatilities[origins]
        return Leg(self.position, self.factor, self.volatility, *terms)

    def prices(self, levels: Floats, origins: Ints | int, moves: Floats | None, elapsed: float = 0) -> Floats:
        """Of one option or one unit of face: (T,) at each origin, or (1 + m,) at one origin and then,
        `elapsed` years on, under each move. Today's price is thus rounded as the others are.
        """

        def move(factor: int) -> Floats:
            return np.zeros(1) if moves is None else np.append(0.0, moves[:, factor])

        position, level, own = self.position, levels[origins, self.factor], move(self.factor)
        if isinstance(position, BondPosition):
            return bond_price(level + own, position.coupon, position.maturity, position.frequency)
        rows = origins if len(self.lives) > 1 else 0
        volatility = (
            self.volatilities[rows]
            if self.volatility is None
            else np.exp(levels[origins, self.volatility] + move(self.volatility))
        )
        life = self.lives[rows] - (elapsed * (np.arange(len(own)) > 0) if self.decays else 0.0)
        terms = (self.moneyness[rows], life, volatility, position.rate, position.dividend)
        return np.asarray(level * black_scholes(position.option == "call", np.maximum(1 + own, 0.0), *terms))


@dataclass(frozen=True)
class PricedBook(Book):
    """Its P&L is money. A price that has been below zero has no meaningful return, so from that origin on
    its position follows a second factor, the price's change.
    """

    weighted: ClassVar[bool] = False

    levels: Floats = field(kw_only=True)  # (n + 1, F) by origin
    factors: Ints = field(kw_only=True)  # (P,) the asset, the underlying or the yield
    by_value: Bools = field(kw_only=True)  # (P,) the size is money in the base currency
    scales: Floats = field(kw_only=True)  # (P,) money per point of the price or the yield
    legs: dict[int, Leg] = field(kw_only=True)  # by position
    differenced: Bools | None = field(kw_only=True)  # (n + 1, P) it follows the factor after its own
    period: float = field(kw_only=True)  # in years
    periods: int = field(kw_only=True, default=1)  # that pass while a move happens

    @property
    def linear(self) -> bool:
        return not self.legs

    @cached_property
    def state(self) -> Floats:
        if self.by_value.all():
            return self.holdings
        lives = [leg.lives for leg in self.legs.values() if len(leg.lives) > 1]
        changing = [*[self.holdings] * (len(self.holdings) > 1), *lives]
        return np.column_stack((self.levels, *changing)) if changing else self.levels

    def own_factors(self, origins: Ints | int) -> Ints:
        return self.factors if self.differenced is None else self.factors + self.differenced[origins]

    def _shared_factors(self) -> dict[int, Ints]:
        shared = dict(self.foreign)
        for place, leg in self.legs.items():
            if leg.volatility is not None:
                shared[leg.volatility] = np.append(shared.get(leg.volatility, place), place)
        return shared

    def _points(self, origins: Ints | int) -> Floats:
        """(P,) or (T, P) what a point of each price is worth in the base currency."""
        if self.rates is None:
            return self.scales
        return self.scales * np.where(self.rates < 0, 1.0, self.levels[origins][..., self.rates])

    def prices(self, origins: Ints | int) -> Floats:
        """(P,) or (T, P) as quoted, in each position's own currency."""
        prices = self.levels[origins][..., self.factors]
        for place, leg in self.legs.items():
            prices[..., place] = leg.prices(self.levels, origins, None).reshape(prices.shape[:-1])
        return prices

    def worth(self, origin: Ints | int) -> Floats:
        return np.where(self.by_value, 1.0, self.prices(origin) * self._points(origin)) * super().worth(0)

    def net_worth(self) -> Floats:
        return np.asarray((self.worth(np.arange(len(self.levels))) * self.holdings).sum(axis=1))

    @cached_property
    def gross_exposure(self) -> Floats:
        units, origins = self._slopes.copy(), np.arange(len(self.levels))
        for place, leg in self.legs.items():
            # An option counts as its underlying, as its own price swings too much to measure a book by.
            price = (
                leg.prices(self.levels, origins, None)
                if isinstance(leg.position, BondPosition)
                else self.levels[:, leg.factor]
            )
            units[:, place] = price * self._points(origins)[..., place]
        return np.asarray(np.nansum(np.abs(units * self.holdings), axis=1))

    def ahead(self, periods: int) -> Self:
        decays = any(leg.decays for leg in self.legs.values())
        return replace(self, periods=periods) if decays and periods != self.periods else self

    def simpler(self) -> Self:
        return replace(self, legs={}, turning_point=0)

    def over(self, horizon: int) -> Self:
        return replace(super().over(horizon), period=horizon * self.period, periods=1)

    @cached_property
    def _slopes(self) -> Floats:
        slopes = np.where(self.compounding[self.factors], self.levels[:, self.factors], 1.0)
        if self.differenced is not None:
            slopes[self.differenced] = 1.0
        for rate, positions in self.foreign.items():
            slopes[:, positions] *= self.levels[:, [rate]]
        slopes *= self.scales
        slopes[:, self.by_value] = 1.0
        slopes[:, self.has_role("cash")[self.factors]] = 0.0
        slopes[:, list(self.legs)] = 0.0
        return np.ascontiguousarray(slopes)

    def slopes(self, origin: int) -> Floats:
        return np.asarray(self._slopes[origin])

    def hedged_pnl(self, origin: int, moves: Floats) -> Floats:
        pnl = super().hedged_pnl(origin, moves)
        points = self._points(origin)
        for place, leg in self.legs.items():
            prices = leg.prices(self.levels, origin, moves, self.periods * self.period)
            pnl[:, place] = points[place] * (prices[1:] - prices[0])
        return pnl

    def leg_slopes(self, origin: int, place: int) -> dict[int, float]:
        """The gain of one unit of an option or a bond per move of each of its factors."""
        leg, slopes = self.legs[place], {}
        for factor in (leg.factor,) if leg.volatility is None else (leg.factor, leg.volatility):
            bumps = np.zeros((2, self.moves.shape[1]))
            bumps[:, factor] = BUMP, -BUMP
            _, up, down = leg.prices(self.levels, origin, bumps)
            slopes[factor] = self._points(origin)[place] * (up - down) / (2 * BUMP)
        return slopes

    def exposures(self, origin: int) -> Floats:
        exposures = super().exposures(origin)
        for place in self.legs:
            for factor, slope in self.leg_slopes(origin, place).items():
                exposures[factor] += self.sizes(origin)[place] * slope
        return exposures

    def held_outcomes(self, origins: Ints, horizon: int) -> Floats:
        """Hypothetical P&L: the positions are left alone while the market moves, so a trade is no gain."""
        moves = self.moves[origins]
        for lag in range(1, horizon):
            moves = self.then(moves, self.moves[origins + lag])
        if self.linear and not self.foreign and self.differenced is None:
            amounts = self.holdings[np.minimum(origins, len(self.holdings) - 1)] * self._slopes[origins]
            return np.asarray((moves.take(self.factors, axis=1) * amounts).sum(axis=1))
        book = self.ahead(horizon)
        return np.array([book.revalue(t, move[None])[0] for t, move in zip(origins, moves, strict=True)])

    def at(self, origins: Ints, moves: Floats, gaps: Gaps | None = None) -> Self:
        differenced = None if self.differenced is None else self.differenced[origins]
        legs = {place: leg.at(origins) for place, leg in self.legs.items()}
        book = super().at(origins, moves, gaps)
        return replace(book, levels=self.levels[origins], differenced=differenced, legs=legs)
