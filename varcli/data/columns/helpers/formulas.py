"""What people compute from a column of prices or returns, and whether another column is that.

Columns are compared by their changes from row to row, in which two trends have nothing in common.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varcli.arrays import Floats, Ints
from varcli.data.columns.helpers.patterns import ENOUGH, rounding, turns

RECENT = 200  # rows on which a moving statistic is tried
WINDOWS = (2, 3, 4, 5, 6, 7, 9, 10, 12, 14, 15, 20, 21, 22, 24, 25, 26, 30, 36, 40, 50, 52, 60, 63, 90, 100)
WINDOWS_OF_YEARS = (120, 125, 126, 150, 200, 250, 251, 252, 255, 260, 300, 365, 500)


@dataclass(frozen=True)
class Basis:
    """A column with nothing missing, as the quantities that formulas start from."""

    values: Floats
    unit: float  # 0 for a level; for returns, what stands for 100%

    @cached_property
    def level(self) -> Floats:
        return np.cumprod(1 + self.simple, dtype=np.float64) if self.unit else self.values

    @cached_property
    def simple(self) -> Floats:
        return self.values / self.unit if self.unit else self.values / shifted(self.values, 1) - 1

    @cached_property
    def log(self) -> Floats:
        return np.log1p(self.simple)

    @cached_property
    def peak(self) -> Floats:
        return np.maximum.accumulate(np.maximum(self.level, 1) if self.unit else self.level)

    @cached_property
    def blurred(self) -> Basis:
        """The column with noise of the size of its rounding, as it may have been before it was rounded."""
        noise = np.random.default_rng(0).uniform(-0.5, 0.5, len(self.values))
        return Basis(self.values + noise * rounding(self.values), self.unit)


Formula = Callable[[Basis], Floats]

# Tried in order, since the drawdown of a price that only fell is a copy of it too.
OF_BOTH: dict[str, tuple[Formula, ...]] = {
    "copy": (lambda b: b.values,),
    "return": (lambda b: b.simple, lambda b: b.log),
    "squared return": (
        lambda b: b.simple**2,
        lambda b: b.log**2,
        lambda b: (b.simple - np.nanmean(b.simple)) ** 2,
        lambda b: (b.log - np.nanmean(b.log)) ** 2,
    ),
    "size of the return": (lambda b: abs(b.simple), lambda b: abs(b.log)),
    "gain or loss": (
        lambda b: np.minimum(b.simple, 0),
        lambda b: np.maximum(b.simple, 0),
        lambda b: np.minimum(b.log, 0),
        lambda b: np.minimum(b.simple, 0) ** 2,
    ),
    "drawdown": (lambda b: b.level / b.peak, lambda b: b.level - b.peak),
    "peak": (lambda b: b.peak,),
}
OF_LEVELS: dict[str, tuple[Formula, ...]] = OF_BOTH | {
    "logarithm": (lambda b: np.log(b.values),),
    "change": (lambda b: b.values - shifted(b.values, 1),),
    "gain or loss": (
        *OF_BOTH["gain or loss"],
        lambda b: np.minimum(b.values - shifted(b.values, 1), 0),
        lambda b: np.maximum(b.values - shifted(b.values, 1), 0),
    ),
}
OF_RETURNS: dict[str, tuple[Formula, ...]] = {
    "total": (
        lambda b: b.level,
        lambda b: np.cumsum(b.values),
        lambda b: np.cumsum(b.log),
        lambda b: np.exp(np.cumsum(b.simple)),
    ),
    **OF_BOTH,
    "return": (lambda b: b.log, lambda b: np.expm1(b.simple)),
}


def shifted(values: Floats, lag: int) -> Floats:
    """The values `lag` rows later, along the last axis."""
    if not lag:
        return values
    moved = np.full(values.shape, np.nan)
    if lag > 0:
        moved[..., lag:] = values[..., :-lag]
    else:
        moved[..., :lag] = values[..., -lag:]
    return moved


def _earlier(values: Floats, windows: Ints, rows: int) -> Floats:
    """(windows, rows) for each of the last rows, the value so many before it."""
    padded = np.append(np.full(windows.max(), np.nan), values)
    return sliding_window_view(padded, rows)[len(padded) - rows - windows]


def _mean(values: Floats, windows: Ints) -> Floats:
    sums = np.append(0, np.cumsum(np.nan_to_num(values)))
    rows = min(RECENT, len(values))
    return np.asarray((sums[-rows:] - _earlier(sums, windows, rows)) / windows[:, None])


def _moments(values: Floats, windows: Ints) -> list[Floats]:
    """Each (windows, rows): the moving mean, deviation, variance and root mean square."""
    mean, square = _mean(values, windows), _mean(values**2, windows)
    variance = np.maximum(square - mean**2, 0)
    return [mean, np.sqrt(variance), variance, np.sqrt(square)]


def moving(basis: Basis, windows: Ints) -> Iterator[tuple[str, Floats, Sequence[Floats]]]:
    """A name, the statistic, and the terms that bands and VaR add to it; each (windows, recent rows)."""
    mean, deviation, *squares = _moments(basis.simple, windows)
    yield "moving volatility", deviation, (mean, *squares)
    logs = _mean(basis.log, windows)
    yield "moving return", mean, (logs, np.exp(logs * windows[:, None]))
    if not basis.unit:
        mean, deviation, *_ = _moments(basis.values - basis.values[0], windows)
        yield "moving average", mean, (deviation,)
        yield "moving deviation", deviation, (mean,)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def multiple(column: Floats, formula: Formula, basis: Basis, lag: int) -> float:
    """The k with which the column is k times the formula plus a constant, up to rounding; otherwise 0."""
    own, exact = np.diff(column), np.diff(shifted(formula(basis), lag))
    blur = np.diff(shifted(formula(basis.blurred), lag)) - exact
    known = np.isfinite(own + exact + blur)
    own, exact, blur = own[known], exact[known], blur[known]
    if len(own) < ENOUGH or not exact.any():
        return 0.0
    # The first and last cells of a filled-down formula are often wrong, and a return may include dividends.
    # Each such cell spoils two changes.
    rough = np.median(own[exact != 0] / exact[exact != 0])
    kept = np.argsort(abs(own - rough * exact))[: -(min(4, len(own) // 6) + len(own) // 25)]
    own, exact = own[kept], exact[kept]
    slope = float(own @ exact / (exact @ exact))
    noise = np.hypot(rounding(column) / 6**0.5, slope * _rms(blur[kept]))
    return (
        slope if _rms(own - slope * exact) < min(1.3 * noise + 0.003 * _rms(own), 0.35 * own.std()) else 0.0
    )


def regress(changes: Floats, terms: Sequence[Floats], place: float) -> Floats | None:
    """The coefficients, if the terms leave almost nothing of the changes beyond rounding to `place`."""
    table = np.column_stack([changes, *terms])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < ENOUGH + 2 * len(terms):
        return None
    own, sizes = table[:, 0], np.maximum(abs(table[:, 1:]).max(axis=0), 1e-300)
    found = np.linalg.lstsq(table[:, 1:] / sizes, own, rcond=1e-9)[0] / sizes
    left = _rms(own - table[:, 1:] @ found)
    return np.asarray(found) if left < min(0.12 * own.std() + place / 2, 0.4 * own.std()) else None


def recursion(column: Floats, basis: Basis, lag: int) -> str:
    """Names an exponential average of the level, or an EWMA or GARCH of the returns; otherwise ""."""
    place = rounding(column)
    if not basis.unit:
        gap = shifted(basis.values, lag)[1:] - column[:-1]
        if (found := regress(np.diff(column), [gap], place)) is not None and 0 < found[0] < 0.7:
            return "moving average"
    shock = shifted(basis.log, lag)[1:] ** 2
    for variance, step in ((column**2, 2 * place * np.nanmean(abs(column))), (column, place)):
        found = regress(np.diff(variance), [variance[:-1], shock, np.ones(len(shock))], step)
        if found is not None and -0.5 < found[0] < 0 < found[1] * np.nanstd(shock) - 0.3 * np.nanstd(
            np.diff(variance)
        ):
            return "moving volatility"
    return ""


def is_moving_quantile(column: Floats, basis: Basis, windows: Ints) -> bool:
    """Whether it changes only when a return from one tail enters a window or leaves it."""
    changed = np.flatnonzero(abs(np.diff(column)) > 0) + 1
    returns = np.nan_to_num(basis.simple)
    for side in (returns, -returns) if len(changed) >= 15 else ():
        tail = (side < np.quantile(side, 0.25)).astype(float)
        touched = np.fmax(tail, _earlier(tail, windows, len(tail)))
        if any((touched[:, changed - lag].mean(axis=1) > 0.95).any() for lag in (0, 1)):
            return True
    return False


def is_curve(column: Floats, returns: Floats) -> bool:
    """Whether it draws one curve against the returns, as a power, a density or a tail does, but no line."""
    known = np.isfinite(returns)
    own, returns = np.nan_to_num(column[known]), returns[known]
    if len(own) < 2 * ENOUGH or len(np.unique(own)) < 4:
        return False
    if turns(own[np.argsort(returns)]) > turns(own) / 8:
        return False
    changes, moves = np.diff(own), np.diff(returns)
    slope = np.median(changes[moves != 0] / moves[moves != 0])
    return bool(np.median(abs(changes - slope * moves)) >= 0.1 * np.median(abs(changes)))


def is_longer_return(column: Floats, price: Floats) -> bool:
    """Whether a column with a value now and then has the price's return from each such row to the next."""
    rows = np.flatnonzero(~np.isnan(column))
    if not ENOUGH < len(rows) < len(column) / 2:
        return False
    basis = Basis(price[rows], 0)
    slopes = (multiple(column[rows], formula, basis, 0) for formula in OF_BOTH["return"])
    return any(abs(slope / unit - 1) < 0.01 for slope in slopes for unit in (1, 100))


def is_restated(column: Floats, price: Floats) -> bool:
    """Whether what the price is divided by jumps up and down, as earnings do. Payouts go one way."""
    both = (column > 0) & (price > 0)
    if both.sum() < ENOUGH:
        return False
    own, level = np.log(column[both]), np.log(price[both])
    sign = 1 if np.mean(np.sign(np.diff(own) * np.diff(level))) > 0 else -1
    steps = np.diff(np.median(sliding_window_view(own - sign * level, 9), axis=1))
    least = max(0.03, 20 * float(np.median(abs(np.diff(own - sign * level)))))
    return bool(steps.max() > least and steps.min() < -least)


def is_ratio(column: Floats, price: Floats) -> bool:
    """Whether it is the price over or under something that seldom changes, as P/E and dividend yield are."""
    own, moves = np.diff(np.log(column)), np.diff(np.log(price))
    known = np.isfinite(own + moves) & (moves != 0)
    if known.sum() < ENOUGH:
        return False
    typical = np.median(abs(moves[known]))
    noise = sum(rounding(values) / np.nanmedian(values[values > 0]) for values in (column, price)) / 2
    slack = min(noise + 0.003 * typical, 0.6 * typical)
    return any(np.median(abs(own - sign * moves)[known]) < slack for sign in (1, -1))
