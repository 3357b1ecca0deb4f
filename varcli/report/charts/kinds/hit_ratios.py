"""Hit ratios against the target, each over the band that its own number of forecasts allows."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from varcli.arrays import Bools, Floats
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import (
    LEGEND_HANDLE,
    LEGEND_ROW,
    LEGEND_SIZE,
    MARGIN,
    WIDTH,
    Page,
    margin_for,
    swatch,
)
from varcli.report.charts.drawing.plot import Plot
from varcli.report.charts.drawing.scales import across, amount
from varcli.report.charts.drawing.style import BAND, BLUE, INK, MUTED, VERMILION, pen
from varcli.report.charts.rows import Point
from varcli.validation.statistics.coverage import acceptance_band
from varcli.validation.track import tail_probability
from varcli.words import counted, level_name

# Series are named while the chart stays about a page high; beyond that, each is a dot in its method's row.
MOST_NAMED_HEIGHT = 11
MOST_NAMED_SERIES = 25
# The axis ends here, in targets, unless the band is wider: one broken series must not flatten the rest.
MOST_TARGETS = 6

_band = functools.lru_cache(maxsize=8192)(acceptance_band)


class _Layout(NamedTuple):
    rows: list[str]
    pitch: float  # inches
    y: Floats  # each point's place, in rows
    slot: Floats  # the height that is its own, in rows
    named: bool


def _layout(points: Sequence[Point], rivals: list[str]) -> _Layout:
    series = {name: row for row, name in enumerate(dict.fromkeys(point.series for point in points))}
    rival = np.array([point.rival for point in points])
    if len(series) == 1:
        return _Layout(rivals, 0.36, rival.astype(np.float64), np.full(len(points), 0.7), True)
    pitch = max(0.3, len(rivals) * 0.085 if len(rivals) <= 8 else len(rivals) * 0.055)
    if len(series) <= MOST_NAMED_SERIES and len(series) * pitch <= MOST_NAMED_HEIGHT:
        slot = np.full(len(points), 0.76 / len(rivals))
        row = np.array([series[point.series] for point in points])
        return _Layout(list(series), pitch, row - 0.38 + (rival + 0.5) * slot, slot, True)
    # Within a row, series go from the longest record to the shortest, so the band widens smoothly.
    y, slot = np.empty(len(points)), np.empty(len(points))
    lengths = np.array([point.observations for point in points])
    for index in np.unique(rival):
        members = np.flatnonzero(rival == index)
        members = members[np.argsort(-lengths[members], kind="stable")]
        slot[members] = 0.8 / len(members)
        y[members] = index - 0.4 + (np.arange(len(members)) + 0.5) * slot[members]
    return _Layout(rivals, 0.75 if len(rivals) <= 8 else 0.5, y, slot, False)


def _draw_bands(plot: Plot, layout: _Layout, low: Floats, high: Floats) -> None:
    """One box for each run of neighbours with the same band."""
    boxes: list[list[float]] = []
    for index in np.argsort(layout.y):
        top, bottom = layout.y[index] - layout.slot[index] / 2, layout.y[index] + layout.slot[index] / 2
        if boxes and boxes[-1][:2] == [low[index], high[index]] and abs(boxes[-1][3] - top) < 1e-9:
            boxes[-1][3] = bottom
        elif np.isfinite(low[index]):
            boxes.append([low[index], high[index], top, bottom])
    shapes = [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for x0, x1, y0, y1 in boxes]
    bands = PolyCollection(shapes, facecolors=BAND, edgecolors=BAND, linewidths=0.6, zorder=1, gid="bands")
    plot.add(bands)


def _dots(plot: Plot, x: Floats, y: Floats, chosen: Bools, marker: str, size: float, colour: str) -> Line2D:
    return marks.points(plot, x[chosen], y[chosen], marker, size, colour, clip_on=False, gid="hit ratios")


def draw(
    title: str, points: Sequence[Point], rivals: list[str], tail: float, test_level: float, skipped: int
) -> Figure:
    layout = _layout(points, rivals)
    ratios = np.array([point.hit_ratio for point in points])
    rival = np.array([point.rival for point in points])
    low, high = np.array(
        [
            _band(point.observations, tail, test_level) if point.independent else (np.nan, np.nan)
            for point in points
        ]
    ).T
    banded, outside = np.isfinite(low), (ratios < low) | (ratios > high)
    widest_band = float(np.nanmax(high, initial=tail))
    beyond = ratios > max(widest_band, MOST_TARGETS * tail, 2 * float(np.median(ratios)))
    end = float(ratios[~beyond].max(initial=widest_band))

    names = text.fit_all(rivals, 1.7, LEGEND_SIZE)
    rows = text.fit_all(layout.rows, 1.8)
    by_rival = layout.rows is rivals
    left = margin_for(rows)
    legend_width = max(
        text.width(name, LEGEND_SIZE) for name in ["Outside its band", *names * (not by_rival)]
    )
    right = WIDTH - MARGIN - 0.2 - LEGEND_HANDLE - legend_width - (0 if layout.named else 0.95)
    start = min(float(ratios.min()), float(np.nanmin(low, initial=tail)), 0.9 * tail)
    scale = across(start, end, "returns", right - left, zero=start < end / 3)
    series_count = len({point.series for point in points})
    notes = [
        f"The band holds the hit ratios that an exact binomial test accepts at the {level_name(test_level)}"
        " level, for that number of forecasts. Right of it, VaR is too low; left of it, too high."
        if banded.any()
        else "",
        "" if banded.all() else "Overlapping outcomes have no band.",
        "" if layout.named else "Each mark is a series; within a row the longest records are at the top.",
        f"Arrows at the right edge stand for {counted(int(beyond.sum()), 'hit ratio')} off the scale, up to"
        f" {amount(float(ratios.max()), 'returns')}."
        if beyond.any()
        else "",
        f"Not drawn: {counted(skipped, 'skipped backtest')}." if skipped else "",
    ]
    subject = points[0].series if series_count == 1 else f"{series_count:,} series"
    tally = f": {int(outside.sum()):,} of {int(banded.sum()):,} outside their band" if banded.any() else ""
    height = max(len(rows) * layout.pitch, (4 + len(names) * (not by_rival)) * LEGEND_ROW)
    page = Page(title, subject + tally, height + 0.58, notes)
    plot = page.plot(left, 0, right - left, height)
    scale.on_x(plot, "Hit ratio: breaches as a share of forecasts (%)")
    plot.set_ylim(len(rows) - 0.5, -0.5)
    pitch = height / len(rows)
    page.label_rows(left, 0, pitch, rows)
    marks.row_rules(plot, len(rows))
    _draw_bands(plot, layout, low, high)
    target = marks.draw(plot, [tail, tail], [-0.5, len(rows) - 0.5], color=INK, linewidth=1, gid="target")
    entries = [(target, f"Target, {level_name(tail)}")]
    if banded.any():
        entries.append((swatch(BAND, "s", markersize=9), f"{level_name(tail_probability(test_level))} band"))

    x = np.where(beyond, scale.high, ratios)
    if by_rival:
        size = 6.5 if layout.named else float(np.clip(30 / series_count**0.4, 1.5, 5))
        _dots(plot, x, layout.y, ~outside & ~beyond, "o", size, BLUE).set(markeredgewidth=0)
        _dots(plot, x, layout.y, outside & ~beyond, "x", size, VERMILION).set(markeredgewidth=size / 4)
        _dots(plot, x, layout.y, beyond, ">", 5, VERMILION)
        entries.append((swatch(BLUE, "o"), "Inside its band" if banded.all() else "Hit ratio"))
        if banded.any():
            entries.append((swatch(VERMILION, "x", markeredgewidth=1.5), "Outside its band"))
    else:
        for index, name in enumerate(names):
            colour, _, marker = pen(index)
            entries.append((_dots(plot, x, layout.y, (rival == index) & ~beyond, marker, 4.6, colour), name))
            _dots(plot, x, layout.y, (rival == index) & beyond, ">", 5, colour)
    if not layout.named:
        for index in np.unique(rival[banded]).tolist():
            mine = rival == index
            count = f"{int(outside[mine].sum()):,} of {int(banded[mine].sum()):,}\noutside"
            page.write(right + 0.12, (index + 0.5) * pitch, count, size=8, color=MUTED, va="center")
    page.legend(right + (0.2 if layout.named else 1.15), 0, entries)
    return page.figure
