"""One pass over a level's forecasts. `Forecast.extremes` has the plain twin."""

import math

from varcli.arrays import Floats


def of_level(var: Floats, es: Floats) -> tuple[float, float, float, float]:
    return var.min(), var.max(), es.max(), math.inf
