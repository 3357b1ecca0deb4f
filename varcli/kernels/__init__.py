"""Array loops: arrays in, arrays out.

Importing a compiled one loads numba, so callers write `kernels.rolling.order.sliding_tail(...)`, and the
module is imported on that first use.
"""

from typing import TYPE_CHECKING

from varcli.startup import lazy_submodules

if TYPE_CHECKING:
    from varcli.kernels import csv_text as csv_text
    from varcli.kernels import fits as fits
    from varcli.kernels import garch as garch
    from varcli.kernels import rolling as rolling
    from varcli.kernels import statistics as statistics
else:
    __getattr__ = lazy_submodules(__name__)
