"""Getting about the page: by touch, by its address, on a phone and on paper."""

import re
import shutil
from dataclasses import replace

import pytest

from tests.browsers.base import PHONE
from tests.report.drawn import report_of, results_of, tracks_of
from tests.report.page.reading import (
    RECORD,
    RIVAL,
    address,
    link,
    opened,
    readout,
)


def test_a_tap_reads_the_values_and_keeps_the_zoom(page):
    zoomed = link(**{"from": "2002-02-04", "to": "2002-03-29"})
    page.follow(zoomed).tap(RECORD)
    date, values = readout(page)
    assert "2002-02-20" < date < "2002-03-10" and "VaR" in values
    assert page.value("location.hash") == zoomed
    page.drag(RECORD, 0.5, 0.8, pointer="touch")
    assert "2002-02-20" < address(page)["from"] < address(page)["to"] < "2002-03-25"


def test_a_from_date_after_the_to_date_starts_there_and_says_so(page):
    page.follow(link(**{"from": "2001-03-01", "to": "2001-06-01"}))
    page.value("document.querySelector('.zoom input[name=from]').focus()")
    page.press(*"05052002")  # the same whether the day or the month comes first
    assert (address(page)["from"], address(page)["to"]) == ("2002-05-05", "2003-04-21")
    assert page.shown("#period") == ["From was after To, so the chart runs to the end of the record."]
    assert page.click(".zoom button").shown("#period") == []


@pytest.mark.parametrize(
    ("asked", "told"),
    [
        (
            {"from": "1987-10-01", "to": "1987-12-31"},
            "from 2001-01-02 to 2003-04-21, so it does not have the period",
        ),
        ({"from": "2000-06-01", "to": "2001-06-01"}, "shows only a part of the period"),
        ({"from": "2002-06-01", "to": "2001-06-01"}, "ends before it starts"),
        ({"from": "soon"}, '"soon" is not a date'),
        ({"rival": "garch"}, "no chart of garch"),
    ],
)
def test_a_link_that_cannot_be_followed_says_so(page, asked, told):
    assert told in page.follow(link(**asked)).shown("#period")[0]


def test_the_tabs_keep_the_zoom_and_the_rivals(page):
    page.follow(link()).drag(RECORD, 0.5, 0.7).click(".rivals input")
    before = address(page)
    page.click("#view [aria-label=Level] a")
    assert address(page) == before | {"level": "95"} and {"from", "to", "rival"} <= set(before)
    assert page.texts(".rivals label:has(:checked)") == [RIVAL] and page.shown("#period") == []


def test_back_and_reload_keep_the_level(browser, plain):
    def level():
        return page.texts("#conclusion [aria-current=true]")

    page = browser.open(plain).click("#conclusion .tabs a").click("#grid tbody a").click(".back")
    assert level() == ["95%"]
    assert page.reload() and level() == ["95%"]
    assert page.click("header nav a").reload() and level() == ["95%"]
    assert page.back().back().back() and level() == ["95%"]
    assert page.back() and level() == ["99%"]


@pytest.fixture(scope="module")
def wide():
    """Eighteen methods, of which the last is the only sound one, on names that differ only at their end."""
    names = [f"Global Emerging Markets Equity Fund, share class {letter}" for letter in "AB"]
    tracks = []
    for seed, name in enumerate(names):
        (good,) = tracks_of(name, ["quantile_regression"], [0.95], seed=seed + 1)
        for number in range(17):
            key = good.key._replace(method=f"method_{number:02}")
            tracks.append(replace(good, key=key, var=good.var * (0.3 + number / 100)))
        tracks.append(good)
    return report_of(results_of(tracks))


def test_a_phone_shows_the_recommended_method_and_whole_names(browser, wide):
    page = browser.open(wide, size=PHONE)
    assert page.texts("#grid th.chosen .name") == ["quantile_regression"]
    left, _, width, _ = page.box("#grid tbody .chosen", scroll=False)
    assert 0 < left < left + width <= PHONE[0]
    page.follow("#summary")
    names = "[...document.querySelectorAll('#grid .name, #summary td.text')]"
    assert not page.value(f"{names}.some(e => e.scrollWidth > e.clientWidth + 1)")
    assert "Quantile loss above the best" in page.texts("#grid tfoot th")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_paper_has_every_column_of_a_wide_grid(browser, wide):
    grid = "".join(browser.open(wide).printed()).partition("Verdicts")[2].partition("Full results")[0]
    assert "recommended" in grid
    assert sorted(re.findall(r"method_\d\d", grid)) == [f"method_{number:02}" for number in range(17)]
    assert grid.count("✕") + grid.count("✓") >= 2 * 2 * 18


def test_the_link_in_the_manual_works_on_the_demo(browser, cli, sample_data):
    root = sample_data.parent
    (fragment,) = re.findall(
        r"report\.html(#backtest\S+)", (root / "docs" / "outputs.md").read_text(encoding="utf-8")
    )
    fewer = "--columns SP500 --methods normal,historical --confidence 99 --forecasts none"
    assert cli(f"backtest {fewer} --out out", root / "configs" / "demo.yaml").code == 0
    page = opened(browser, fragment=fragment)
    assert page.shown("#astray, #period") == [] and len(page.texts(".rivals :checked")) == 1
    assert page.value("[...document.querySelectorAll('.zoom input')].map(e => e.value)") == [
        "2008-09-01",
        "2008-12-31",
    ]
