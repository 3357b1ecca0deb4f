"""A portfolio's report: today, its limits, its stress and its breaches."""

from pathlib import Path

import pytest


def test_stress_scenarios_are_drawn_to_scale(browser, cli, prices):
    Path("run.yaml").write_text(
        "data: {path: prices.csv}\nportfolios: {book: {weights: {A: 0.5, B: 0.5}, value: 1000}}\n"
        "portfolios_only: true\nmethods: [normal]\nconfidence: [0.99]\noutput: {charts: none}\n"
        "scenarios: {fall: {shock: {A: -20%}, others: still}, rise: {shock: {A: 10%}, others: still}}"
    )
    assert cli("backtest run.yaml").code == 0
    page = browser.open(Path("results/report.html").read_text(encoding="utf-8"))
    assert page.texts("#scenarios tr:has(.loss, .gain) td:not(.reach)") == [
        *("−100.0", "−10.00%", "A −100.0"),
        *("50.0", "5.00%", "A 50.0"),
    ]
    (left, _, width, _), gain = page.box("#scenarios .loss"), page.box("#scenarios .gain")
    assert (gain[0], gain[2]) == pytest.approx((left + width, width / 2), abs=1)
