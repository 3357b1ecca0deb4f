"""Writes a backtest's files: the long tables as batches arrive, then the rest."""

from __future__ import annotations

import contextlib
import datetime as dt
import functools
import itertools
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from varcli.config.run import OutputConfig, RunConfig
from varcli.data.dataset import Reading
from varcli.engine.collect import Conclusion, collect
from varcli.engine.execution.workers import Runtime
from varcli.engine.featured import Featured
from varcli.engine.fund.limits import LIMIT_TABLES
from varcli.engine.manifest import build_manifest
from varcli.engine.new_breaches import NewBreaches
from varcli.engine.reuse.earlier import dated_folders
from varcli.engine.tasks import Batch, Wanted
from varcli.output.directory import OutputDirectory, output_directory
from varcli.report.charts.drawing.runtime import warm_up
from varcli.report.charts.fund_plan import fund_charts
from varcli.report.charts.plan import MOST_PANELS, Chart, overview_charts, series_charts
from varcli.report.csv_format import tables_rows
from varcli.report.results import FinishedRun
from varcli.report.streams import LongTableWriter
from varcli.report.tables import as_frame, csv_header, to_csv
from varcli.startup import Deferred, pd

_html, _workbook = Deferred("varcli.report.html"), Deferred("varcli.report.workbook")

_TABLES = ("summary", "ranking", "methods", "basel", "years", "stability")
# The forecasts' text is six times their size, so it is made where it is written.
_FORMATTED_BY_WORKERS = ("breaches", "years")
_STRESS_TABLES = ("stress", "stress_positions")


def output_path(output: OutputConfig) -> Path:
    path = Path(output.dir.replace("{date}", dt.date.today().isoformat())).expanduser()
    short = Path(os.path.normpath(path))
    # Behind a symbolic link, "configs/../results" is not "results".
    return short if short == path or os.path.realpath(short) == os.path.realpath(path) else path


def planned_files(config: RunConfig, command: str = "backtest") -> list[str]:
    output, daily = config.output, []
    if command == "backtest":
        daily = ["today", *LIMIT_TABLES] if config.has_limits else ["today"]
        daily += ["explain_change", "explain_breaches"] * bool(config.portfolios)
    names = [f"{name}.csv" for name in (*_TABLES, "breaches", *_STRESS_TABLES * config.has_scenarios, *daily)]
    if output.forecasts != "none":
        names.append(f"forecasts.{output.forecasts}")
    return [*names, "report.html", *["results.xlsx"] * output.workbook]


def _place(chart: Chart) -> str:
    return f"charts/{chart.filename}"


def _save(
    drawn: Iterable[tuple[Chart, bytes]], directory: OutputDirectory, runtime: Runtime
) -> list[tuple[Chart, bytes]]:
    saved = []
    for chart, image in drawn:
        directory.write(_place(chart), image)
        saved.append((chart, image))
        runtime.progress.advance(1)
    return saved


def _as_files(charts: Iterable[Chart], output: OutputConfig) -> list[Chart]:
    return [chart.in_format(output.chart_format) for chart in charts]


def draw_all(
    charts: Sequence[Chart], output: OutputConfig, directory: OutputDirectory, runtime: Runtime
) -> None:
    runtime.progress.stage("Drawing charts", len(charts))
    files = _as_files(charts, output)
    _save(zip(files, runtime.local.map(Chart.render, files), strict=True), directory, runtime)


def write_results(
    command: str,
    tables: Mapping[str, pd.DataFrame],
    charts: Sequence[Chart],
    record: dict[str, Any],
    config: RunConfig,
    reading: Reading,
    runtime: Runtime,
) -> None:
    """Writes the directory of a command that has all its results. `record` is what it adds to run.json."""
    paths = [source.path for source in reading.sources]
    with output_directory(output_path(config.output), command, paths) as directory:
        for name, table in tables.items():
            directory.write(f"{name}.csv", to_csv(table))
        draw_all(charts, config.output, directory, runtime)
        directory.publish(build_manifest(command, config.model_dump(mode="json"), reading) | record)


def finish(
    produce: Callable[[Wanted], Iterable[Batch]],
    config: RunConfig,
    runtime: Runtime,
    manifest: dict[str, Any],
    wanted: Wanted,
    write: bool,
    conclusion: Conclusion,
    opened: Callable[[OutputDirectory], None] = lambda directory: None,
) -> FinishedRun:
    """Run the batches to the end, with the output directory if `write`. `wanted` is what the caller keeps."""
    if "new_breach" in config.fail_on:
        news = NewBreaches([output_path(config.output), *dated_folders(config.output.dir)] if write else [])
        produce, amend = functools.partial(news.watch, produce), conclusion.amend
        conclusion = replace(conclusion, amend=lambda run: news.amend(amend(run)))
    if not write:
        return collect(produce(wanted), config, manifest, conclusion)

    output = config.output
    inputs = [source["path"] for source in manifest["inputs"]]
    with output_directory(output_path(output), manifest["command"], inputs) as directory:
        opened(directory)
        directory.check_soon(planned_files(config, manifest["command"]))
        featured = Featured(config, conclusion.common_dates)
        with contextlib.closing(_stream(produce, wanted, output, directory, featured, runtime)) as batches:
            run = collect(batches, config, manifest, conclusion)

        # One worker formats the tables and the others draw, while this process writes the page.
        unwritten = {name: table for name, table in run.tables.items() if name not in _FORMATTED_BY_WORKERS}
        formatted = runtime.local.start(tables_rows, [list(unwritten.values())])
        summary, exhibits = run.tables["summary"], featured.exhibits(run)
        # Under `all`, a series that is not held whole has been drawn already.
        held = [one.tracks for one in featured.whole]
        chosen = exhibits.series[: output.chart_series] if output.charts == "auto" else held
        overviews = (
            []
            if output.charts == "none"
            else overview_charts(summary, exhibits.series[:MOST_PANELS], config.test_level)
        )
        charts = _as_files(
            itertools.chain(
                overviews, *map(series_charts, chosen), fund_charts(run.tables, config.charted_portfolios)
            ),
            output,
        )
        runtime.progress.stage("Drawing charts", len(charts))
        drawn = zip(charts, runtime.local.start(Chart.render, charts), strict=True)

        if output.workbook:
            directory.write("results.xlsx", _workbook.render_workbook(run.tables))

        charted = {
            "series": [tracks[0].key.series for tracks in chosen],
            "of": len(summary.distinct("series")),
        }
        coming = [*(f"{name}.csv" for name in unwritten), *map(_place, charts), "report.html", "run.json"]
        manifest = run.manifest | {
            "charted": charted,
            "files": sorted([*directory.names, *coming]),
        }
        # The page embeds only the overviews, and draws each series itself.
        pictures = _save(itertools.islice(drawn, len(overviews)), directory, runtime)
        if output.chart_format != "png":
            pictures = list(zip(overviews, runtime.local.map(Chart.render, overviews), strict=True))
        page = _html.render_report(replace(run, manifest=manifest), pictures, exhibits)
        directory.write("report.html", page.encode())
        for (name, table), rows in zip(unwritten.items(), next(formatted), strict=True):
            text = to_csv(as_frame(table)) if rows is None else csv_header(table.kinds) + rows
            directory.write(f"{name}.csv", text)
        _save(drawn, directory, runtime)
        runtime.local.dismiss()  # they take a while to end, and the disk is slow too
        return replace(run, manifest=directory.publish(manifest))


def _stream(
    produce: Callable[[Wanted], Iterable[Batch]],
    keep: Wanted,
    output: OutputConfig,
    directory: OutputDirectory,
    featured: Featured,
    runtime: Runtime,
) -> Generator[Batch]:
    """Write each batch's long tables, and pass on what is left of it."""
    formats = dict.fromkeys(_FORMATTED_BY_WORKERS, "csv") | (
        {} if output.forecasts == "none" else {"forecasts": output.forecasts}
    )
    keep = replace(keep, years=True)  # for the page
    wanted = Wanted(
        breaches=True,
        years=True,
        forecasts=keep.forecasts or "forecasts" in formats,
        tracks=output.charts != "none",
        highlights="shared dates" if featured.common_dates else "own dates",
        as_text=frozenset(_FORMATTED_BY_WORKERS),
        only_text=frozenset(name for name in _FORMATTED_BY_WORKERS if not getattr(keep, name)),
    )
    with contextlib.ExitStack() as stack:
        writers = {}
        for name, suffix in formats.items():
            file = stack.enter_context(directory.open(f"{name}.{suffix}"))
            writers[name] = stack.enter_context(LongTableWriter(file, suffix, runtime.local.jobs))
        for batch in produce(wanted):
            directory.raise_refusal()
            _html.template()  # compiled while the workers are busy, rather than after them
            large = bool(batch.texts)  # as its workers have found
            for name, writer in writers.items():
                long_table = (
                    batch.long_tables.get(name) if getattr(keep, name) else batch.long_tables.pop(name, None)
                )
                if rows := batch.texts.pop(name, long_table):
                    writer.append(rows, large)
            others = featured.add(batch)
            if output.charts == "all":
                charts = _as_files(itertools.chain(*map(series_charts, others)), output)
                for chart, image in zip(charts, runtime.local.map(Chart.render, charts), strict=True):
                    directory.write(_place(chart), image)
            yield batch
        if featured.whole:  # matplotlib loads while the last rows are written and the conclusion is drawn
            runtime.local.start(warm_up, range(runtime.local.jobs))
