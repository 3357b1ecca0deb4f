"""Gathers batches, as they arrive, into the results of a run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from varcli.config.run import RunConfig
from varcli.engine.notice_log import announce, report_rows, with_notices
from varcli.engine.tasks import Batch
from varcli.errors import InputError
from varcli.models.spec import describe
from varcli.notices import Notice, warning
from varcli.report.long_table import long_as_columns
from varcli.report.results import FinishedRun
from varcli.validation.conclusions.by_method import standings
from varcli.validation.conclusions.caveats import es_caveats, hindsight_caveats
from varcli.validation.conclusions.method_table import method_table
from varcli.validation.conclusions.recommendation import recommend
from varcli.validation.rows.basel import BASEL_COLUMNS, YEAR_COLUMNS
from varcli.validation.rows.columns import ranking_columns, summary_columns
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.rows.stability import STABILITY_COLUMNS


def report_skipped(rows: ResultColumns) -> list[Notice]:
    """Announces why rows were skipped, and returns those warnings. It is an error if nothing ran."""
    groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    skips = rows.where("status", "skipped")
    for series, note, method in zip(*map(skips.cells, ("series", "note", "method")), strict=True):
        groups[series, note][method] = None
    everything = len(rows.distinct("method"))
    messages = [
        f"{series}{'' if len(methods) == everything else ' (' + ', '.join(methods) + ')'}: {note}"
        for (series, note), methods in groups.items()
    ]
    if len(skips) == len(rows):
        raise InputError(f"nothing could run. {messages[0]}" if messages else "nothing could run.")
    skipped = [
        warning("skipped", "Skipped {why}", why=message).of(series)
        for (series, _), message in zip(groups, messages, strict=True)
    ]
    announce(skipped)
    return skipped


@dataclass(frozen=True)
class Conclusion:
    """How a command concludes from its tables."""

    common_dates: bool = False  # judge each method on the dates that all share, not on its own
    amend: Callable[[FinishedRun], FinishedRun] = lambda run: run  # adds what only this command knows
    next_step: str = ""  # what to try if no method is adequate
    series: Sequence[str] = ()  # those on whose common dates the methods are judged, if not all


def collect(
    batches: Iterable[Batch], config: RunConfig, manifest: dict[str, Any], conclusion: Conclusion
) -> FinishedRun:
    summary: list[ResultColumns] = []
    ranking: list[ResultColumns] = []
    basel: list[ResultColumns] = []
    stability: list[ResultColumns] = []
    long_tables: dict[str, list[Any]] = defaultdict(list)
    for batch in batches:
        summary.append(batch.summary)
        ranking.append(batch.ranking)
        basel.append(batch.basel)
        stability.append(batch.stability)
        for name, long_table in batch.long_tables.items():
            long_tables[name].append(long_table)
    amounts = any("mean_var_amount" in table.kinds for table in summary)
    full = config.tests == "full"
    tested = ResultColumns.joined(summary, KEY_COLUMNS | summary_columns(full, amounts))
    ranked = ResultColumns.joined(ranking, KEY_COLUMNS | ranking_columns(full, amounts))
    skipped = report_skipped(tested)
    stable = ResultColumns.joined(stability, KEY_COLUMNS | STABILITY_COLUMNS)

    # On common dates, the ranking stands in for the rows that ran.
    own_dates = tested.where("status", "skipped") if conclusion.common_dates else tested
    contested = ranked.where("series", *conclusion.series) if conclusion.series else ranked
    specs = {entry.name: describe(entry.method) for entry in config.methods}
    methods = standings(own_dates, contested, stable, config.test_level, specs)
    choices = recommend(methods)
    sentences = (
        *(choice.text for choice in choices),
        *[conclusion.next_step] * (bool(conclusion.next_step) and any(one.none_adequate for one in choices)),
        *hindsight_caveats(methods, choices),
        *es_caveats(ranked if conclusion.common_dates else tested),
    )
    tables = {
        "summary": tested,
        "ranking": ranked,
        "methods": method_table(methods, choices),
        "basel": ResultColumns.joined(basel, KEY_COLUMNS | BASEL_COLUMNS),
        "stability": stable,
    }
    if "years" in long_tables:
        tables["years"] = long_as_columns(long_tables["years"], YEAR_COLUMNS)
    run = FinishedRun(tables, sentences, with_notices(manifest, skipped), dict(long_tables))
    run = conclusion.amend(replace(run, choices=choices, common_dates=conclusion.common_dates))
    return replace(run, manifest=report_rows(run.manifest, *run.tables.values()))
