"""Each period's loss. The formulas take numbers or arrays, and the loops are for `tiered.compiled`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from varcli.arrays import Floats

_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of sqrt(1/2)
_LIFT = 54  # doublings that bring the smallest floats to the usual form
_LOG_2, _LIFTED = math.log(2), 2.0**_LIFT


def _log(x: Any) -> Any:
    """Within 3 units of the last place, for 0 < x < 1e290.

    The libraries' logarithms differ in that place, and take longer than all else in a contest. With
    x = 2^k m and s = (m - 1) / (m + 1), it is k log 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...), where s^2 < 0.03.
    """
    bits = np.float64(x * _LIFTED).view(np.int64)
    k = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    z = s * s
    late = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19))))
    series = z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * late))))
    return np.int32(k - _LIFT) * _LOG_2 + 2 * (s + s * series)


def _excess(outcome: Any, var: Any) -> Any:
    """The loss beyond VaR, or 0."""
    return (abs(outcome + var) - (outcome + var)) / 2


def quantile_loss(outcome: Any, var: Any, tail: float) -> Any:
    """(a - breach)(return + var)."""
    return (outcome + var) * tail + _excess(outcome, var)


def fz_loss(outcome: Any, var: Any, es: Any, tail: float) -> Any:
    """Fissler-Ziegel FZ0: breach (loss - var) / (a es) + var / es + log es - 1."""
    return (_excess(outcome, var) * (1 / tail) + var) / es + _log(es) - 1


def fill_quantile(returns: Floats, var: Floats, tail: float, out: Floats) -> None:
    for t in range(len(out)):
        out[t] = quantile_loss(returns[t], var[t], tail)


def fill_fz(returns: Floats, var: Floats, es: Floats, tail: float, out: Floats) -> None:
    for t in range(len(out)):
        out[t] = fz_loss(returns[t], var[t], es[t], tail)
