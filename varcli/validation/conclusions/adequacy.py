"""Whether a method's breaches are as it promised: on one series, and over many.

The verdict alone can be gamed: a noisy forecast that is steered to the right count passes it. Such a forecast
is breached when it happens to be low, which the dynamic quantile test sees.
"""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.statistics.coverage import binomial
from varcli.validation.statistics.false_alarms import corrected_dq_p

PREDICTABLE = "predictable breaches"
# A p-value under the square of the level is no chance rejection, but real markets give every model a few.
_MOST_FIRM_REJECTIONS = 0.2


def with_adequacy(rows: ResultColumns, tail: float) -> ResultColumns:
    """One method's rows with `adequacy_p`, and the `fault` that a small one points to.

    That is twice the smaller of `cc_exact_p` and the dynamic quantile p-value, so each test has half the
    level. Overlapping periods have `overlap_p` instead.
    """
    exact, simulated, overlap = map(rows.column, ("cc_exact_p", "dq_sim_p", "overlap_p"))
    corrected = corrected_dq_p(rows.column("dq_p"), rows.column("observations"), tail)
    dq = np.where(np.isnan(simulated), corrected, simulated)
    p: Floats = np.where(np.isnan(overlap), 2 * np.fmin(exact, dq), overlap)
    fault = np.where(rows.column("verdict") == "reject", rows.column("reason"), PREDICTABLE)
    count = np.where(
        rows.column("breaches") > rows.column("expected"), "too many breaches", "too few breaches"
    )
    return rows.assigned("adequacy_p", float, p).assigned(
        "fault", str, np.where(np.isnan(overlap), fault, count)
    )


def chance_rejections(series: int, level: float) -> int:
    """The most series on which a correct model may be rejected.

    It is the binomial's upper quantile at the level, plus the expected number: series share their crises,
    so their rejections come together.
    """
    return int(binomial(series, level).below.searchsorted(1 - level - 1e-12)) + int(series * level)


def beyond_chance(p: Floats, level: float) -> bool:
    """Do these p-values, one for each series, reject more often or more firmly than chance would?"""
    p = p[~np.isnan(p)]
    too_many = (p < level).sum() > chance_rejections(len(p), level)
    return bool(too_many or (p < level**2).sum() > _MOST_FIRM_REJECTIONS * len(p))
