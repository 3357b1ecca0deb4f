"""Charts under awkward names, in threads, and in hostile environments."""

import io
import os
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tests.conftest import ROOT
from tests.report.drawn import AWKWARD, summary_of, tagged, tracks_of, words
from varcli.report.charts.drawing import runtime
from varcli.report.charts.plan import overview_charts, series_charts
from varcli.report.tables import from_frame
from varcli.validation.track import Key

NAMES = [
    *AWKWARD,
    *("", " ", ".", "a.", "con", "NUL", "Abc", "É", "E", "E\u0301", "上証", "a\nb", "a\\b", "a:b"),
    *("overview", "OVERVIEW", "A-var-b", "A", "b", "b-w250", "x" * 300, "x" * 301, "X" * 300, "株" * 300),
]
RENDER = """
import pickle, sys
from varcli import startup
startup.take_process()
chart = pickle.load(sys.stdin.buffer)
assert "matplotlib" not in sys.modules
image = chart.render()
assert "matplotlib.pyplot" not in sys.modules
sys.stdout.buffer.write(image)
"""


def test_file_names_are_safe_short_and_distinct_on_any_disk():
    template = tracks_of(n=10)[0]

    def like(*key):
        return replace(template, key=Key(*key))

    featured = [[like(series, method, 250, 0.99, 1) for method in NAMES] for series in NAMES]
    featured[0] += [
        like(NAMES[0], "m", window, level, horizon)
        for window in (25, 250, "expanding", None)
        for level in (0.99, 0.999, 0.9999, 0.975)
        for horizon in (1, 10)
    ]
    charts = [chart for tracks in featured for chart in series_charts(tracks)]
    charts += overview_charts(from_frame(summary_of(featured[0])), featured)
    names = [chart.filename for chart in charts]
    assert len({name.casefold() for name in names}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9]\w*-[\w-]+\.png", name, re.ASCII) for name in names)
    assert max(map(len, names)) <= 143  # the shortest limit in use, eCryptfs's


def test_a_file_name_does_not_depend_on_the_other_tracks():
    alone = series_charts(tracks_of("BRK/B", ["Fast"], [0.99]))[-1].filename
    assert re.fullmatch("BRK_B--[0-9a-f]{12}-var-Fast--[0-9a-f]{12}-w250.png", alone)
    assert alone in [chart.filename for chart in series_charts(tracks_of("BRK/B", ["fast", "Fast"]))]


@pytest.mark.filterwarnings("error")
def test_names_are_literal_and_what_no_font_draws_is_escaped():
    figure = series_charts(tracks_of("$\\frac{$", ["_a", "$b$", "c\nd\u202e", "\U0010fffd"]))[0].figure()
    assert "$\\frac{$: 99% VaR" in words(figure)
    legend = [entry.words for entry in tagged(figure, "legend")]
    assert legend[1:] == ["_a", "$b$", "c\\nd\\u202e", "\\U0010fffd"]


@pytest.fixture
def text():
    with runtime.drawing():
        from varcli.report.charts.drawing import text

    yield text
    for cached in (text._fallback_families, text._family, text._advance):
        cached.cache_clear()


@pytest.mark.filterwarnings("error")
def test_cjk_is_drawn_in_an_installed_font(text):
    if not any("CJK" in family for family in text._fallback_families()):
        pytest.skip("no CJK font is installed")
    assert "日経平均: 99%" in words(series_charts(tracks_of("日経平均"))[0].figure())


@pytest.mark.filterwarnings("error")
def test_cjk_is_escaped_without_one(text, monkeypatch):
    monkeypatch.setattr(text, "FALLBACKS", ())
    for cached in (text._fallback_families, text._family):
        cached.cache_clear()
    assert "\\u65e5\\u7d4c: 99%" in words(series_charts(tracks_of("日経"))[0].figure())


def test_threads_give_the_same_bytes_and_leave_the_callers_settings(text):
    import matplotlib

    charts = series_charts(tracks_of(levels=[0.99]))[:4]
    expected = [chart.render() for chart in charts]
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "axes.facecolor": "black"}):
        before = dict(dict.items(matplotlib.rcParams))
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda chart: chart.render(), charts)) == expected
        assert dict(dict.items(matplotlib.rcParams)) == before


def test_the_bytes_do_not_depend_on_the_charts_drawn_before():
    charts = series_charts(tracks_of())
    for chart in charts:
        chart.render()
    for chart in (charts[0], charts[-1]):
        alone = subprocess.run(
            [sys.executable, "-c", RENDER], input=pickle.dumps(chart), capture_output=True, cwd=ROOT
        )
        assert alone.stdout == chart.render()


def test_the_png_is_the_figure_on_white_paper():
    chart = series_charts(tracks_of())[0]
    stored = np.asarray(Image.open(io.BytesIO(chart.render())).convert("RGB")).astype(int)
    assert stored[0, 0].tolist() == [255, 255, 255]
    assert np.abs(stored - np.asarray(chart.figure().canvas.buffer_rgba())[..., :3]).mean() < 1


@pytest.mark.skipif(os.name != "posix", reason="Python needs some environment on Windows")
def test_a_bare_or_hostile_environment_changes_nothing(tmp_path):
    chart = series_charts(tracks_of("é $a$"))[0]
    work, temp = tmp_path / "work", tmp_path / "temp"
    cache = temp / f"varcli-cache-{os.geteuid()}" / "matplotlib"
    work.mkdir()
    temp.mkdir()
    bare = {"PYTHONPATH": str(ROOT), "TMPDIR": str(temp), "LC_ALL": "C", "PYTHONUTF8": "0"}

    def render(environment):
        done = subprocess.run(
            [sys.executable, "-c", RENDER],
            input=pickle.dumps(chart),
            capture_output=True,
            cwd=work,
            env=environment,
        )
        assert done.stderr == b""
        return done.stdout

    assert render(bare) == chart.render()

    # What a kill while the font list is being saved leaves behind.
    (fonts,) = cache.glob("fontlist*.json")
    fonts.write_text("{")
    lock = fonts.with_name(fonts.name + ".matplotlib-lock")
    lock.touch()
    os.utime(lock, (0, 0))
    (work / "matplotlibrc").write_text(
        "text.usetex: True\nfont.size: 40\nbackend: TkAgg\nnonsense: 1\nfigure.dpi: x\n"
    )
    assert (
        render(bare | {"MPLBACKEND": "nonsense", "MPLCONFIGDIR": str(work / "matplotlibrc")})
        == chart.render()
    )
    assert not lock.exists()


def test_a_font_that_a_chart_adds_is_not_left_in_the_callers_list(text, monkeypatch):
    manager = text.font_manager.fontManager
    monkeypatch.setattr(runtime, "_added_fonts", [])
    before = list(manager.ttflist)
    with runtime.drawing():
        manager.addfont(before[0].fname)
    assert manager.ttflist == before
    with runtime.drawing():
        assert len(manager.ttflist) > len(before)
