"""Loops that slide a window along a series: returns in, a figure for each date out."""

from typing import TYPE_CHECKING

from varcli.startup import lazy_submodules

if TYPE_CHECKING:
    from varcli.kernels.rolling import adaptive as adaptive
    from varcli.kernels.rolling import books as books
    from varcli.kernels.rolling import cornish_fisher as cornish_fisher
    from varcli.kernels.rolling import order as order
    from varcli.kernels.rolling import pooled as pooled
    from varcli.kernels.rolling import windows as windows
    from varcli.kernels.rolling import worst as worst
else:
    __getattr__ = lazy_submodules(__name__)
