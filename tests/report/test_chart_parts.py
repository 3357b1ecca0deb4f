"""Labels, plots, legends and PNG files against matplotlib's and Pillow's plain ways."""

import io

import numpy as np
import pytest
from PIL import Image

from tests.report.drawn import tagged, tracks_of
from varcli.report.charts.drawing import png, runtime
from varcli.report.charts.plan import series_charts

with runtime.drawing():
    from matplotlib import rc_context
    from matplotlib.lines import Line2D
    from matplotlib.textpath import TextPath

    from varcli.report.charts.drawing import label, text
    from varcli.report.charts.drawing.page import Page
    from varcli.report.charts.drawing.style import INK


@pytest.fixture
def page():
    with runtime.drawing():
        yield Page("", "", 2)


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[..., :3].astype(int)


def inked(figure):
    """The box around what is drawn, from the bottom left corner, and the amount of ink."""
    ink = 255 - pixels(figure)[::-1].min(axis=2)
    rows, columns = np.nonzero(ink)
    return np.array([columns.min(), rows.min(), columns.max(), rows.max()]), ink.sum()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("words", "weight"), [("AVATAR office, −1.5%", "normal"), ("é Ж שלום عربي", "bold"), ("a ⌚ b", "normal")]
)
def test_an_outline_is_matplotlibs_own_also_in_a_fallback_font(page, monkeypatch, words, weight):
    # Of matplotlib's own fonts, STIX has the watch and DejaVu Sans has not.
    monkeypatch.setattr(text, "_family", lambda c: "STIXGeneral" if c == "⌚" else text.BASE_FAMILY)
    font = label.FontProperties(family=text.families(words), weight=weight)
    expected, outline = TextPath((0, 0), words, size=1, prop=font), label._outline(words, weight)
    np.testing.assert_allclose(outline.vertices, expected.vertices, atol=1e-12)
    np.testing.assert_array_equal(outline.codes, expected.codes)


@pytest.mark.parametrize(
    ("words", "style"),
    [
        ("$a$ at 99%", {"va": "baseline", "size": 12, "weight": "bold"}),
        ("−2,000,000", {"va": "center_baseline", "ha": "right"}),
        ("Return (%)", {"va": "baseline", "ha": "center", "rotation": 90}),
        ("33 of 500\noutside", {"va": "center"}),
        ("Ill", {"va": "top"}),
    ],
)
def test_a_label_lies_where_matplotlib_puts_the_text_and_within_its_extent(page, words, style):
    ours = page.write(3, 1, words, **style)
    box, ink = inked(page.figure)
    assert ours.get_window_extent().padded(1).count_contains(box.reshape(2, 2) + 0.5) == 2
    ours.remove()
    plain = {"size": 9, "color": INK, "parse_math": False, "rotation_mode": "anchor"}
    page.figure.text(*ours.at, words, **plain | style)
    with rc_context({"text.hinting": "no_hinting"}):
        expected_box, expected_ink = inked(page.figure)
    np.testing.assert_allclose(box, expected_box, atol=2)
    assert ink == pytest.approx(expected_ink, rel=0.02)


def test_a_plot_places_stacks_and_clips_marks_as_axes_do(page):
    def lines():
        return [
            Line2D([0, 3, 12], [5, -40, 2], color="red", linewidth=4, zorder=3),
            Line2D([-5, 8], [1, 1], color="blue", linewidth=4),
            Line2D([10], [0], marker="o", clip_on=False),
        ]

    plot = page.plot(1, 0.2, 5, 1.5, frame=None)
    axes = page.figure.add_axes(plot.bbox.transformed(page.figure.transFigure.inverted()).bounds)
    axes.set_axis_off()
    for box, add in ((plot, plot.add), (axes, axes.add_line)):
        box.set_xlim(0, 10)
        box.set_ylim(6, -2)
        for line in lines():
            add(line)
    axes.set_visible(False)
    ours = pixels(page.figure)
    plot.remove()
    axes.set_visible(True)
    np.testing.assert_array_equal(ours, pixels(page.figure))


def test_each_legend_sample_has_the_style_of_its_line_and_lies_beside_its_label():
    figure = series_charts(tracks_of())[-1].figure()
    lines = [
        tagged(figure, f"{part} {level}")[0] for level in ("95%", "99%") for part in ("var", "es", "breaches")
    ]
    samples, labels = tagged(figure, "legend sample")[1:], tagged(figure, "legend")[1:]
    for line, sample, entry in zip(lines, samples, labels, strict=True):
        for name in ("color", "linestyle", "linewidth", "alpha", "marker", "markersize", "markerfacecolor"):
            assert getattr(sample, f"get_{name}")() == getattr(line, f"get_{name}")()
        box, beside = sample.get_window_extent(), entry.get_window_extent()
        assert box.x1 < beside.x0
        assert beside.y0 < (box.y0 + box.y1) / 2 < beside.y1


def test_the_png_keeps_every_pixel_of_a_picture_with_few_colours():
    colours = np.array([[255, 255, 255, 255], [213, 94, 0, 255], [26, 26, 26, 255]], np.uint8)
    rgba = colours[np.random.default_rng(0).choice(3, (37, 53), p=[0.9, 0.09, 0.01])]
    np.testing.assert_array_equal(Image.open(io.BytesIO(png.encode(rgba, 120))).convert("RGBA"), rgba)


@pytest.mark.parametrize("kind", ["overlay", "zones", "years", "record"])
def test_quantising_runs_is_as_true_as_quantising_every_pixel(kind):
    chart = next(chart for chart in series_charts(tracks_of(methods="abcdefg")) if chart.kind == kind)
    true = np.asarray(chart.figure().canvas.buffer_rgba())[..., :3]
    plain = Image.fromarray(true).quantize(256, method=Image.Quantize.FASTOCTREE)
    ours, expected = (
        np.abs(np.asarray(image.convert("RGB")).astype(int) - true)
        for image in (Image.open(io.BytesIO(chart.render())), plain)
    )
    assert ours.max() < 64  # the width of the octree's coarsest cell
    assert ours.mean() <= expected.mean()
