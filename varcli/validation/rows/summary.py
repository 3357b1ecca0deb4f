"""The rows of summary.csv: every statistic of a track, on its own dates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from varcli.startup import Deferred
from varcli.validation.panel import Panel, first
from varcli.validation.rows.basel import YEAR
from varcli.validation.rows.es_verdict import ES_COLUMNS, judge_es
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.standard_tests import STANDARD, Cases
from varcli.validation.rows.verdict import COVERAGE_COLUMNS, RECORD_COLUMNS, Draft, judge
from varcli.validation.statistics.coverage import zone
from varcli.validation.track import Checks, Row, Track

_full_tests = Deferred("varcli.validation.rows.full_tests")  # loads SciPy

_LEADING: dict[str, type] = {
    "status": str,
    "note": str,
    **RECORD_COLUMNS,
    **COVERAGE_COLUMNS,
    "zone": str,
    "quantile_loss": float,
    "verdict": str,
    "reason": str,
    "last250_breaches": int,
    "last250_zone": str,
    "fallbacks": int,
}
# Scripts may count on the place of a released column, so later tests go at the end of the table.
_TRAILING = {
    f"es_minbias_{form}_{shape}_p" for form in ("absolute", "relative") for shape in ("normal", "t3")
}


def summary_columns(full: bool, engine: dict[str, type] | None = None) -> dict[str, type]:
    """The columns after the key. The `engine`'s own keep the place at which they were released."""
    battery = [*STANDARD, *_full_tests.FULL] if full else STANDARD
    tests = {column: float for statistic in battery for column in statistic.columns}
    leading = {name: kind for name, kind in tests.items() if name not in _TRAILING}
    return _LEADING | leading | (engine or {}) | ES_COLUMNS | tests


def summarise(tracks: Sequence[Track], checks: Checks) -> list[Row]:
    """`summary_sheet` row by row."""
    return list(summary_sheet(Panel(tracks), checks)) if tracks else []


@np.errstate(all="ignore")  # whole columns are computed, and the cells that do not exist are then emptied
def summary_sheet(panel: Panel, checks: Checks) -> ResultColumns:
    """A row per track, which depends on that track alone. `note` says why a cell is empty."""
    draft = Draft(panel, checks.level, summary_columns(checks.full))
    judge(draft)
    recent = panel.breaches.recent(YEAR)
    draft.sheet.put(status="ok", last250_breaches=recent)
    zones = map(zone, np.minimum(panel.n, YEAR).tolist(), recent.tolist(), panel.tail.tolist())
    draft.fill({"last250_zone": list(zones)}, draft.withheld)

    cases = Cases(draft)
    for statistic in STANDARD:
        *columns, missing = statistic.compute(cases)
        if statistic.assumes_independence:
            missing = first(draft.withheld, missing)
        draft.fill(dict(zip(statistic.columns, columns, strict=True)), missing, statistic.label)
        cases.missing.update((column, missing) for column in statistic.columns)
    if checks.full:
        _full_tests.run_full_tests(cases, checks.seed)
    judge_es(draft)
    return draft.finish()
