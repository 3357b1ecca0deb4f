"""Gathers batches, as they arrive, into the results of a run."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from varcli.config.run import RunConfig
from varcli.engine.assessment import AMOUNT_COLUMNS
from varcli.engine.tasks import Batch
from varcli.errors import InputError
from varcli.report.results import Results
from varcli.report.streams import to_frame
from varcli.report.tables import KEY_COLUMNS, sheet_frame
from varcli.startup import pd
from varcli.validation.conclusions.by_method import standings
from varcli.validation.conclusions.caveats import es_caveats, hindsight_caveats
from varcli.validation.conclusions.method_table import method_table
from varcli.validation.conclusions.recommendation import Pick, picks, recommend
from varcli.validation.rows.basel import BASEL_COLUMNS, YEAR_COLUMNS
from varcli.validation.rows.ranking import ranking_columns
from varcli.validation.rows.sheet import Sheet
from varcli.validation.rows.summary import summary_columns
from varcli.validation.track import Row

log = logging.getLogger(__name__)
_MOST_NOTICES = 5
_LEARNT = ("pooled", "blend")  # by name, as importing them loads numba


def report_skipped(rows: Sequence[Row]) -> list[str]:
    """Log why rows were skipped, and return the messages. It is an error if nothing ran."""
    groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    ran = {row["series"] for row in rows if row["status"] == "ok"}
    for row in rows:
        if row["status"] == "skipped":
            groups[row["series"], row["note"]][row["method"]] = None
    everything = len({row["method"] for row in rows})
    messages = [
        f"{series}{'' if len(methods) == everything else ' (' + ', '.join(methods) + ')'}: {note}"
        for (series, note), methods in groups.items()
    ]
    if not ran:
        raise InputError(f"nothing could run. {messages[0]}" if messages else "nothing could run.")
    for message in messages[:_MOST_NOTICES]:
        log.warning("Skipped %s", message)
    if len(messages) > _MOST_NOTICES:
        log.warning("%d more were skipped; --format csv gives each reason.", len(messages) - _MOST_NOTICES)
    return [f"Skipped {message}" for message in messages]


@dataclass(frozen=True)
class Conclusion:
    """How a command concludes from its tables."""

    common_dates: bool = False  # judge each method on the dates that all share, not on its own
    amend: Callable[[Results], Results] = lambda results: results  # adds what only this command knows
    next_step: str = ""  # what to try if every method fails


def collect(
    batches: Iterable[Batch], config: RunConfig, manifest: dict[str, Any], conclusion: Conclusion
) -> tuple[Results, list[Pick]]:
    """The results, and the methods that their recommendation is about."""
    summary: list[Sheet] = []
    ranking: list[Sheet] = []
    basel: list[Sheet] = []
    ledgers: dict[str, list[Any]] = defaultdict(list)
    for batch in batches:
        summary.append(batch.summary)
        ranking.append(batch.ranking)
        basel.append(batch.basel)
        for name, ledger in batch.ledgers.items():
            ledgers[name].append(ledger)
    skipped = report_skipped(
        list(Sheet.joined(summary, dict.fromkeys(("series", "method", "status", "note"), str)))
    )

    def table(sheets: list[Sheet], columns: dict[str, type]) -> pd.DataFrame:
        return sheet_frame(Sheet.joined(sheets, KEY_COLUMNS | columns))

    amounts = AMOUNT_COLUMNS if any("mean_var_amount" in sheet.kinds for sheet in summary) else {}
    full = config.tests == "full"
    summary_table = table(summary, summary_columns(full, {"newest_breach": int} | amounts))
    ranking_table = table(ranking, ranking_columns(full, amounts))
    long = {name: to_frame(tables) for name, tables in ledgers.items()}
    # On common dates, the ranking stands in for the rows that ran.
    judged = summary_table[summary_table["status"] == "skipped"] if conclusion.common_dates else summary_table
    basel_table = table(basel, BASEL_COLUMNS)
    learnt = {candidate.label for candidate in config.candidates if candidate.method.name in _LEARNT}
    field = standings(judged, ranking_table)
    chosen = picks(field)
    sentences = [
        *recommend(field, config.test_level, conclusion.next_step),
        *(hindsight_caveats(chosen, learnt) if learnt else ()),
        *es_caveats(ranking_table if conclusion.common_dates else summary_table),
    ]
    results = Results(
        summary=summary_table,
        ranking=ranking_table,
        methods=method_table(field),
        basel=basel_table,
        years=long["years"] if "years" in long else table([], YEAR_COLUMNS),
        recommendation=tuple(sentences),
        manifest=manifest | {"warnings": [*manifest.get("warnings", ()), *skipped[:100]]},
        breaches=long.get("breaches"),
        forecasts=long.get("forecasts"),
    )
    return conclusion.amend(results), chosen
