"""Cells as people read them: rounded, and in percent where that is usual."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from varcli.words import level_name

PERCENTAGES = frozenset(
    {
        "hit_ratio",
        "hit_ratio_low",
        "hit_ratio_high",
        "share_passing",
        "share_passing_es",
        "share_in_mcs",
        "power",
        *("var_share", "relative_var", "used", "share", "mean_change"),
        *("largest_rise_1", "largest_rise_5", "largest_rise_30"),
    }
)
TWO_DECIMALS = frozenset({"expected", "mean_rank", "es_ratio", "addon_1996", "frtb_multiplier"})
GRADED = frozenset({"verdict", "es_verdict", "zone", "last250_zone", "worst_zone", "desk_rule", "status"})
DATES = frozenset({"start", "end", "worst_start", "worst_end", "date", "as_of"})
PROSE = frozenset({"note", "explanation", "warnings", "remarks"})
WORDS = ("text", "date", "grade", "prose")


def cell_style(name: str, kind: type) -> str:
    """How the cells of a column are written, from its name and type."""
    if name == "window" or kind not in (int, float):
        return (
            "grade" if name in GRADED else "prose" if name in PROSE else "date" if name in DATES else "text"
        )
    if name in ("in_mcs", "newest_breach", "recommended"):
        return "flag"
    if name in ("confidence", "year"):
        return "level" if name == "confidence" else "year"
    if name in PERCENTAGES or name in TWO_DECIMALS:
        return "percent" if name in PERCENTAGES else "fixed"
    return "p" if name.endswith("_p") else "count" if kind is int else "number"


def _significant(value: float) -> str:
    """Four significant digits, and never fewer than the whole part."""
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        mantissa, exponent = f"{value:.3e}".split("e")
        return f"{mantissa}e{int(exponent):+d}"
    return f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"


def cell_text(value: Any, style: str) -> str:
    if value is None:
        return ""
    if style in WORDS:
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    match style:
        case "flag":
            return "yes" if value else "no"
        case "level":
            return level_name(value)
        case "year":
            return str(int(value))
        case "count":
            return f"{int(value):,}"
        case "percent":
            return f"{value * 100:.{4 if 0 < value < 0.001 else 2}f}%"
        case "fixed" if not 0 < value < 0.01:
            return f"{value:,.2f}"
        case "p":
            return "<0.0001" if value < 0.0001 else f"{value:.4f}"
    return _significant(value)


def column_texts(values: Sequence[Any], style: str) -> list[str]:
    """A column's cells. Numbers of like size share their decimals, so that they line up in print."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)] if style == "number" else []
    if not sizes or not 1e-6 <= min(sizes) <= max(sizes) < min(1e15, 1000 * min(sizes)):
        return [cell_text(value, style) for value in values]
    decimals = max(0, 3 - math.floor(math.log10(max(sizes))), 2 - math.floor(math.log10(min(sizes))))
    return [
        cell_text(value, style) if value is None or math.isinf(value) else f"{value:z,.{decimals}f}"
        for value in values
    ]
