"""One pass over a level's forecasts. `Forecast.extremes` has the plain twin."""

from __future__ import annotations

import math
from typing import Any

from varcli.arrays import Floats
from varcli.kernels.jit import BARE, kernel
from varcli.kernels.lanes import lane, least, load, same


@kernel(**BARE)
def _lowest(values: Any, poison: Any) -> float:
    """NaN if `poison` has one."""
    lowest = min(lane(values, 0), lane(values, 1), lane(values, 2), lane(values, 3))
    return (
        math.nan
        if math.isnan(lane(poison, 0) + lane(poison, 1) + lane(poison, 2) + lane(poison, 3))
        else lowest
    )


@kernel(**BARE)
def of_level(var: Floats, es: Floats) -> tuple[float, float, float, float]:
    """For four dates or more."""
    zero = bad_var = bad_es = same(0.0)
    low = minus_high = minus_es = minus_ratio = same(math.inf)
    for start in range(0, len(var), 4):
        t = min(start, len(var) - 4)
        limit, shortfall = load(var, t), load(es, t)
        low, minus_high = least(limit, low), least(zero - limit, minus_high)
        minus_es, minus_ratio = (
            least(zero - shortfall, minus_es),
            least(zero - shortfall / limit, minus_ratio),
        )
        bad_var += limit * limit
        bad_es += shortfall * shortfall
    return (
        _lowest(low, bad_var),
        -_lowest(minus_high, bad_var),
        -_lowest(minus_es, bad_es),
        -_lowest(minus_ratio, zero),
    )
