"""Breaches by calendar year: a row for each method, shaded by the year's traffic-light zone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from varcli.report.charts.drawing import text
from varcli.report.charts.drawing.label import Label
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, margin_for, swatch
from varcli.report.charts.drawing.plot import Plot
from varcli.report.charts.drawing.style import BAND, INK, ZONES
from varcli.report.charts.names import rival_names
from varcli.validation.rows.basel import year_columns
from varcli.validation.statistics.coverage import zone
from varcli.validation.track import Track
from varcli.words import counted

ROW = 0.34
MOST_YEARS = 30
# Light, middling and dark, so that the zones survive any colour vision and a grey printer.
FILLS = {"green": ZONES["green"], "yellow": "#f2cf4a", "red": "#a8320f", "no zone": BAND}
# A year with fewer forecasts than this share of the fullest year's is starred.
FULL_YEAR = 0.9


def _write_cells(plot: Plot, cells: list[tuple[tuple[int, int], str, str]], column_width: float) -> None:
    size = min(9.0, 0.85 * column_width / max(text.width(label, 1) for _, label, _ in cells))
    for place, label, ink in cells:
        # A star hangs to the right of its centred count.
        shift = (-text.width(label.rstrip("*"), size) / 2, -0.365 * size / 72)
        plot.add(Label(place, plot.data, label, shift=shift, size=size, color=ink, gid="count"))


def draw(title: str, tracks: Sequence[Track]) -> Figure:
    """`tracks` share a series, a level and a horizon, and have dates."""
    tables = [year_columns(track) for track in tracks]
    earliest = min(int(table["year"][0]) for table in tables)
    last = max(int(table["year"][-1]) for table in tables)
    first = max(earliest, last - MOST_YEARS + 1)
    observations = np.concatenate([table["observations"] for table in tables])
    fullest = int(observations.argmax())
    most, expected = int(observations[fullest]), np.concatenate([t["expected"] for t in tables])[fullest]

    cells, boxes, zones = [], [], []
    for row, (track, table) in enumerate(zip(tracks, tables, strict=True)):
        columns = (table[name].tolist() for name in ("year", "observations", "breaches"))
        for year, n, breaches in zip(*columns, strict=True):
            if year >= first:
                zones.append("no zone" if track.overlap else zone(n, breaches, track.tail))
                boxes.append(
                    [(year + dx / 2, row + dy / 2) for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
                )
                label = f"{breaches:,}{'*' if n < FULL_YEAR * most else ''}"
                cells.append(((year, row), label, "white" if zones[-1] == "red" else INK))

    notes = [
        "Outcomes overlap, so there are no zones."
        if "no zone" in zones
        else "Each year's zone allows for its number of forecasts, and only flags too many breaches.",
        "* A part year, with fewer forecasts." if any("*" in label for _, label, _ in cells) else "",
        f"The last {MOST_YEARS} years are shown; the record starts in {earliest}."
        if first > earliest
        else "",
    ]
    subtitle = f"The fullest year has {counted(most, 'forecast')}, with {expected:,.4g} breaches expected."
    height = len(tracks) * ROW
    page = Page(title, subtitle, height + 0.62, notes)
    names = text.fit_all(rival_names([track.key[1:3] for track in tracks]), 1.8)
    left, count = margin_for(names), last - first + 1
    column_width = min(1.2, (WIDTH - MARGIN - left) / count)
    plot = page.plot(left, 0, column_width * count, height, frame=None)
    years = range(first, last + 1, math.ceil(0.37 / column_width))
    plot.set_xlim(first - 0.5, last + 0.5)
    plot.set_ylim(len(tracks) - 0.5, -0.5)
    for year in years:
        page.write(
            left + (year - first + 0.5) * column_width, height + 0.13, str(year), ha="center", size=8.5
        )
    page.label_rows(left, 0, ROW, names)
    fills = [FILLS[name] for name in zones]
    plot.add(PolyCollection(boxes, facecolors=fills, edgecolors="white", linewidths=1.2, gid="zones"))
    _write_cells(plot, cells, column_width)
    shown = [name for name in FILLS if (name == "no zone") == ("no zone" in zones)]
    entries = [
        (swatch(FILLS[name], "s", markersize=9), f"{name.removesuffix(' zone').capitalize()} zone")
        for name in shown
    ]
    page.legend(left, height + 0.34, entries, across=True)
    return page.figure
