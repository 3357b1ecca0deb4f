"""Array loops: arrays in, arrays out.

Importing a compiled one loads numba, so callers write `kernels.order.sliding_tail(...)`, and the module is
imported on that first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from varcli.kernels import adaptive as adaptive
    from varcli.kernels import bootstrap as bootstrap
    from varcli.kernels import breaches as breaches
    from varcli.kernels import caviar as caviar
    from varcli.kernels import cornish_fisher as cornish_fisher
    from varcli.kernels import decimals as decimals
    from varcli.kernels import draws as draws
    from varcli.kernels import extremes as extremes
    from varcli.kernels import fields as fields
    from varcli.kernels import garch as garch
    from varcli.kernels import order as order
    from varcli.kernels import pareto as pareto
    from varcli.kernels import periods as periods
    from varcli.kernels import pooled as pooled
    from varcli.kernels import quantile as quantile
    from varcli.kernels import student as student
    from varcli.kernels import windows as windows
    from varcli.kernels import worst as worst
else:

    def __getattr__(name: str) -> Any:
        try:
            return importlib.import_module(f"{__name__}.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"{__name__}.{name}":
                raise
            raise AttributeError(name) from None
