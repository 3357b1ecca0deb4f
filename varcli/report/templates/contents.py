"""The run's tables as the page has them, with one verdict for each backtest throughout.

The summary judges a method on its own dates, and the ranking on the dates that it shares with its rivals.
The page gives the verdicts on which the conclusion rests, and the other ones only where they differ.
"""

from __future__ import annotations

import numpy as np

from varcli.notices import notices_in
from varcli.report.csv_format import coded
from varcli.report.results import FinishedRun
from varcli.report.templates.desks import attribution_distance
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.words import counted

_VERDICTS = {"verdict": "VaR", "es_verdict": "ES"}


def _differences(judged: ResultColumns, other: ResultColumns) -> list[str | None]:
    """For each row, the other basis' verdicts where they differ, with the record that they rest on."""
    differing = {name: other.filled(name) & (other.column(name) != judged.column(name)) for name in _VERDICTS}
    texts: list[str | None] = [None] * len(judged)
    places = np.flatnonzero(np.any(list(differing.values()), axis=0) & (other.column("observations") > 0))
    for place, row in zip(places.tolist(), other[places], strict=True):
        verdicts = ", ".join(
            f"{word} {row[name]}" for name, word in _VERDICTS.items() if differing[name][place]
        )
        record = f"{counted(row['breaches'], 'breach', 'breaches')} in {row['observations']:,}"
        texts[place] = f"{verdicts}: {record} from {row['start']}"
    return texts


def _with_notices(table: ResultColumns) -> ResultColumns:
    """The warnings and the other notices of each row's note, which its view shows apart."""
    found = [notices_in(cell) for cell in table.cells("note")]
    for name, level, separator in (("warnings", "warning", "\n"), ("remarks", "note", "; ")):
        texts = [
            separator.join(str(one) for one in row if one.level == level) if row else "" for row in found
        ]
        table = table.assigned(name, str, [text or None for text in texts])
    return table


def _backtests(summary: ResultColumns, ranking: ResultColumns, common_dates: bool) -> ResultColumns:
    """A row for each of the summary's. On `common_dates`, the summary's own columns are named own_*."""
    shared, skipped = ranking.in_order_of(summary), summary.column("status") == "skipped"
    if common_dates:
        table = shared.assigned("on_own_dates", str, _differences(shared, summary))
        for name, kind in summary.kinds.items():
            if name in KEY_COLUMNS or name == "status":
                table = table.assigned(name, kind, summary.column(name))
            else:
                table = table.assigned(f"own_{name}", kind, summary.column(name))
        table = table.assigned("note", str, np.where(skipped, summary.column("note"), shared.column("note")))
    else:
        table = summary.assigned("on_shared_dates", str, _differences(summary, shared))
    return _with_notices(
        table.assigned("verdict", str, np.where(skipped, "skipped", table.column("verdict")))
    )


def _ranking(ranking: ResultColumns, backtests: ResultColumns) -> ResultColumns:
    """The ranking, with the verdicts of `_backtests`."""
    judged = backtests.in_order_of(ranking)
    for name in (*_VERDICTS, "reason", "on_own_dates", "on_shared_dates"):
        if name in judged.kinds:
            ranking = ranking.assigned(name, str, judged.column(name))
    return ranking


def _by_loss(parts: ResultColumns) -> ResultColumns:
    """Within each scenario, the position that loses most comes first."""
    scenarios = coded(
        list(zip(*map(parts.cells, ("series", "scenario", "confidence", "window", "horizon")), strict=True))
    )[0]
    losses = np.where(parts.filled("pnl"), -parts.column("pnl"), parts.column("var"))
    return parts[np.lexsort((-losses, scenarios))]


def _with_own_remarks(stress: ResultColumns, today: ResultColumns | None) -> ResultColumns:
    """Each scenario's notices, less those of its whole portfolio, which today's figures have too."""
    general = {notice for cell in today.cells("note") for notice in notices_in(cell)} if today else set()
    own = ([str(one) for one in notices_in(cell) if one not in general] for cell in stress.cells("note"))
    return stress.assigned("remarks", str, ["; ".join(texts) or None for texts in own])


def page_tables(run: FinishedRun) -> dict[str, ResultColumns]:
    tables = run.tables | ({"book": run.books} if run.books else {})
    ranking = tables.pop("ranking")
    tables["summary"] = _backtests(tables["summary"], ranking, run.common_dates)
    if len({(key[0], *key[3:]) for key in ranking.row_keys()}) < len(ranking):  # some method has a rival
        tables["ranking"] = _ranking(ranking, tables["summary"])
    tables |= {name: _with_notices(tables[name]) for name in ("today", "limits") if name in tables}
    if attribution := tables.get("attribution"):
        tables["attribution"] = attribution.assigned(
            "distance", str, list(map(attribution_distance, attribution))
        )
    if stress := tables.get("stress"):
        tables["stress"] = _with_own_remarks(stress, tables.get("today"))
    if parts := tables.get("stress_positions"):
        tables["stress_positions"] = _by_loss(parts)
    return tables
