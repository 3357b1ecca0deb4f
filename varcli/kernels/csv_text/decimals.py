"""The shortest digits of a float that read back exactly.

The digits come from Giulietti's Schubfach algorithm: scale the float and the midpoints to its neighbours by a
power of ten, and take the one multiple of ten between the midpoints, or else the nearest whole number.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from varcli.arrays import Ints
from varcli.kernels.jit import kernel

_LEAST_POWER, _MOST_POWER = -292, 324
_FRACTION = (1 << 52) - 1


@functools.cache
def powers_of_ten() -> Ints:
    """The leading 128 bits of each power, rounded up: its high half, then its low half."""
    halves: list[int] = []
    for power in range(_LEAST_POWER, _MOST_POWER + 1):
        shift = 127 - (power * 1741647 >> 19)
        above, below = 10 ** max(power, 0) << max(shift, 0), 10 ** max(-power, 0) << max(-shift, 0)
        halves += divmod(-(-above // below), 1 << 64)
    return np.array(halves, np.uint64).view(np.int64)


@intrinsic  # type: ignore[untyped-decorator]
def _scaled(context: Any, high: Any, low: Any, value: Any) -> Any:
    """The top 64 bits of a 128 x 64 bit product, made odd if it is inexact. numba has no such integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        high, low, value = (builder.zext(argument, wide) for argument in arguments)
        product = builder.add(builder.mul(high, value), builder.lshr(builder.mul(low, value), wide(64)))
        inexact = builder.icmp_unsigned(">", builder.trunc(product, word), word(1))
        return builder.or_(builder.trunc(builder.lshr(product, wide(64)), word), builder.zext(inexact, word))

    return types.int64(types.int64, types.int64, types.int64), generate


@kernel()
def shortest(bits: int, powers: Ints) -> tuple[int, int]:
    """The digits and the power of ten of a finite, positive float. The digits may end in zeros."""
    fraction, exponent = bits & _FRACTION, bits >> 52
    c, q = (fraction + _FRACTION + 1, exponent - 1075) if exponent else (fraction, -1074)
    closer = 1 if fraction == 0 and exponent > 1 else 0  # below a power of two the floats are twice as dense
    k = (q * 1262611 - closer * 524031) >> 22  # floor(log10) of the distance between the midpoints
    shift, place = q + (-k * 1741647 >> 19) + 1, 2 * (-k - _LEAST_POWER)
    high, low = powers[place], powers[place + 1]
    # In quarters. A midpoint reads back as this float only if that is even.
    lower = _scaled(high, low, (4 * c - 2 + closer) << shift) + (c & 1)
    value = _scaled(high, low, 4 * c << shift)
    upper = _scaled(high, low, (4 * c + 2) << shift) - (c & 1)

    whole = value >> 2
    tens = np.int64(np.uint64(whole) // np.uint64(10))
    down, up = lower <= 40 * tens, 40 * tens + 40 <= upper
    if (tens > 0) & (down != up):
        return tens + up, k + 1
    down, up = lower <= 4 * whole, 4 * whole + 4 <= upper
    nearer = value + (whole & 1) > 4 * whole + 2
    return whole + (up if down != up else nearer), k
