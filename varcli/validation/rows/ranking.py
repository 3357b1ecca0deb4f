"""The rows of ranking.csv: rival methods side by side, on the dates they share."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats
from varcli.startup import Deferred
from varcli.validation.panel import Panel, per_track
from varcli.validation.rows.columns import COVERAGE_COLUMNS, ranking_columns
from varcli.validation.rows.es_verdict import judge_es
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.standard_tests import PanelUnderTest, dq
from varcli.validation.rows.verdict import RowBuilder, judge
from varcli.validation.statistics.comparison import (
    RivalLosses,
    block_length,
    block_starts,
    compare_losses,
    ranks,
)
from varcli.validation.statistics.losses import fz_loss, fz_losses, mean_es, quantile_losses
from varcli.validation.track import Checks, Row, Track

_full_tests = Deferred("varcli.validation.rows.full_tests")  # loads SciPy

NO_COMMON_DATE = "no common date"
# Until breaches have had a chance to occur, the lowest VaR always has a "significantly" lower loss.
_FEWEST_EXPECTED = 5
_FEWEST_BLOCKS = 5


class _Loss(NamedTuple):
    """A loss, and the columns of the ranking on it."""

    score: Callable[[Track, Floats], None]
    mean: str
    rank: str
    dm_p: str
    mcs_p: str
    in_mcs: str


_QUANTILE = _Loss(quantile_losses, "quantile_loss", "rank", "dm_p", "mcs_p", "in_mcs")
_FZ = _Loss(fz_losses, "fz_loss", "fz_rank", "fz_dm_p", "fz_mcs_p", "fz_in_mcs")


def on_common_dates(rivals: Sequence[Track]) -> list[Track]:
    """Each rival cut to the dates that all of them have, which may be none."""
    shortest = min((track.dates for track in rivals), key=len)
    n, wanted = len(shortest), shortest.tobytes()
    # The usual case, rivals that differ only in their warm-up, needs no search and no copy.
    if all(track.dates is shortest or track.dates[-n:].tobytes() == wanted for track in rivals):
        return [track if len(track.dates) == n else track.take(slice(-n, None)) for track in rivals]
    common = reduce(lambda a, b: np.intersect1d(a, b, assume_unique=True), (track.dates for track in rivals))
    return [track.take(track.dates.searchsorted(common)) for track in rivals]


def on_shared_dates(tracks: Sequence[Track]) -> list[Track]:
    """Each track cut to the dates that it shares with its rivals among these, unless there are none."""
    contests: dict[tuple[str, float, int], list[Track]] = defaultdict(list)
    for track in tracks:
        contests[track.key.series, track.key.confidence, track.key.horizon].append(track)
    return [track for rivals in contests.values() for track in on_common_dates(rivals) if len(track.dates)]


def rank(rivals: Sequence[Track], checks: Checks) -> list[Row]:
    """`ranking_table` of one contest, row by row."""
    return list(ranking_table([rivals], checks)) if rivals else []


@np.errstate(all="ignore")  # whole columns are computed, and the cells that do not exist are then emptied
def ranking_table(contests: Sequence[Sequence[Track]], checks: Checks) -> ResultColumns:
    """A row per rival, in their order. Rivals share series, confidence and horizon; ties share a rank."""
    cut, columns = [on_common_dates(rivals) for rivals in contests], ranking_columns(checks.full)
    held = [rivals for rivals in cut if len(rivals[0].dates)]
    ranked = np.array([len(track.dates) > 0 for rivals in cut for track in rivals], dtype=bool)
    table = _ranked(held, checks) if held else ResultColumns(0, columns)
    table = table.take(np.where(ranked, ranked.cumsum() - 1, -1), columns)
    note = f"not ranked: the methods have {NO_COMMON_DATE}"
    table.put(~ranked, observations=0, breaches=0, verdict="inconclusive", reason=NO_COMMON_DATE, note=note)
    return table


def _ranked(contests: Sequence[Sequence[Track]], checks: Checks) -> ResultColumns:
    panel = Panel([track for rivals in contests for track in rivals])
    builder = RowBuilder(panel, checks.level, ranking_columns(checks.full) | COVERAGE_COLUMNS)
    judge(builder)

    means, without_fz = fz_loss(panel)
    builder.fill({"fz_loss": means}, without_fz)
    comparisons = []
    for start, end in itertools.pairwise([0, *itertools.accumulate(map(len, contests))]):
        rows = list(range(start, end))
        comparisons += [(_QUANTILE, rows), (_FZ, [row for row in rows if row not in without_fz])]
    _compare(builder, [_comparison(builder, loss, rows) for loss, rows in comparisons if rows], checks.seed)
    for index, reason in without_fz.items():
        builder.leave_empty(index, reason, *_FZ[1:])

    means, missing = mean_es(panel)
    builder.fill({"mean_es": means}, missing, "mean_es")
    statistic, p, missing = dq(PanelUnderTest(builder))
    builder.fill({"dq_p": p}, missing, "dq")
    if checks.full:
        seeds = [checks.seed] * len(panel)
        builder.table.put(
            dq_sim_p=per_track(_full_tests.dq_sim_p, panel.tracks, statistic, seeds, skip=missing)
        )
    judge_es(builder)
    return builder.finish()


class _Comparison(NamedTuple):
    """Some rivals, compared on one loss."""

    loss: _Loss
    rows: list[int]
    block: int
    obstacle: str  # why they can be ranked but not tested


def _comparison(builder: RowBuilder, loss: _Loss, rows: list[int]) -> _Comparison:
    tracks = [builder.panel.tracks[row] for row in rows]
    n, overlap = len(tracks[0].returns), max(track.key.horizon if track.overlap else 0 for track in tracks)
    block, expected = block_length(n, overlap), builder.table.column("expected")[rows[0]]
    short = expected < _FEWEST_EXPECTED * max(overlap, 1) or n < _FEWEST_BLOCKS * block
    return _Comparison(
        loss, rows, block, "no rival" if len(rows) == 1 else "too short to compare losses" * bool(short)
    )


def _compare(builder: RowBuilder, comparisons: list[_Comparison], seed: int) -> None:
    """Fills the columns of each comparison's loss. Comparisons of one size are tested together."""
    panel, table = builder.panel, builder.table
    leaders: dict[int, int] = {}

    def contest(comparison: _Comparison) -> RivalLosses:
        n = int(panel.n[comparison.rows[0]])
        losses = np.empty((len(comparison.rows), n))
        for row, out in zip(comparison.rows, losses, strict=True):
            comparison.loss.score(panel.tracks[row], out)
        return RivalLosses(losses, comparison.block, block_starts(n, comparison.block, seed))

    groups: dict[tuple[int, bool], list[int]] = defaultdict(list)
    for number, comparison in enumerate(comparisons):
        groups[len(comparison.rows), not comparison.obstacle].append(number)
    for (_, tested), numbers in groups.items():
        rows = np.array([comparisons[number].rows for number in numbers])
        joint = np.array([comparisons[number].loss is _FZ for number in numbers])
        means = np.where(joint[:, None], table.column(_FZ.mean)[rows], table.column(_QUANTILE.mean)[rows])
        cells = {"rank": ranks(means), "in_mcs": np.ones(means.shape)}
        if tested:
            scores = compare_losses(means, (contest(comparisons[number]) for number in numbers))
            cells |= {"dm_p": scores.dm_p, "mcs_p": scores.mcs_p, "in_mcs": scores.mcs_p >= builder.level}
            leaders |= dict(zip(numbers, scores.best.tolist(), strict=True))
        for loss, own in ((_QUANTILE, ~joint), (_FZ, joint)):
            table.put(rows[own], **{getattr(loss, name): values[own] for name, values in cells.items()})

    for number, (loss, rivals, _, obstacle) in enumerate(comparisons):
        if obstacle:
            for row in rivals:
                builder.leave_empty(row, obstacle, loss.dm_p, loss.mcs_p)
        else:
            builder.leave_empty(rivals[leaders[number]], "lowest loss", loss.dm_p)
