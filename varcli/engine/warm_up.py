"""Compiles kernels ahead of need, by running methods and tests on a short invented series.

So nothing lists the kernels: whatever a method calls is compiled, for the arguments that it really passes.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from varcli.config.run import RunConfig
from varcli.data.dataset import Series
from varcli.engine.requests import track_record
from varcli.engine.subject import Subject
from varcli.engine.tasks import Task, Wanted, run_task
from varcli.errors import CannotRun
from varcli.kernel_cache import on_first_compile
from varcli.kernels import tiered
from varcli.models.base import Method
from varcli.models.books.book import Book
from varcli.models.own.base import own_parts
from varcli.models.spec import dump_method
from varcli.schema import choices

WINDOW, DATES = 250, 12


class WarmUp(NamedTuple):
    """One short run, of a method or of the tests."""

    # As a config has it, unless it holds a user's method, whose name a worker may not know. None: the tests.
    method: dict[str, Any] | Method | None
    thorough: bool  # also what only some data and settings need, such as a fallback


def components(method: Method) -> list[Method]:
    """The methods that a combination is made of, else the method itself."""
    return [part for member in method.inner_methods() for part in components(member)] or [method]


def variants(method: Method) -> Iterator[Method]:
    """The method with each choice of each parameter in turn."""
    for name, field in type(method).model_fields.items():
        for choice in choices(field.annotation):
            with contextlib.suppress(ValueError):  # not every choice suits every method
                yield type(method).model_validate({name: choice})


def plan_warm_ups(methods: Iterable[Method], tests: bool, thorough: bool) -> list[WarmUp]:
    """A warm-up for each distinct method and then for the `tests`: the order in which a run needs them."""
    dumps = {repr(dump_method(one)): one if list(own_parts(one)) else dump_method(one) for one in methods}
    return [WarmUp(dump, thorough) for dump in [*dumps.values(), *[None] * tests]]


def _subject(method: Method, dates: int, flat: bool = False) -> Subject:
    """An invented series. A `flat` one does not move in its first window, so a fitted method falls back."""
    first, generator = method.first_origin(WINDOW), np.random.default_rng(0)
    returns = generator.standard_t(4, first + dates) / 100
    sizes = generator.uniform(0.01, 0.02, first + dates)
    returns[: (first + 2) * flat] = 0.0
    series = Series("warm-up", "returns", "returns", np.arange(len(returns)).astype("datetime64[D]"), returns)
    within = {"range": sizes, "high": sizes / 2, "realized": sizes**2} if method.data_needs().intraday else {}
    return Subject(series, regressors=dict.fromkeys(method.data_needs().columns, sizes), intraday=within)


def run_warm_up(warm_up: WarmUp) -> None:
    if warm_up.method is None:
        _run_tests(large=warm_up.thorough, full=warm_up.thorough)
        return
    config = RunConfig.model_validate({"methods": [warm_up.method], "windows": WINDOW})
    (candidate,) = config.candidates
    method = candidate.method
    usual = _subject(method, DATES)
    runs = [(usual, 1)]
    if warm_up.thorough:
        runs += [(_subject(method, DATES, flat=True), 1), (replace(usual, intraday={}), DATES // 2)]
        if method.name == "pooled_dcc":  # it has kernels that only a book reaches
            book = Book(("warm-up",), usual.series.returns[:, None], np.ones((1, 1)))
            runs.append((replace(usual, book=book, intraday={}), DATES // 2))
    for subject, horizon in runs:
        with contextlib.suppress(CannotRun):
            track_record(subject, candidate, horizon, config)


class _NotCached(Exception):
    pass


def _give_up() -> None:
    raise _NotCached


def load_tests(large: bool) -> None:
    """Load numba, and the kernels that a run's first task would wait for, as far as they are cached."""
    on_first_compile(_give_up)
    with contextlib.suppress(Exception):  # any other fault is for the run itself to report
        _run_tests(large, full=False)


def _run_tests(large: bool, full: bool) -> None:
    # Historical simulation is also what stands in for any other method.
    settings = {"methods": ["normal", "ewma", *["historical"] * large], "windows": WINDOW}
    config = RunConfig.model_validate(settings | {"tests": "full" if full else "standard"})
    subject = _subject(config.candidates[0].method, 2 * WINDOW)
    # A small run never compiles these, and a large one does so at its first task.
    with tiered.as_if_hot() if large else contextlib.nullcontext():
        run_task(Task([subject], config, Wanted(breaches=True, as_text=frozenset({"breaches"})), {}))
