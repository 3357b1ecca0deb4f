"""Charts as SVG and PDF, and results in a notebook."""

import html
import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import varcli
from tests.report.drawn import texts, tracks_of
from varcli.report.charts.plan import series_charts

NAME = r"<b>$\alpha$ & co"


@pytest.fixture(scope="module")
def record():
    return series_charts(tracks_of(NAME, ["ewma"], n=60))[-1]


def test_every_label_of_an_svg_is_text_in_its_place(record):
    chart = record.in_format("svg")
    image, labels = chart.render(), texts(record.figure())
    found = {node.text: node for node in ElementTree.fromstring(image).findall(".//{*}text")}
    assert set(found) == {line for label in labels for line in label.words.split("\n")}
    centred = [label for label in labels if label.get_gid() == "x tick"]
    places = [label.get_window_extent().intervalx.mean() * 72 / 120 for label in centred]
    assert [float(found[label.words].get("x")) for label in centred] == pytest.approx(places) != []
    assert chart.render() == image


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_a_pdf_can_be_searched(record):
    image = record.in_format("pdf").render()
    text = subprocess.run(
        ["pdftotext", "-", "-"], input=image, capture_output=True, check=True
    ).stdout.decode()
    assert f"{NAME}: VaR and ES from ewma" in text and b"/Type3" not in image and b"CreationDate" not in image


@pytest.mark.slow
def test_the_flag_sets_the_format_of_every_file_and_the_report_keeps_its_pictures(cli, prices):
    common = "prices.csv --columns A -m normal -c 95 --out out --chart-format"
    assert cli(f"compare {common} svg").code == cli(f"forecast {common} pdf").code == 0
    starts = {path.suffix: path.read_bytes()[:5] for path in Path("out/charts").iterdir()}
    assert starts == {".svg": b"<?xml", ".pdf": b"%PDF-"}
    assert "charts/A-histogram.pdf" in json.loads(Path("out/run.json").read_text())["files"]
    assert "data:image/png;base64,iVBOR" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.fixture
def results(prices):
    return varcli.backtest(prices.rename(columns={"B": NAME}), methods=["historical", "ewma"], jobs=1)


def test_results_show_their_recommendation_and_methods(results):
    assert len(repr(results)) < 200 and repr(results).startswith(
        "<Results: 3 series, 2 methods; tables: summary"
    )
    page = ElementTree.fromstring(results._repr_html_())
    assert [node.text for node in page.findall("p")][:-1] == list(results.recommendation)
    assert [row[0].text for row in page.findall(".//tbody/tr")] == results.methods["method"].tolist()
    assert html.escape(NAME) in varcli.Results(**vars(results) | {"recommendation": (NAME,)})._repr_html_()


def test_plot_draws_the_forecasts_of_one_method(results):
    figure = results.plot(series=NAME, method="historical", confidence=99)
    rows = results.forecasts.query("series == @NAME and method == 'historical' and confidence == 0.99")
    outcomes, var, es, breaches = (line.get_ydata() for line in figure.axes[0].lines)
    np.testing.assert_array_equal([outcomes, -var, -es], rows[["return", "var", "es"]].T)
    np.testing.assert_array_equal(breaches, rows.query("breach == 1")["return"])
    assert figure.axes[0].get_title("left") == f"{NAME}: historical, window 250"
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(varcli.InputError, match=r'no forecasts have the method "emwa".\nDid you mean "ewma"'):
        results.plot(method="emwa")


def test_plot_takes_forecasts_made_elsewhere(results):
    desk = results.forecasts.query("series == 'A' and method == 'ewma' and confidence == 0.99")
    evaluated = varcli.evaluate(desk[["date", "return", "var"]], pnl="return", confidence=0.99)
    assert evaluated.plot().axes[0].get_title("left") == "return: var"
