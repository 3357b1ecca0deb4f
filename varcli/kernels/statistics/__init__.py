"""The loops behind the backtest statistics: forecasts and outcomes in, sums and probabilities out."""

from typing import TYPE_CHECKING

from varcli.startup import lazy_submodules

if TYPE_CHECKING:
    from varcli.kernels.statistics import bootstrap as bootstrap
    from varcli.kernels.statistics import breaches as breaches
    from varcli.kernels.statistics import periods as periods
else:
    __getattr__ = lazy_submodules(__name__)
