from dataclasses import replace

import numpy as np
import pytest

from tests.browsers.base import LAPTOP
from tests.browsers.chromium import Chromium
from tests.browsers.firefox import Firefox
from tests.report.drawn import AWKWARD, report_of, results_of, tracks_of
from tests.report.page.reading import MARKUP, RIVAL
from varcli.validation.track import Key


@pytest.fixture(scope="package", params=[Chromium, Firefox])
def running_browser(request, tmp_path_factory):
    if not request.param.INSTALLED:
        pytest.skip(f"needs {request.param.__name__} on PATH")
    with request.param(tmp_path_factory.mktemp("browser")) as running:
        yield running


@pytest.fixture
def browser(running_browser):
    """Every test fails on a console error or a request to the network."""
    yield running_browser
    complaints = running_browser.complaints()
    running_browser.events.clear()
    assert complaints == []


@pytest.fixture(scope="package")
def series():
    """SPY's ewma is cut by a third from the middle on, so that it begins to fail there."""
    names = [*AWKWARD, *MARKUP, *(f"S{number}" for number in range(13))]
    found = {name: tracks_of(name, ("ewma", RIVAL), seed=seed + 1) for seed, name in enumerate(names)}
    cut = np.repeat([1.2, 0.66], 300)
    spy = [
        replace(track, var=track.var * cut, es=track.es * cut) if track.key.method == "ewma" else track
        for track in tracks_of("SPY", ("ewma", RIVAL))
    ]
    return {"SPY": spy} | found


@pytest.fixture(scope="package")
def results(series):
    tracks = [track for tracks in series.values() for track in tracks]
    return results_of(tracks, [Key("flat", "ewma", 250, 0.99, 1)])


@pytest.fixture(scope="package")
def plain(results):
    """As under --charts none."""
    return report_of(results)


@pytest.fixture(scope="package")
def charted(results, series):
    numbered = [replace(track, dates=np.arange(101, 701), es=None) for track in series["S0"]]
    minutes = np.datetime64("2020-03-02T09:30") + np.arange(600)
    intraday = [replace(track, dates=minutes) for track in series["S1"]]
    return report_of(
        results,
        [],
        [series["SPY"], series[MARKUP[1]], numbered, intraday],
        [*series["SPY"], *series["S5"]],
    )


@pytest.fixture
def page(browser, charted):
    """The report with charts, at its first screen. Reading the chart library is slow, so it stays open."""
    if not browser.value("window.shared"):
        browser.open(charted).value("window.shared = true")
    browser.resize(LAPTOP)
    return browser.follow("#overview?level=99")


@pytest.fixture
def failing(series):
    return series["SPY"][1]
