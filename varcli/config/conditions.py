"""The conditions that `fail_on` can name."""

from __future__ import annotations

from collections.abc import Iterable

from varcli.errors import InputError, suggest
from varcli.schema import keyword

# What is said of the rows that meet each.
ROW_CONDITIONS = {
    "reject": "rejected",
    "yellow": "in the yellow or red zone over the last 250 days",
    "red": "in the red zone over the last 250 days",
    "skipped": "skipped",
    "breach": "breached in the newest period",
    "es": "rejected on ES, which looks too low",
    "desk": "over the desk limit of exceptions in the last 250 days",
    "attribution": "red in P&L attribution",
}
# These say what happened in their own words, with the figures.
FUND_CONDITIONS = ("stale", "limit")  # `forecast` sees these too
ALERTS = ("new_breach", *FUND_CONDITIONS)
CONDITIONS = (*ROW_CONDITIONS, *ALERTS, "warning")
# Those that a command without a backtest can see.
UNTESTED_CONDITIONS = ("warning",)


def parse_conditions(names: Iterable[str]) -> tuple[str, ...]:
    conditions = tuple(dict.fromkeys(map(keyword, names)))
    for name in conditions:
        if name not in CONDITIONS:
            raise InputError(f'unknown condition "{name}".', suggest(name, CONDITIONS))
    return conditions
