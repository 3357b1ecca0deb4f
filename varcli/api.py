"""The Python API. Keyword arguments are the config's keys, including those under `data` and `output`."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from varcli.config.build import build_config, keyword_overrides
from varcli.config.evaluation import Evaluation
from varcli.config.run import DECOMPOSE_DEFAULTS, RunConfig
from varcli.engine.commands.backtest import run_backtest
from varcli.engine.commands.decompose import Question, choose_portfolios, other_methods, run_decompose
from varcli.engine.commands.explain import explain_settings, run_explain
from varcli.engine.commands.forecast import run_forecast
from varcli.engine.commands.inspect import returns_frame
from varcli.engine.commands.stress import choose_scenarios, run_stress, stress_settings
from varcli.engine.evaluate.run import read_records, run_evaluation
from varcli.engine.execution.workers import Runtime, available_cores, thread_workers
from varcli.engine.gates import blind_spots, failures
from varcli.engine.inputs import Inputs, read_data
from varcli.engine.notice_log import warning_failure
from varcli.engine.tasks import Wanted
from varcli.errors import InputError
from varcli.models import registry
from varcli.plugins import installed
from varcli.report.results import FinishedRun, Results, with_plain_notes
from varcli.report.tables import as_frame
from varcli.sample import sample_path

__all__ = [
    "Results",
    "backtest",
    "decompose",
    "evaluate",
    "explain",
    "forecast",
    "load_returns",
    "sample_path",
    "stress",
]

registry.add_catalogue(installed)

PathLike: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = (
    "pd.DataFrame | pd.Series[Any] | np.ndarray[Any, Any] | PathLike | Sequence[PathLike] | None"
)

_IN_MEMORY = Wanted(breaches=True, years=True, forecasts=True)


def _prepare(
    data: Data, config: PathLike | None, out: PathLike | None, settings: Mapping[str, Any]
) -> tuple[RunConfig, Any]:
    """The run's settings, and the pandas object if that is what `data` is."""
    overrides = keyword_overrides(settings)
    if out is not None:
        overrides["output"]["dir"] = os.fspath(out)

    frame = None
    if (
        isinstance(data, str | os.PathLike)
        and Path(data).suffix.lower() in (".yaml", ".yml")
        and config is None
    ):
        config = data
    elif isinstance(data, str | os.PathLike):
        overrides["data"]["path"] = os.fspath(data)
    elif (
        isinstance(data, list | tuple) and data and all(isinstance(item, str | os.PathLike) for item in data)
    ):
        overrides["data"]["path"] = [os.fspath(item) for item in data]
    elif data is not None:
        frame = data if isinstance(data, pd.DataFrame | pd.Series) else pd.DataFrame(data)
        overrides["data"]["path"] = ()
    return build_config(None if config is None else Path(config), overrides), frame


@contextlib.contextmanager
def _runtime(jobs: int | None) -> Iterator[Runtime]:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: {jobs} is not a number of cores.", "Give 1 or more, or None to use all.")
    # Threads, because a library must not fork its caller.
    with thread_workers(jobs or available_cores()) as workers:
        yield Runtime(workers)


def _gated(run: RunConfig, finished: FinishedRun) -> Results:
    """The results with the conditions of `fail_on` that hold, as a library has no exit code."""
    summary = finished.tables["summary"]
    for warning in blind_spots(run.fail_on, finished, summary):
        logging.getLogger(__name__).warning("%s", warning)
    warned = warning_failure(run.fail_on, len(finished.manifest["warnings"]))
    return replace(finished.results(), failures=(*failures(run.fail_on, finished, summary), *warned))


def load_returns(data: Data, *, trust_pickle: bool = False, **settings: Any) -> pd.DataFrame:
    """A column of returns per series, NaN on the dates that a series does not have.

    `settings` are the keys of the config's `data` block, such as `sheet`, `kind` and `columns`.
    """
    config, frame = _prepare(data, None, None, settings)
    return returns_frame(read_data(config, frame, trust_pickle))


def backtest(
    data: Data = None,
    *,
    config: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    trust_pickle: bool = False,
    **settings: Any,
) -> Results:
    """Backtest prices or returns: a pandas object, data files, or the path of a YAML config.

    `settings` are config keys, such as `methods`, `windows`, `confidence`, `kind` and `portfolios`;
    `weights` or `holdings` is short for a single portfolio.
    Files are written only if `out` names a directory; `reuse=True` builds on the last run there.
    """
    run, frame = _prepare(data, config, out, settings)
    if out is None and run.reuse and "reuse" in settings:
        raise InputError("reuse needs a directory in which runs are kept.", 'Add out="results".')
    inputs = Inputs(run, read_data(run, frame, trust_pickle))
    with _runtime(jobs) as runtime:
        return _gated(run, run_backtest(run, inputs, runtime, _IN_MEMORY, write=out is not None))


def forecast(
    data: Data = None,
    *,
    value: float | None = None,
    parameters: bool = False,
    config: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    trust_pickle: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """The next period's VaR and ES. `value` adds money amounts, and `parameters` the fitted parameters.

    With `limits`, the rows of limits.csv are in the table's `attrs["limits"]`.
    """
    run, frame = _prepare(data, config, out, settings)
    inputs = Inputs(run, read_data(run, frame, trust_pickle))
    with _runtime(jobs) as runtime:
        found = run_forecast(run, inputs, runtime, value, parameters, write=out is not None)
    table = with_plain_notes(found.table)
    if limits := found.limit_tables.get("limits"):
        table.attrs["limits"] = [row | {"note": str(row["note"])} for row in limits]
    return table


def evaluate(
    data: Data | Sequence[pd.DataFrame | pd.Series[Any]],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    trust_pickle: bool = False,
    **settings: Any,
) -> Results:
    """Test forecasts made elsewhere. `settings` are the command's flags: `pnl`, `var`, `confidence`, ...

    A list of files, or of pandas objects, is joined on date; those with the same columns are stacked.
    """
    tables = None
    if isinstance(data, list | tuple) and any(isinstance(item, pd.DataFrame | pd.Series) for item in data):
        if not all(isinstance(item, pd.DataFrame | pd.Series) for item in data):
            raise InputError(
                "the list mixes pandas objects with other things.", "Give only files, or only tables."
            )
        tables = list(data)
    own = {key: settings.pop(key) for key in Evaluation.model_fields if key in settings}
    run, frame = _prepare(
        None if tables else cast(Data, data),
        None,
        out,
        settings | {"evaluate": {k: v for k, v in own.items() if v is not None}},
    )
    records = read_records(run, tables or frame, trust_pickle)
    with _runtime(jobs) as runtime:
        return _gated(run, run_evaluation(run, records, runtime, _IN_MEMORY, write=out is not None))


def decompose(
    data: Data = None,
    *,
    portfolio: str | Sequence[str] = (),
    without: str | Sequence[str] = (),
    reweight: Mapping[str, float] | None = None,
    value: float | None = None,
    config: PathLike | None = None,
    out: PathLike | None = None,
    trust_pickle: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """The risk by asset, or `by` a grouping, of `weights`, `holdings` or a config's portfolios.

    `without` and `reweight` give a what-if.
    """
    given = {RunConfig.aliases.get(key, key): setting for key, setting in settings.items()}
    whole, frame = _prepare(data, config, out, DECOMPOSE_DEFAULTS | given)
    run = choose_portfolios(
        whole, [portfolio] if isinstance(portfolio, str) else portfolio, "methods" in given, reweight or ()
    )
    inputs = Inputs(run, read_data(run, frame, trust_pickle))
    dropped = [without] if isinstance(without, str) else without
    question = Question(dropped, reweight or {}, run.by, other_methods(whole, run))
    with _runtime(1) as runtime:
        table = run_decompose(run, inputs, runtime, question, value, write=out is not None)
    return with_plain_notes(table)


def explain(
    data: Data = None,
    *,
    portfolio: str | Sequence[str] = (),
    value: float | None = None,
    config: PathLike | None = None,
    out: PathLike | None = None,
    trust_pickle: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Why a portfolio's VaR moved in the last period or `since` a date: market and trades, by position.

    `breaches=True` gives what each position lost on each breach of the `last` 250 periods instead.
    """
    run, frame = _prepare(data, config, out, settings)
    given = [key for key, setting in settings.items() if setting is not None]
    run = explain_settings(run, [portfolio] if isinstance(portfolio, str) else portfolio, given)
    inputs = Inputs(run, read_data(run, frame, trust_pickle))
    with _runtime(1) as runtime:
        return with_plain_notes(as_frame(run_explain(run, inputs, runtime, value, write=out is not None)))


def stress(
    data: Data = None,
    *,
    portfolio: str | Sequence[str] = (),
    scenario: str | Sequence[str] = (),
    value: float | None = None,
    config: PathLike | None = None,
    out: PathLike | None = None,
    trust_pickle: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Today's holdings on their worst past window and under `scenarios`; or just under `replay` or `shock`.

    `by="position"`, or the name of a grouping, gives each row's parts instead.
    """
    given = {RunConfig.aliases.get(key, key): one for key, one in settings.items() if one is not None}
    run, frame = _prepare(data, config, out, settings)
    run = stress_settings(run, [portfolio] if isinstance(portfolio, str) else portfolio, given)
    scenarios = choose_scenarios(run, [scenario] if isinstance(scenario, str) else scenario, given)
    inputs = Inputs(run, read_data(run, frame, trust_pickle))
    with _runtime(1) as runtime:
        tables = run_stress(run, inputs, runtime, scenarios, run.by, value, write=out is not None)
    return tables.parts if run.by else with_plain_notes(tables.totals)
