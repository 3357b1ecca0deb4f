"""Says what the series were taken to be, and warns where prices may be yields or returns."""

from __future__ import annotations

import re

import numpy as np

from varcli.arrays import Floats
from varcli.config.data import DataConfig
from varcli.data.dataset import DatedColumn
from varcli.data.decisions import DecisionLog
from varcli.data.series.profile import Profile
from varcli.notices import warning
from varcli.words import listing

_YIELD_NAME = re.compile(
    r"(?i)(?<!high.)yield|(?<![a-z])(yld|libor|euribor|sofr|sonia|fedfunds|\^(tnx|tyx|fvx|irx))"
    r"|(?<![a-z])(dgs|dtb|gs|gt|tb|usgg|gdbr|gukg|gjgb|gfrn|gbtpgr|ussw)\d"
    r"|\d[ _-]?(yr?|yt|year|mo)s?(?![a-z])"
)


def _describe(column: DatedColumn) -> str:
    if column.doubt:
        return "unclear"
    if column.kind in ("returns", "log_returns"):
        return f"{column.kind.replace('_', ' ')} in {'percent' if column.percent else 'fractions'}"
    return {"prices": "prices", "pnl": "P&L", "levels": "levels, differenced"}[column.kind]


_EVIDENCE = {
    "prices": "the values drift rather than scatter round zero",
    "returns": "the values scatter round zero",
    "log_returns": "the header says so",
    "pnl": "the header says so, or the values are too large for returns",
    "levels": "the values fit more than one kind",
}


def state_meaning(columns: list[DatedColumn], config: DataConfig, log: DecisionLog) -> str:
    """Records what the selected series were taken to be, and returns it as one line."""
    groups: dict[str, list[DatedColumn]] = {}
    for column in columns:
        groups.setdefault(_describe(column), []).append(column)
    for text, members in groups.items():
        first = members[0]
        which = f"{listing([column.name for column in members], 3)}: " if len(groups) > 1 else ""
        reason = "as set" if config.kind == first.kind else _EVIDENCE[first.kind]
        log.decide("kind", "unclear" if first.doubt else first.kind, which + reason, "kind")
        if " in " in text:
            reason = "as set" if config.units != "auto" else "from the size of the values, or a percent sign"
            log.decide("units", "percent" if first.percent else "fraction", which + reason, "units")
    if config.kind == "auto":
        for column in (column for column in columns if column.kind == "prices"):
            name = column.name
            if _YIELD_NAME.search(f"{name} {column.label} {column.title}") and _is_small(column):
                words = "Read as prices, but named like yields: {names:5}. For yields use --kind levels."
                log.add(warning("named_like_yield", words, names=[name]).of(name))
            if _could_be_rate(column.values):
                words = "Read as prices, but as small as returns: {names:5}. For returns use --kind returns."
                log.add(warning("small_prices", words, names=[name]).of(name))

    if list(groups) == ["unclear"]:
        return ""  # each series gives its own reason
    line = "Read " + ", ".join(f"{len(members):,} series as {text}" for text, members in groups.items())
    if config.kind != "auto" and (config.units != "auto" or not any(" in " in text for text in groups)):
        return f"{line}."
    if config.kind == "auto" and config.units == "auto" and "returns in percent" in groups:
        return f"{line} (inferred; --units or --kind pnl overrides)."
    return f"{line} (inferred; {'--kind' if config.kind == 'auto' else '--units'} overrides)."


def _could_be_rate(values: Floats) -> bool:
    """Whether tiny prices could be rates of return: they move by more than a currency does, or in steps."""
    if not len(values) or values[-1] > 0.03 or not 1e-5 < np.fmax.reduce(values) < 0.03:
        return False
    profile = Profile.of(values)
    return not 0 < profile.step < 0.04 * profile.size


def _is_small(column: DatedColumn) -> bool:
    return bool(np.fmax.reduce(column.values, initial=0) < 30)
