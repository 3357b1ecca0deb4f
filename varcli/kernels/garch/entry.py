"""The two ways in from Python, compiled with function-pointer signatures.

Left to itself, numba would compile them again for every model and density, and could not cache that.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels.garch.refilter import refilter
from varcli.kernels.garch.search import climb, track, track_space
from varcli.kernels.garch.work import Orders, allocate
from varcli.kernels.jit import compile_for

_INT, _FLAG = types.int64, types.boolean
_VECTOR, _MATRIX, _INTS = types.float64[::1], types.float64[:, ::1], types.int64[::1]
_ORDERS = types.UniTuple(_INT, 6)
_VARIANCE = types.none(_VECTOR, _ORDERS, _MATRIX, _INT)
_DERIVATIVES = types.none(_VECTOR, _ORDERS, _MATRIX, _INT, _MATRIX)
_DENSITY = types.float64(_VECTOR, _MATRIX, _INT, _VECTOR, _MATRIX)
_POINTERS = tuple(map(types.FunctionType, (_VARIANCE, _DERIVATIVES, _DENSITY)))
_WINDOWS = (_MATRIX, _INTS, _INTS)
_SEARCH = (_MATRIX, _MATRIX, _INT, *_WINDOWS, _FLAG[::1], _INTS)
_CLIMB = types.UniTuple(types.float64, 2)(
    *_POINTERS, _ORDERS, _MATRIX, _MATRIX, _INT, _VECTOR, _MATRIX, _MATRIX
)
_TRACK = (types.FunctionType(_CLIMB), *_POINTERS, _ORDERS, _FLAG, *_SEARCH, *[_MATRIX] * 3, _VECTOR)
_REFILTER = (_POINTERS[0], _ORDERS, _FLAG, *_WINDOWS, *[_MATRIX] * 5, _VECTOR, _VECTOR)


def fit(
    model: tuple[Any, Any, Any, Orders, bool],
    search: tuple[Floats, Floats, int],
    data: Floats,
    ends: Ints,
    sizes: Ints,
    fresh: Bools,
    probes: Ints,
) -> Floats:
    """`track`'s fits. `model` and `search` are the five arguments after its first, and the next three."""
    variance, derivatives, density, orders, logarithmic = model
    climber, maximise, *pointers = compile_for(
        (climb, _CLIMB.args),
        (track, _TRACK),
        (variance, _VARIANCE.args),
        (derivatives, _DERIVATIVES.args),
        (density, _DENSITY.args),
    )
    k, m = search[1].shape[1], orders[5]
    fits, work = np.full((len(ends), k + 2 * m + 3), np.nan), allocate(k, m, int(sizes.max()))
    windows = data, ends, sizes, fresh, probes
    maximise(climber, *pointers, orders, logarithmic, *search, *windows, fits, work, *track_space(k))
    return fits


def apply(
    model: tuple[Any, Orders, bool],
    data: Floats,
    ends: Ints,
    sizes: Ints,
    fits: Floats,
    results: tuple[Floats, Floats, Floats],
) -> None:
    """`refilter`, which fills `results`: its levels, sigmas and residuals."""
    variance, orders, logarithmic = model
    run, pointer = compile_for((refilter, _REFILTER), (variance, _VARIANCE.args))
    m = orders[5]
    k = fits.shape[1] - 2 * m - 3
    scratch = allocate(k, m, int(sizes.max())), np.zeros(k), np.zeros(2 + 2 * m)
    run(pointer, orders, logarithmic, data, ends, sizes, fits, *results, *scratch)
