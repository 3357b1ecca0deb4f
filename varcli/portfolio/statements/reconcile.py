"""Checks each position against the statement's own numbers, and against the data's prices.

quantity x multiplier x price x rate must be the stated value. Where only one round multiplier, a quote per
100 or a conversion makes it so, that is taken and said. Any other gap is an error.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varcli.errors import InputError
from varcli.notices import Notice, fact, warning
from varcli.portfolio.instruments import MINOR_UNITS, PER_HUNDRED, ROUND_MULTIPLIERS, Instrument
from varcli.portfolio.labels import currency_code
from varcli.portfolio.market import Market, PriceRange, setting
from varcli.portfolio.statements.entries import StatementEntry

# Only for what is called a derivative: on a share, a factor such as 4 is a split, a currency or a fault.
_CONTRACTS = [
    digits * 10.0**power for power in range(-1, 8) for digits in (1, 1.25, 2, 2.5, 3.75, 4, 4.2, 5, 6.25)
]
# A last trade is not the mark, and a bond's value may include accrued interest.
_TOLERANCES = {"option": 0.35, "bond": 0.08}
_TOLERANCE, _RATE_MOVE, _PRICE_MOVE = 0.03, 0.1, 0.1
_MOST_ROUNDING = 0.15  # of a price to a cent, and of a value to a whole number
_FUTURE = re.compile(r"(?i)fut(?:ures?)?\b")


class _Reading(NamedTuple):
    """One way in which a value can come from a quantity and a price."""

    misfit: float  # up to 1 is within the tolerance
    multiplier: float
    quote: float = 1.0  # 0.01 for a price per 100
    rate: float = 1.0  # the value's currency per unit of the price's


def mismatch(market: Market, message: str, fix: str) -> Notice:
    """An error, unless the user has asked for a warning."""
    if market.config.reconcile == "error":
        raise InputError(f"{message}.", f"{fix} --reconcile warn goes on regardless.")
    return warning("mismatch", "{rows}", rows=[message])


class Reconciler:
    """For the entries of one table. `value_currency` is the one that the header of its values names."""

    def __init__(
        self, market: Market, entries: Sequence[StatementEntry] = (), value_currency: str = ""
    ) -> None:
        self.market, self.value_currency = market, value_currency
        self.notices: list[Notice] = []
        self.converted = bool(value_currency)  # the values are all in one currency
        ratios: dict[str, list[float]] = {}
        for entry in entries:
            if entry.currency and entry.quantity * entry.price > 0 < entry.value:
                ratios.setdefault(entry.currency, []).append(entry.value / (entry.quantity * entry.price))
        majors = {MINOR_UNITS.get(code, code) for code in ratios}
        self._lacks_rates = sum(not market.is_rated(code) for code in majors) > 1  # an error of its own
        # A rate that the data lacks shows in a ratio which all the rows of a currency share.
        self._shared = {
            code: float(np.median(found))
            for code, found in ratios.items()
            if max(found) < 1.01 * min(found) and not market.is_rated(code)
            if value_currency not in ("", code)
            or (len(found) > 1 and len(majors) == 1 and 0.5 < found[0] < 2)
        }

    def check(self, entry: StatementEntry, one: Instrument) -> Instrument:
        """The instrument with its multiplier, scale and stated figures."""
        config, names = self.market.config, (one.name, *entry.codes)
        currency = currency_code(setting(config.currencies, *names) or one.currency)
        given = setting(config.multipliers, *names) or (entry.multiplier if entry.multiplier > 0 else None)
        if one.type == "sensitivity":
            return one
        value = entry.value
        if one.type == "future":  # its market value is its margin or its gain, unless nothing else is given
            value = (
                entry.notional
                if entry.notional == entry.notional
                else math.nan
                if given
                else value or math.nan
            )
        data = self.market.price_range(one.column, entry.date) if one.terms is None else PriceRange()
        price = entry.price if entry.price > 0 else data.close
        if checkable := bool(value and entry.quantity) and not math.isnan(value * entry.quantity * price):
            reading = self._reading(entry, one, currency, given, value, price, data)
            price = entry.price if entry.price > 0 else abs(value / (entry.quantity * math.prod(reading[1:])))
        else:
            reading, price = self._assumed(entry, one, given), entry.price
        if given is None and reading.multiplier != 1:
            one = self._inferred(one, f"its value shows a multiplier of {reading.multiplier:g}")
        if (
            reading.multiplier > 1
            and one.type == "asset"
            and any(map(_FUTURE.search, (*names, *entry.names)))
        ):
            one = replace(one, type="future")
        minor = currency in MINOR_UNITS
        if reading.quote != 1 and not minor:
            one = self._inferred(one, "its price is per 100")
        elif one.type == "bond" and reading.multiplier == 1:
            one = replace(one, type="asset")  # a fund of bonds
        self.converted |= reading.rate != 1
        value *= (PER_HUNDRED if one.currency in MINOR_UNITS and reading.quote == 1 else 1) / reading.rate
        one = replace(one, multiplier=reading.multiplier, stated_price=price, stated_value=value)
        point = PER_HUNDRED if minor else reading.quote  # money per point of the price
        if price > 0 and data.close > 0:
            one, point = self._against_data(entry, one, currency, point, data, checkable)
        return replace(one, scale=point / PER_HUNDRED if minor else point)

    def _inferred(self, one: Instrument, what: str) -> Instrument:
        if not one.column:
            return one  # its note is why it cannot be priced
        self.notices.append(fact("inferred", "{assets}: {what}", assets=[one.name], what=what))
        return replace(one, note="; ".join(filter(None, (one.note, what))))

    def _assumed(self, entry: StatementEntry, one: Instrument, given: float | None) -> _Reading:
        """Where there is no value to check against."""
        fix = f"--multipliers {one.name}=N"
        if one.type in ("future", "option") and given is None and one.column:
            if one.name in entry.codes and one.terms is not None:
                raise InputError(
                    f'{entry.place}: nothing shows the multiplier of "{one.name}".', f"Give {fix}."
                )
            words = "no multiplier is given for {assets}, so it is 1 (--multipliers)"
            self.notices.append(warning("no_multiplier", words, assets=[one.name]))
        declared = entry.by_face or setting(self.market.config.types, one.name) == "bond"
        if (one.type != "bond" and not (declared and one.type == "asset")) or given not in (None, 1):
            return _Reading(0, given or 1.0)
        # Shares of a bond fund are classed as bonds too, but seldom come in thousands.
        by_face = declared or entry.quantity % 1000 == 0
        if not declared and one.column:
            words = "takes the quantity of {assets} as {what}; --types NAME=bond or NAME=asset settles it"
            what = "a face value, priced per 100" if by_face else "shares"
            self.notices.append(warning("bond_quantity", words, assets=[one.name], what=what))
        return _Reading(0, 1.0, PER_HUNDRED if by_face else 1.0)

    def _reading(
        self,
        entry: StatementEntry,
        one: Instrument,
        currency: str,
        given: float | None,
        value: float,
        price: float,
        data: PriceRange,
    ) -> _Reading:
        ratio = value / (entry.quantity * price)
        ratio = abs(ratio) if entry.quantity < 0 else ratio
        close = _TOLERANCES.get(one.type, _TOLERANCE) + min(0.005 / price + 0.5 / abs(value), _MOST_ROUNDING)
        if abs(ratio / (given or 1.0) - 1) < 1e-3:
            return _Reading(0, given or 1.0)
        rates = {1.0: 0.0}  # each with the error that it may bring
        if self.market.rates and currency:
            others = (self.market.rate(code) for code in ("", *self.market.rates))
            rates = {self.market.rate(currency) / other: _RATE_MOVE for other in others} | rates
        for known in (entry.rate, 1 / (entry.rate or math.nan), self._shared.get(currency, math.nan)):
            rates |= {known: 0.0} if known > 0 else {}
        derivative = one.type in ("future", "option") or any(
            map(_FUTURE.search, (*entry.codes, *entry.names))
        )
        usual = [given or 1.0, *[100.0] * (one.type == "option" and given is None)]
        readings = []
        for rate, slack in rates.items() if ratio > 0 else ():
            for multiplier in usual:
                for quote in (1.0, PER_HUNDRED)[: 1 + (not derivative or given is not None)]:
                    gap = math.log(ratio / (rate * multiplier * quote))
                    moved = (
                        0.0
                        if entry.price > 0
                        else math.log(data.high / price if gap > 0 else price / data.low)
                    )
                    readings.append(_Reading(abs(gap) / (close + slack + moved), multiplier, quote, rate))
            if given is None and (derivative or not slack) and (derivative or not entry.types):
                nearest = min(
                    _CONTRACTS if derivative else ROUND_MULTIPLIERS,
                    key=lambda one: abs(math.log(ratio / rate / one)),
                )
                exact = _TOLERANCE if derivative or not entry.price > 0 else 0.01
                misfit = abs(math.log(ratio / rate / nearest)) / (exact + slack)
                readings.append(_Reading(0.5 + misfit / 2, nearest, 1.0, rate))
        best = min(readings, default=_Reading(math.inf, 1.0))
        if best.misfit <= 1:
            return best
        if one.column and not self._lacks_rates:
            product = f"{entry.quantity:,g} x {f'{given:,g} x ' if given else ''}{price:,g}"
            expected = entry.quantity * price * (given or 1.0)
            message = (
                f'{entry.place}: "{one.name}" is stated at {value:,.2f}, but {product} is {expected:,.2f}'
            )
            fix = (
                f"Give --multipliers {one.name}={abs(ratio):.4g} if that is its contract size,"
                " --currencies and --rates if its value is converted,"
                " or --quantity-column if the quantity is in another column."
            )
            self.notices.append(mismatch(self.market, message, fix))
        return _Reading(0, given or 1.0)

    def _against_data(
        self,
        entry: StatementEntry,
        one: Instrument,
        currency: str,
        point: float,
        data: PriceRange,
        valued: bool,
    ) -> tuple[Instrument, float]:
        """The instrument, and the money in a point of the data's price, which may be quoted otherwise."""
        price = one.stated_price
        if entry.rate > 0 and entry.book_currency not in ("", currency) and self._is_restated(entry):
            # A fund states every price in its own currency, and the data may have either.
            rate = min(
                (entry.rate, 1 / entry.rate), key=lambda rate: abs(math.log(price * rate / data.close))
            )
            nearer = abs(math.log(price / data.close)) <= abs(math.log(price * rate / data.close))
            if nearer and not (self.market.is_rated(currency) and data.holds(price * rate)):
                one = replace(one, currency=entry.book_currency)
            else:
                price, one = price * rate, replace(one, stated_value=one.stated_value * rate)
        in_pence = MINOR_UNITS.get(currency, currency) in ("GBP", "ZAR", "ILS") or one.name.endswith(".L")
        if not data.holds(price) and data.holds(100 * price) and (in_pence or one.type == "bond"):
            one, price, point = (
                self._inferred(one, "the data has its price in hundredths"),
                100 * price,
                PER_HUNDRED,
            )
        elif not data.holds(price) and data.holds(price / 100) and point == PER_HUNDRED:
            one, price, point = self._inferred(one, "the data has its price in whole units"), price / 100, 1.0
        if valued and not data.holds(price) and self.market.dataset.config.end is None:
            message = (
                f'{entry.place}: "{one.name}" is stated at {entry.value:,.2f}, which is {price:,g} a unit,'
                f" but the data has {data.close:,g}, and no price move explains that"
            )
            fix = (
                f"Give {'--splits' if entry.date else 'a newer statement'} if it has split since,"
                " --currencies and --rates if one price is converted or in pence,"
                " or --asset-column if the data's series is another security."
            )
            self.notices.append(mismatch(self.market, message, fix))
        elif abs(math.log(price / data.close)) > _PRICE_MOVE and (valued or not data.holds(price)):
            words = "the statement's prices are not the data's, which are used: {assets}"
            both = f"{one.name} {price:,g} against {data.close:,g}"
            self.notices.append(warning("other_prices", words, assets=[both]))
        return replace(one, stated_price=price), point

    @staticmethod
    def _is_restated(entry: StatementEntry) -> bool:
        return entry.rate != 1 and math.isclose(entry.quantity * entry.price, entry.value, rel_tol=5e-3)

    def cash_rate(self, one: Instrument) -> float:
        """The currency of the table's values per unit of this cash."""
        return (
            self.market.rate(one.currency) / self.market.rate(self.value_currency) if self.converted else 1.0
        )
