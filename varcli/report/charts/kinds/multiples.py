"""One method's VaR and ES on several series, a small panel for each."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, swatch
from varcli.report.charts.drawing.scales import Scale, Timeline, value_scale
from varcli.report.charts.drawing.style import BLUE, ES_DASHES, VERMILION
from varcli.validation.track import Track

PANEL_HEIGHT = 1.45


def _ceiling(track: Track) -> float:
    lines = [track.var] if track.es is None else [track.var, track.es]
    return marks.extent(lines, [track.returns])[1]


def _scales(tracks: Sequence[Track]) -> list[Scale]:
    """Percentages share a scale so that panels compare; sums of money need not be in one currency."""
    shared = max((_ceiling(track) for track in tracks if track.kind != "pnl"), default=0.0)
    return [
        value_scale(0, _ceiling(track) if track.kind == "pnl" else shared, track.kind, ticks=6)
        for track in tracks
    ]


def draw(title: str, tracks: Sequence[Track], total: int) -> Figure:
    """`tracks` differ only in their series; the run has `total` series."""
    columns = len(tracks) if len(tracks) <= 3 else 2 if len(tracks) == 4 else 3
    rows = math.ceil(len(tracks) / columns)
    scales = _scales(tracks)
    timelines = [Timeline([track.dates]) for track in tracks]
    row_pitch = PANEL_HEIGHT + 0.26 + max(timeline.room for timeline in timelines)
    kinds = {track.kind for track in tracks}
    hidden = sum(
        int(np.sum(~((line >= scale.low) & (line <= scale.high))))
        for track, scale in zip(tracks, scales, strict=True)
        for line in (track.var, track.es)
        if line is not None
    )
    notes = [
        "VaR and ES are positive losses: higher is riskier.",
        "Panels in percent share one scale." if kinds != {"pnl"} and len(tracks) > 1 else "",
        "Each panel in money has its own scale." if "pnl" in kinds else "",
        f"Not drawn: {hidden:,} of the values are infinite, missing or off the scale." if hidden else "",
    ]
    shown = f"{len(tracks):,} of {total:,} series; summary.csv has them all"
    page = Page(title, shown if total > len(tracks) else f"{total:,} series", rows * row_pitch + 0.3, notes)
    gutter = max(scale.label_width for scale in scales) + 0.1
    pitch = (WIDTH - MARGIN) / columns
    width = pitch - gutter - 0.25
    names = text.fit_all([track.key.series for track in tracks], width / text.BOLD_WIDTH)
    for index, (track, scale, name) in enumerate(zip(tracks, scales, names, strict=True)):
        left, top = MARGIN + gutter + index % columns * pitch, 0.25 + index // columns * row_pitch
        page.write(left, top - 0.13, name, weight="bold")
        plot = page.plot(left, top, width, PANEL_HEIGHT)
        timeline = timelines[index]
        timeline.on_x(plot)
        scale.on_y(plot)
        x = timeline.place(track.dates)
        if track.es is not None:
            marks.curve(plot, x, track.es, color=VERMILION, linewidth=0.7, linestyle=ES_DASHES, gid="es")
        marks.curve(plot, x, track.var, color=BLUE, linewidth=0.8, gid="var")
    entries = [(swatch(BLUE, linestyle="-", linewidth=0.8), "VaR")]
    if any(track.es is not None for track in tracks):
        entries.append((swatch(VERMILION, linestyle=ES_DASHES, linewidth=0.7), "ES"))
    page.legend(MARGIN, rows * row_pitch + 0.05, entries, across=True)
    return page.figure
