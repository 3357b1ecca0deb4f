"""One method's record: the outcomes, its VaR and ES at each level, and the breaches."""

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
from varcli.report.charts.drawing.style import ES_DASHES, INK, OUTCOME, level_pens
from varcli.validation.track import Track
from varcli.words import counted, level_name

PLOT_HEIGHT = 4.0


def _tally(track: Track) -> str:
    breaches = counted(int(track.breaches.sum()), "breach", "breaches")
    expected = len(track.dates) * track.tail
    return f"{breaches}\n({expected:{',.1f' if expected >= 1 else '.2g'}} expected)"


def draw(title: str, tracks: Sequence[Track]) -> Figure:
    """`tracks` differ only in their level, which ascends."""
    kind = tracks[0].kind
    outcome = OUTCOME_NAMES[kind]
    timeline = Timeline([track.dates for track in tracks])
    var_lines = [-track.var for track in tracks]
    es_lines = [-track.es for track in tracks if track.es is not None]
    outcomes = [track.returns for track in tracks]
    scale = value_scale(*marks.extent(outcomes + var_lines + es_lines, outcomes), kind, ticks=10)
    risks = "VaR and ES are losses" if es_lines else "VaR is a loss"
    notes = [
        f"{risks}, drawn below zero. A breach is an outcome below the VaR line.",
        "It counts at each level that it passes, and has the marker of the highest."
        if len(tracks) > 1
        else "",
        "Outcomes overlap, so breaches come in runs." if tracks[0].overlap else "",
        marks.undrawn("VaR", var_lines, scale.low, scale.high),
        marks.undrawn("ES", es_lines, scale.low, scale.high),
    ]
    height = max(PLOT_HEIGHT, (1 + 4 * len(tracks)) * LEGEND_ROW)
    subtitle = f"{timeline.span}, {counted(len(timeline.dates), 'forecast')}"
    page = Page(title, subtitle, height + timeline.room, notes)
    tallies = [_tally(track) for track in tracks]
    widest = max(text.width(line, LEGEND_SIZE) for tally in tallies for line in tally.splitlines())
    right = WIDTH - MARGIN - 0.2 - LEGEND_HANDLE - widest
    plot = page.plot(scale.margin, 0, right - scale.margin, height)
    timeline.on_x(plot)
    scale.on_y(plot, f"{outcome} ({unit_name(kind)})")

    marks.outcome_bars(plot, *marks.shared_outcomes(timeline, tracks))
    zoom = 1.5 if len(timeline.dates) <= marks.FEW else 0.7 if len(timeline.dates) > 20_000 else 1
    entries = [(swatch(OUTCOME, "s"), outcome)]
    for index, (track, pen) in enumerate(zip(tracks, level_pens(len(tracks)), strict=True)):
        x, level = timeline.place(track.dates), level_name(track.key.confidence)
        var = marks.curve(plot, x, -track.var, color=pen.colour, linewidth=1, zorder=3, gid=f"var {level}")
        entries.append((var, f"VaR {level}"))
        if track.es is not None and np.isfinite(track.es).any():
            es = marks.curve(
                plot, x, -track.es, color=pen.colour, linewidth=0.7, linestyle=ES_DASHES, gid=f"es {level}"
            )
            es.set_alpha(1 if len(x) <= marks.FEW else 0.65)  # in a crowd, VaR and its breaches come first
            entries.append((es, f"ES {level}"))
        # A breach of one level is a breach of all below it; its larger marker covers theirs.
        hit, hollow = track.breaches, index == 0 and len(tracks) > 1
        size = (2.8 if hollow else 4 + 0.4 * index) * zoom
        face, edge = ("white", pen.colour) if hollow else (pen.colour, INK)
        dots = marks.points(plot, x[hit], track.returns[hit], pen.marker, size, face, markeredgecolor=edge)
        dots.set(gid=f"breaches {level}", markeredgewidth=0.7 if hollow else 0.6)
        entries.append((dots, tallies[index]))
    page.legend(right + 0.2, 0, entries)
    return page.figure
