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
    """Of (contests, k) mean losses. Ties share a rank."""
    places: Ints = 1 + (_gaps(means) > 0).sum(axis=2)
    return places


class Contest(NamedTuple):
    losses: Floats  # (k, n) of k rivals on the same dates
    block: int
    starts: Starts  # (blocks, B) where the circular blocks of each resample begin


class Scoresheet(NamedTuple):
    """(contests, k) each, but for the place of each contest's `best`.

    Diebold-Mariano's t is the mean loss less the best's, over the Newey-West error with block - 1 lags.
    The Bartlett-weighted sum of autocovariances equals the sum of squared moving sums / (n block).
    That estimate has about 1.5 n / block degrees of freedom, which the two-sided p-value allows for.
    """

    best: Ints
    dm_t: Floats
    dm_p: Floats  # NaN for the best
    mcs_p: Floats


def play(means: Floats, contests: Iterable[Contest]) -> Scoresheet:
    """Contests of k rivals each, with these (contests, k) mean losses. One's losses are held at a time."""
    gaps, best = _gaps(means), ranks(means).argmin(axis=1)
    sums = compiled_sums if tiered.is_hot() else plain_sums
    played = [
        (*sums(losses, own, leader, block, starts), losses.shape[1], block)
        for (losses, block, starts), own, leader in zip(contests, means, best.tolist(), strict=True)
    ]
    squares, resampled, n, block = map(np.array, zip(*played, strict=True))
    least = np.maximum(TIE * np.abs(means).max(axis=1), 1e-300)
    errors = np.maximum(np.sqrt(squares / block[:, None]) / n[:, None], least[:, None])
    t = gaps[np.arange(len(best)), :, best] / errors
    dm_p = [
        [np.nan if rival == leader else 2 * student_sf(value, df) for rival, value in enumerate(values)]
        for values, df, leader in zip(
            np.abs(t).tolist(), (1.5 * n / block).tolist(), best.tolist(), strict=True
        )
    ]
    resampled /= n[:, None, None]
    return Scoresheet(best, t, np.array(dm_p), _confidence_set_p(resampled, gaps, least))


def plain_sums(losses: Floats, means: Floats, best: int, block: int, starts: Starts) -> tuple[Floats, Floats]:
    """Of demeaned losses: (k,) the squared moving sums of each less the best's, and (k, B) resampled sums.

    For runs that are over before numba could load. Every sum is taken in the order of `compiled_sums`.
    """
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


def compiled_sums(
    losses: Floats, means: Floats, best: int, block: int, starts: Starts
) -> tuple[Floats, Floats]:
    (k, n), groups = losses.shape, -(-len(losses) // 4)
    if starts.shape[1] % 4:
        raise ValueError(f"{starts.shape[1]} resamples do not divide into fours")
    running, table = np.empty((groups, 4 * (n + block))), np.empty(4 * n + 3)
    squares, totals = np.empty(k), np.empty((k, starts.shape[1]))
    kernels.bootstrap.contest_sums(losses, means, best, block, starts, running, table, squares, totals)
    return squares, totals


def _confidence_set_p(resampled: Floats, gaps: Floats, least_errors: Floats) -> Floats:
    """(contests, k) Hansen-Lunde-Nason p-values, with the range statistic max |t_ij|.

    The rival with the largest t against any other leaves, until one is left. A rival's p-value is the
    largest seen up to its exit, and it is in the set at every level up to that p-value.
    `resampled` (contests, k, B) has each resample's mean loss less the sample's.
    """
    count, k, draws = resampled.shape
    errors = np.zeros((count, k, k))
    for i in range(k - 1):
        spread = resampled[:, i, None] - resampled[:, i + 1 :]
        errors[:, i, i + 1 :] = errors[:, i + 1 :, i] = np.square(spread, out=spread).sum(axis=2)
    errors = np.maximum(np.sqrt(errors / draws), least_errors[:, None, None])
    t = gaps / errors

    each, exits, statistics = np.arange(count), np.empty((count, k), np.int64), np.empty((count, k))
    for step in range(k):
        worst = t.max(axis=2)
        exits[:, step] = leaving = k - 1 - worst[:, ::-1].argmax(axis=1)
        statistics[:, step] = worst[each, leaving]
        t[each, leaving] = t[each, :, leaving] = -np.inf
    # Putting the rivals back in reverse order lets each step reuse the maximum of the step after it.
    resampled = resampled[each[:, None], exits]
    largest, shares = np.zeros((count, draws)), np.ones((count, k))
    for step in reversed(range(k - 1)):
        against = resampled[:, step, None] - resampled[:, step + 1 :]
        np.abs(against, out=against)
        against /= errors[each[:, None], exits[:, step, None], exits[:, step + 1 :]][:, :, None]
        np.maximum(largest, against.max(axis=1), out=largest)
        shares[:, step] = np.count_nonzero(largest >= statistics[:, step, None], axis=1) / draws
    p = np.empty((count, k))
    p[each[:, None], exits] = np.maximum.accumulate(shares, axis=1)
    return p


@lru_cache(maxsize=8)
def block_starts(n: int, block: int, seed: int) -> Starts:
    """(blocks, RESAMPLES) first periods of the blocks of each circular bootstrap sample."""
    return generator(seed, "blocks", n).integers(n, size=(-(-n // block), RESAMPLES), dtype=np.int32)
