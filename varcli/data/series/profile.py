"""How a column's values behave: whether they wander or scatter, and how large they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from varcli.arrays import Floats

_SAMPLE = 250
_LARGEST = 1e150  # beyond this, differences could overflow


@dataclass(frozen=True)
class Profile:
    """A column's behaviour, from medians over a sample, so that a few bad cells do not change it."""

    level: bool  # it wanders like a price, or is never negative, rather than scattering round zero
    wanders: bool
    size: float  # the median absolute value, zeros apart
    step: float  # the median absolute change
    low: float
    high: float
    count: int
    ticks: bool = False  # often zero, so that `size` measures the price step and not the volatility

    @classmethod
    def of(cls, values: Floats) -> Profile:
        low, high = float(values.min()), float(values.max())
        zeros = 0
        if not 0 < low <= high < _LARGEST:
            zeros = int(np.count_nonzero(values == 0))
            values = values[(abs(values) < _LARGEST) & (values != 0)]
            if not len(values):
                return cls(False, False, 0.0, 0.0, 0.0, 0.0, 0)
            low, high = float(values.min()), float(values.max())
        stride = max(1, len(values) // _SAMPLE) | 1
        some, later = values[::stride], values[1::stride]
        middle = upper_median(some)
        step = upper_median(abs(later - some[: len(later)])) if len(later) else 0.0
        wanders = step < 0.2 * abs(middle) or (
            len(values) >= 20 and step < 0.35 * upper_median(abs(some - middle))
        )
        if low < 0 and not wanders and len(values) >= 20:
            # Appraised funds have returns that persist too, but P&L has no such excuse.
            least = 0.5 if high - low > 200 else 0.75
            wanders = _persistence(some[: len(later)], later) > max(least, 3.7 / len(later) ** 0.5)
        return cls(
            wanders or low > 0,
            wanders,
            middle if low > 0 else upper_median(abs(some)),
            step,
            low,
            high,
            len(values),
            zeros > len(values) / 4,
        )


def _persistence(values: Floats, following: Floats) -> float:
    """The rank correlation of each value with the next."""
    first, second = (np.argsort(np.argsort(side)) for side in (values, following))
    return float(1 - 6 * np.sum((first - second) ** 2) / (len(first) ** 3 - len(first)))


def upper_median(values: Floats) -> float:
    values = values.copy()
    values.partition(len(values) // 2)
    return float(values[len(values) // 2])


def is_income(values: Floats, profile: Profile) -> bool:
    """Whether positive values jump about a level, as a cash fund's returns do; a price keeps its moves."""
    if profile.low <= 0 or profile.count < 12 or profile.step < 0.03 * profile.size:
        return False
    values = values[values > 0][-1000:]
    if profile.high < 0.05:
        steps = np.diff(np.log(values))
        if _persistence(steps[:-1], steps[1:]) < -max(0.25, 2.5 / len(steps) ** 0.5):
            return True
    return (profile.high < 1 or profile.count >= 60) and _persistence(values[:-1], values[1:]) < (
        0.6 if profile.count >= 40 else 0.35
    )


def is_noise(values: Floats, profile: Profile) -> bool:
    """Whether values scatter round 1 with no memory, by more than a pegged price does."""
    return profile.step > 0.002 and profile.step > upper_median(abs(values[np.isfinite(values)] - 1))
