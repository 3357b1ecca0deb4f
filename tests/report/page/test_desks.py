"""The report of `evaluate`."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tests.report.drawn import business_days
from tests.report.page.reading import drawn, opened
from tests.simulate import garch_returns


def test_desks_show_basel_and_attribution(browser, cli):
    pnl = garch_returns(300, 3) * 1e8
    dates = business_days(300)
    var = np.sort(-pnl[-250:])[-14:-12].mean()
    desks = [
        pd.DataFrame({"date": dates, "desk": "calm", "pnl": pnl, "rtpl": pnl, "var": 1e9}),
        pd.DataFrame({"date": dates, "desk": "wild", "pnl": pnl, "rtpl": pnl[::-1], "var": var}),
    ]
    pd.concat(desks).to_csv("desks.csv", index=False)
    result = cli("evaluate desks.csv --by desk --pnl pnl --theoretical rtpl -c 99 --charts none --out out")
    assert result.code == 0, result.err
    page = opened(browser)
    assert page.texts("#grid thead .facets span") == ["VaR", "Basel", "Desk"]
    assert page.texts("#grid tbody .mark:not(.facets > :first-child)") == [
        "● 0",
        "✓",
        "● green",
        "■ 13",
        "✕",
        "■ red",
    ]
    assert "--charts none" in page.texts("#lead")[0]
    page.click("#grid tbody tr:last-child a")
    told = " ".join(page.texts("#view p"))
    assert "13 exceptions in the last 250 days: the red zone, with an FRTB multiplier of 2.00" in told
    assert "1 over a desk's limit of 12" in told and "These forecasts have no ES" in told


def test_a_regulatory_failure_comes_first_with_its_distance_from_the_limit(browser, cli, sample_data):
    columns = "--pnl actual --hypothetical hypothetical --theoretical theoretical --var var99,var975"
    assert (
        cli(
            f"evaluate --by desk {columns} -c 99,97.5 --charts none --out out", sample_data / "desks.csv"
        ).code
        == 0
    )
    page, row = opened(browser), pd.read_csv("out/attribution.csv").iloc[0]
    assert (
        "2 desks" in page.texts("header")[0]
        and "on both desks, on actual and" in page.texts("#conclusion p")[0]
    )
    red, yellow = page.texts("#failures p")
    assert page.box("#failures", scroll=False)[1] < page.box("#conclusion", scroll=False)[1]
    assert red.startswith("P&L attribution is red for equities.")
    assert f"{row['spearman']:.3f}, which is {0.7 - row['spearman']:.3f} below the red limit of 0.70" in red
    assert "12 exceptions in the last 250 days: 2 over the green zone's limit of 10" in yellow
    for selector in ("#failures a", "#grid tbody td:last-child a"):
        page.follow("#overview").click(selector)
        assert page.texts("#view h2, .card:first-child h3") == [
            "equities: var99 at 99%",
            "■ P&L attribution is red",
        ]


def test_hypothetical_pnl_is_charted_where_it_sets_the_count(browser, cli):
    pnl = garch_returns(300, 3) * 1e8
    var = np.sort(-pnl[-250:])[-15:-13].mean()
    pd.DataFrame({"date": business_days(300), "pnl": pnl / 4, "hpl": pnl, "var": var}).to_csv(
        "desk.csv", index=False
    )
    assert cli("evaluate desk.csv --pnl pnl --hypothetical hpl -c 99 --out out").code == 0
    page = opened(browser)
    (failure,) = page.texts("#failures p")
    assert "14 exceptions in the last 250 days: 2 over a desk's limit of 12" in failure
    assert "Hypothetical P&L sets the count; actual P&L has 0" in failure
    assert page.texts("#lead .legend span")[0] == "Hypothetical P&L"
    page.click("#failures a")
    assert len(page.texts("#hypothetical .scatterlayer .point")) == (pnl < -var).sum()
    assert drawn(page, "#exceptions", "data[0].y.at(-1)") == 14


def test_challengers_stability_and_probabilities_are_shown(browser, cli):
    pnl = garch_returns(700, 5) * 1e6
    scale = pd.Series(pnl).rolling(20).std().shift().bfill()
    desk = {"date": business_days(700), "pnl": pnl, "var": 2.326 * scale, "pit": ndtr(pnl / scale)}
    pd.DataFrame(desk).to_csv("desk.csv", index=False)
    result = cli("evaluate desk.csv --pnl pnl -c 99 --pit pit --challengers normal,ewma --charts none -o out")
    assert result.code == 0, result.err
    page = opened(browser)
    assert page.texts("#grid thead .name")[0] == "var" and "2 challengers" in page.texts("header")[0]
    assert set(page.texts("#grid thead em")) <= {"challenger", "recommended"} and "challenger" in page.texts(
        "#grid em"
    )
    page.click("#grid tbody a")
    summary, stability = (
        pd.read_csv(f"out/{name}.csv").query("method == 'var'").iloc[0] for name in ("summary", "stability")
    )
    told = " ".join(page.texts(".findings li"))
    for name, test in (
        ("spectral_p", "Spectral"),
        ("multinomial_p", "Multinomial"),
        ("berkowitz_whole_p", "Berkowitz, whole"),
    ):
        assert f"{test}, p {'<' if summary[name] < 1e-4 else '='} {max(summary[name], 1e-4):.4f}" in told
    assert f"It moves by {stability['mean_change']:.1%} a period" in told and "of 3" in told
