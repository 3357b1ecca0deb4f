"""The rows of summary.csv: every statistic of a track, on its own dates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from varcli.startup import Deferred
from varcli.validation.panel import Panel, first_reasons
from varcli.validation.rows.basel import YEAR
from varcli.validation.rows.columns import summary_columns
from varcli.validation.rows.es_verdict import judge_es
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.standard_tests import STANDARD, PanelUnderTest
from varcli.validation.rows.verdict import RowBuilder, judge
from varcli.validation.statistics.coverage import zone
from varcli.validation.track import Checks, Row, Track

_full_tests = Deferred("varcli.validation.rows.full_tests")  # loads SciPy
_pit_tests = Deferred("varcli.validation.rows.pit_tests")


def summarise(tracks: Sequence[Track], checks: Checks) -> list[Row]:
    """`summary_table` row by row."""
    return list(summary_table(Panel(tracks), checks)) if tracks else []


@np.errstate(all="ignore")  # whole columns are computed, and the cells that do not exist are then emptied
def summary_table(panel: Panel, checks: Checks) -> ResultColumns:
    """A row per track, which depends on that track alone. `note` says why a cell is empty."""
    builder = RowBuilder(panel, checks.level, summary_columns(checks.full))
    judge(builder)
    recent = panel.breaches.recent(YEAR)
    builder.table.put(status="ok", last250_breaches=recent)
    zones = map(zone, np.minimum(panel.n, YEAR).tolist(), recent.tolist(), panel.tail.tolist())
    builder.fill({"last250_zone": list(zones)}, builder.withheld)

    tested = PanelUnderTest(builder)
    for statistic in STANDARD:
        *columns, missing = statistic.compute(tested)
        if statistic.assumes_independence:
            missing = first_reasons(builder.withheld, missing)
        builder.fill(dict(zip(statistic.columns, columns, strict=True)), missing, statistic.label)
        tested.missing.update((column, missing) for column in statistic.columns)
    if asked := [index for index, track in enumerate(panel.tracks) if checks.full or track.pit is not None]:
        _pit_tests.run_pit_tests(builder, asked)
    if checks.full:
        _full_tests.run_full_tests(tested, checks.seed)
    judge_es(builder)
    return builder.finish()
