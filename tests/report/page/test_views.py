"""report.html in a real browser. Every test fails on a console error or a request to the network."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.browsers.base import LAPTOP, PHONE
from tests.browsers.chromium import Chromium
from tests.report.drawn import picks_of, report_of, results_of, tracks_of
from tests.report.page.reading import (
    MARKUP,
    RECORD,
    RIVAL,
    SYMBOLS,
    address,
    column,
    drawn,
    link,
    percent,
    readout,
)
from varcli.report import html
from varcli.report.cells import cell_text
from varcli.report.templates import tables
from varcli.validation.statistics.es_evidence import log_evidence


def test_the_first_screen_has_the_conclusion_the_verdicts_and_the_chosen_method(page, results):
    for selector in ("#conclusion", "#grid table", "#lead .figure"):
        _, top, _, height = page.box(selector, scroll=False)
        assert 0 < top < top + height < LAPTOP[1]
    for tab, level in (("first-child", 0.95), ("last-child", 0.99)):
        page.click(f"#conclusion .tabs a:{tab}")
        rows = results.summary[results.summary["confidence"] == level].set_index("series")
        order = page.texts("#grid thead .name")
        cells = list(itertools.product(page.texts("#grid tbody th .name"), order))
        shown = rows.set_index("method", append=True).loc[cells]
        marks = shown["verdict"].map(SYMBOLS) + shown["es_verdict"].map(SYMBOLS)
        assert page.texts("#grid tbody a") == marks.tolist()
        passes = (rows["verdict"] == "pass").groupby(rows["method"], sort=False).sum()
        assert page.texts("#grid tfoot .facets :first-child") == list(map(str, passes[order]))
        choice = picks_of(results)[level == 0.99]
        assert order[0] == choice.method
        assert page.texts("#grid th.chosen .name") == [choice.method] * choice.recommended
        (statement,) = page.shown(".conclusion [data-level]")
        assert statement.startswith(choice.text)
        assert page.texts("#lead h2") == [
            "Recommended: " * choice.recommended + f"{choice.method} at {level:.0%}"
        ]
    assert len(page.texts("#lead .scatterlayer .trace")) == 4


def test_a_cell_opens_its_backtest(page, results, failing):
    page.click(f'#grid tbody a[href="{link()}"]')
    row = results.summary.query("series == 'SPY' and method == 'ewma' and confidence == 0.99").iloc[0]
    assert page.texts("#view h2") == ["SPY: ewma at 99%"]
    assert page.texts(".card h3") == ["✕ VaR is rejected", "✕ ES looks too low"]
    assert f"{row['breaches']} breaches in 600 forecasts, against 6 expected" in page.texts(".card p")[0]
    assert "too far above 1% for chance" in page.texts(".findings p")[0]
    assert f"Christoffersen, p = {row['independence_p']:.4f}" in page.texts(".findings .aside")
    assert len(page.texts(f"{RECORD} .scatterlayer .point")) == row["breaches"]

    worst = np.argsort(failing.returns + failing.var)[:10]
    assert page.texts("#breaches td.date") == list(map(str, failing.dates[worst]))
    losses = list(map(percent, page.texts("#breaches td:nth-child(2)")))
    assert losses == pytest.approx(-failing.returns[worst], abs=5e-5)
    years = pd.Series(failing.breaches).groupby(failing.dates.astype("M8[Y]")).sum()
    assert page.texts(".years b") == list(map(str, years))

    crossing = np.argmax(log_evidence(failing) > math.log(20))
    assert crossing >= 300
    assert f"first passed 20 on {failing.dates[crossing]}" in page.texts("#evidence p")[0]
    page.back()
    assert page.value("[byId('overview').hidden, byId('view').hidden]") == [False, True]


def test_dragging_zooms_every_chart_and_the_link_brings_it_back(page):
    page.follow(link())
    whole = drawn(page, "#record", "layout.xaxis.range")
    page.drag(RECORD, 0.5, 0.7)
    page.click(".rivals input")
    zoomed, sent = address(page), page.value("location.hash")
    assert "2002-01-15" < zoomed["from"] < "2002-03-15" and "2002-07-01" < zoomed["to"] < "2002-09-01"
    ranges = [drawn(page, part, "layout.xaxis.range") for part in ("#record", "#evidence", "#exceptions")]
    assert ranges[0] == ranges[1] == ranges[2] != whole

    page.follow("#overview").follow(sent)
    assert page.value("[...document.querySelectorAll('.zoom input')].map(e => e.value)") == [
        *(zoomed["from"], zoomed["to"])
    ]
    assert drawn(page, "#record", "data.length") == 5
    page.click(".rivals input")
    assert drawn(page, "#record", "data.length") == 4
    page.click(RECORD, times=2)
    assert drawn(page, "#record", "layout.xaxis.range") == whole
    assert page.value("location.hash") == link()


def test_the_pointer_reads_the_breach_that_it_is_on(page, series, failing):
    day = failing.breach_days[-1]
    page.follow(link(**{"from": failing.dates[day - 2], "to": failing.dates[day + 2], "rival": RIVAL}))
    page.box(RECORD)
    left, top, width, height = page.box(f"{RECORD} .scatterlayer .trace:last-child .point:last-child", False)
    page.hover(left + width / 2, top + height / 2)
    page.settle()
    date, values = readout(page)
    assert date == str(failing.dates[day])
    assert list(values) == ["Return (a breach)", "VaR", "ES", f"VaR of {RIVAL}"]
    true = [failing.returns[day], failing.var[day], failing.es[day], series["SPY"][3].var[day]]
    assert list(map(percent, values.values())) == pytest.approx(true, abs=5e-5)


def test_a_year_or_a_breach_zooms_to_itself(page):
    page.follow(link())
    page.click(".years button:nth-child(2)")
    assert (address(page)["from"], address(page)["to"]) == ("2002-01-01", "2002-12-31")
    page.click("#breaches button")
    date = page.texts("#breaches button")[0]
    assert address(page)["from"] < date == readout(page)[0] <= address(page)["to"]


def test_typing_one_date_leaves_the_other_alone(page):
    page.follow(link(**{"from": "2002-02-04"}))
    page.value("document.querySelector('.zoom input[name=to]').focus()")
    page.press(*"05052002")  # the same whether the day or the month comes first
    assert (address(page)["from"], address(page)["to"]) == ("2002-02-04", "2002-05-05")


def test_the_keyboard_does_it_all(page, series):
    page.value("[...document.querySelectorAll('#grid thead button')].at(-1).focus()")
    page.press("Tab", "ArrowDown", "ArrowRight", "Enter")
    second = page.texts("#grid tbody th .name")[1], page.texts("#grid thead .name")[1]
    assert page.value("document.activeElement.textContent") == "{}: {} at 99%".format(*second)
    page.press("Escape")
    assert page.value("document.activeElement.ariaLabel").startswith("{}, {}, 99%: VaR ".format(*second))
    page.follow(link("SPY", RIVAL))
    for _ in range(20):
        if page.value("document.activeElement.type") == "checkbox":
            break
        page.press("Tab")
    page.press(" ", "Tab", "PageDown", "ArrowRight", "+")
    track = series["SPY"][3]
    assert readout(page)[0] == str(track.dates[track.breach_days[0] + 1])
    assert address(page)["rival"] == "ewma" and address(page)["to"] < str(track.dates[-1])
    page.press("0")
    assert "to" not in address(page)


def test_names_stay_text(page):
    page.follow(link(MARKUP[1], rival=RIVAL))
    assert page.texts("#view h2") == [f"{MARKUP[1]}: ewma at 99%"]
    assert page.texts(".rivals label:has(:checked)") == [RIVAL]
    page.follow(link(MARKUP[0], RIVAL))
    assert page.value("document.title") == f"{MARKUP[0]}: {RIVAL} at 99% · VaR backtest"
    assert page.value("document.images.length") == 0


def test_numbered_rows_and_times_of_day(page):
    page.follow(link("S0", **{"from": 200, "to": 260}))
    page.value(f"document.querySelector('{RECORD}').focus()")
    page.press("ArrowRight")
    assert readout(page)[0] == "row 200" and "ES" not in readout(page)[1]
    assert page.texts("#evidence, .years") == []
    page.follow(link("S1", **{"from": "2020-03-02 10:00:00", "to": "2020-03-02 11:00:00"}))
    page.value(f"document.querySelector('{RECORD}').focus()")
    page.press("ArrowLeft")
    assert readout(page)[0] == "2020-03-02 11:00:00"


def test_says_which_series_have_charts_and_what_became_of_the_others(page):
    assert page.texts("#charted")[0].startswith("4 of the 29 series have charts")
    assert set(page.texts("#lead option")) == {"SPY", MARKUP[1], "S0", "S1"}
    page.follow(link("S5"))
    assert "Run S5 on its own" in page.texts("#view > .limit")[0]
    assert len(page.texts(".findings li")) >= 5
    assert page.follow(link("flat")).texts("#view > .limit") == ["This backtest was skipped: constant series"]
    assert page.follow(link("unheard of")).value("byId('astray').checkVisibility()")
    assert drawn(page.follow(link(**{"from": "soon", "to": "1900-01-01"})), "#record", "data.length") == 4


@pytest.mark.parametrize("view", ["#overview", link(), "#summary"])
def test_fits_a_phone(page, view):
    page.follow(view).resize(PHONE)
    page.settle()
    assert page.value("document.documentElement.scrollWidth") == PHONE[0]
    assert 300 < drawn(page, "#record" if "?" in view else "#lead", "layout.width") < PHONE[0]


def test_paper_gets_every_level_every_row_and_charts_of_its_width(page):
    if not isinstance(page, Chromium):
        pytest.skip("only Chromium lays out the screen as it would the paper")
    folded = page.value("document.querySelectorAll('details:not([open])').length")
    page.value("dispatchEvent(new Event('beforeprint'))")
    page.call("Emulation.setEmulatedMedia", media="print")
    page.resize((688, 900))  # A4 less the margins
    try:
        for font in ("Verdana, DejaVu Sans", ""):  # the widest that a machine may fall back on, and its own
            page.value(f"document.body.style.fontFamily = '{font}'")
            assert page.value("document.documentElement.scrollWidth") <= 688
        assert page.texts("#grid h3") == ["At 95%", "At 99%"]
        assert len(page.texts("#grid tbody tr")) == 2 * 29
        assert len(page.texts("#summary details[open] tbody tr")) == 113
        assert page.box("#lead .main-svg")[2] == 680
    finally:
        page.call("Emulation.setEmulatedMedia", media="")
        page.value("dispatchEvent(new Event('afterprint'))")
    assert page.value("document.querySelectorAll('details:not([open])').length") == folded
    assert len(re.findall(rb"/Type /Page\b", page.follow(link()).pdf())) == 3


def test_a_comparison_is_told_on_the_shared_dates(browser, monkeypatch):
    early, late = tracks_of(levels=[0.99])
    early = replace(early, var=early.var * np.repeat([0.3, 1.2], 300))
    results = results_of([early, late.take(slice(300, None))], command="compare")
    assert (results.summary["verdict"][0], results.ranking["verdict"][0]) == ("reject", "pass")
    monkeypatch.setattr(html, "chart_library", lambda: "")
    page = browser.open(report_of(results, [], [[early]]))
    assert page.texts("#grid tbody .mark")[0] == "✓"
    page.click("#grid tbody a")
    assert "in 300 forecasts" in page.texts(".card p")[0]
    assert "plotly package was not installed" in page.texts("#view > .limit")[-1]


def test_a_vast_run_keeps_its_verdicts_and_says_what_it_leaves_out(browser, results, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 40)
    monkeypatch.setattr(tables, "MOST_CELLS", 40)
    page = browser.open(report_of(results))
    assert "only the first series" in page.texts("#grid .limit")[0]
    page.click("#grid tbody a")
    assert "in 600 forecasts" in page.texts(".card p")[0]
    assert "leaves out some tests" in page.texts("#findings .limit")[0]
    assert not re.search("null|undefined|NaN", page.texts("#view")[0])


def test_a_click_sorts_every_row_by_value_with_empty_cells_last(browser, plain, results):
    page, breaches = browser.open(plain, "#summary"), sorted(results.summary["breaches"].dropna())
    page.click("#summary th[title=breaches] button")
    assert column(page, "summary", "breaches") == [str(count) for count in breaches[:50]]
    page.click("#summary th[title=breaches] button")
    assert column(page, "summary", "breaches") == [str(count) for count in breaches[::-1][:50]]
    for _ in range(2):
        page.click("#summary .controls button:last-child")
    assert page.texts("#summary .position") == ["Rows 101 to 113 of 113."]
    assert column(page, "summary", "series")[-1] == "flat"
    assert column(page, "summary", "verdict")[-1] == "skipped"


def test_filter_needs_every_word_and_red_is_not_clustered(browser, results):
    summary = results.summary.assign(reason="clustered", zone=np.resize(["green", "red", "yellow"], 113))
    page = browser.open(report_of(replace(results, summary=summary)), "#summary")
    page.click("#summary input[type=search]")
    page.press(*"RED ewma 99%")
    wanted = summary.query("(zone == 'red' or series == '[red]') and method == 'ewma' and confidence == 0.99")
    assert column(page, "summary", "series") == wanted["series"].tolist() != []


def test_the_script_writes_numbers_as_the_static_page_does(browser, results):
    values = [
        0,
        1e-300,
        3.3e-7,
        0.00004,
        0.0049,
        0.0499,
        0.9999,
        1,
        -2.51,
        1234567890.7,
        1e22,
        np.inf,
        np.nan,
    ]
    styles = {"mean_es": "number", "duration_p": "p", "power": "percent", "expected": "fixed"}
    modest = [value if not 1e15 < value < np.inf else 1 for value in values]
    columns = {name: values if style == "number" else modest for name, style in styles.items()}
    summary = results.summary.iloc[: len(values)].assign(**columns, confidence=0.9997)
    page = browser.open(report_of(replace(results, summary=summary)), "#summary")
    page.click("#summary input[type=checkbox]")
    for name, style in styles.items():
        expected = [cell_text(None if pd.isna(value) else value, style) for value in columns[name]]
        assert column(page, "summary", name) == expected
    assert column(page, "summary", "mean_es")[-4:] == ["1,234,567,891", "1.000e+22", "∞", ""]
    assert set(column(page, "summary", "confidence")) == {"99.97%"}


def test_the_conclusion_and_tables_need_no_javascript(browser, plain, results):
    scripted = browser.open(plain, "#summary")
    assert scripted.texts("#summary .controls") != []
    cells = scripted.texts(".sheet td")
    page = browser.open(re.sub('script-src [^"]*', "script-src 'none'", plain, count=1))
    page.events.clear()  # the browser says that it blocked the script
    assert page.texts(".controls") == []
    assert page.texts(".sheet td") == cells
    assert page.texts(".conclusion p") == list(results.recommendation)
