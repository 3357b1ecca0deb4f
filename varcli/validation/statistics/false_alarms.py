"""Which asymptotic p-values reject correct models too often, by the number of forecasts and the level.

"Too often" is about one and a half times the test's level or more. That is exact for the two tests of the
count. The other rules summarise the simulations of `benchmarks/size_power.py`, which test at 5%.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

from varcli.arrays import Floats
from varcli.validation.statistics.coverage import binomial, kupiec_lr

_STANDARD = NormalDist()
_TOO_OFTEN = 1.5
# With more breaches expected, the count is close enough to normal.
_MOST_ENUMERATED = 50


def _last_accepted(accepts: Callable[[int], bool], n: int, first: int, guess: int, step: int) -> int:
    """The last count accepted, going outwards from `first`; one short of `first` if that is rejected."""
    x = min(max(guess, 0), n)
    while x != first - step and not accepts(x):
        x -= step
    while 0 <= x + step <= n and accepts(x + step):
        x += step
    return x


def _count_tests(n: int, tail: float, level: float) -> dict[str, bool]:
    if n * tail > _MOST_ENUMERATED:
        return {}
    z, below = _STANDARD.inv_cdf(level / 2), binomial(n, tail).below
    middle, reach, variance = int(n * tail), int(2 * math.sqrt(n * tail)), n * tail * (1 - tail)

    def too_often(accepts: Callable[[int], bool]) -> bool:
        """Whether a test's exact size is too high. It accepts one stretch of counts, around the expected."""
        low = _last_accepted(accepts, n, middle, middle - reach, -1)
        high = _last_accepted(accepts, n, middle + 1, middle + 1 + reach, 1)
        return 1 - below.item(high) + (below.item(low - 1) if low else 0.0) > _TOO_OFTEN * level

    return {
        "kupiec_p": too_often(lambda x: kupiec_lr(n, x, tail) <= z * z),
        "binomial_z_p": too_often(lambda x: (x - n * tail) ** 2 <= z * z * variance),
    }


@lru_cache(maxsize=1024)
def oversized(n: int, tail: float, level: float, counts: bool = True) -> tuple[str, ...]:
    """The columns of the p-values with too many false alarms. The tests of the `counts` take most time."""
    expected = round(n * tail, 9)
    adjacent = expected * tail  # breaches expected on the day after a breach
    rules = (_count_tests(n, tail, level) if counts else {}) | {
        "tuff_p": tail >= 0.1,
        "tbf_independence_p": expected >= 5,
        "tbf_p": expected >= 5,
        # Too few waits, or so many short ones that it shows that they are whole numbers.
        "duration_p": 1 <= expected < 10 or adjacent * tail >= 0.06,
        "dq_p": expected >= 2 and adjacent < 0.3,
        "es_calibration_p": expected < 50,
        "multinomial_p": expected < 4,
        "de_conditional_p": adjacent < 1.5,
        **dict.fromkeys(("dm_p", "mcs_p", "fz_dm_p", "fz_mcs_p"), expected < 25),
    }
    return tuple(name for name, holds in rules.items() if holds)


def corrected_dq_p(p: Floats, n: Floats, tail: float) -> Floats:
    """The dynamic quantile test's p-value, raised so that its false alarms are about as rare as it says.

    Two breaches a few days apart make its statistic huge, although a short record often has them. The
    exponent depends on n a^2, the pairs expected at each lag, and is fitted to simulations at 2.5%.
    """
    corrected: Floats = p ** (1 / (1 + 0.22 / (n * tail**2) ** 0.7))
    return corrected
