"""Type aliases shared by every layer."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
# datetime64[D] for daily or slower data, a finer unit for intraday, int64 row numbers without dates.
Dates: TypeAlias = NDArray[Any]

# One row of a table. None or NaN is an empty cell.
Row: TypeAlias = dict[str, Any]

# What the numbers of a series are: simple returns, log returns, or money.
ReturnKind: TypeAlias = Literal["returns", "log_returns", "pnl"]

_FLOAT = np.dtype(np.float64)


def plain_floats(values: Floats) -> Floats:
    """The values as a writable, contiguous float array. A kernel would be compiled anew for any other."""
    return (
        values if values.flags.carray and values.dtype == _FLOAT else np.array(values, np.float64, order="C")
    )


def places(origins: Ints) -> slice | Ints:
    """An index for strictly ascending positions. Where they have no gap it copies nothing."""
    if len(origins) and (last := int(origins[-1])) - (first := int(origins[0])) == len(origins) - 1:
        return slice(first, last + 1)
    return origins
