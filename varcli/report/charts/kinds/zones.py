"""The rolling 250-day exception count over the Basel traffic-light zones, a panel for each method.

Counts are small whole numbers, so on one panel the methods would hide each other.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, swatch
from varcli.report.charts.drawing.scales import Timeline
from varcli.report.charts.drawing.style import INK, MUTED, ZONES
from varcli.report.charts.names import rival_names
from varcli.validation.rows.basel import YEAR, exception_record, rolling_exceptions, zone_limits
from varcli.validation.statistics.coverage import zone
from varcli.validation.track import Track

LEFT = 0.72
GAP = 0.14
TICK_ROOM = 0.125


def _ticks(wanted: Sequence[int], per_inch: float) -> list[int]:
    """Those of the wanted counts, in order of preference, that have room for a label."""
    kept: list[int] = []
    for count in wanted:
        if all(abs(count - other) >= TICK_ROOM * per_inch for other in kept):
            kept.append(count)
    return kept


def draw(title: str, tracks: Sequence[Track]) -> Figure:
    """`tracks` share a series and a level, and each has a full year of daily forecasts."""
    dates, exceptions = zip(*map(exception_record, tracks), strict=True)
    timeline = Timeline(dates)
    counts = list(map(rolling_exceptions, exceptions))
    yellow, red = zone_limits(YEAR, tracks[0].tail)
    most = max(int(count.max()) for count in counts)
    low, high = -0.5, max(red + 2, most + 1) * 1.02
    zones = {
        "green": (low, yellow - 0.5, f"Green: 0 to {yellow - 1}"),
        "yellow": (yellow - 0.5, red - 0.5, f"Yellow: {yellow} to {red - 1}"),
        "red": (red - 0.5, high, f"Red: {red} or more"),
    }
    names = text.fit_all(rival_names([track.key[1:3] for track in tracks]), 1.6)
    right = WIDTH - MARGIN - 0.15 - max(1.2, *(text.width(name) * text.BOLD_WIDTH for name in names))
    panel = max(0.55, min(3.0, 4.4 / len(tracks) - GAP))
    height = len(tracks) * (panel + GAP) - GAP
    notes = [
        f"An exception is a loss greater than the VaR. A line is dotted until its count covers {YEAR} days."
    ]
    if any(track.missed is not None for track in tracks):
        notes.append("Days without P&L or VaR are counted as exceptions too.")
        notes.append("basel.csv rules where it also counts a second P&L.")
    elif any(track.key.window is None for track in tracks):  # forecasts made elsewhere
        notes.append("Only this P&L is counted, on the days that also have a VaR.")
        notes.append("basel.csv rules where it also counts missing days or a second P&L.")
    page = Page(title, timeline.span, height + timeline.room + 0.27, notes)

    # The panels are bands of one plot, and share its time axis.
    plot = page.plot(LEFT, 0, right - LEFT, height, frame="bottom")
    timeline.on_x(plot)
    per_inch = (high - low) / panel
    offsets = np.arange(len(tracks))[::-1] * (panel + GAP) * per_inch
    plot.set_ylim(low, offsets[0] + high)
    page.write(
        MARGIN + 0.07,
        height / 2,
        f"Exceptions in the last {YEAR} days",
        rotation=90,
        ha="center",
        va="center",
    )
    for name, (bottom, top, _) in zones.items():
        box = np.array(
            [(timeline.low, bottom), (timeline.high, bottom), (timeline.high, top), (timeline.low, top)]
        )
        boxes = [box + np.array([0, offset]) for offset in offsets]
        plot.add(PolyCollection(boxes, facecolors=ZONES[name], linewidths=0, gid=name))

    ticks = _ticks([0, red, *([most] if most > red else []), yellow], per_inch)
    for row, (track, count, name) in enumerate(zip(tracks, counts, names, strict=True)):
        x, top = timeline.place(dates[row]), row * (panel + GAP)
        in_panel = Affine2D().translate(0, offsets[row]) + plot.data
        for part, dashes, gid in ((slice(YEAR), ":", "run-up"), (slice(YEAR - 1, None), "-", "count")):
            # A step line needs only the days on which the count changes, and the last.
            changes = np.diff(count[part], prepend=-1) != 0
            changes[-1] = True
            line = marks.draw(plot, x[part][changes], count[part][changes], drawstyle="steps-post", gid=gid)
            line.set(color=INK, linestyle=dashes, linewidth=1, transform=in_panel)
        marks.points(plot, x[-1:], count[-1:], "o", 4, INK, transform=in_panel, clip_on=False, gid="latest")
        for tick in ticks:
            page.write(
                LEFT - 0.06, top + (high - tick) / per_inch, str(tick), ha="right", size=8, color=MUTED
            )
        page.write(right + 0.15, top + 0.08, name, weight="bold")
        for line_number, (label, value) in enumerate(
            (("Latest", count[-1]), ("Worst", count.max())), start=1
        ):
            caption = f"{label} {value}, {zone(YEAR, int(value), track.tail)}"
            page.write(right + 0.15, top + 0.09 + 0.17 * line_number, caption, size=8.5, color=MUTED)
    entries = [(swatch(ZONES[name], "s", markersize=9), label) for name, (_, _, label) in zones.items()]
    page.legend(LEFT, height + timeline.room, entries, across=True)
    return page.figure
