"""Uniform whole numbers from PCG64. `comparison.block_starts` has the plain twin."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from varcli.kernels.jit import BARE, kernel

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_u = np.uint64
_HALF, _LOW = _u(32), _u(0xFFFFFFFF)


@intrinsic  # type: ignore[untyped-decorator]
def _advanced(context: Any, high: Any, low: Any, step_high: Any, step_low: Any) -> Any:
    """The halves of the next 128-bit state. numba has no such integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        state, step = (
            builder.or_(builder.shl(builder.zext(high, wide), wide(64)), builder.zext(low, wide))
            for high, low in (arguments[:2], arguments[2:])
        )
        state = builder.add(builder.mul(state, wide(_MULTIPLIER)), step)
        halves = builder.trunc(builder.lshr(state, wide(64)), word), builder.trunc(state, word)
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(*[types.uint64] * 4), generate


@kernel(**BARE)
def fill_below(words: NDArray[np.uint64], n: int, out: NDArray[np.int32]) -> None:
    """`words` has the halves of the state and of its increment. The last entry of `out` is spare."""
    high, low, step_high, step_low = words[0], words[1], words[2], words[3]
    biased, at = _u((1 << 32) % n), _u(0)
    while at < _u(len(out) - 1):
        high, low = _advanced(high, low, step_high, step_low)
        mixed, turn = high ^ low, high >> _u(58)
        bits = (mixed >> turn) | (mixed << ((_u(64) - turn) & _u(63)))
        first, second = (bits & _LOW) * _u(n), (bits >> _HALF) * _u(n)
        if first & _LOW >= biased:
            out[at] = first >> _HALF
            at += _u(1)
        if second & _LOW >= biased:
            out[at] = second >> _HALF
            at += _u(1)
