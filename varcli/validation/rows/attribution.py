"""The P&L attribution test: does the risk model's P&L track the front office's?"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.validation.rows.basel import YEAR
from varcli.validation.track import Row

ATTRIBUTION_COLUMNS: dict[str, type] = {
    "observations": int,
    "spearman": float,
    "ks": float,
    "zone": str,
    "note": str,
}
# The correlation below which, and the Kolmogorov-Smirnov distance above which, a desk is in each zone.
ZONE_LIMITS = {"red": (0.70, 0.12), "amber": (0.80, 0.09)}


def _centred_ranks(values: Floats) -> Floats:
    """Ranks less their mean; equal values share the mean of their ranks."""
    ascending = np.sort(values)
    return (ascending.searchsorted(values) + ascending.searchsorted(values, side="right") - len(values)) / 2


def spearman(one: Floats, other: Floats) -> float | None:
    """The correlation of the ranks; None if either series is constant."""
    x, y = _centred_ranks(one), _centred_ranks(other)
    scale = math.sqrt((x * x).sum() * (y * y).sum())
    return float((x * y).sum()) / scale if scale else None


def ks_distance(one: Floats, other: Floats) -> float:
    """The largest gap between the empirical distribution functions of two samples of one size."""
    points = np.concatenate((one, other))
    gaps = np.sort(one).searchsorted(points, side="right") - np.sort(other).searchsorted(points, side="right")
    # Counts are divided last, so that 30 in 250 is 0.12 and not just above it.
    return int(np.abs(gaps).max()) / len(one)


def attribution_zone(correlation: float, ks: float) -> str:
    least, most = ZONE_LIMITS["red"]
    if correlation < least or ks > most:
        return "red"
    least, most = ZONE_LIMITS["amber"]
    return "green" if correlation > least and ks < most else "amber"


def attribution_row(hypothetical: Floats, theoretical: Floats) -> Row:
    """The test on the last 250 days that have both P&Ls. The arrays are aligned, with NaN where missing."""
    days = np.flatnonzero(np.isfinite(hypothetical) & np.isfinite(theoretical))[-YEAR:]
    row: Row = dict.fromkeys(ATTRIBUTION_COLUMNS) | {"observations": len(days), "note": ""}
    if not len(days):
        return row | {"note": "no day has both P&Ls"}
    one, other = hypothetical[days], theoretical[days]
    row.update(spearman=spearman(one, other), ks=ks_distance(one, other))
    if row["spearman"] is None:
        row["note"] = "spearman, zone empty: a P&L is constant"
    elif len(days) < YEAR:
        row["note"] = f"zone empty: its thresholds need {YEAR} days, not {len(days)}"
    else:
        row["zone"] = attribution_zone(row["spearman"], row["ks"])
    return row
