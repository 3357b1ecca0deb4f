"""How a level, a window, a horizon, a count and a list read in notes, titles and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

_MONEY_UNITS = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))


def level_name(confidence: float) -> str:
    return f"{100 * confidence:.12g}%"


def window_name(window: int | str | None) -> str:
    if window is None:
        return ""
    return {"expanding": "expanding window", "all": "whole sample"}.get(str(window), f"window {window}")


def horizon_name(horizon: int) -> str:
    return "" if horizon == 1 else f"{horizon}-period horizon"


def phrase(*parts: str) -> str:
    return ", ".join(part for part in parts if part)


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def short_amount(value: float, kind: str, sign: str = "") -> str:
    """A figure for a sentence: 1.82%, or money to three digits, as 4.28m. A `sign` of "+" shows a plus."""
    if not math.isfinite(value):
        return "infinite"
    if kind != "pnl":
        return f"{value:{sign}z.2%}"
    rounded = float(f"{value:.3g}")
    size, suffix = next((unit for unit in _MONEY_UNITS if abs(rounded) >= unit[0]), (1, ""))
    decimals = 2 - math.floor(math.log10(abs(rounded) / size)) if rounded else 0
    return f"{rounded / size:{sign}z,.{max(decimals, 0)}f}{suffix}"


def listing(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
