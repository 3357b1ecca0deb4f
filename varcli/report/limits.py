"""How a limit reads on the screen, in an alert and in a chart."""

from __future__ import annotations

from varcli.arrays import Row
from varcli.validation.rows.basel import YEAR
from varcli.words import horizon_name, level_name, phrase, short_amount

LIMIT_NAMES = {
    "var": "VaR",
    "es": "ES",
    "relative_var": "relative VaR",
    "breaches": f"breaches in {YEAR} days",
}


def limit_amount(value: float, unit: str) -> str:
    """A limit's value or bound, in its `unit`."""
    if unit == "money":
        return short_amount(value, "pnl")
    return {"share": f"{value:.2%} of NAV", "ratio": f"{value:.1%}", "count": f"{value:,.0f}"}[unit]


def limit_basis(row: Row) -> str:
    return phrase(row["method"], level_name(row["confidence"]), horizon_name(row["horizon"]))
