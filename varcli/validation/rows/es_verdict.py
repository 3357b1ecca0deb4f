"""The verdict on ES, which the summary and the ranking both give."""

from __future__ import annotations

import numpy as np

from varcli.notices import note
from varcli.validation.panel import first, gaps
from varcli.validation.rows.columns import ES_COLUMNS
from varcli.validation.rows.verdict import FEWEST_EXPECTED, Draft
from varcli.validation.statistics.es_evidence import es_p, es_ratio, on_testable_periods


def judge_es(draft: Draft) -> None:
    """The cells of ES_COLUMNS, and what the notes must say of them."""
    panel, sheet, absent = draft.panel, draft.sheet, draft.panel.without_es
    for index, reason in absent.items():
        draft.leave_empty(index, reason, *ES_COLUMNS)
    ratios, missing = es_ratio(panel)
    draft.fill({"es_ratio": ratios}, first(absent, missing), "es_ratio")

    usable, none = on_testable_periods(panel)
    tested, untested = np.where(none, 0, usable.n), first(absent, draft.withheld)
    for index in np.flatnonzero(tested < panel.n).tolist():
        if index not in untested:
            n, left = int(panel.n[index]), int(panel.n[index] - tested[index])
            words = "the ES verdict leaves out {left} of {periods} periods without a finite ES above VaR"
            draft.remarks[index].append(note("untested_es", words, left=left, periods=n))
    draft.fill({"es_p": es_p(usable)}, first(untested, gaps(none, "no finite ES above VaR")), "es_p")

    p, enough = sheet.column("es_p"), (tested * panel.tail).round(9) >= FEWEST_EXPECTED
    verdicts = np.where(p < draft.level, "reject", np.where(enough & ~np.isnan(p), "pass", "inconclusive"))
    draft.fill({"es_verdict": verdicts.tolist()}, absent)
    for index in np.flatnonzero(p < draft.level).tolist():
        draft.findings[index].append(_too_low(sheet.column("es_ratio")[index]))


def _too_low(ratio: float) -> str:
    """Breaches that are too frequent also make the true ES higher, even if each is as large as forecast."""
    if not ratio >= 1.005:
        return "ES looks too low"
    return f"ES looks too low (losses beyond VaR averaged {ratio:.2f} times ES)"
