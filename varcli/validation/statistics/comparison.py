"""Is one method's loss really lower than another's? Diebold-Mariano and the Model Confidence Set."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli import kernels
from varcli.arrays import Floats, Ints
from varcli.kernels import tiered
from varcli.validation.statistics.distributions import student_sf
from varcli.validation.track import generator

Starts: TypeAlias = NDArray[np.int32]

RESAMPLES = 1000
# Mean losses that differ by a smaller share than this differ only by rounding.
TIE = 1e-12


def block_length(n: int, overlap: int = 0) -> int:
    """The span over which losses may be dependent: sqrt(n), and at least twice the periods that overlap."""
    return max(math.isqrt(n), 2 * overlap, 1)


def _gaps(means: Floats) -> Floats:
    """(contests, k, k) the mean loss of the row's rival less that of the column's."""
    gaps: Floats = means[:, :, None] - means[:, None]
    gaps[np.abs(gaps) <= TIE * np.abs(means[:, None])] = 0.0
    return gaps


def ranks(means: Floats) -> Ints:
    """The ranks of (contests, k) mean losses. Ties share a rank."""
    places: Ints = 1 + (_gaps(means) > 0).sum(axis=2)
    return places


class RivalLosses(NamedTuple):
    losses: Floats  # (k, n) of k rivals on the same dates
    block: int
    starts: Starts  # (blocks, B) where the circular blocks of each resample begin


class LossTests(NamedTuple):
    """Each contest's `best` rival, and (contests, k) the tests of the differences in loss.

    Diebold-Mariano's t is the mean loss less the best's, over the Newey-West error with block - 1 lags.
    The Bartlett-weighted sum of autocovariances equals the sum of squared moving sums / (n block).
    That estimate has about 1.5 n / block degrees of freedom, which the two-sided p-value allows for.
    """

    best: Ints
    dm_t: Floats
    dm_p: Floats  # NaN for the best
    mcs_p: Floats


def compare_losses(means: Floats, contests: Iterable[RivalLosses]) -> LossTests:
    """Tests contests of k rivals with these (contests, k) mean losses. One contest is held at a time."""
    gaps, best = _gaps(means), ranks(means).argmin(axis=1)
    least = np.maximum(TIE * np.abs(means).max(axis=1), 1e-300)
    compare = _compare_compiled if tiered.is_hot() else _compare_plain
    results = [
        (*compare(contest, *facts), contest.losses.shape[1], contest.block)
        for contest, *facts in zip(contests, means, best.tolist(), gaps, least.tolist(), strict=True)
    ]
    squares, mcs_p, n, block = map(np.array, zip(*results, strict=True))
    errors = np.maximum(np.sqrt(squares / block[:, None]) / n[:, None], least[:, None])
    each = np.arange(len(best))
    t = gaps[each, :, best] / errors
    dm_p = 2 * student_sf(np.abs(t), (1.5 * n / block)[:, None])
    dm_p[each, best] = np.nan
    return LossTests(best, t, dm_p, mcs_p)


def _compare_plain(
    contest: RivalLosses, means: Floats, best: int, gaps: Floats, least: float
) -> tuple[Floats, Floats]:
    """`_compare_compiled` in NumPy, for runs too short to repay loading numba. Sums keep its order."""
    squares, totals = _sums(contest, means, best)
    return squares, _confidence_set_p(totals / contest.losses.shape[1], gaps, least)


def _compare_compiled(
    contest: RivalLosses, means: Floats, best: int, gaps: Floats, least: float
) -> tuple[Floats, Floats]:
    losses, block, starts = contest
    (k, n), loops = losses.shape, kernels.statistics.bootstrap
    running, totals = np.empty((k, n + block)), np.empty((k + 1, starts.shape[1]))
    squares, p = np.empty(k), np.empty(k)
    loops.running_sums(losses, means, best, running, squares)
    loops.resampled_sums(running, starts, np.empty(4 * n), totals)
    loops.confidence_set(totals, n, gaps, least, np.empty((k + 1, k)), np.empty(k, np.int64), p)
    return squares, p


def _sums(contest: RivalLosses, means: Floats, best: int) -> tuple[Floats, Floats]:
    """(k,) the squared moving sums of each demeaned loss less the best's, and (k, B) its resampled sums."""
    losses, block, starts = contest
    (k, n), (whole, rest) = losses.shape, divmod(losses.shape[1], block)
    # running[:, t] sums the first t losses, wrapping round, so a block's sum is one subtraction.
    running = np.zeros((k, n + block))
    np.cumsum(losses - means[:, None], axis=1, out=running[:, 1 : n + 1])
    running[:, n + 1 :] = running[:, n, None] + running[:, 1:block]
    ends, ahead = np.arange(1, n + block), running - running[best]
    moving = ahead[:, np.minimum(ends, n)] - ahead[:, np.maximum(ends - block, 0)]
    blocks = np.ascontiguousarray((running[:, block:] - running[:, :n]).T)
    totals = blocks.take(starts[:whole], axis=0).sum(axis=0).T
    if rest:
        totals = totals + (running[:, starts[whole] + rest] - running[:, starts[whole]])
    return (moving * moving).cumsum(axis=1)[:, -1], np.ascontiguousarray(totals)


def _confidence_set_p(resampled: Floats, gaps: Floats, least_error: float) -> Floats:
    """(k,) Hansen-Lunde-Nason p-values, with the range statistic max |t_ij|.

    The rival with the largest t against any other leaves, until one is left. A rival's p-value is the
    largest seen up to its exit, and it is in the set at every level up to that p-value.
    `resampled` (k, B) has each resample's mean loss less the sample's.
    """
    k, draws = resampled.shape
    errors = np.zeros((k, k))
    for i in range(k - 1):
        squares = np.square(resampled[i] - resampled[i + 1 :])
        errors[i, i + 1 :] = errors[i + 1 :, i] = squares.cumsum(axis=1)[:, -1]
    errors = np.maximum(np.sqrt(errors / draws), least_error)
    t = gaps / errors

    exits, statistics = [], []
    for _ in range(k):
        worst = t.max(axis=1)
        exits.append(leaving := k - 1 - int(worst[::-1].argmax()))
        statistics.append(worst[leaving])
        t[leaving] = t[:, leaving] = -np.inf
    # Putting the rivals back in reverse order lets each step reuse the maximum of the step after it.
    largest, shares = np.zeros(draws), np.ones(k)
    for step in reversed(range(k - 1)):
        leaving, rest = exits[step], exits[step + 1 :]
        against = np.abs(resampled[leaving] - resampled[rest]) / errors[leaving, rest, None]
        largest = np.maximum(largest, against.max(axis=0))
        shares[step] = np.count_nonzero(largest >= statistics[step]) / draws
    p = np.empty(k)
    p[exits] = np.maximum.accumulate(shares)
    return p


@lru_cache(maxsize=8)
def block_starts(n: int, block: int, seed: int) -> Starts:
    """(blocks, RESAMPLES) first periods of the blocks of each circular bootstrap sample."""
    return generator(seed, "blocks", n).integers(n, size=(-(-n // block), RESAMPLES), dtype=np.int32)
