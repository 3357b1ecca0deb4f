"""The terms of the formula, each in the unit of the return.

Arrays have shape (n,), and entry u reads rows up to and including u: it is for the forecast of u + 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varcli import kernels
from varcli.arrays import Bools, Floats, ReturnKind

CLIP = 5.0  # times the usual size
BAD_PRINT = 10.0  # times the usual range
WARM_UP = 10  # the first rows have too little past, and share one usual size
STALE = 0.75  # of the recent weight on returns of zero
NORMAL_99 = 2.326
QUARTERS = (63, 126, 189)
ECHO_WEIGHTS = np.array([1, 2, 3, 4, 3, 2, 1]) / 16  # round each quarter, as reporting dates drift
# The terms whose sign changes with that of the returns. The others are the same for a long and a short.
SIGNED = frozenset({"fall_1.5", "fall_5", "fall_120", "unrest_fall", "skew_size", "follow_fall", "middle"})


@dataclass(frozen=True)
class Means:
    """Exponentially weighted means over the window, or over as much of it as there is."""

    window: int

    def __call__(self, x: Floats | Bools, half_life: float) -> Floats:
        out = np.empty(len(x))
        kernels.rolling.pooled.decayed_means(np.asarray(x, float), self.window, 0.5 ** (1 / half_life), out)
        return out


class CloseTerms(NamedTuple):
    terms: dict[str, Floats]
    floor: Floats  # of the 99% VaR
    clipped: Floats  # the returns
    limit: Floats  # at which they were clipped
    stale: Bools  # prices have all but stopped


class IntradayRange(NamedTuple):
    """How far the price moved within each period."""

    source: str  # in words
    size: Floats  # in any unit; NaN if unknown
    middle: Floats | None  # the return to the middle of the bar, for highs and lows


def quotient(top: Floats, bottom: Floats) -> Floats:
    """0 where a stretch without movement left `bottom` at 0."""
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def within(x: Floats, limit: Floats | float) -> Floats:
    return np.minimum(np.maximum(x, -limit), limit)


def lagged(x: Floats) -> Floats:
    return np.concatenate(([0.0], x[:-1]))


def _echo(jumps: Floats, window: int) -> Floats:
    """The mean jump one, two and three quarters before the next period, of those inside the window."""
    smooth = np.convolve(jumps, ECHO_WEIGHTS, "same")
    total, count = np.zeros((2, len(jumps)))
    reach = len(ECHO_WEIGHTS) // 2
    for lag in QUARTERS:
        if lag + reach <= min(window, len(jumps)):
            total[lag + reach - 1 :] += smooth[reach : 1 - lag]
            count[lag + reach - 1 :] += 1
    return quotient(total, count)


def close_terms(returns: Floats, mean: Means) -> CloseTerms:
    moves = np.abs(returns)
    recent, lasting = mean(moves, 20), mean(moves, 120)
    usual = 0.85 * recent + 0.15 * lasting
    before = lagged(usual)
    before[:WARM_UP] = usual[WARM_UP - 1]
    limit = CLIP * before
    clipped = within(returns, limit)
    sizes = np.abs(clipped)
    shocks = quotient(clipped, before)

    # The series' own character, as bounded numbers without a unit.
    trend = lagged(within(quotient(mean(returns, 5), usual), 1.0))
    squares, absolute = shocks * shocks, np.abs(shocks)
    variance = mean(squares, 120)
    leverage = within(mean(trend, 120) * mean(absolute, 120) - mean(trend * absolute, 120), 0.12)
    skew = within(quotient(-mean(squares * shocks, 120), variance * np.sqrt(variance)), 1.0)
    follow = within(quotient(mean(shocks * lagged(shocks), 120), variance), 0.25)
    unrest = np.minimum(mean(quotient(np.abs(recent - lasting), recent + lasting), 120), 0.25)
    jumps = np.minimum(np.maximum(quotient(moves, before) - 3.5, 0.0), 8.0)

    month, year = mean(sizes, 20), mean(sizes, 120)
    day_fall, week_fall, month_fall = -mean(clipped, 1.5), -mean(clipped, 5), -mean(clipped, 20)
    terms = {
        "size_3": mean(sizes, 3),
        "size_20": month,
        "size_120": year,
        "rms_20": np.sqrt(mean(clipped * clipped, 20)),
        "excess": mean(np.minimum(moves - sizes, limit), 3),
        "echo": year * _echo(jumps, mean.window),
        "fall_1.5": day_fall,
        "fall_5": week_fall,
        # Bounded, or the steady income in a desk's P&L would be taken for a long rally.
        "fall_120": within(-mean(clipped, 120), 0.2 * year),
        "unrest_size": unrest * year,
        "unrest_fall": unrest * week_fall,
        "leverage_fall": leverage * month_fall,
        "skew_size": skew * month,
        "skew_fall": skew * month_fall,
        "follow_fall": follow * day_fall,
    }
    floor, stale = np.maximum(1.5 * recent, mean(moves, 3)), mean(returns == 0, 11) > STALE
    if stale.any():
        # A halt is not calm, and every term fades during one.
        floor = np.maximum(floor, stale * NORMAL_99 * np.sqrt(mean(returns * returns, np.inf)))
    return CloseTerms(terms, floor, clipped, limit, stale)


def intraday_ranges(
    returns: Floats, intraday: Mapping[str, Floats], kind: ReturnKind, short: bool
) -> Iterator[IntradayRange]:
    """What the data holds beyond closes, the better source first."""
    if (variance := intraday.get("realized")) is not None:
        yield IntradayRange("realized variance", np.sqrt(np.where(variance > 0, variance, np.nan)), None)
    # A range is a ratio of prices, which says nothing in the unit of a P&L.
    if (width := intraday.get("range")) is not None and kind != "pnl":
        side = -1.0 if short else 1.0
        with np.errstate(divide="ignore", invalid="ignore"):
            close = np.log1p(side * returns) if kind == "returns" else side * returns
            width = np.where(width > 0, width, np.nan)
            # Without the close's place in the bar, the bar is centred on the day's move as nearly as can be.
            high = close + intraday.get("high", np.clip((width - close) / 2, 0.0, width))
            low = high - width
            true_range = np.maximum(high, 0.0) - np.minimum(low, 0.0)
            yield IntradayRange("highs and lows", true_range, side * (high + low) / 2)


def range_terms(
    closes: CloseTerms, intraday_range: IntradayRange, mean: Means
) -> tuple[dict[str, Floats], Bools]:
    """The terms with those of `intraday_range` added, and where they can be used."""
    known = np.isfinite(intraday_range.size)
    size = np.where(known, intraday_range.size, 1.0)
    # A geometric mean, which one bad print hardly moves.
    share, logs = lagged(mean(known, 20)), lagged(mean(np.log(size), 20))
    usual = np.where(share > 0, np.exp(quotient(logs, share)), size)
    sizes = np.abs(closes.clipped)
    good = known & ((size <= BAD_PRINT * usual) | (sizes >= closes.limit))

    size = np.where(good, np.minimum(size, CLIP * usual), 0.0)
    scale = quotient(mean(np.where(good, sizes, 0.0), 120), mean(size, 120))
    terms = closes.terms | {"range": scale * mean(size, 1.5) + mean(np.where(good, 0.0, sizes), 1.5)}
    if intraday_range.middle is None:
        terms |= {"middle": terms["fall_1.5"], "directness": np.zeros(len(size))}
    else:
        middle = np.where(good, within(intraday_range.middle, closes.limit), closes.clipped)
        terms["middle"] = -mean(middle, 1.5)
        terms["directness"] = within(1.8 * scale - 1, 0.15) * terms["size_120"]
    return terms, good & (mean(good, 120) >= 0.5)
