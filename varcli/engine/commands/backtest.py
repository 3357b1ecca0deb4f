"""A backtest from start to finish, and its dry run."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from varcli.config.run import RunConfig
from varcli.engine.collect import Conclusion, report_skipped
from varcli.engine.execution.workers import Runtime
from varcli.engine.fund.alerts import fund_alerts
from varcli.engine.inputs import Inputs
from varcli.engine.manifest import build_manifest
from varcli.engine.next_step import next_step
from varcli.engine.notice_log import with_notices
from varcli.engine.publish import finish, output_path, planned_files
from varcli.engine.requests import backtest_request, keys
from varcli.engine.reuse.store import ReuseStore
from varcli.engine.tasks import Batch, Task, Wanted, chunks, run_task
from varcli.errors import CannotRun
from varcli.output.directory import inspect_directory
from varcli.plugins.record import plugin_record
from varcli.portfolio.overview import BOOK_COLUMNS, position_rows
from varcli.report.headline import chosen, headline_rows
from varcli.report.results import FinishedRun
from varcli.report.tables import as_frame, from_frame
from varcli.startup import Deferred, pd
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import Row

_stress = Deferred("varcli.engine.commands.stress")  # few runs have scenarios
_explain = Deferred("varcli.engine.commands.explain")  # and a large batch has no portfolios

PLAN_COLUMNS: dict[str, type] = {"status": str, "note": str, "start": str, "end": str, "observations": int}


def _batches(
    config: RunConfig,
    inputs: Inputs,
    runtime: Runtime,
    store: ReuseStore,
    parts: dict[str, list[ResultColumns]],
    today: bool,
    wanted: Wanted,
) -> Iterator[Batch]:
    """`parts` gathers the batches' further tables, which are those about `today`."""
    wanted = replace(wanted, today=today)
    cells = len(inputs.dataset.dates) * len(config.candidates) * len(config.confidence) * len(config.horizons)
    # A user's method need not be safe in threads.
    threads = 1 if runtime.cluster or config.own_methods else max(runtime.local.jobs // len(inputs), 1)
    light = not (wanted.forecasts or wanted.tracks) and all(
        entry.method.cannot_collapse for entry in config.methods
    )
    tasks = (
        Task(chunk, config, wanted, inputs.values, threads, store.entries_for(chunk))
        for chunk in chunks(inputs, len(inputs), cells, runtime.compute.jobs if light else 0)
    )
    runtime.progress.stage("Backtesting series", len(inputs))
    with store.opened():
        for batch in runtime.compute.map(run_task, tasks):
            store.keep(batch.reuse)
            for name, table in batch.tables.items():
                parts[name].append(table)
            runtime.progress.advance(batch.series_count)
            yield batch


def _books(inputs: Inputs) -> ResultColumns:
    """Each portfolio's positions as `inspect` prints them, then the rows of its file that are unused."""
    rows: list[Row] = []
    for name, built in inputs.portfolios.items():
        if built.book and built.positions:
            passed = built.positions.statement.passed_over
            unused = [
                {"asset": one.text, "note": f"passed over, {one.place}: {one.reason}"} for one in passed
            ]
            rows += [{"series": name} | row for row in (*position_rows(built), *unused)]
    return ResultColumns.of(rows, {"series": str} | BOOK_COLUMNS)


def _with_conclusions(run: FinishedRun, config: RunConfig, inputs: Inputs, runtime: Runtime) -> FinishedRun:
    """Adds what must wait for the choice of a method: its mark in today's rows, and the explanations."""
    recommended = [choice for choice in run.choices if choice.recommended]
    today = run.tables["today"].assigned("recommended", int, chosen(run.tables["today"], recommended))
    tables, notices = {"today": today}, []
    if config.portfolios:
        rows = headline_rows(today, run.choices, config.portfolio_names)
        explanations, notices = _explain.backtest_explanations(config, inputs, runtime, rows)
        tables |= explanations
        run = replace(run, books=_books(inputs))
    return replace(run, tables=run.tables | tables, manifest=with_notices(run.manifest, notices))


def run_backtest(
    config: RunConfig,
    inputs: Inputs,
    runtime: Runtime,
    keep: Wanted,
    write: bool,
    compare: bool = False,
) -> FinishedRun:
    """Runs a backtest, and writes its files if `write`.

    To `compare` is to judge the methods on the dates that they share.
    """
    command = "compare" if compare else "backtest"
    # Looking up the libraries' versions is a noticeable share of a quick look that nobody records.
    if write or keep.statistics:
        manifest = build_manifest(command, config.model_dump(mode="json"), inputs.reading)
        manifest |= plugin_record(config.own_methods)
    else:
        manifest = with_notices({}, inputs.reading.notices)
    store = ReuseStore(config, inputs)
    parts: dict[str, list[ResultColumns]] = defaultdict(list)
    produce = functools.partial(_batches, config, inputs, runtime, store, parts, not compare)

    def amend(run: FinishedRun) -> FinishedRun:
        joined = {name: ResultColumns.joined(own, own[0].kinds) for name, own in parts.items()}
        run = replace(run, tables=run.tables | joined)
        run = run if compare else _with_conclusions(run, config, inputs, runtime)
        for condition, events in fund_alerts(config, inputs, run.tables.get("limits")).items():
            run = run.alerted(condition, events)
        return store.amend(run)

    conclusion = Conclusion(common_dates=compare, amend=amend, next_step=next_step(config))
    if config.has_scenarios and (write or not compare):
        tables, warnings = _stress.backtest_stress(config, inputs)
        manifest = with_notices(manifest, warnings)
        parts |= {"stress": [from_frame(tables.totals)], "stress_positions": [from_frame(tables.parts)]}
    if compare:
        return finish(produce, config, runtime, manifest, keep, write, conclusion)
    return finish(produce, config, runtime, manifest, keep, write, conclusion, store.use)


def plan_backtest(config: RunConfig, inputs: Inputs) -> pd.DataFrame:
    """The rows that a run would have, and their dates. Nothing is fitted or written."""

    rows: list[Row] = []
    for subject in inputs:
        for candidate, horizon in itertools.product(config.candidates, config.horizons):
            try:
                dates = subject.series.dates[backtest_request(subject, candidate, horizon, config).origins]
                row: Row = {"status": "ok", "start": dates[0], "end": dates[-1], "observations": len(dates)}
            except CannotRun as error:
                row = {"status": "skipped", "note": error.one_line}
            rows += [key._asdict() | row for key in keys(subject.series.name, candidate, horizon, config)]
    plan = ResultColumns.of(rows, KEY_COLUMNS | PLAN_COLUMNS)
    report_skipped(plan)
    if config.has_scenarios:
        _stress.backtest_stress(config, inputs)
    paths = [source.path for source in inputs.reading.sources]
    inspect_directory(output_path(config.output), paths, planned_files(config), config.reuse)
    return as_frame(plan)
