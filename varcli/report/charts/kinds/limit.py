"""One limit's history: its value on each date, its bound, and the dates on which it was over."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from varcli.arrays import Dates, Floats, ReturnKind
from varcli.report.charts.drawing import marks
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page
from varcli.report.charts.drawing.scales import Timeline, count_scale, value_scale
from varcli.report.charts.drawing.style import BLUE, ES_DASHES, INK, VERMILION
from varcli.words import counted

PLOT_HEIGHT = 3.2
_AXES = {"share": "Share of NAV", "money": "Money", "ratio": "Of the benchmark's VaR", "count": "Breaches"}


def draw(title: str, subtitle: str, dates: Dates, values: Floats, bound: float, unit: str) -> Figure:
    timeline, finite = Timeline([dates]), values[np.isfinite(values)]
    kind: ReturnKind = "pnl" if unit == "money" else "returns"
    low, high = float(finite.min(initial=0)), float(finite.max(initial=bound))
    scale = count_scale(int(high)) if unit == "count" else value_scale(low, high, kind)
    notes = [
        "Each value is dated by the prices that it was made from.",
        marks.undrawn("daily", [values], scale.low, scale.high),
    ]
    page = Page(title, subtitle, PLOT_HEIGHT + timeline.room + 0.3, notes)
    plot = page.plot(scale.margin, 0, WIDTH - MARGIN - 0.3 - scale.margin, PLOT_HEIGHT)
    timeline.on_x(plot)
    scale.on_y(plot, _AXES[unit])

    x, over = timeline.place(dates), values > bound
    line = marks.curve(plot, x, values, color=BLUE, linewidth=1.2, zorder=3, gid="value")
    limit = marks.draw(
        plot, plot.get_xlim(), [bound] * 2, color=INK, linewidth=1, linestyle=ES_DASHES, gid="bound"
    )
    dots = marks.points(plot, x[over], values[over], "o", 3.5, VERMILION, gid="over")
    entries = [
        (line, "Value"),
        (limit, "Limit"),
        (dots, f"Over on {counted(int(over.sum()), 'date')} of {len(dates):,}"),
    ]
    page.legend(scale.margin, PLOT_HEIGHT + timeline.room, entries, across=True)
    return page.figure
