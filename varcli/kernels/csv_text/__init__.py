"""Prints columns of numbers as CSV rows, byte for byte as Arrow does.

This is the only hand-written machine-level code in varcli. It stays because Arrow's own formatting makes a
large backtest with forecasts.csv over a third slower: `python -m benchmarks.processes printer` measures that.
"""

from typing import TYPE_CHECKING

from varcli.startup import lazy_submodules

if TYPE_CHECKING:
    from varcli.kernels.csv_text import decimals as decimals
    from varcli.kernels.csv_text import fields as fields
else:
    __getattr__ = lazy_submodules(__name__)
