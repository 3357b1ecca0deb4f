import base64
import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.report.drawn import MANIFEST, report_of, results_of, tracks_of
from varcli.report import html
from varcli.report.cells import cell_text
from varcli.report.charts.plan import series_charts
from varcli.report.templates import tables
from varcli.validation.track import Key


class Parsed(HTMLParser):
    """The tags of a page, and its text by section as a reader without JavaScript sees it."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.text, self.packed, self.section = [], {}, {}, "head"
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.section = dict(attributes)["id"] if tag == "section" else self.section

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):
            self.text[self.section] = self.text.get(self.section, "") + data
        elif self.tags[-1][1] == {"type": "application/json"}:
            self.packed[self.section] = {column["name"]: column for column in json.loads(data)["columns"]}
        elif self.tags[-1][1] == {"type": "text/plain"}:
            for column, word in zip(self.packed[self.section].values(), data.split(), strict=True):
                column["data"] = word

    def values(self, table, name):
        column = self.packed[table][name]
        values = np.frombuffer(base64.b64decode(column["data"]), column["type"])
        return [column["words"][code] for code in values] if "words" in column else values

    @property
    def images(self):
        return [attributes for tag, attributes in self.tags if tag == "img"]


@pytest.fixture(scope="module")
def results():
    return results_of([*tracks_of("SPY"), *tracks_of("GLD", seed=1)], [Key("flat", "ewma", 250, 0.99, 1)])


@pytest.fixture(scope="module")
def chart():
    planned = series_charts(tracks_of())[0]
    return planned, planned.render()


def test_the_conclusion_comes_first_and_the_run_can_be_repeated(results, chart):
    page = Parsed(report_of(results, [chart]))
    assert list(page.text) == [
        *("head", "conclusion", "grid", "lead", "scenarios", "methods", "ranking", "summary", "basel"),
        *("years", "charts", "notes", "repeat"),
    ]
    assert not any("open" in attributes for tag, attributes in page.tags if tag == "details")
    assert all(sentence in page.text["conclusion"] for sentence in results.recommendation)
    assert f"{(results.summary['verdict'] == 'pass').sum()} pass" in page.text["lead"]
    assert "1 skipped" in page.text["lead"]
    for fact in ("simple returns", "WTI has 3 missing", "data.separator", "constant series"):
        assert fact in page.text["notes"]
    for fact in ("9.8.7", "numpy 2.0.1", "ab12" * 16):
        assert fact in page.text["repeat"]
    assert yaml.safe_load(page.text["repeat"].partition("Settings")[2]) == MANIFEST["config"]


def test_is_self_contained_and_repeatable(results, chart):
    text = report_of(results, [chart])
    page = Parsed(text)
    links = [
        value for _, attributes in page.tags for name, value in attributes.items() if name in ("src", "href")
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert not re.search(r"https?:|url\(|@import", text)
    assert base64.b64decode(page.images[0]["src"].partition(",")[2]) == chart[1]
    assert report_of(results, [chart]) == text


def test_the_chart_library_comes_only_with_charts_and_cannot_end_its_own_tag(results):
    library = html.chart_library()
    assert "plotly.js v" in library[:100]
    assert not re.search("</script|<!--", library, re.IGNORECASE)
    assert len(report_of(results)) < 200_000
    text = report_of(results, [], [tracks_of()])
    assert text.count(library) == 1
    assert report_of(results, [], [tracks_of()]) == text


def test_charts_take_only_the_room_that_the_rest_leaves(results, monkeypatch):
    monkeypatch.setattr(html, "chart_library", lambda: "//" + "x" * 100_000)
    monkeypatch.setattr(html, "MOST_BYTES", 200_000)
    text = report_of(results, [], [tracks_of(f"S{seed}", seed=seed) for seed in range(5)])
    assert 0 < text.count('"dated":') < 20
    assert len(text) - len(report_of(results)) < 200_000


def test_every_value_travels_exactly(results):
    awkward = [np.inf, np.nan, 1e-300, 16_777_217, -1, 255, 256, 0.1, 1e300]
    summary = results.summary.assign(mean_es=awkward, fallbacks=pd.array([0] * 8 + [None], "Int64"))
    page = Parsed(report_of(replace(results, summary=summary), []))
    assert set(page.packed["summary"]) == {*summary, "on_shared_dates", "warnings", "remarks"}
    for name in summary.select_dtypes("number"):
        np.testing.assert_array_equal(page.values("summary", name), summary[name].astype(float))
    assert page.values("summary", "window") == ["250"] * 9


@pytest.mark.parametrize("count", [255, 256, 65_536])
def test_many_distinct_names_keep_their_rows(results, count):
    names = [f"S{number}" for number in range(count)]
    page = Parsed(report_of(replace(results, basel=results.basel.iloc[[0] * count].assign(series=names)), []))
    assert page.values("basel", "series") == names


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (0.0123456, "percent", "1.23%"),
        (0.00002, "percent", "0.0020%"),
        (0.0499, "p", "0.0499"),
        (1e-30, "p", "<0.0001"),
        (0.975, "level", "97.5%"),
        (2008, "year", "2008"),
        (0.001, "fixed", "0.001000"),
        (-2_500_000_000.4, "number", "-2,500,000,000"),
        (float("inf"), "number", "∞"),
    ],
)
def test_how_values_are_written(value, style, text):
    assert cell_text(value, style) == text


def test_names_and_notes_stay_text(chart):
    name = '</script><b x="1">{{ 7*7 }}&amp;\udc80'
    hostile = results_of(
        tracks_of(name[:-1], [name[:-1]]),
        notices=[{"kind": "", "level": "warning", "text": name}],
        meaning=name,
        config={"path": name[:-1]},
    )
    page = Parsed(report_of(hostile, [(replace(chart[0], title=name), chart[1])], [tracks_of(name[:-1])]))
    assert not any("x" in attributes for _, attributes in page.tags)
    assert all(name[:-1] in page.text[section] for section in ("conclusion", "summary", "notes"))
    assert page.images[0]["alt"].startswith(name[:-1])
    assert page.values("summary", "series") == [name[:-1]] * 2


def test_an_undecodable_path_does_not_stop_the_report(results):
    manifest = MANIFEST | {
        "config": {"path": "caf\udce9.csv"},
        "inputs": [{"path": "caf\udce9.csv", "sha256": ""}],
    }
    assert "caf\\udce9.csv" in report_of(replace(results, manifest=manifest), []).encode().decode()


def test_long_tables_are_bounded_and_say_so(results, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 200)
    monkeypatch.setattr(tables, "MOST_CELLS", 200 * 15)
    page = Parsed(report_of(replace(results, summary=pd.concat([results.summary] * 30)), []))
    assert len(page.values("summary", "breaches")) == 200
    assert len(page.packed["summary"]) == 15
    assert {"verdict", "note"} <= set(page.packed["summary"])
    assert "only the first 200 of 270 rows" in page.text["summary"]
    assert f"leaves out {results.summary.shape[1] + 3 - 15} of the columns" in page.text["summary"]
    assert "The first 50 of 270 rows" in page.text["summary"]


def test_pictures_are_bounded_and_counted(results, chart):
    manifest = MANIFEST | {"files": ["summary.csv", *(f"charts/{n}.png" for n in range(3000))]}
    page = Parsed(report_of(replace(results, manifest=manifest), [chart] * 3000))
    assert len(page.images) == html.MOST_PICTURE_BYTES // len(chart[1])
    assert f"{len(page.images)} of the 3,000 files" in page.text["charts"]


def test_a_skip_is_told_once(results):
    manifest = MANIFEST | {
        "notices": [
            {"kind": "skipped", "level": "warning", "text": "Skipped flat: constant series"},
            {"kind": "title", "level": "fact", "text": "Skipped 3 title rows."},
        ]
    }
    notes = Parsed(report_of(replace(results, manifest=manifest), [])).text["notes"]
    assert notes.count("constant series") == notes.count("3 title rows") == 1


def test_outside_forecasts_on_numbered_rows():
    tracks = tracks_of("desk", ["var"], [0.99], n=30, dates=np.arange(95, 125), es=None, window=None)
    attribution = pd.DataFrame({"series": ["desk"], "spearman": [0.75], "ks": [0.1], "zone": ["amber"]})
    page = Parsed(report_of(replace(results_of(tracks, command="evaluate"), attribution=attribution), []))
    assert "rows 95 to 124" in page.text["head"]
    assert "Window" not in page.text["summary"]
    assert "0.050 below the green limit of 0.80" in page.text["failures"]
    assert "0.75000.1000amber" in page.text["attribution"]
    assert "years" not in page.text
