"""Checks each position against the statement's own value, and then against the data's price.

A round multiplier, a quote per 100 or a conversion that closes the gap is taken, and said.
Any other gap is an error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from varcli.errors import InputError
from varcli.notices import Notice, fact, warning
from varcli.portfolio.instruments import MINOR_UNITS, PER_HUNDRED, Instrument, InstrumentType
from varcli.portfolio.labels import currency_code
from varcli.portfolio.market import Market, PriceRange, setting
from varcli.portfolio.statements.entries import StatementEntry
from varcli.portfolio.statements.values import Conversions, Product, is_called_future, products

_PRICE_MOVE = 0.1


def mismatch(market: Market, message: str, fix: str) -> Notice:
    """An error, unless the user has asked for a warning."""
    if market.config.reconcile == "error":
        raise InputError(f"{message}.", f"{fix} --reconcile warn goes on regardless.")
    return warning("mismatch", "{rows}", rows=[message])


@dataclass
class _Position:
    """A row under check, and what is known of it so far."""

    entry: StatementEntry
    instrument: Instrument
    type: InstrumentType
    currency: str  # under `currencies`, or else in the file
    given: float | None  # its multiplier
    data: PriceRange
    price: float
    value: float
    point: float = 1.0  # money per point of the price
    inferred: list[str] = field(default_factory=list)


class Reconciler:
    """For the entries of one table. `value_currency` is the one that the header of its values names."""

    def __init__(
        self, market: Market, entries: Sequence[StatementEntry] = (), value_currency: str = ""
    ) -> None:
        self.market, self.value_currency = market, value_currency
        self.conversions = Conversions(market, entries, value_currency)
        self.converted = bool(value_currency)  # the values are all in one currency
        self.notices: list[Notice] = []

    def cash_rate(self, cash: Instrument) -> float:
        """The currency of the table's values per unit of this cash."""
        rate = self.market.rate
        return rate(cash.currency) / rate(self.value_currency) if self.converted else 1.0

    def check_rate(self, entry: StatementEntry, value: float, currency: str) -> None:
        """A row's `value` in a second currency shows whether `rates` has the quote upside down."""
        used = self.market.rate(entry.currency) / self.market.rate(currency)
        shown = value / (entry.value or math.nan)
        gap = abs(math.log(shown / used)) if entry.currency and shown > 0 else 0.0
        if gap > _PRICE_MOVE and abs(math.log(shown * used)) < gap / 4:
            message = (
                f"{entry.place} has 1 {entry.currency} = {shown:.4g} {currency}, but --rates gives {used:.4g}"
            )
            self.notices.append(mismatch(self.market, message, "Invert the rate: 1/COLUMN for COLUMN."))

    def check(self, entry: StatementEntry, one: Instrument) -> Instrument:
        """The instrument with its multiplier, scale and stated figures."""
        if one.type in ("cash", "sensitivity"):
            return one
        own = self._position(entry, one)
        valued = bool(entry.quantity) and not math.isnan(own.value * entry.quantity * _price(own))
        product = self._explained(own) if valued else self._assumed(own)
        if valued and not own.price > 0:
            own.price = abs(own.value / (entry.quantity * math.prod(product[1:])))
        self._apply(own, product)
        currency = self._against_data(own, valued) if own.price > 0 and own.data.close > 0 else one.currency
        inferred = own.inferred if one.column else []  # else its note is why it cannot be priced
        self.notices += [
            fact("inferred", "{assets}: {what}", assets=[one.name], what=what) for what in inferred
        ]
        return replace(
            one,
            type=own.type,
            multiplier=product.multiplier,
            scale=own.point / (PER_HUNDRED if own.currency in MINOR_UNITS else 1),
            currency=currency,
            stated_price=own.price,
            stated_value=own.value,
            note="; ".join(filter(None, (one.note, *inferred))),
        )

    def _position(self, entry: StatementEntry, one: Instrument) -> _Position:
        config, names = self.market.config, (one.name, *entry.codes)
        currency = currency_code(setting(config.currencies, *names) or one.currency)
        given = setting(config.multipliers, *names) or (entry.multiplier if entry.multiplier > 0 else None)
        notional = not math.isnan(entry.notional)
        kind: InstrumentType = "future" if notional and entry.notional and entry.value == 0 else one.type
        value = entry.value
        if kind == "future" and (notional or given or not value):
            value = entry.notional  # its market value may be its margin or its gain
        elif value == 0 and not abs(entry.quantity * entry.price) >= 1:
            value = math.nan
        data = self.market.price_range(one.column, entry.date) if one.terms is None else PriceRange()
        return _Position(entry, one, kind, currency, given, data, entry.price, value)

    def _explained(self, own: _Position) -> Product:
        entry, price, given = own.entry, _price(own), own.given
        ratio = own.value / (entry.quantity * price)
        ratio = abs(ratio) if entry.quantity < 0 else ratio
        plain = Product(0, given or 1.0)
        if math.isclose(ratio, plain.multiplier, rel_tol=1e-3):
            return plain
        one, rates = replace(own.instrument, type=own.type), self.conversions.of(entry, own.currency)
        if ratio > 0 and (best := min(products(entry, one, given, ratio, rates, own.data))).misfit <= 1:
            return best
        if one.column and not self.conversions.lacking:  # each is an error of its own
            factors = " x ".join(f"{factor:,.10g}" for factor in (entry.quantity, given, price) if factor)
            expected = entry.quantity * price * plain.multiplier
            message = (
                f'{entry.place}: "{one.name}" is stated at {own.value:,.2f}, but {factors} is {expected:,.2f}'
            )
            size = f"--multipliers {one.name}={abs(ratio):.4g} if that is its contract size"
            fix = (
                f"Give {size if ratio else '--types and --multipliers if it is a future'},"
                " --currencies and --rates if its value is converted,"
                " or --quantity-column if the quantity is in another column."
            )
            fix = "Give a short a negative quantity, and trades as --trades." if ratio < 0 else fix
            self.notices.append(mismatch(self.market, message, fix))
        return plain

    def _assumed(self, own: _Position) -> Product:
        """Where there is no value to check against."""
        entry, one = own.entry, own.instrument
        if own.type in ("future", "option") and own.given is None and one.column:
            if one.name in entry.codes and one.terms is not None:  # a listed option's is seldom 1
                message = f'{entry.place}: nothing shows the multiplier of "{one.name}".'
                raise InputError(message, f'Give a column of them, or --multipliers "{one.name}=100".')
            words = "no multiplier is given for {assets}, so it is 1 (--multipliers)"
            self.notices.append(warning("no_multiplier", words, assets=[one.name]))
        declared = (entry.by_face and own.type != "future") or setting(
            self.market.config.types, one.name
        ) == "bond"
        if not (declared or own.type == "bond") or own.given not in (None, 1):
            return Product(0, own.given or 1.0)
        # Shares of a bond fund are classed as bonds too, but seldom come in thousands.
        by_face = declared or entry.quantity % 1000 == 0
        if not declared and one.column:
            words = "takes the quantity of {assets} as {what}; --types NAME=bond or NAME=asset settles it"
            what = "a face value, priced per 100" if by_face else "shares"
            self.notices.append(warning("bond_quantity", words, assets=[one.name], what=what))
        return Product(0, 1.0, PER_HUNDRED if by_face else 1.0)

    def _apply(self, own: _Position, product: Product) -> None:
        """Leaves the value in the position's own major currency."""
        minor = own.currency in MINOR_UNITS
        if own.given is None and product.multiplier != 1:
            own.inferred.append(f"its value shows a multiplier of {product.multiplier:g}")
        if product.quote != 1 and not minor:
            own.inferred.append("its price is per 100")
        elif own.type == "bond" and product.multiplier == 1:
            own.type = "asset"  # a fund of bonds
        if own.type == "asset" and product.multiplier > 1 and is_called_future(own.entry):
            own.type = "future"
        in_pence = own.instrument.currency in MINOR_UNITS and product.quote == 1
        own.value *= (PER_HUNDRED if in_pence else 1) / product.rate
        own.point = PER_HUNDRED if minor else product.quote
        self.converted |= product.rate != 1

    def _against_data(self, own: _Position, valued: bool) -> str:
        """Restates the price as the data quotes it, and gives its currency."""
        entry, name, data = own.entry, own.instrument.name, own.data
        currency = self._data_currency(own)
        has_minor = (own.currency or self.value_currency) in ("GBP", "ZAR", "ILS", *MINOR_UNITS)
        hundredths = own.type == "bond" or name.endswith(".L") or has_minor
        if not data.holds(own.price) and data.holds(100 * own.price) and hundredths:
            own.inferred.append("the data has its price in hundredths")
            own.price, own.point = 100 * own.price, PER_HUNDRED
        elif not data.holds(own.price) and data.holds(own.price / 100) and own.point == PER_HUNDRED:
            own.inferred.append("the data has its price in whole units")
            own.price, own.point = own.price / 100, 1.0
        if valued and not data.holds(own.price) and self.market.dataset.config.end is None:
            message = (
                f'{entry.place}: "{name}" is stated at {own.value:,.2f}, which is {own.price:,g} a unit,'
                f" but the data has {data.close:,g}, and no price move explains that"
            )
            fix = (
                f"Give {'--splits' if entry.date else 'a newer statement'} if it has split since,"
                " --currencies and --rates if one price is converted or in pence,"
                " or --asset-column if the data's series is another security."
            )
            self.notices.append(mismatch(self.market, message, fix))
        elif abs(math.log(own.price / data.close)) > _PRICE_MOVE and (valued or not data.holds(own.price)):
            later = any(entry.date and day > entry.date for day, _ in self.market.splits.get(name, ()))
            words = "the statement's prices are not the data's, which are used: {assets}"
            both = f"{name} {own.price:,g} against {data.close:,g}"
            self.notices += [warning("other_prices", words, assets=[both])] * (not later)
        return currency

    def _data_currency(self, own: _Position) -> str:
        """A fund states every price in its own currency, beside a rate, and the data may have either."""
        entry, close = own.entry, own.data.close
        restated = math.isclose(entry.quantity * entry.price, entry.value, rel_tol=5e-3)
        if not (restated and 0 < entry.rate != 1 and entry.book_currency not in ("", own.currency)):
            return own.instrument.currency
        gap, rate = min(
            (abs(math.log(own.price * rate / close)), rate) for rate in (entry.rate, 1 / entry.rate)
        )
        local = self.market.is_rated(own.currency) and own.data.holds(own.price * rate)
        if abs(math.log(own.price / close)) <= gap and not local:
            return entry.book_currency
        own.price, own.value = own.price * rate, own.value * rate
        return own.instrument.currency


def _price(own: _Position) -> float:
    return own.price if own.price > 0 else own.data.close
