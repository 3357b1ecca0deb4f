"""How a stated value comes about: quantity x multiplier x quote x price x rate."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from varcli.portfolio.instruments import MINOR_UNITS, PER_HUNDRED, ROUND_MULTIPLIERS, Instrument
from varcli.portfolio.market import Market, PriceRange
from varcli.portfolio.statements.entries import StatementEntry

# Only for what is called a derivative: on a share, a factor such as 4 is a split, a currency or a fault.
_CONTRACT_DIGITS = (1, 1.25, 2, 2.5, 3.75, 4, 4.2, 5, 6.25)
_CONTRACTS = tuple(digits * 10.0**power for power in range(-1, 8) for digits in _CONTRACT_DIGITS)
# A last trade is not the mark, and a bond's value may include accrued interest.
_TOLERANCES = {"option": 0.35, "bond": 0.08}
_TOLERANCE, _EXACT, _RATE_MOVE = 0.03, 0.005, 0.1
_MOST_ROUNDING = 0.15  # of a price to a cent, and of a value to a whole number
_FUTURE = re.compile(r"(?i)fut(?:ures?)?\b")


class Product(NamedTuple):
    misfit: float  # up to 1 is within the tolerance
    multiplier: float
    quote: float = 1.0  # 0.01 for a price per 100
    rate: float = 1.0  # the value's currency per unit of the price's


def is_called_future(entry: StatementEntry) -> bool:
    return any(map(_FUTURE.search, (*entry.codes, *entry.names)))


class Conversions:
    """The rates at which a table's values may be converted. `named` is the currency in their header."""

    def __init__(self, market: Market, entries: Sequence[StatementEntry], named: str) -> None:
        self.market = market
        ratios: dict[str, list[float]] = {}
        for entry in entries:
            if entry.currency and entry.quantity * entry.price > 0 < entry.value:
                ratios.setdefault(entry.currency, []).append(entry.value / (entry.quantity * entry.price))
        majors = {MINOR_UNITS.get(code, code) for code in ratios}
        self.lacking = sum(not market.is_rated(code) for code in majors) > 1
        # A rate that the data lacks shows in a ratio which all the rows of a currency share.
        self._shared = {
            code: float(np.median(found))
            for code, found in ratios.items()
            if max(found) < 1.01 * min(found) and not market.is_rated(code)
            if named not in ("", code) or (len(found) > 1 and len(majors) == 1 and 0.5 < found[0] < 2)
        }

    def of(self, entry: StatementEntry, currency: str) -> dict[float, float]:
        """Each rate, with the error that it may bring."""
        others = ("", *self.market.rates) if currency else ()
        latest = {self.market.rate(currency) / self.market.rate(other): _RATE_MOVE for other in others}
        stated = (1.0, entry.rate, 1 / (entry.rate or math.nan), self._shared.get(currency, math.nan))
        return latest | {rate: 0.0 for rate in stated if rate > 0}


def products(
    entry: StatementEntry,
    one: Instrument,
    given: float | None,
    ratio: float,
    rates: dict[float, float],
    data: PriceRange,
) -> Iterator[Product]:
    """Each way to explain `ratio`, value over quantity x price. Without a stated price, the data's serves."""
    stated = entry.price > 0
    price = entry.price if stated else data.close
    rounding = min(0.005 / price + 0.5 / abs(ratio * entry.quantity * price), _MOST_ROUNDING)
    derivative = one.type in ("future", "option") or is_called_future(entry)
    multipliers = (1.0, 100.0) if one.type == "option" and given is None else (given or 1.0,)
    per_hundred = not derivative or one.currency in MINOR_UNITS or (given and one.type == "future")
    for rate, slack in rates.items():
        for multiplier in multipliers:
            for quote in (1.0, PER_HUNDRED) if per_hundred else (1.0,):
                gap = math.log(ratio / (rate * multiplier * quote))
                moved = 0.0 if stated else math.log(data.high / price if gap > 0 else price / data.low)
                tolerance = _TOLERANCES.get(one.type, _TOLERANCE) + rounding + slack + moved
                yield Product(abs(gap) / tolerance, multiplier, quote, rate)
        if given is None and (derivative or not (slack or entry.types)):
            choices = _CONTRACTS if derivative and not slack else ROUND_MULTIPLIERS
            gap, nearest = min((abs(math.log(ratio / rate / choice)), choice) for choice in choices)
            tolerance = (_EXACT if stated and one.type != "option" else _TOLERANCE) + rounding + slack
            # What the file says outranks what only its value shows.
            yield Product(0.5 + gap / tolerance / 2, nearest, 1.0, rate)
