"""An e-backtest of ES, after Wang, Wang and Ziegel (arXiv 2209.00991): a bet against the forecasts.

e_t = max(loss - var, 0) / (a (es - var)) has mean 1 when VaR and ES are right, whatever the distribution.
The evidence M_t is the mean, over six stakes s, of the product of (1 - s + s e_u) for u <= t. Under a
correct model it ever reaches 1 / p with probability at most p, so a record may be retested daily.
"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.kernels import tiered
from varcli.kernels.statistics.evidence import QUIET_STEP, sum_wealth
from varcli.validation.panel import Gaps, Panel, first, gaps, totals
from varcli.validation.statistics.es_tests import too_few_breaches
from varcli.validation.statistics.losses import given_es
from varcli.validation.track import Track

_MULTIPLES = 2.0 ** np.arange(-4, 2)[:, None]


def _stakes(tail: Floats | float) -> Floats:
    """(6, tails) a/16, a/8 .. 2a. A stake of 1 or more could lose more than there is."""
    stakes: Floats = np.minimum(tail * _MULTIPLES, 0.999)
    return stakes


def _testable(var: Floats, es: Floats) -> Bools:
    """The periods with a finite ES above VaR, by more than rounding. That is known before the outcome."""
    usable: Bools = (es - var > 1e-12 * np.abs(var)) & (es < math.inf)
    return usable


def on_testable_periods(panel: Panel) -> tuple[Panel, Bools]:
    """Each track on its testable periods, and the tracks that have none."""
    plain = panel.positive_es & (panel.sums.least_gap > 1e-12 * panel.sums.es)
    return panel.where(_testable, unless=plain)


def _e_values(loss: Floats, var: Floats, es: Floats, tail: Floats | float) -> Floats:
    """For testable breaches."""
    with np.errstate(over="ignore"):
        e: Floats = np.minimum((loss - var) / (tail * (es - var)), 1e300)
    return e


def _log_mean(logs: Floats) -> Floats:
    """The logarithm of the mean over the stakes, from their logarithms."""
    top = logs.max(axis=0)
    mean: Floats = top + np.log(np.exp(logs - top).sum(axis=0) / len(logs))
    return mean


def log_evidence(track: Track) -> Floats:
    """(T,) log M_t on the track's dates; level over periods that cannot be tested.

    ES is rejected once this has passed -log(level). It is a logarithm because M_t can overflow.
    """
    es, stakes = given_es(track), _stakes(track.tail)
    usable = _testable(track.var, es)
    hits = usable & track.breaches
    steps = np.log1p(-stakes) * usable
    e = _e_values(-track.returns[hits], track.var[hits], es[hits], track.tail)
    steps[:, hits] = np.log1p(stakes * (e - 1))
    return _log_mean(steps.cumsum(axis=1))


def rejection_days(track: Track, level: float) -> list[int]:
    """When the evidence rejected ES, when that climb began, and since when it has stayed above the limit.

    The last is left out if it has fallen back, and all if it never rejects. The evidence rises only at a
    breach, so this looks at no other period.
    """
    es, stakes, limit = given_es(track), _stakes(track.tail), -math.log(level)
    usable = _testable(track.var, es)
    hits = track.breach_days[usable[track.breach_days]]
    tested = np.append(hits, len(es)) if usable.all() else np.append(usable.cumsum()[hits] - 1, usable.sum())
    won = np.zeros((len(stakes), len(hits) + 1))
    won[:, 1:] = np.log1p(
        stakes * (_e_values(-track.returns[hits], track.var[hits], es[hits], track.tail) - 1)
    )
    won = won.cumsum(axis=1)
    lost = np.log1p(-stakes) * (tested - np.arange(len(tested)))
    # Just before each breach and at the end; just after each breach.
    before, after = _log_mean(won + lost), _log_mean(won[:, 1:] + lost[:, :-1])
    if not len(over := np.flatnonzero(after > limit)):
        return []
    turns = [over[0], before[: over[0] + 1].argmin()]
    if before[-1] > limit:
        turns.append(np.flatnonzero(before <= limit)[-1])
    return [int(hits[turn]) for turn in turns]


def es_p(panel: Panel) -> Floats:
    """min(1, 1 / max M_t), on testable periods. The evidence rises only at a breach."""
    tails, kinds = np.unique(panel.tail, return_inverse=True)
    stakes = _stakes(tails).T.ravel()
    losing = np.ones((len(stakes), QUIET_STEP + 1))
    losing[:, 1:] = 1 - stakes[:, None]
    e = _e_values(*panel.at_breaches, panel.tail.repeat(panel.x))
    wealth = np.empty(len(e))
    tiered.on_arrays(sum_wealth)(
        panel.breaches.days, e, panel.x, kinds, stakes, losing.cumprod(axis=1).ravel(), np.empty(12), wealth
    )
    p: Floats = 1 / np.maximum(panel.breaches.largest(wealth, 0.0) / len(_MULTIPLES), 1)
    return p


def es_ratio(panel: Panel) -> tuple[Floats, Gaps]:
    """Mean loss / mean ES, over the breaches that have a finite ES."""
    loss, _, es = panel.at_breaches
    counts = panel.x
    if not (finite := np.isfinite(es)).all():
        loss, es, counts = loss[finite], es[finite], panel.breaches.count(finite)
    lost, total = totals(loss, counts), totals(es, counts)
    return lost / total, first(too_few_breaches(panel.x, 1), gaps(total <= 0, "no finite, positive ES"))
