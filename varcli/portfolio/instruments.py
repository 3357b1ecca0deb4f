"""One model of a position, whether it comes from a file, a flag or YAML: an instrument, and its sizes.

A position has a worth, which adds to NAV, and an exposure, which moves. With P its price in the data:

| type          | worth of one unit              | gain of one unit                         |
|---------------|--------------------------------|------------------------------------------|
| asset, bond   | multiplier x scale x P         | the same, times the return               |
| cash          | 1                              | none; only its exchange rate moves       |
| future        | 0                              | multiplier x scale x the change of P     |
| sensitivity   | 0                              | minus the change of P, in basis points   |
| with `terms`  | Black-Scholes, or from a yield | revalued in full                         |
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.config.portfolio import (
    AssetPosition,
    BondPosition,
    CashPosition,
    OptionPosition,
    Position,
    Quoted,
    SensitivityPosition,
)
from varcli.data.dataset import Source
from varcli.notices import Notice

Size: TypeAlias = Literal["weight", "quantity"]
InstrumentType: TypeAlias = Literal["asset", "cash", "future", "bond", "option", "sensitivity"]

PER_HUNDRED = 0.01
ROUND_MULTIPLIERS = tuple(digits * 10.0**power for power in range(1, 7) for digits in (1, 2, 2.5, 5))
# Each is a hundredth of the currency.
MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}


@dataclass(frozen=True, eq=False)
class Instrument:
    name: str
    column: str = ""  # of the data: its price, underlying or yield; empty for cash, or if there is none
    type: InstrumentType = "asset"
    multiplier: float = 1.0  # units in one contract
    scale: float = 1.0  # money per point of the price: 0.01 for a quote per 100
    currency: str = ""  # as written, so perhaps a minor unit such as GBp
    by_value: bool = False  # its size is money in the base currency
    terms: OptionPosition | BondPosition | None = None  # where a formula prices it
    volatilities: Floats | None = None  # (rows,) of an option in a dated statement
    units: Quoted = "auto"  # of its yield or volatility column
    stated_price: float = math.nan
    stated_value: float = math.nan  # in its own currency
    note: str = ""  # what was inferred

    @property
    def point(self) -> float:
        """The money, in its own currency, that one contract gains when its price rises by 1."""
        return self.multiplier * self.scale * (PER_HUNDRED if self.currency in MINOR_UNITS else 1)


class PassedOver(NamedTuple):
    """Rows of a file that are no position."""

    place: str  # "line 7", "lines 3-37"
    text: str
    reason: str


@dataclass(frozen=True)
class Statement:
    """The positions as the user gave them."""

    instruments: tuple[Instrument, ...]
    sizes: Floats  # (rows, P) weights, or quantities before the multiplier
    dates: Dates | None = None  # (rows,) when each row became known; None for one undated row
    details: dict[str, dict[str, str]] = field(default_factory=dict)  # text column -> name -> its cell
    sources: tuple[Source, ...] = ()
    notices: tuple[Notice, ...] = ()
    snapshot: str = ""  # the date as written, where a list has the same in every row
    accounts: dict[str, dict[str, float]] = field(default_factory=dict)  # account -> name -> its last size
    passed_over: tuple[PassedOver, ...] = ()
    left_out: tuple[tuple[Instrument, float], ...] = ()  # with its last size: no part of the `Book`
    cash: Floats | float = 0.0  # (rows,) the weight of the cash among `left_out`
    instants: Dates | None = None  # (rows,) `dates` in UTC, where they have times and offsets
    effective: Dates | None = None  # (rows,) `dates` on the book's own clock; see `timing`
    snapshot_date: np.datetime64 | None = None  # that of a list which is applied on every date

    @classmethod
    def of(cls, names: Sequence[str], sizes: Floats, dates: Dates | None = None) -> Statement:
        """Of assets that are named as the data names them."""
        return cls(tuple(Instrument(name, name) for name in names), sizes, dates)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(instrument.name for instrument in self.instruments)

    def keeping(self, places: Sequence[int]) -> Statement:
        instruments = tuple(self.instruments[place] for place in places)
        return replace(self, instruments=instruments, sizes=self.sizes[:, list(places)])

    def with_positions(self, positions: Sequence[tuple[Instrument, float]]) -> Statement:
        """With further positions, which have the same size in every row."""
        fixed = np.tile([size for _, size in positions], (len(self.sizes), 1))
        instruments = (*self.instruments, *(instrument for instrument, _ in positions))
        return replace(self, instruments=instruments, sizes=np.hstack((self.sizes, fixed)))

    def noting(self, *notices: Notice) -> Statement:
        return replace(self, notices=(*self.notices, *notices))


def option_name(option: OptionPosition) -> str:
    strike = f"{option.strike:g}" if option.strike else f"{100 * (option.moneyness or 1):g}%"
    return f"{option.underlying} {option.option} {strike} {option.expiry or f'{option.maturity:g}y'}"


def listed_position(position: Position) -> tuple[Instrument, float]:
    """An entry of `positions`, and its size."""
    match position:
        case AssetPosition(asset=asset):
            scale = PER_HUNDRED if position.type == "bond" else 1.0
            by_value = position.value is not None
            found = Instrument(asset, asset, position.type, position.multiplier, scale, by_value=by_value)
            size = position.quantity or position.value or 0.0
        case CashPosition(cash=size):
            found = Instrument(f"Cash {position.currency or ''}".strip(), type="cash")
        case SensitivityPosition(factor=factor, dv01=size):
            found = Instrument(factor, factor, "sensitivity", units=position.units)
        case BondPosition(bond=column, face=size):
            name = f"{column} {100 * position.coupon:g}% {position.maturity:g}y"
            found = Instrument(name, column, "bond", terms=position, units=position.units)
        case OptionPosition(underlying=column, quantity=size):
            name, multiplier = option_name(position), position.multiplier
            found = Instrument(name, column, "option", multiplier, terms=position, units=position.units)
    return replace(found, name=position.label or found.name, currency=position.currency or ""), size
