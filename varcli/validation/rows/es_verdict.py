"""The verdict on ES, which the summary and the ranking both give."""

from __future__ import annotations

import numpy as np

from varcli.notices import note
from varcli.validation.panel import first_reasons, reason_where
from varcli.validation.rows.columns import ES_COLUMNS
from varcli.validation.rows.verdict import FEWEST_EXPECTED, RowBuilder
from varcli.validation.statistics.es_evidence import es_p, es_ratio, on_testable_periods


def judge_es(builder: RowBuilder) -> None:
    """Fills ES_COLUMNS, and what the notes must say of them."""
    panel, table, absent = builder.panel, builder.table, builder.panel.without_es
    for index, reason in absent.items():
        builder.leave_empty(index, reason, *ES_COLUMNS)
    ratios, missing = es_ratio(panel)
    builder.fill({"es_ratio": ratios}, first_reasons(absent, missing), "es_ratio")

    usable, none = on_testable_periods(panel)
    tested, untested = np.where(none, 0, usable.n), first_reasons(absent, builder.withheld)
    for index in np.flatnonzero(tested < panel.n).tolist():
        if index not in untested:
            n, left = int(panel.n[index]), int(panel.n[index] - tested[index])
            words = "the ES verdict leaves out {left} of {periods} periods without a finite ES above VaR"
            builder.notices[index].append(note("untested_es", words, left=left, periods=n))
    builder.fill(
        {"es_p": es_p(usable)}, first_reasons(untested, reason_where(none, "no finite ES above VaR")), "es_p"
    )

    p, enough = table.column("es_p"), (tested * panel.tail).round(9) >= FEWEST_EXPECTED
    verdicts = np.where(p < builder.level, "reject", np.where(enough & ~np.isnan(p), "pass", "inconclusive"))
    builder.fill({"es_verdict": verdicts.tolist()}, absent)
    for index in np.flatnonzero(p < builder.level).tolist():
        builder.explanations[index].append(_too_low(table.column("es_ratio")[index]))


def _too_low(ratio: float) -> str:
    """The words for a rejected ES. Too many breaches also reject it, even with a `ratio` of 1."""
    if not ratio >= 1.005:
        return "ES looks too low"
    return f"ES looks too low (losses beyond VaR averaged {ratio:.2f} times ES)"
