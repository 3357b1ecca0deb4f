"""An e-backtest of ES, after Wang, Wang and Ziegel (arXiv 2209.00991): a bet against the forecasts.

e_t = max(loss - var, 0) / (a (es - var)) has mean 1 when VaR and ES are right, whatever the distribution.
The evidence M_t is the mean, over six stakes s, of the product of (1 - s + s e_u) for u <= t. Under a
correct model it ever reaches 1 / p with probability at most p, so a record may be retested daily.
"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels import tiered
from varcli.kernels.statistics.evidence import QUIET_STEP, sum_wealth
from varcli.validation.panel import Panel, Reasons, first_reasons, reason_where, totals
from varcli.validation.statistics.es_tests import too_few_breaches
from varcli.validation.statistics.losses import given_es
from varcli.validation.track import Track

_MULTIPLES = 2.0 ** np.arange(-4, 2)[:, None]


def _stakes(tail: Floats | float) -> Floats:
    """The stakes, (6, tails): a/16, a/8 .. 2a. A stake of 1 or more could lose more than there is."""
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
    """The e-values of testable breaches."""
    with np.errstate(over="ignore"):
        e: Floats = np.minimum((loss - var) / (tail * (es - var)), 1e300)
    return e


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
    logs = steps.cumsum(axis=1)
    top = logs.max(axis=0)
    mean: Floats = top + np.log(sum(np.exp(logs - top)) / len(logs))
    return mean


@np.errstate(all="ignore")  # the other rows may have no testable period
def rejection_days(panel: Panel, rows: Ints, level: float) -> Ints:
    """(rows, 3) when the evidence rejected ES, when that climb began, and since when it has stayed above.

    They are positions in the `rows` of a panel on testable periods, or -1 where there is no such day.
    The evidence rises only at a breach, so this looks at no other period.
    """
    hits, stakes = panel.breaches, _stakes(panel.tail[rows])[:, :, None]
    e = hits.by_record(_e_values(*panel.at_breaches, panel.tail.repeat(panel.x)), 1)[rows]
    days, order = hits.by_record(hits.days, -1)[rows], np.arange(e.shape[1])
    # The periods without a breach so far. The padding stands for the end of the record.
    quiet = np.where(days >= 0, days - order, (panel.n - panel.x)[rows, None])
    gains = np.log1p(stakes * (e - 1))
    logs = gains.cumsum(axis=2) + np.log1p(-stakes) * quiet
    before, after = (np.exp(np.minimum(each, 700)).mean(axis=0) for each in (logs - gains, logs))
    rejected = (after > 1 / level).argmax(axis=1)
    since = np.where(order <= rejected[:, None], before, np.inf).argmin(axis=1)
    above = np.where(before <= 1 / level, order, 0).max(axis=1)
    found = np.take_along_axis(days, np.column_stack([rejected, since, above]), axis=1)
    return np.where((after > 1 / level).any(axis=1)[:, None], found, -1)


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


def es_ratio(panel: Panel) -> tuple[Floats, Reasons]:
    """Mean loss / mean ES, over the breaches that have a finite ES."""
    loss, _, es = panel.at_breaches
    counts = panel.x
    if not (finite := np.isfinite(es)).all():
        loss, es, counts = loss[finite], es[finite], panel.breaches.count(finite)
    lost, total = totals(loss, counts), totals(es, counts)
    return lost / total, first_reasons(
        too_few_breaches(panel.x, 1), reason_where(total <= 0, "no finite, positive ES")
    )
