"""What a table says about each day beyond its close: high and low, realized variance, unadjusted close."""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from varcli.arrays import Floats
from varcli.data.cells.table import Header
from varcli.data.cells.vocabulary import Role, role
from varcli.data.columns.bars import MOST_FIELDS, bar_by_values
from varcli.data.columns.fields import subjects_and_fields
from varcli.data.dataset import Intraday
from varcli.data.decisions import DecisionLog
from varcli.data.names import loose, quoted
from varcli.notices import fact

_ROUNDING = 1e-6  # relative; float32 closes miss their own high by this much
_VARIANCE_NAME = re.compile(r"(?i)(?<![a-z])rv|reali[sz]ed")


def bar_measures(high: Floats, low: Floats, closes: Sequence[Floats]) -> Intraday:
    """The log range and the log of high over close.

    Empty unless these are a high and a low. `closes` may be on another basis, as adjusted ones are.
    """
    known = (low > 0) & (high < 1e100)
    good = known & (high > low)  # a high equal to the low is a filler, not a day without trades
    if not good.any() or (known & (high < low)).sum() > 0.1 * known.sum():
        return {}
    high, low = np.where(good, high, np.nan), np.where(good, low, np.nan)
    found: Intraday = {"ranges": np.log(high) - np.log(low)}
    inside = [(close <= high * (1 + _ROUNDING)) & (close >= low * (1 - _ROUNDING)) for close in closes]
    for close, held in sorted(zip(closes, inside, strict=True), key=lambda pair: -pair[1].sum())[:1]:
        if held.sum() > 0.9 * (good & ~np.isnan(close)).sum():
            found["highs"] = np.maximum(np.log(high / np.where(held, close, np.nan)), 0)
    return found


def bar_fields(labels: Sequence[str]) -> tuple[int, int, list[int]] | None:
    """The positions of the high, the low and the prices and returns that they belong to, by their names."""
    roles = [role(label) for label in labels]
    if Role.HIGH not in roles or Role.LOW not in roles:
        return None
    owners = [i for i, found in enumerate(roles) if found is not None and found <= Role.RETURN]
    return roles.index(Role.HIGH), roles.index(Role.LOW), owners


def adjusted_fields(labels: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the adjusted close and of the plain one, by their names."""
    roles = [role(label) for label in labels]
    both = roles.count(Role.ADJUSTED) == roles.count(Role.CLOSE) == 1
    return (roles.index(Role.ADJUSTED), roles.index(Role.CLOSE)) if both else None


def bars_of(headers: list[Header], values: list[Floats], series: Sequence[int]) -> dict[int, Intraday]:
    """Each column's `bar_measures`, in a table of instruments' fields. `series` are the chosen columns."""
    instruments: dict[str, dict[int, str]] = defaultdict(dict)
    for index, (header, pair) in enumerate(zip(headers, subjects_and_fields(headers), strict=True)):
        name = " ".join(filter(None, header))
        subject, field = pair if pair and role(name) is None else ("", name)
        instruments[subject][index] = field
    found: dict[int, Intraday] = {}
    closes: dict[int, Floats] = {}
    for members in instruments.values():
        places = list(members)
        if named := bar_fields(list(members.values())):
            owners = [places[owner] for owner in named[2]]
            high, low = values[places[named[0]]], values[places[named[1]]]
            found |= dict.fromkeys(owners, bar_measures(high, low, [values[i] for i in owners]))
        if both := adjusted_fields(list(members.values())):
            closes[places[both[0]]] = values[places[both[1]]]
    for index in series if len(values) <= MOST_FIELDS else ():
        for start in range(max(0, index - 4), index + 1) if index not in found else ():
            if (bar := bar_by_values(values[start : start + 5])) and start + bar.close == index:
                found[index] = bar_measures(
                    values[start + bar.high], values[start + bar.low], [values[index]]
                )
                break
    return found | {index: found.get(index, {}) | {"closes": own} for index, own in closes.items()}


def variance(values: Floats) -> Floats:
    return np.where((values >= 0) & (values < 1e100), values, np.nan)


def _likely_variance(closes: Floats, fields: Mapping[str, Floats]) -> str | None:
    """A field whose values jump about the variance of the closes' returns, in fractions or in percent."""
    prices = closes[(closes > 0) & np.isfinite(closes)]
    found = []
    for name, values in fields.items() if len(prices) > 20 else ():
        known = values[np.isfinite(values)]
        if len(known) > 20 and known.min() >= 0 and len(logs := np.log(known[known > 0])) > 20:
            ratio = np.exp(np.median(logs)) / max(float(np.var(np.diff(np.log(prices)))), 1e-30)
            if np.median(abs(np.diff(logs))) > 0.1 and (0.1 < ratio < 3 or 0.1 < ratio / 1e4 < 3):
                found.append(name)
    return min(found, key=lambda name: not _VARIANCE_NAME.search(name), default=None)


def suggest_realized(closes: Floats, fields: dict[str, Floats], log: DecisionLog) -> None:
    if name := _likely_variance(closes, fields):
        words = "{column} looks like a realized variance. With {option}, `pooled` and `blend` read it."
        log.add(
            fact("realized_variance", words, column=quoted(name), option=f"--realized {shlex.quote(name)}")
        )


def realized_owner(header: Header, wanted: str) -> str | None:
    """Whose variance a column is: "SPY" for "SPY rv", "" for plain "rv", None if it is something else."""
    name = " ".join(filter(None, header))
    if loose(name) == loose(wanted):
        return ""
    field, gap = re.escape(wanted), r"[\s._:/|-]+"
    found = re.fullmatch(f"(.+?){gap}{field}|{field}{gap}(.+)", name, re.IGNORECASE)
    return found and (found[1] or found[2])
