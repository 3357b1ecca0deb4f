"""What kind of instrument a row is, and which column of the data prices it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

from varcli.config.portfolio import OptionPosition, Quoted
from varcli.data.cells.vocabulary import fold
from varcli.errors import InputError
from varcli.portfolio.instruments import Instrument, InstrumentType, option_name
from varcli.portfolio.market import Market, setting
from varcli.portfolio.pricing import implied_volatility
from varcli.portfolio.statements.entries import StatementEntry
from varcli.portfolio.statements.options import Terms, option_terms, read_expiry
from varcli.portfolio.statements.vocabulary import CASH, CURRENCIES, CURRENCY_NAMES, currency_in

_TYPES = {
    "unpriceable": "swaps?|swaptions?|forwards?|fwd|^fx$|cds|irs|trs|ndf|structured",
    "warrant": "warrants?|war|optionsscheine?|turbos?",
    "option": "options?|optionen|opt|fop|calls?|puts?|(call|put)option|^[cp]$",
    "future": "futures?|fut|cfds?",
    "sensitivity": "dv01|cs01|sensitivity",
    "bond": "bonds?|bills?|notes?|fixed income|anleihen?|obligations?",
}
_TYPE_WORDS = {kind: re.compile(rf"(?i)\b(?:{words})\b") for kind, words in _TYPES.items()}
_FUND = re.compile(r"(?i)\b(?:etfs?|funds?)\b")
_RIGHT = re.compile(r"(?i)\b(?:(call|put)s?(?:option)?|^([cp])$)\b")
_SWAP = re.compile(r"(?i)\bswap(?:tion)?\b")
_MONEY_FUND = re.compile(r"(?i)\bmoney market\b|\bliquid(?:ity)? (?:reserves?|fund)\b")
_CASH_CLASS = re.compile(r"(?i)\b(?:cash|money market|loan)\b")
_UNITS: dict[str, Quoted] = {"": "auto", "percent": "percent", "fraction": "fraction", "bp": "bp"}
_PAR = 1e-3  # a quantity this near to the value is money
GUESSED_CASH = "taken as cash, as it has a value and no quantity"


def stated_type(entry: StatementEntry, market: Market) -> tuple[str, str]:
    """The kind that `types`, or else the row's cells, give it, and the cell; empty if they do not say."""
    if given := setting(market.config.types, *entry.codes):
        return "sensitivity" if given in ("dv01", "cs01") else given, given
    typed = [text for cell in entry.types if not _FUND.search(text := cell.replace("_", " "))]
    for kind, words in _TYPE_WORDS.items():
        said = (*filter(words.search, typed), *(c for c in entry.others if len(c) > 3 and words.fullmatch(c)))
        if said:
            return kind, said[0]
    swap = next((name for name in entry.names if _SWAP.search(name) and not _FUND.search(name)), "")
    return "unpriceable" if swap else "", swap


def _is_cash(entry: StatementEntry, column: str, kind: str, securities: Collection[str]) -> bool:
    """`securities` are the cells of rows that are priced, so "Cash" among them is a kind of account."""
    label = entry.label.replace("_", " ")
    gap = abs(entry.quantity - entry.value) / (abs(entry.value) or math.nan)
    if column:  # USD and CASH are tickers too
        return label == entry.currency or (gap < _PAR and (label in CURRENCIES or label.lower() == "cash"))
    if (
        label in CURRENCIES
        or fold(label) in CURRENCY_NAMES
        or (gap < _PAR and kind != "bond" and not entry.price > 2)
    ):
        return True
    if entry.price > 0 and entry.price not in (1, 100) and not math.isnan(entry.quantity):
        return False
    # A company's name may start with the word, so a name beside a ticker must end in it.
    names = (found for name in entry.names if (found := CASH.search(name)))
    classes = (cell.replace("_", " ") for cell in (*entry.types, *entry.others) if cell not in securities)
    return (
        bool(CASH.search(label))
        or any(_MONEY_FUND.search(name) or fold(name) in CURRENCY_NAMES for name in entry.names)
        or any(math.isnan(entry.size) or found.end() == len(found.string) for found in names)
        or (any(map(_CASH_CLASS.search, classes)) and not gap >= _PAR)
    )


def _cash(entry: StatementEntry, note: str = "") -> Instrument:
    named = next(filter(None, map(currency_in, (*entry.codes[:1], *entry.names))), "")
    return Instrument(entry.label or "Cash", type="cash", currency=named or entry.currency, note=note)


def identify(entry: StatementEntry, market: Market, securities: Collection[str] = ()) -> Instrument:
    """The row's instrument. Without a `column` it is cash, or cannot be priced, and `note` may say why."""
    column = next(filter(None, map(market.spelling, entry.codes)), "")
    kind, cell = stated_type(entry, market)
    linear: InstrumentType = "future" if kind == "future" else "bond" if kind == "bond" else "asset"
    plain = Instrument(column or entry.label or entry.place, column, linear, currency=entry.currency)
    if kind == "sensitivity" or (math.isnan(entry.quantity) and not math.isnan(entry.sensitivity)):
        if (units := entry.units.lower().removesuffix("s").replace("%", "percent")) not in _UNITS:
            raise InputError(f'{entry.place}: "{entry.units}" is no unit.', "Write percent, fraction or bp.")
        return replace(plain, type="sensitivity", units=_UNITS[units])
    if abs(entry.sensitivity) > 0 and column and not (kind or entry.price > 0 or abs(entry.value) > 0):
        message = (
            f'{entry.place}: "{column}" has a quantity and a dv01, so its series may be a price or a yield.'
        )
        raise InputError(message, f"Say which, with --types {column}=dv01, {column}=bond or {column}=asset.")
    sized = not math.isnan(entry.size)
    if kind == "cash" or ((kind in ("", "bond") or not sized) and _is_cash(entry, column, kind, securities)):
        return _cash(entry)
    if not column and not sized:
        return _cash(entry, GUESSED_CASH)
    named = [(text, terms) for text in (*entry.codes, *entry.names) if (terms := option_terms(text))]
    if kind == "option" or (not kind and (named or (entry.strike > 0 and entry.expiry))):
        return _option(entry, replace(plain, type="option"), named, market)
    if kind == "unpriceable" or (
        kind == "warrant" and not market.price_range(column, entry.date).holds(entry.price)
    ):
        own = "; --types NAME=asset says that the data has its own prices" * bool(column)
        return replace(plain, column="", note=f'{entry.place}: its kind, "{cell}", cannot be priced{own}')
    return plain


def _option(
    entry: StatementEntry, plain: Instrument, named: list[tuple[str, Terms]], market: Market
) -> Instrument:
    """By its own prices if the data has them; else by Black-Scholes, and never as its underlying."""
    if own := next((market.spelling(text) for text, _ in named if market.has(text)), ""):
        return replace(plain, name=own, column=own)
    name, terms = max(named, key=lambda one: not math.isnan(one[1].strike), default=("", Terms()))
    rights = [found for cell in (*entry.types, *entry.others) if (found := _RIGHT.search(cell))]
    right = ("call" if rights[0][0][0] in "cC" else "put") if rights else terms.right
    strike = entry.strike if entry.strike > 0 else terms.strike
    expiry = (read_expiry(entry.expiry) if entry.expiry else None) or terms.expiry
    underlying = next(filter(None, map(market.spelling, (entry.underlying, terms.root, *entry.codes))), "")
    if plain.column and plain.column != market.spelling(entry.underlying) and math.isnan(entry.volatility):
        # Its ticker may be its own or its underlying's, and the price tells which.
        coded = math.isnan(entry.price) and re.search(r"(?i)\d|call|put", plain.column) and not strike > 0
        if coded or market.price_range(plain.column, entry.date).holds(entry.price):
            return plain

    def unpriced(reason: str) -> Instrument:
        return replace(plain, name=name or plain.name, column="", note=f"{entry.place}: an option {reason}")

    known = {"priced underlying": underlying, "call or put": right, "strike": strike > 0, "expiry": expiry}
    if lacking := [term for term, given in known.items() if not given]:
        return unpriced(f"without prices of its own, and with no {' or '.join(lacking)}")
    assert expiry is not None and right is not None
    volatility, note = entry.volatility, ""
    rates = {"rate": entry.interest, "dividend": entry.dividend}
    rates = {name: rate if abs(rate) < 0.5 else 0.0 for name, rate in rates.items()}
    dates, closes = market.closes(underlying)
    if len(dates) and dates.dtype.kind == "M":
        days = dates.astype("datetime64[D]")
        row = len(days) - 1 if entry.date is None else max(int(days.searchsorted(entry.date, "right")) - 1, 0)
        life = (expiry - days[row].item()).days / 365
        if life < 0 and entry.date is None:
            return unpriced(f"that expired on {expiry}, before the last prices")
        if not volatility > 0:
            units = entry.quantity * entry.multiplier or math.nan
            price = entry.price if entry.price > 0 else abs(entry.value / units)
            volatility = implied_volatility(right == "call", price, closes[row], strike, life, **rates)
            note = f"its price of {price:g} implies a volatility of {volatility:.1%}"
    if not 0 < volatility < 5:
        return unpriced("with no implied_vol, nor a price that implies one")
    given = {"option": right, "underlying": underlying, "strike": strike, "expiry": expiry, "vol": volatility}
    position = OptionPosition.model_validate({**given, **rates, "quantity": 0})
    name = name if name in entry.codes else option_name(position)
    return replace(plain, name=name, column=underlying, terms=position, note=note)
