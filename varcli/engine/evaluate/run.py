"""Tests forecasts that were made elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from varcli.config.run import RunConfig
from varcli.data.dataset import Records
from varcli.data.load import load_records, records_from_pandas
from varcli.data.names import UnknownName
from varcli.engine.collect import Conclusion
from varcli.engine.evaluate.challengers import challenge, challenger_names
from varcli.engine.evaluate.desks import OWN_LABELS, Desk, DeskReader
from varcli.engine.execution.workers import Runtime
from varcli.engine.inputs import announce_reading, has_ended
from varcli.engine.manifest import build_manifest
from varcli.engine.publish import finish
from varcli.engine.tasks import Batch, Wanted, assess, chunks
from varcli.errors import InputError
from varcli.plugins.record import plugin_record
from varcli.report.results import FinishedRun
from varcli.validation.conclusions.caveats import desk_caveats
from varcli.validation.rows.attribution import ATTRIBUTION_COLUMNS
from varcli.validation.rows.basel import BASEL_COLUMNS
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import Track


def read_records(config: RunConfig, table: Any = None, trust_pickle: bool = False) -> Records:
    if config.by and not config.evaluate.by:
        raise InputError(
            'the top-level key "by" is for decompose and stress.',
            "To name the desks, indent it under evaluate.",
        )
    options = config.evaluate
    if table is None and not config.data.path:
        raise InputError("no data is given.", "Name the file of P&L and VaR.")
    numbers = [
        options.pnl,
        *options.var,
        *options.es,
        *options.pit,
        *filter(None, (options.hypothetical, options.theoretical)),
    ]
    columns: dict[str, Any] = {"numbers": numbers, "labels": options.by, "own": (OWN_LABELS, ("es", "pit"))}
    columns["lead"] = options.lag  # the VaR for the first day after --start is dated before it
    try:
        if table is not None:
            return records_from_pandas(table, config.data, **columns)
        return load_records(config.data, trust_pickle=trust_pickle, **columns)
    except UnknownName as error:
        for name in {"pnl", "var"} - options.model_fields_set:
            if error.name == numbers[name == "var"]:
                raise InputError(error.message, f"Name the column with --{name}. {error.fix}") from None
        raise


def _assess(task: tuple[list[Desk], RunConfig, Wanted, set[str]]) -> Batch:
    desks, config, wanted, ended = task
    entries = [
        entry for desk in desks for entry in (*desk.entries, *challenge(desk.histories.values(), config))
    ]
    batch = assess(entries, config, wanted, {}, ended)
    missing = {key for desk in desks for key in desk.newest_missing}
    batch.summary.put([row for row, entry in enumerate(entries) if entry.key in missing], newest_breach=1)
    basel = ResultColumns.of([row for desk in desks for row in desk.basel], KEY_COLUMNS | BASEL_COLUMNS)
    return replace(batch, series_count=len(desks), basel=basel)


def run_evaluation(
    config: RunConfig, records: Records, runtime: Runtime, keep: Wanted, write: bool
) -> FinishedRun:
    options = config.evaluate
    reader = DeskReader(records, config)
    desks = list(reader.read().values())
    reading = replace(records.reading, meaning=reader.signed.meaning)
    announce_reading(reading)

    tracks = [entry for desk in desks for entry in desk.entries if isinstance(entry, Track)]
    ended = {track.key.series for track in tracks} - {
        track.key.series
        for track in tracks
        if not has_ended(track.dates, reader.calendar, config.data.max_gap)
    }
    overlap = any(track.overlap for track in tracks)
    config = config.model_copy(
        update={"overlap": overlap, "methods": tuple(dict.fromkeys(options.challengers))}
    )
    challengers = challenger_names(config, [entry.key for desk in desks for entry in desk.entries])

    def produce(wanted: Wanted) -> Iterator[Batch]:
        runtime.progress.stage("Evaluating series", len(desks))
        groups = chunks(desks, len(desks), len(records.dates) // len(desks))
        for batch in runtime.compute.map(_assess, ((group, config, wanted, ended) for group in groups)):
            runtime.progress.advance(batch.series_count)
            yield batch

    recorded = {"data", "tests", "test_from", "test_level", "seed", "output", "evaluate"}
    settings = config.model_dump(mode="json", include=recorded | ({"windows"} if challengers else set()))
    manifest = build_manifest("evaluate", settings, reading) | plugin_record(config.own_methods)
    added = {}
    if options.theoretical:
        rows = [desk.attribution for desk in desks if desk.attribution]
        added["attribution"] = ResultColumns.of(rows, {"series": str} | ATTRIBUTION_COLUMNS)

    def with_desk_results(run: FinishedRun) -> FinishedRun:
        caveats = desk_caveats(run.tables["basel"], added.get("attribution"), bool(options.by))
        sentences = (*run.recommendation, *caveats)
        return replace(run, tables=run.tables | added, recommendation=sentences, challengers=challengers)

    contested = [history.series.name for desk in desks for history in desk.histories.values()]
    conclusion = Conclusion(common_dates=bool(challengers), amend=with_desk_results, series=contested)
    return finish(produce, config, runtime, manifest, keep, write, conclusion)
