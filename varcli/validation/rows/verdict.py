"""The counts, the coverage tests and the verdict: what the summary and the ranking have in common."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from varcli.notices import Notice, note, note_cell
from varcli.validation.panel import Panel, Reasons, reason_where
from varcli.validation.rows.columns import COVERAGE_COLUMNS
from varcli.validation.rows.result_columns import ResultColumns, date_text
from varcli.validation.statistics.coverage import kupiec_lr, zone
from varcli.validation.statistics.distributions import chi2_sf
from varcli.validation.statistics.exact import cc_exact_p
from varcli.validation.statistics.false_alarms import oversized
from varcli.validation.statistics.independence import independence_lr, pair_counts
from varcli.validation.statistics.overlap import overlap_p
from varcli.words import phrase

# With fewer breaches expected, not being rejected says next to nothing.
FEWEST_EXPECTED = 2
TOO_SHORT = "sample too short"
OVERLAPPING = "overlapping periods"
_OVERLAP = note(
    "overlap", f"{OVERLAPPING}: zones and tests that assume independence are withheld; read overlap_p"
)

_DEGREES = np.array([[1], [1], [2]])
# By what is wrong with the count, and with the timing.
_COUNTS, _TIMINGS = ("", "too few breaches", "too many breaches"), ("", "too evenly spaced", "clustered")
_FAULTS = np.array([[phrase(count, timing) for timing in _TIMINGS] for count in _COUNTS], dtype=object)
_FAULT_PARTS = {phrase(count, timing): (count, timing) for count in _COUNTS for timing in _TIMINGS}


class RowBuilder:
    """A panel's rows as they are filled, with what their notes must say."""

    def __init__(self, panel: Panel, level: float, kinds: Mapping[str, type]) -> None:
        self.panel, self.level, self.table = panel, level, ResultColumns(len(panel), kinds)
        # Overlap leaves out every test that assumes independence, and the note says so once.
        self.withheld = reason_where(panel.overlap, OVERLAPPING)
        self.notices: dict[int, list[Notice]] = defaultdict(list)
        self.explanations: dict[int, list[str]] = defaultdict(list)
        self.empty_cells: dict[int, dict[str, list[str]]] = defaultdict(dict)

    def fill(self, cells: Mapping[str, Any], missing: Reasons, *labels: str) -> None:
        """Fills whole columns but for the `missing` rows, whose notes name the `labels` with the reason."""
        self.table.put(**cells)
        if missing:
            self.table.put(list(missing), **dict.fromkeys(cells))
        for index, reason in missing.items():
            if labels and reason != OVERLAPPING:
                self.leave_empty(index, reason, *labels)

    def leave_empty(self, index: int, reason: str, *labels: str) -> None:
        named = self.empty_cells[index].setdefault(reason, [])
        covered = tuple(named)  # "duration" covers "duration_sim_p"
        named += [label for label in labels if not label.startswith(covered)]

    def finish(self) -> ResultColumns:
        """The finished rows. A note has the notices, the verdict's reason, and why any cell is empty."""
        table, panel, notes, alarms = self.table, self.panel, [], []
        cells = {name: column.tolist() for name, column in table.columns.items() if name.endswith("_p")}
        facts = table.column("reason"), panel.n.tolist(), panel.x.tolist(), table.column("expected").tolist()
        for index, (track, reason, n, x, expected) in enumerate(zip(panel.tracks, *facts, strict=True)):
            notices = [*track.notes, *self.notices.get(index, ()), *[_OVERLAP] * (reason == OVERLAPPING)]
            parts = [_in_words(reason, x, expected)] if reason not in ("", OVERLAPPING) else []
            parts += self.explanations.get(index, ())
            doubtful = oversized(n, track.tail, self.level)
            alarms.append(
                ", ".join(name for name in doubtful if name in cells and not math.isnan(cells[name][index]))
            )
            parts += [
                f"{', '.join(labels)} empty: {why}" for why, labels in self.empty_cells.get(index, {}).items()
            ]
            notes.append(note_cell(notices, parts))
        table.put(note=notes, false_alarms=alarms)
        return table


def judge(builder: RowBuilder) -> None:
    """Fills the cells that describe each track and decide its verdict."""
    panel, tracks, withheld = builder.panel, builder.panel.tracks, builder.withheld
    n, x, tail = panel.n, panel.x, panel.tail
    expected = (n * tail).round(9)
    builder.table.put(
        start=[date_text(track.dates[0]) for track in tracks],
        end=[date_text(track.dates[-1]) for track in tracks],
        observations=n,
        breaches=x,
        expected=expected,
        hit_ratio=x / n,
        mean_var=panel.sums.var / n,
        quantile_loss=panel.sums.quantile_loss / n,
        fallbacks=[0 if track.fallback is None else np.count_nonzero(track.fallback) for track in tracks],
    )

    pairs = pair_counts(panel.breaches)
    coverage, dependence = kupiec_lr(n, x, tail), independence_lr(pairs)
    both = np.where(panel.overlap, np.nan, coverage + dependence)
    coverage_p, dependence_p, both_p = chi2_sf(np.array([coverage, dependence, both]), _DEGREES)
    exact_p = cc_exact_p(n, tail, both)
    tests = coverage, coverage_p, dependence, dependence_p, both, both_p, exact_p
    builder.fill(dict(zip(COVERAGE_COLUMNS, tests, strict=True)), withheld)
    builder.fill({"zone": list(map(zone, n.tolist(), x.tolist(), tail.tolist()))}, withheld)

    for index in withheld:
        builder.table.put(index, overlap_p=overlap_p(tracks[index]))

    builder.table.put(verdict="pass", reason="")
    builder.table.put(expected < FEWEST_EXPECTED, verdict="inconclusive", reason=TOO_SHORT)
    builder.table.put(panel.overlap, verdict="inconclusive", reason=OVERLAPPING)
    # A reason names each part that is significant alone, and always the larger one.
    count = ((coverage_p < builder.level) | (coverage >= dependence)) * (1 + (x > n * tail))
    timing = ((dependence_p < builder.level) | (dependence > coverage)) * (1 + pairs.clustered)
    rejected = (exact_p < builder.level) & ~panel.overlap
    builder.table.put(rejected, verdict="reject", reason=_FAULTS[count, timing][rejected])


def _in_words(reason: str, breaches: int, expected: float) -> str:
    if reason == TOO_SHORT:
        return f"{reason}: {expected:.3g} breaches expected"
    count, timing = _FAULT_PARTS[reason]
    if not count:
        return f"breaches are {timing}"
    return phrase(f"{count} ({breaches}, expected {round(expected, 2):g})", timing)
