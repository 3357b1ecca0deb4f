"""Which columns are series, where some are only fields of an instrument: open, high, low, volume."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from varcli.arrays import Floats
from varcli.data.cells.table import Header
from varcli.data.cells.vocabulary import ROLES, Role, fold, role, word
from varcli.data.columns.bars import MOST_FIELDS, bar_by_values, is_constant, is_detail, is_framed
from varcli.data.decisions import option
from varcli.data.names import loose, quoted
from varcli.errors import InputError
from varcli.words import listing

_BREAK = re.compile(r"[\s._:/|,()'\-]+")
_CAPITAL = re.compile(r"(?<=.)(?=[A-Z][a-z])")
_RETURN_FIRST = (Role.ADJUSTED, Role.RETURN, Role.CLOSE, Role.LAST, Role.PRICE)
_VAGUE = (Role.PRICE, Role.RETURN)  # words that also occur in the names of indices and portfolios
_NEVER_SERIES = ("dividends", "stocksplits", "capitalgains", "openinterest", "sharesoutstanding", "weekday")
_PRICE_FIRST = (Role.ADJUSTED, Role.CLOSE, Role.LAST, Role.PRICE, Role.RETURN)


@dataclass(frozen=True)
class Choice:
    shape: str
    reason: str
    # column -> the instrument that it stands for; "" for the only one, None to keep the column's name
    series: dict[int, str | None] = field(default_factory=dict)


def best_fields(labels: list[str], long: bool = False) -> list[int]:
    """The columns of the best role. In a long table a return beats a price that may be unadjusted."""
    roles = [role(label) for label in labels]
    for wanted in _RETURN_FIRST if long else _PRICE_FIRST:
        if wanted in roles:
            best = [index for index, found in enumerate(roles) if found is wanted]
            # A future is marked at its settlement, which the last trade of the same contract only nears.
            settled = [index for index in best if "settle" in word(labels[index])]
            return settled if len(best) == 2 and settled else best
    return []


def choose(headers: list[Header], values: list[Floats], wanted: str | None, origin: str) -> Choice:
    """Which of the columns are series, and why. `wanted` is the field that the user asked for."""
    labels = [" ".join(filter(None, header)) for header in headers]
    if wanted and (named := [i for i, label in enumerate(labels) if loose(label) == loose(wanted)]):
        return Choice("one instrument", f"{quoted(labels[named[0]])} as set", {named[0]: ""})
    choice = None if wanted else _bars(labels, values, origin)
    choice = choice or _panel(headers, values, wanted)
    choice = choice or (None if wanted else _unnamed_bars(labels, values, origin))
    if choice:
        return choice
    if wanted:
        raise InputError(
            f"{origin} has no column or field {quoted(wanted)}.",
            f"Set {option('value_column')} to one of: {listing(labels, 20)}.",
        )
    series = [i for i, header in enumerate(headers) if not _is_quantity(header)]
    return Choice("wide", "each column of numbers is a series", dict.fromkeys(series))


def _is_quantity(header: Header) -> bool:
    parts = _split(header)
    name = parts[1] if parts else " ".join(header)
    # "SPX vol" and a lone "vol" are as likely to be volatilities.
    return (role(name) is Role.VOLUME and fold(name) != "vol") or fold(name) in _NEVER_SERIES


def _bars(labels: list[str], values: list[Floats], origin: str) -> Choice | None:
    roles = [role(label) for label in labels]
    known = [found for found in roles if found is not None]
    best = best_fields(labels)
    if not best or not _go_together(labels, values, best[0]):
        return None
    ranged = Role.HIGH in known and Role.LOW in known
    # LOW, OPEN and NAV are tickers too, so a few such names among many prove nothing.
    mostly_fields = len(set(known)) > 1 and 2 * len(known) >= len(labels)
    if roles[best[0]] in _VAGUE and None in roles:
        mostly_fields = False
    others = (column for index, column in enumerate(values) if index not in best)
    if ranged or mostly_fields or all(map(is_constant, others)) or _describe_price(labels, values, best):
        names = listing([quoted(labels[index]) for index in best])
        series: dict[int, str | None] = {best[0]: ""} if len(best) == 1 else dict.fromkeys(best)
        return Choice("one instrument", f"{names} is its best price or return", series)
    return None


def _describe_price(labels: list[str], values: list[Floats], best: list[int]) -> bool:
    """Whether the columns with unknown names are, by their values, about the one price."""
    if len(best) > 1 or len(labels) > MOST_FIELDS or role(labels[best[0]]) is Role.RETURN:
        return False
    roles = [role(label) for label in labels]
    unknown = [column for column, found in zip(values, roles, strict=True) if found is None]
    if all(is_detail(column, values[best[0]]) for column in unknown):
        return bool(unknown)
    # An adjusted close leaves the day's range, so the plain close beside it is tried too.
    prices = [
        column for column, found in zip(values, roles, strict=True) if found is None or found < Role.RETURN
    ]
    return any(is_framed(price, values) for price in prices[:10])


def _unnamed_bars(labels: list[str], values: list[Floats], origin: str) -> Choice | None:
    ranged = {Role.OPEN, Role.HIGH, Role.LOW}.issubset(map(role, labels))
    closes: list[int] = []
    start = 0
    while (ranged or len(labels) <= MOST_FIELDS) and (bar := bar_by_values(values[start:])):
        closes.append(start + bar.close)
        start += bar.close + 1
    if closes:
        names = listing([quoted(labels[close]) for close in closes])
        reason = f"four columns move as open, high, low and close, with {names} the close"
        if len(closes) > 1:
            return Choice("fields by instrument", reason, dict.fromkeys(closes))
        if ranged or len(labels) <= 15:
            return Choice("one instrument", reason, {closes[0]: ""})
    if ranged and not best_fields(labels):
        raise InputError(
            f"{origin} has an open, a high and a low, but no column that is known as a close.",
            f"Set {option('value_column')} to one of: {listing(labels, 20)}.",
        )
    return None


def _go_together(labels: list[str], values: list[Floats], best: int) -> bool:
    """Whether "Value", "Low" and "High" are fields of one instrument, rather than three portfolios."""
    if role(labels[best]) not in (*_VAGUE, Role.LAST):
        return True
    for label, column in zip(labels, values, strict=True):
        found = role(label)
        both = np.isfinite(column) & np.isfinite(values[best])
        if (
            found not in (Role.OPEN, Role.HIGH, Role.LOW, Role.RETURN)
            or not both.any()
            or column is values[best]
        ):
            continue
        own, other = column[both], values[best][both]
        if found is Role.RETURN:
            if own.min() > 5:
                return False  # a total return index
        elif (abs(own - other) > 0.2 * abs(other)).mean() > 0.5:
            return False
    return True


@lru_cache(maxsize=4096)
def _split(header: Header) -> tuple[str, str] | None:
    """The instrument and the field of ("Close", "SPY"), "SPY.Close", "SPYClose" or "Adj Close_SPY"."""
    levels = [level for level in header if level]
    if len(levels) > 1:
        return None
    name = "".join(levels).strip("()' ")
    if name.isalnum() and (name.isupper() or name.islower()):
        return None
    breaks = list((_CAPITAL if name.isalnum() else _BREAK).finditer(name))
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in breaks[-3:]]
    cuts += [(name[gap.end() :], name[: gap.start()]) for gap in reversed(breaks[:3])]
    found = [(subject, part) for subject, part in cuts if subject and fold(part) in ROLES]
    # The longest field wins; in "('Close', 'LOW')" the capitals are the ticker.
    return max(found, key=lambda cut: (not cut[1].isupper(), len(cut[1])), default=None)


def subjects_and_fields(headers: list[Header]) -> list[tuple[str, str] | None]:
    if not all(len(header) == 2 for header in headers):
        return [_split(header) for header in headers]
    names = [[header[level] for header in headers] for level in (0, 1)]
    # LOW and OPEN are tickers too, but only the row of fields has a price in it.
    known = [(sum(role(name) is not None for name in row), bool(best_fields(row))) for row in names]
    level = int(known[1] >= known[0])
    return [(header[1 - level], header[level]) if header[1 - level] else None for header in headers]


def _panel(headers: list[Header], values: list[Floats], wanted: str | None) -> Choice | None:
    pairs = subjects_and_fields(headers)
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for index, pair in enumerate(pairs):
        if pair:
            groups[pair[0]][index] = pair[1]
    two_rows = all(len(header) == 2 for header in headers)
    series: dict[int, str | None] = {}
    settled: set[int] = set()
    used: dict[str, None] = {}
    for subject, members in groups.items():
        names = list(members.values())
        best = (
            [i for i, name in enumerate(names) if loose(name) == loose(wanted)]
            if wanted
            else best_fields(names)
        )
        if len(best) != 1:
            continue
        if (
            two_rows
            or wanted
            or (len(members) > 1 and _go_together(names, [values[i] for i in members], best[0]))
        ):
            series[list(members)[best[0]]] = subject
            settled.update(members)
            used[names[best[0]]] = None
    if not series:
        return None
    if not wanted:
        series |= {
            i: None for i, header in enumerate(headers) if i not in settled and not _is_quantity(header)
        }
    reason = f"{listing([quoted(name) for name in used])} is used for each"
    return Choice("fields by instrument", reason, dict(sorted(series.items())))
