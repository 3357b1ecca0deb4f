"""Optimisers that fit a model to each window: returns in, parameters out. GARCH has a folder of its own."""

from typing import TYPE_CHECKING

from varcli.startup import lazy_submodules

if TYPE_CHECKING:
    from varcli.kernels.fits import caviar as caviar
    from varcli.kernels.fits import pareto as pareto
    from varcli.kernels.fits import quantile as quantile
    from varcli.kernels.fits import student as student
else:
    __getattr__ = lazy_submodules(__name__)
