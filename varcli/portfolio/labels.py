"""The currency and the groups of each position, from the config and from the text columns of a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from varcli.arrays import Floats
from varcli.config.portfolio import PortfolioConfig
from varcli.data.names import loose
from varcli.errors import InputError, suggest
from varcli.notices import Notice, fact, warning
from varcli.portfolio.instruments import MINOR_UNITS, PER_HUNDRED, Instrument, Statement
from varcli.words import listing

UNGROUPED = "(none)"
BASE = "(base)"

# The group of each position; or, as one asset may be in several accounts, each group's (P,) share of them.
Grouping: TypeAlias = tuple[str, ...] | dict[str, Floats]


class Currencies(NamedTuple):
    keys: list[str]  # (P,) in `rates`, or "" for the base currency
    scales: list[float]  # (P,) 0.01 where the price is in a minor unit
    base: str  # empty if it is not named
    notices: list[Notice]


def currency_code(text: str) -> str:
    """In capitals, but that GBp is not GBP."""
    return text.strip() if text.strip() in MINOR_UNITS else text.strip().upper()


def rate_code(text: str, config: PortfolioConfig) -> str:
    """The currency whose rate converts it: a minor unit's major one, unless it has a rate of its own."""
    code = currency_code(text)
    return code if code in map(currency_code, config.rates) else MINOR_UNITS.get(code, code)


def by_position(given: Mapping[str, str], instruments: Sequence[Instrument]) -> list[str]:
    """A position goes by its own name, or else by the column that prices it."""
    texts = {loose(key): text for key, text in given.items()}
    return [
        (texts and (given.get(one.name) or texts.get(loose(one.name)) or texts.get(loose(one.column)))) or ""
        for one in instruments
    ]


def check_labels(config: PortfolioConfig, statement: Statement, data: Sequence[str]) -> None:
    """A misspelt asset would stay unconverted or ungrouped. One that is in the data may just not be held."""
    names = (*statement.names, *(one.name for one, _ in statement.left_out))
    known = set(map(loose, (*names, *data)))
    for key, given in (
        ("currencies", config.currencies),
        *(("groups", one) for one in config.groups.values()),
    ):
        for asset in given:
            if loose(asset) not in known:
                raise InputError(f'{key} names "{asset}", which is no position.', suggest(asset, names))


def currencies_of(
    config: PortfolioConfig, instruments: Sequence[Instrument], held: Sequence[bool]
) -> Currencies:
    rates = {currency_code(code): code for code in config.rates}
    stated = [currency_code(text) for text in by_position(config.currencies, instruments)]
    written = [code or currency_code(one.currency) for code, one in zip(stated, instruments, strict=True)]
    codes = [rate_code(code, config) for code in written]
    scales = [1.0 if code == unit else PER_HUNDRED for code, unit in zip(codes, written, strict=True)]
    notices = []
    if minor := [one.name for one, scale in zip(instruments, scales, strict=True) if scale != 1]:
        notices.append(fact("minor_units", "the prices of {assets} are in hundredths", assets=minor))
    unrated = list(dict.fromkeys(c for c, h in zip(codes, held, strict=True) if h and c and c not in rates))
    if len(unrated) > 1 and not (rates or config.currencies or config.in_money):
        words = "the assets are listed in {currencies:5}, and are not converted, as no rates are given"
        notices.append(warning("unconverted", words, currencies=unrated))
    elif len(unrated) > 1 or (unrated and unrated[0] in stated and not (all(codes) and rates)):
        raise InputError(
            f"there is no exchange rate for {listing(unrated)}.",
            f"Give one for each currency but the base, as in --rates {unrated[-1]}=COLUMN (rates);"
            " the rate is 1 if the prices are converted already.",
        )
    elif rates and not rates.keys() & {*codes, *(rate_code(c, config) for c in config.currencies.values())}:
        example = f"{instruments[0].name}={next(iter(config.rates))}"
        raise InputError(
            f"there is a rate for {listing(list(config.rates))}, but no asset is in that currency.",
            f"Say which are, as in --currencies {example} (currencies).",
        )
    base = unrated[0] if len(unrated) == 1 else ""
    return Currencies([rates.get(code, "") for code in codes], scales, base, notices)


def _shares(statement: Statement) -> dict[str, Floats]:
    """Each account's (P,) share of the positions."""
    held = {
        name: np.array([own.get(one, 0.0) for one in statement.names])
        for name, own in statement.accounts.items()
    }
    total = np.sum(list(held.values()), axis=0)
    shares = {name or UNGROUPED: sizes / np.where(total == 0, np.inf, total) for name, sizes in held.items()}
    return shares | {UNGROUPED: shares.get(UNGROUPED, 0.0) + (total == 0)}


def groups_of(config: PortfolioConfig, statement: Statement, currencies: Currencies) -> dict[str, Grouping]:
    """For each way to group, the group of each position. The config overrides the file."""
    merged: dict[str, tuple[str, list[str]]] = {}
    for title, given in (*statement.details.items(), *config.groups.items()):
        _, before = merged.get(loose(title), ("", [""] * len(statement.instruments)))
        named = by_position(given, statement.instruments)
        merged[loose(title)] = title, [new or old for new, old in zip(named, before, strict=True)]
    codes = [key or currencies.base for key in currencies.keys]
    if any(codes) and "currency" not in map(loose, config.groups):
        merged["currency"] = "currency", [code or BASE for code in codes]
    found: dict[str, Grouping] = {
        title: tuple(group or UNGROUPED for group in groups) for title, groups in merged.values()
    }
    if statement.accounts and "account" not in map(loose, config.groups):
        found = {title: groups for title, groups in found.items() if loose(title) != "account"}
        found["account"] = _shares(statement)
    return found
