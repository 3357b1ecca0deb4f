"""The evidence lies where the conclusion points, and a backtest has one verdict."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.report.drawn import report_of, results_of, tracks_of
from tests.report.page.reading import (
    SYMBOLS,
    column,
    link,
    opened,
)
from varcli.engine import featured

FAILING = ["S17", "S18", "S19"]


@pytest.fixture
def batch(cli, monkeypatch):
    """Twenty series, two held whole. `poor` fails on most, and `sound` on the ES of the last three."""
    monkeypatch.setattr(featured, "_MOST_FORECASTS", 0)
    monkeypatch.setattr(featured, "MOST_PANELS", 2)
    parts = []
    for number in range(20):
        (track,) = tracks_of(methods=["a"], levels=[0.95], seed=number, n=500)
        name = f"S{number}"
        returns = np.random.default_rng(number).standard_normal(500) * track.var / 1.645
        returns = np.where((name in FAILING) & (returns < -track.var), 2.5 * returns, returns)
        for method, scale in (("poor", 0.9 if name in FAILING else 0.4), ("sound", 1)):
            key = {"series": name, "method": method, "window": 250, "confidence": 0.95, "horizon": 1}
            figures = {"return": returns, "var": scale * track.var, "es": (3 - 2 * scale) * track.es}
            parts.append(pd.DataFrame(key | {"date": track.dates} | figures))
    pd.concat(parts).to_csv("forecasts.csv", index=False)
    Path("run.yaml").write_text("output: {chart_series: 1}")
    assert cli("evaluate forecasts.csv --config run.yaml --out out").code == 0


def test_the_chosen_methods_failures_are_charted_linked_and_listed_first(browser, batch):
    summary, breaches = pd.read_csv("out/summary.csv"), pd.read_csv("out/breaches.csv")
    failing = set(
        summary.query("method == 'sound' and (verdict == 'reject' or es_verdict == 'reject')")["series"]
    )
    assert set(FAILING) <= failing
    assert set(json.loads(Path("out/run.json").read_text())["charted"]["series"]) <= failing

    page = opened(browser)
    assert page.texts("#grid th.chosen .name") == ["sound"]
    assert set(page.texts(".rejections a")) == set(page.texts("#grid tbody .name")[: len(failing)]) == failing
    assert set(page.texts("#lead option")[: len(failing)]) == failing
    page.click('.rejections a[href*="S18"]')
    assert page.texts("#view h2") == ["S18: sound at 95%"] and page.texts("#evidence .scatterlayer .trace")

    # A backtest without a chart still has its dates.
    uncharted = summary.query("method == 'poor' and es_verdict == 'reject'")["series"]
    name = next(name for name in uncharted if not page.value(f"hasChart(['{name}', 'poor', '250', 0.95, 1])"))
    page.follow(link(name, "poor", 95))
    own = breaches.query("series == @name and method == 'poor'")
    assert page.texts("#view .figure") == []
    assert page.texts("#breaches td.date") == own.nlargest(10, "excess")["date"].tolist()
    assert re.search(r"first passed 20 on (\S+),", page.texts("#evidence p")[0])[1] in own["date"].tolist()


def test_the_grid_sorts_and_filters_by_verdict(browser, plain, results):
    rows = results.summary.query("confidence == 0.99 and status == 'ok'")
    page = browser.open(plain).click("#grid thead th:last-child button")
    method = page.texts("#grid thead .name")[-1]
    own = rows[rows["method"] == method].set_index("series")
    failures = (own[["verdict", "es_verdict"]] == "reject").sum(axis=1)
    assert failures[page.texts("#grid tbody .name")].tolist() == sorted(failures, reverse=True)[:8]
    page.click("#grid thead th:last-child button")
    assert failures.get(page.texts("#grid tbody .name")[-1]) == 0 < failures.max()

    page.value("document.querySelector('#grid select').focus()")
    page.press("ArrowDown", "ArrowDown")
    rejected = own.index[own["es_verdict"] == "reject"]
    assert set(page.texts("#grid tbody .name")) <= set(rejected)
    assert page.texts("#grid .pager span")[0].endswith(f"of {len(rejected)} ({method}: ES rejected)")


def test_series_in_the_conclusion_are_links(browser):
    tracks = [track for name in ("A", "ES") for track in tracks_of(name, ["ewma"], [0.99])]
    results = results_of(tracks)
    caveat = "ES looks too low for A and ES. A pass on VaR does not clear it."
    page = browser.open(report_of(replace(results, recommendation=(*results.recommendation, caveat))))
    assert page.texts(".caveats p") == [caveat] and page.texts(".caveats a") == ["A", "ES"]
    assert page.click(".caveats a:last-child").texts("#view h2") == ["ES: ewma at 99%"]


@pytest.mark.parametrize(
    ("command", "verdict", "other"),
    [
        ("backtest", "reject", "On the dates that the methods share, the verdict differs. VaR pass"),
        ("compare", "pass", "On its own dates, the verdict differs. VaR reject"),
    ],
)
def test_every_table_opens_the_verdict_that_it_shows(browser, command, verdict, other):
    early, late = tracks_of(levels=[0.99])
    early = replace(early, var=early.var * np.repeat([0.3, 1.2], 300))
    results = results_of([early, late.take(slice(300, None))], command=command)
    assert (results.summary["verdict"][0], results.ranking["verdict"][0]) == ("reject", "pass")
    page = browser.open(report_of(results))
    for table in ("summary", "ranking"):
        page.follow(f"#{table}")
        assert column(page, table, "verdict")[0] == verdict
        assert page.texts(f"#{table} tbody td:last-child")[0].startswith(other.partition("differs. ")[2])
        page.click(f"#{table} tbody a")
        assert page.texts(".card .mark")[0] == SYMBOLS[verdict]
        assert page.texts("#elsewhere")[0].startswith(other)
