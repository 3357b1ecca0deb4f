"""A function of one window as a method. It is called once for each date and level."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
import reprlib
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict, create_model

from varcli.errors import CannotRun
from varcli.models.base import Forecast, Request
from varcli.models.own.base import OwnMethod
from varcli.models.own.date_blocks import share_dates
from varcli.models.own.faults import FAULTS, brief, crashed, defined_at, for_period, returned_at
from varcli.models.own.signature import GENERATOR, read_signature

_SHAPE = "Return VaR as one number, or (VaR, ES)."


class _Unusable(Exception):
    """What a function returned is no forecast."""


def _number(value: Any) -> float | None:
    if isinstance(value, float):
        return value
    if getattr(value, "size", None) == 1 and hasattr(value, "__array__"):
        value = math.nan if np.ma.is_masked(value) else np.asarray(value).item()
    return float(value) if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool) else None


def _figures(answer: Any) -> tuple[float, float]:
    """VaR, and ES or NaN for none."""
    pair = isinstance(answer, tuple | list) or getattr(answer, "shape", None) == (2,)
    first, second = answer if pair and len(answer) == 2 else (answer, None)
    var, es = _number(first), math.nan if second is None else _number(second)
    if var is None or es is None:
        shape = getattr(answer, "shape", ())
        shown = f"an array of shape {shape}" if shape else brief(reprlib.repr(answer))
        raise _Unusable(f"it returned {shown}.", _SHAPE)
    if not math.isfinite(var):
        raise _Unusable(f"VaR is {'NaN' if math.isnan(var) else 'infinite'}.", "Return a finite number.")
    if second is not None and not es > -math.inf:
        raise _Unusable(f"ES is {'NaN' if math.isnan(es) else es}.", "Return a number, or VaR alone.")
    return var, es


class FunctionMethod(OwnMethod):
    model_config = ConfigDict(arbitrary_types_allowed=True, protected_namespaces=())
    workload = "interpreted"

    spellings: ClassVar[Mapping[str, str]]  # each field as the function spells it
    takes_generator: ClassVar[bool]

    def forecast(self, request: Request) -> Forecast:
        return share_dates(self._one_by_one, request)

    def _one_by_one(self, request: Request) -> Forecast:
        function = type(self).target
        arguments = {spelt: getattr(self, key) for key, spelt in self.spellings.items()}
        tails = request.tails.tolist()
        figures = np.empty((len(request.origins), len(tails), 2))

        def ask(past: bytes, tail: float) -> Any:
            # Over bytes: it cannot be made writable, and its `base` holds the window and nothing else.
            window = np.frombuffer(past)
            if self.takes_generator:
                return function(window, tail, **arguments, **{GENERATOR: np.random.default_rng(request.seed)})
            return function(window, tail, **arguments)

        for row, (origin, size) in enumerate(zip(request.origins.tolist(), request.sizes, strict=True)):
            past = request.returns[origin - size : origin].tobytes()
            for level, tail in enumerate(tails):
                try:
                    figures[row, level] = _figures(ask(past, tail))
                except _Unusable as fault:
                    where = returned_at(function, functools.partial(_fails, ask, past, tail))
                    message, fix = fault.args
                    raise CannotRun(f"{where}, {for_period(request, origin)}: {message}", fix) from None
                except FAULTS as error:
                    raise crashed(error, function, for_period(request, origin)) from error
                if math.isnan(figures[row, level, 1]) != math.isnan(figures[0, level, 1]):
                    raise CannotRun(
                        f"{defined_at(function)}, {for_period(request, origin)}:"
                        " it returns an ES on some dates only.",
                        "Return one on every date, or on none.",
                    )
        var, es = np.ascontiguousarray(figures.T)
        return Forecast(var, es)


def _fails(ask: Callable[[bytes, float], Any], past: bytes, tail: float) -> bool:
    try:
        _figures(ask(past, tail))
    except _Unusable:
        return True
    return False


def from_function(function: Callable[..., Any], name: str) -> type[OwnMethod]:
    signature = read_signature(function)
    kind: type[FunctionMethod] = create_model(name, __base__=FunctionMethod, **signature.fields)
    kind.__doc__ = inspect.getdoc(function) or "Your own method."
    kind.name, kind.target = name, function
    kind.spellings, kind.takes_generator = signature.spellings, signature.takes_generator
    return kind
