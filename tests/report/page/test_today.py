"""A portfolio's report: today, its limits, its stress and its breaches."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import varcli
from tests.browsers.base import LAPTOP, PHONE
from tests.report.drawn import business_days
from tests.report.page.reading import column, opened
from tests.simulate import garch_returns

NAMES = [f"<b>Holding {number}" for number in range(30)]


def money(text):
    return float(text.replace("−", "-").replace(",", ""))


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """Thirty positions with a trade on the last day, in a run with more of everything than the view lists."""
    folder, dates = tmp_path_factory.mktemp("fund"), business_days(600)
    market = garch_returns(600, 1)
    market[-200::20] = -0.06
    returns = {name: market + garch_returns(600, 2 + seed) for seed, name in enumerate(NAMES)}
    prices = (
        100 * (1 + pd.DataFrame(returns | {"INDEX": market}, index=pd.Index(dates, name="date"))).cumprod()
    )
    prices.to_csv(folder / "prices.csv")
    held = pd.DataFrame({"date": dates[0], "asset": NAMES, "quantity": 1e6 + 1e5 * np.arange(30)})
    bought = held.assign(date=dates[-1], quantity=held["quantity"] + 5e7 * (held["asset"] == NAMES[3]))
    pd.concat([held, bought]).to_csv(folder / "holdings.csv", index=False)
    limits = {"var": "1%", "es": 1e12, "relative_var": "200%", "breaches": 4, "method": "ewma", "horizon": 1}
    scenarios = {
        f"fall {size}": {"shock": {"INDEX": f"-{size}%"}, "others": "correlated"} for size in range(5, 15)
    }
    scenarios |= {"black monday": {"replay": "1987-10-16:1987-10-19"}}
    book = {"holdings": "holdings.csv", "benchmark": "INDEX", "limits": limits}
    config = {
        "data": "prices.csv",
        "portfolios": {"fund": book},
        "portfolios_only": True,
        "scenarios": scenarios,
    }
    (folder / "run.yaml").write_text(yaml.safe_dump(config))
    varcli.backtest(
        folder / "run.yaml", methods=["normal", "ewma"], chart_series=0, out=folder / "out", jobs=1
    )
    return folder / "out"


def table(folder, name, query="series == 'fund'"):
    return pd.read_csv(folder / f"{name}.csv").query(query)


@pytest.fixture
def today(browser, fund):
    """The fund's report as it opens. Reading the chart library is slow, so it stays open."""
    if not browser.value("window.fund"):
        opened(browser, fund).value("window.fund = true")
    browser.resize(LAPTOP)
    return browser.follow("#overview").follow("")


@pytest.mark.parametrize(("tab", "level"), [("first-child", 0.95), ("last-child", 0.99)])
def test_it_opens_with_the_figures_of_the_csv_files(today, fund, tab, level):
    assert today.click(f"#view .tabs a:{tab}").texts("#view h2") == ["fund: risk today"]
    own = f"confidence == {level} and method == '{today.texts('#basis b')[0]}'"
    row, parts = table(fund, "today", own).iloc[0], table(fund, "explain_change", own).set_index("asset")
    worst = table(fund, "stress").nsmallest(1, "pnl").iloc[0]
    assert row["recommended"] == ("the recommended method" in today.texts("#basis")[0])
    headline = [row["var"], row["es"], row["var"] - row["previous_var"], worst["pnl"]]
    assert list(map(money, today.texts(".headline"))) == pytest.approx(headline, abs=0.51)
    var, _, change, scenario = today.texts(".figures .card")
    assert f"{row['var_share']:.2%} of NAV" in var and f"{row['method']}, {level:.0%}" in var
    assert f"Trades +{parts['trades']['TOTAL']:,.0f}" in change and f"fall 14, led by {NAMES[3]}" in scenario

    components = list(map(money, today.texts("#contributors tbody td:nth-child(3)")))
    assert components[:7] == pytest.approx(parts["var_after"][:-1].nlargest(7).tolist(), abs=0.51)
    assert sum(components) == pytest.approx(row["var"], abs=5)
    assert today.texts("#causes tbody th")[0] == NAMES[3]
    limits = table(fund, "limits")
    assert today.texts("#limit-use td:nth-child(5)") == [f"{100 * used:,.0f}%" for used in limits["used"]]
    assert ["over" in text for text in today.texts("#limit-use .mark")] == (
        limits["status"] == "over"
    ).tolist()


def test_a_breach_opens_its_explanation(today, fund):
    method, date = today.texts("#basis b")[0], today.texts("#recent td a")[0]
    rows = table(
        fund, "explain_breaches", f"confidence == 0.99 and method == '{method}' and date == '{date}'"
    )
    today.click("#recent .scatterlayer .trace:last-child .point:last-child")
    assert today.texts("#view h2") == [f"fund: the breach of {date}"]
    today.back().click("#recent td a")
    assert rows["explanation"].iloc[-1] in today.texts("#view p")
    losses = [*rows["pnl"][:-1].sort_values(), rows["pnl"].iloc[-1]]
    assert list(map(money, today.texts("#view td:nth-child(3)"))) == pytest.approx(losses, abs=0.51)


def test_the_book_is_one_click_away(today, fund):
    today.click("#view a[href^='#book']")
    assert today.shown("#book tbody td:nth-child(2)") == [*NAMES, "TOTAL"]
    assert money(column(today, "book", "value")[-1]) == pytest.approx(
        table(fund, "today")["nav"].iloc[0], abs=0.51
    )


def test_stress_names_its_method_and_what_could_not_run(today):
    assert [name.split(" (")[1][:15] for name in today.texts("#stressed th[scope=row]")[-3:]] == [
        "historical, 99%"
    ] * 3
    assert today.texts("#stressed .limit")[0].startswith("black monday could not run: ")
    today.follow("#stress_positions")
    today.click("#stress_positions input[type=search]").press(*"fall")
    losses = list(map(money, column(today, "stress_positions", "pnl")[:30]))
    assert len(losses) == 30 and losses == sorted(losses)


def test_it_fits_a_phone(today):
    today.resize(PHONE)
    boxes = "[...document.querySelectorAll('html, .headline, #view .across')]"
    cut = f"{boxes}.filter(e => e.scrollWidth > e.clientWidth)"
    assert today.settle().value(f"{cut}.map(e => e.outerHTML.slice(0, 200))") == []


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_it_prints_on_two_pages(today):
    first, second = today.printed()
    assert all(text in first for text in today.texts(".headline")) and "Largest contributors" in first
    assert today.texts("#recent td a")[0] in second and "Data notes" not in second


def test_stress_scenarios_are_drawn_to_scale(browser, cli, prices):
    Path("run.yaml").write_text(
        "data: {path: prices.csv}\nportfolios: {book: {weights: {A: 0.5, B: 0.5}, value: 1000}}\n"
        "portfolios_only: true\nmethods: [normal]\nconfidence: [0.99]\noutput: {charts: none}\n"
        "scenarios: {fall: {shock: {A: -20%}, others: still}, rise: {shock: {A: 10%}, others: still}}"
    )
    assert cli("backtest run.yaml").code == 0
    page = opened(browser, "results")
    assert money(page.texts(".headline")[0]) == pytest.approx(
        pd.read_csv("results/today.csv")["var_amount"][0], abs=0.06
    )
    page.follow("#overview")
    assert page.texts("#scenarios tr:has(.loss, .gain) td:not(.reach)") == [
        *("−100.0", "−10.00%", "A −100.0"),
        *("50.0", "5.00%", "A 50.0"),
    ]
    (left, _, width, _), gain = page.box("#scenarios .loss"), page.box("#scenarios .gain")
    assert (gain[0], gain[2]) == pytest.approx((left + width, width / 2), abs=1)
