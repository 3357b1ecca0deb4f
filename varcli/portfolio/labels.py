"""The currency and the groups of each position, from the config and from the text columns of a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from varcli.config.portfolio import PortfolioConfig
from varcli.data.names import loose
from varcli.errors import InputError, suggest
from varcli.notices import Notice, warning
from varcli.portfolio.layouts import is_currency_header
from varcli.words import listing

UNGROUPED = "(none)"
BASE = "(base)"

Details = Mapping[str, Mapping[str, str]]


def _by_position(given: Mapping[str, str], names: Sequence[str], columns: Sequence[str]) -> list[str]:
    """A position goes by its own name, or else by the column that prices it."""
    texts = {loose(key): text for key, text in given.items()}
    return [
        given.get(name) or texts.get(loose(name)) or texts.get(loose(column), "")
        for name, column in zip(names, columns, strict=True)
    ]


def check_labels(
    config: PortfolioConfig, names: Sequence[str], columns: Sequence[str], data: Sequence[str]
) -> None:
    """A misspelt asset would stay unconverted or ungrouped. One that is in the data may just not be held."""
    known = set(map(loose, (*names, *columns, *data)))
    for key, given in (
        ("currencies", config.currencies),
        *(("groups", one) for one in config.groups.values()),
    ):
        for asset in given:
            if loose(asset) not in known:
                raise InputError(f'{key} names "{asset}", which is no position.', suggest(asset, names))


def currencies_of(
    config: PortfolioConfig,
    details: Details,
    names: Sequence[str],
    columns: Sequence[str],
    held: Sequence[bool],
) -> tuple[list[str], str, list[Notice]]:
    """Each position's key in `rates`, or "" for the base currency; that currency if it is named; notes."""
    headers = sorted(filter(is_currency_header, details), key=lambda header: loose(header) != "currency")
    filed = _by_position(details[headers[0]] if headers else {}, names, columns)
    stated = _by_position(config.currencies, names, columns)
    rates = {_code(code): code for code in config.rates}
    codes = [_code(one or other) for one, other in zip(stated, filed, strict=True)]
    unrated = list(dict.fromkeys(c for c, h in zip(codes, held, strict=True) if h and c and c not in rates))
    notes = []
    if len(unrated) > 1 and not (rates or config.currencies or config.in_money):
        words = "the assets are listed in {currencies:5}, and are not converted, as no rates are given"
        notes.append(warning("unconverted", words, currencies=unrated))
    elif len(unrated) > 1 or (unrated and unrated[0] in map(_code, stated) and not (all(codes) and rates)):
        raise InputError(
            f"there is no exchange rate for {listing(unrated)}.",
            f"Give one for each currency but the base, as in --rates {unrated[-1]}=COLUMN (rates);"
            " the rate is 1 if the prices are converted already.",
        )
    elif rates and not any(code in rates for code in codes):
        raise InputError(
            f"there is a rate for {listing(list(config.rates))}, but no asset is in that currency.",
            f"Say which are, as in --currencies {columns[0]}={next(iter(config.rates))} (currencies).",
        )
    return [rates.get(code, "") for code in codes], unrated[0] if len(unrated) == 1 else "", notes


def _code(text: str) -> str:
    """Pence are not pounds."""
    return text.strip() if text.strip() == "GBp" else text.strip().upper()


def groups_of(
    config: PortfolioConfig,
    details: Details,
    names: Sequence[str],
    columns: Sequence[str],
    currencies: Sequence[str],
) -> dict[str, tuple[str, ...]]:
    """For each way to group, the group of each position. The config overrides the file."""
    merged: dict[str, tuple[str, list[str]]] = {}
    for title, given in (*details.items(), *config.groups.items()):
        _, before = merged.get(loose(title), ("", [""] * len(names)))
        found = _by_position(given, names, columns)
        merged[loose(title)] = title, [new or old for new, old in zip(found, before, strict=True)]
    if any(currencies) and "currency" not in map(loose, config.groups):
        merged["currency"] = "currency", [code or BASE for code in currencies]
    return {title: tuple(group or UNGROUPED for group in groups) for title, groups in merged.values()}
