import pandas as pd
import pytest

from varcli.report.tables import from_frame
from varcli.validation.conclusions.caveats import es_caveats


def said(series, failures, methods="ab"):
    """`failures` maps a method and level to the series on which its ES is rejected."""
    rows = [
        {
            "series": name,
            "method": method,
            "confidence": level,
            "verdict": "reject",
            "es_p": 0.01,
            "es_ratio": 1.2,
        }
        | {"es_verdict": "reject" if name in failures.get((method, level), "") else "pass"}
        for name in series
        for method in methods
        for level in (0.95, 0.99)
    ]
    return " ".join(es_caveats(from_frame(pd.DataFrame(rows))))


@pytest.mark.parametrize(
    ("series", "failures", "methods", "where"),
    [
        ("X", {("a", 0.99): "X"}, "ab", "for X (a, 99%). Losses beyond VaR averaged 1.20 times ES"),
        (
            "X",
            {("a", 0.95): "X", ("a", 0.99): "X", ("b", 0.99): "X"},
            "ab",
            "for X under a, and at 99% under b",
        ),
        ("WXYZ", {("a", 0.99): "W", ("b", 0.95): "Z"}, "ab", "for W (a, 99%) and Z (b, 95%)"),
        ("VWXYZ", {("a", 0.99): "WXYZ"}, "a", "on 4 of 5 series, such as W, X and Y"),
        (
            "WXYZ",
            {("a", 0.95): "WXY", ("a", 0.99): "WXYZ", ("b", 0.99): "WX"},
            "ab",
            "on most series under a. It does so on some series at 99% under b",
        ),
    ],
)
def test_where_es_looks_too_low(series, failures, methods, where):
    assert said(series, failures, methods) == f"ES looks too low {where}."


def test_a_sound_es_needs_no_caveat():
    assert said("XY", {}) == ""
