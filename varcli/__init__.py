"""Value-at-Risk and Expected Shortfall backtests, on pandas objects or files.

>>> import varcli
>>> results = varcli.backtest(prices, methods=["normal", "ewma"], confidence=0.99)
>>> results.summary
"""

from typing import TYPE_CHECKING, Any

from varcli.errors import InputError, RunError, VarcliError

if TYPE_CHECKING:
    from varcli.api import (
        Results,
        backtest,
        decompose,
        evaluate,
        explain,
        forecast,
        load_returns,
        sample_path,
        stress,
    )
    from varcli.models.base import Forecast, Method, Request
    from varcli.models.registry import method

__version__ = "0.3.0"
__all__ = [
    "Forecast",
    "InputError",
    "Method",
    "Request",
    "Results",
    "RunError",
    "VarcliError",
    "backtest",
    "decompose",
    "evaluate",
    "explain",
    "forecast",
    "load_returns",
    "method",
    "sample_path",
    "stress",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without pandas.
    if name in ("Forecast", "Method", "Request", "method"):
        from varcli.models import base, registry

        return getattr(registry if name == "method" else base, name)
    if name in __all__:
        from varcli import api

        return getattr(api, name)
    raise AttributeError(f"module 'varcli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
