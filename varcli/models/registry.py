"""Every method by name. The CLI, the config, the docs and the contract tests all read this."""

from __future__ import annotations

import contextlib
import importlib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol, TypeVar, cast, overload

from varcli.errors import InputError, suggest
from varcli.models.base import Method
from varcli.models.own.base import OwnMethod
from varcli.models.own.classes import from_class
from varcli.models.own.faults import defined_at
from varcli.models.own.functions import from_function
from varcli.schema import keyword

F = TypeVar("F", bound=Callable[..., Any])

# Name (also its module's) -> class. Imported on demand, so a run pays only for the methods that it uses.
METHODS = {
    "normal": "Normal",
    "historical": "Historical",
    "ewma": "Ewma",
    "past_volatility": "PastVolatility",
    "fhs": "FilteredHistorical",
    "age_weighted": "AgeWeighted",
    "lognormal": "Lognormal",
    "student_t": "StudentT",
    "cornish_fisher": "CornishFisher",
    "garch": "Garch",
    "evt": "ExtremeValue",
    "monte_carlo": "MonteCarlo",
    "variance_covariance": "VarianceCovariance",
    "quantile_regression": "QuantileRegression",
    "caviar": "Caviar",
    "ensemble": "Ensemble",
    "pooled": "Pooled",
    "blend": "Blend",
    "pooled_dcc": "PooledDcc",
}

MARK = "__varcli_name__"  # left on what `method` decorates
# Users' methods by name: those of the Python session, then of each open `scope`.
_scopes: list[dict[str, type[OwnMethod]]] = [{}]
_catalogues: list[Catalogue] = []


class Catalogue(Protocol):
    """Further methods by name, such as those of installed packages."""

    def names(self) -> list[str]: ...

    def find(self, name: str) -> type[OwnMethod] | None: ...


def add_catalogue(catalogue: Catalogue) -> None:
    """Look there for names that are neither built in nor declared."""
    if catalogue not in _catalogues:
        _catalogues.append(catalogue)


def method_class(name: object) -> type[Method]:
    """`name` may also be a function, or a subclass or instance of `Method`."""
    name = type(name) if isinstance(name, Method) else name
    if callable(name):
        return name if is_ready(name) else adopt(name)  # type: ignore[return-value]
    key = keyword(name)
    if key in METHODS:
        module = importlib.import_module(f"varcli.models.methods.{key}")
        return cast(type[Method], getattr(module, METHODS[key]))
    if kind := own_methods().get(key):
        return kind
    for catalogue in _catalogues:
        if kind := catalogue.find(key):
            return kind
    listed = [name for catalogue in _catalogues for name in catalogue.names()]
    hint = suggest(key, [*own_methods(), *listed, *METHODS])
    raise InputError(
        f'unknown method "{name}".', f"{hint} `varcli methods` lists them; --plugin FILE.py loads your own."
    )


def is_ready(kind: object) -> bool:
    """True for a built-in method's class, and for one that `adopt` has made."""
    if not (isinstance(kind, type) and issubclass(kind, Method)):
        return False
    return issubclass(kind, OwnMethod) or kind.__module__.startswith("varcli.models.")


def own_methods() -> dict[str, type[OwnMethod]]:
    return {name: kind for declared in _scopes for name, kind in declared.items()}


@contextlib.contextmanager
def scope(methods: Mapping[str, type[OwnMethod]] | None = None) -> Iterator[dict[str, type[OwnMethod]]]:
    """These methods, and any that are declared meanwhile, are known by name until it ends."""
    _scopes.append(declared := dict(methods or {}))
    try:
        yield declared
    finally:
        _scopes.pop()


def _name_of(target: Any) -> str:
    own = getattr(target, "__dict__", {})
    if isinstance(target, type):  # a name that it inherits is its parent's
        return str(own.get(MARK) or own.get("name") or re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", target.__name__))
    return str(own.get(MARK) or getattr(target, "__name__", type(target).__name__)).strip("<>")


def _where(target: Any) -> str:
    return defined_at(getattr(target, "forecast", target) if isinstance(target, type) else target)


def adopt(target: Any, name: str | None = None) -> type[OwnMethod]:
    """A user's function or class as a method."""
    is_class = isinstance(target, type) and issubclass(target, Method)
    if not callable(target) or (isinstance(target, type) and not is_class):
        raise InputError(
            f"{target!r:.60} is neither a function nor a subclass of Method.",
            'Write @varcli.method, or @varcli.method(name="mine"), above def mine(returns, tail).',
        )
    key = keyword(_name_of(target) if name is None else name)
    rename = 'Rename it, or write @varcli.method(name="mine").'
    if key in METHODS:
        raise InputError(f'{_where(target)}: "{key}" is the name of a built-in method.', rename)
    if not re.fullmatch(r"\w[\w.]*", key):
        raise InputError(f'{_where(target)}: "{key}" cannot name a method.', "Use letters, digits and _.")
    return from_class(target, key) if is_class else from_function(target, key)


def declare(target: Any, name: str | None = None) -> str:
    """Makes it known by name. A notebook may define a name again; a plug-in may not."""
    kind = adopt(target, name)
    earlier = _scopes[-1].get(kind.name)
    if earlier and earlier.target is not target and len(_scopes) > 1:
        raise InputError(
            f'{_where(target)}: a method "{kind.name}" is already defined, in {_where(earlier.target)}.',
            "Rename one of them.",
        )
    _scopes[-1][kind.name] = kind
    return kind.name


@overload
def method(function: F, /, *, name: str | None = None) -> F: ...
@overload
def method(*, name: str | None = None) -> Callable[[F], F]: ...
def method(function: Any = None, /, *, name: str | None = None) -> Any:
    """Declares `function(returns, tail, **parameters)` a method, under its own name or `name`.

    `returns` is the window, read-only and oldest first, and `tail` is 1 - confidence. It returns VaR, or
    (VaR, ES), as positive losses. The function itself is left as it is.
    """
    if function is None:
        return lambda function: method(function, name=name)
    key = declare(function, name)
    with contextlib.suppress(AttributeError):  # a bound method takes none
        setattr(function, MARK, key)
    return function
