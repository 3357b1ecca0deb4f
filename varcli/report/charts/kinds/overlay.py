"""Rival methods on one series: their VaR lines overlaid, and below them when each was breached."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import (
    LEGEND_HANDLE,
    LEGEND_ROW,
    LEGEND_SIZE,
    MARGIN,
    WIDTH,
    Page,
    swatch,
)
from varcli.report.charts.drawing.scales import OUTCOME_NAMES, Timeline, unit_name, value_scale
from varcli.report.charts.drawing.style import MUTED, OUTCOME, pen
from varcli.report.charts.names import rival_names
from varcli.validation.track import Track
from varcli.words import level_name

STRIP_ROW = 0.17
NAME_WIDTH = 1.75


def draw(title: str, tracks: Sequence[Track]) -> Figure:
    """`tracks` share a series, a level and a horizon."""
    kind = tracks[0].kind
    timeline = Timeline([track.dates for track in tracks])
    x, returns = marks.shared_outcomes(timeline, tracks)
    losses = np.minimum(returns, 0)  # gains would take half the height and say nothing of the methods
    lines = [-track.var for track in tracks]
    low, high = marks.extent([losses, *lines], [returns])
    scale = value_scale(low, high, kind, ticks=8)
    names = text.fit_all(rival_names([track.key[1:3] for track in tracks]), NAME_WIDTH, LEGEND_SIZE)
    counts = [f"{int(track.breaches.sum()):,} of {len(track.dates):,}" for track in tracks]
    name_width = max(text.width(name, LEGEND_SIZE) for name in [*names, "Breaches"])
    count_width = max(text.width(count, LEGEND_SIZE) for count in counts)
    right = WIDTH - MARGIN - 0.2 - name_width - max(LEGEND_HANDLE, count_width + 0.12)
    notes = [
        "VaR is a loss, drawn below zero; gains are left out.",
        "A tick marks a breach: an outcome below that method's line.",
        marks.undrawn("VaR", lines, scale.low, scale.high),
    ]
    height = max(3.3, (len(tracks) + 1) * LEGEND_ROW)
    strip_top, strip_height = height + 0.28, len(tracks) * STRIP_ROW
    subtitle = f"{timeline.span}. The target is a breach in {level_name(tracks[0].tail)} of forecasts."
    page = Page(title, subtitle, strip_top + strip_height + timeline.room, notes)

    plot = page.plot(scale.margin, 0, right - scale.margin, height)
    strip = page.plot(scale.margin, strip_top, right - scale.margin, strip_height, frame="bottom")
    timeline.on_x(strip)
    plot.set_xlim(timeline.low, timeline.high)
    scale.on_y(plot, f"{OUTCOME_NAMES[kind]} ({unit_name(kind)})")
    strip.set_ylim(len(tracks) - 0.5, -0.5)
    page.write(scale.margin, strip_top - 0.11, "Breaches", color=MUTED, size=LEGEND_SIZE)

    marks.outcome_bars(plot, x, losses)
    # A restless line would bury a calm one, so the calmest is drawn on top.
    ranks = np.argsort([np.abs(np.diff(track.var)).sum() for track in tracks], kind="stable").argsort()
    entries = [(swatch(OUTCOME, "s"), "Losses")]
    for row, (track, name, count) in enumerate(zip(tracks, names, counts, strict=True)):
        colour, dashes, _ = pen(row)
        x = timeline.place(track.dates)
        line = marks.curve(plot, x, -track.var, color=colour, linestyle=dashes, linewidth=0.9, gid="var")
        line.set_zorder(3 - ranks[row] / len(tracks))
        entries.append((line, name))
        marks.draw(strip, x[[0, -1]], [row, row], color=OUTCOME, linewidth=0.6)
        hits = x[track.breaches]
        marks.points(strip, hits, np.full(len(hits), row), "|", 8, colour, gid="breaches")
        middle = strip_top + (row + 0.5) * STRIP_ROW
        page.write(right + 0.2, middle, name, size=LEGEND_SIZE)
        page.write(WIDTH - MARGIN, middle, count, size=LEGEND_SIZE, ha="right")
    page.legend(right + 0.2, 0, entries)
    return page.figure
