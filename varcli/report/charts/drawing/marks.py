"""Lines and bars over time that stay quick and truthful at any length."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from varcli.arrays import Floats, Ints
from varcli.report.charts.drawing.plot import Plot
from varcli.report.charts.drawing.scales import Timeline
from varcli.report.charts.drawing.style import DPI, OUTCOME, RULE
from varcli.validation.track import Track

# Up to this many points, each forecast is drawn as a step, level with its own outcome.
FEW = 300
# One wild forecast may stretch the axis to this multiple of the rest, and no further.
REACH = 3


def _columns(plot: Plot, x: Floats) -> Ints:
    """Where each pixel column's points start. The axis limits must be set."""
    low, high = plot.get_xlim()
    column = ((x - low) / (high - low) * plot.bbox.width).astype(np.int64)
    return np.flatnonzero(np.diff(column, prepend=column[0] - 1))


def draw(plot: Plot, x: Any, y: Any, **style: Any) -> Line2D:
    return plot.add(Line2D(x, y, **style))


def points(plot: Plot, x: Any, y: Any, marker: str, size: float, colour: str, **style: Any) -> Line2D:
    style = {"markeredgewidth": 0.8, "zorder": 4, **style}
    return draw(plot, x, y, linestyle="", marker=marker, markersize=size, color=colour, **style)


def bars(plot: Plot, rows: Floats, values: Floats, height: float, colours: Sequence[str], gid: str) -> None:
    """A bar from zero along each row."""
    for row, value, colour in zip(rows, values, colours, strict=True):
        plot.add(Rectangle((0, row - height / 2), value, height, facecolor=colour, gid=gid))


def row_rules(plot: Plot, rows: int) -> None:
    """Faint lines between the rows at 0, 1, 2 and so on."""
    x = np.tile([*plot.get_xlim(), np.nan], max(0, rows - 1))
    draw(plot, x, np.repeat(np.arange(1, rows) - 0.5, 3), color=RULE, linewidth=0.6, zorder=0.5)


def shared_outcomes(timeline: Timeline, tracks: Sequence[Track]) -> tuple[Floats, Floats]:
    """Every outcome of these tracks with its place, in order of time; dates may repeat."""
    distinct: list[Track] = []
    for track in tracks:
        if not any(np.array_equal(track.returns, other.returns) for other in distinct):
            distinct.append(track)
    x = np.concatenate([timeline.place(track.dates) for track in distinct])
    order = np.argsort(x, kind="stable")
    return x[order], np.concatenate([track.returns for track in distinct])[order]


def outcome_bars(plot: Plot, x: Floats, returns: Floats) -> Line2D:
    """A bar from zero for each outcome; those that share a pixel column show their extremes."""
    starts = _columns(plot, x)
    lows = np.minimum(np.minimum.reduceat(returns, starts), 0)
    highs = np.maximum(np.maximum.reduceat(returns, starts), 0)
    y = np.column_stack([lows, highs, np.full(len(starts), np.nan)]).ravel()
    pixels = np.clip(int(0.55 * plot.bbox.width / len(starts)), 1, 12)
    return draw(
        plot,
        np.repeat(x[starts], 3),
        y,
        color=OUTCOME,
        linewidth=pixels * 72 / DPI,
        solid_capstyle="butt",
        snap=True,
        zorder=1.8,
        gid="outcomes",
    )


def curve(plot: Plot, x: Floats, y: Floats, **style: Any) -> Line2D:
    """A line that is broken wherever it has no finite value, and across long gaps in the dates."""
    low, high = plot.get_xlim()
    bottom, top = plot.get_ylim()
    # Agg cannot draw to a point that lies astronomically far off the page.
    y = np.where(np.isfinite(y), np.clip(y, bottom - 50 * (top - bottom), top + 50 * (top - bottom)), np.nan)
    usual = float(np.median(np.diff(x))) if len(x) > 1 else (high - low) / 2
    gap = max(10 * usual, 0.01 * (high - low))
    if len(x) <= FEW:
        steps = np.diff(x)
        reach = np.where(steps > gap, usual, steps) / 2
        x = np.column_stack([x - np.append(usual / 2, reach), x + np.append(reach, usual / 2)]).ravel()
        y = np.repeat(y, 2)
        breaks = 2 * (np.flatnonzero(steps > gap) + 1)
    else:
        if len(x) > 8 * plot.bbox.width:
            starts = _columns(plot, x)
            x = np.repeat(x[starts], 2)
            y = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()
        breaks = np.flatnonzero(np.diff(x) > gap) + 1
    return draw(plot, np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), **style)


def extent(lines: Sequence[Floats], outcomes: Sequence[Floats]) -> tuple[float, float]:
    """The range that shows every outcome, and the lines as far as they stay within `REACH`."""
    finite = [values for line in lines if len(values := line[np.isfinite(line)])]
    low = min((float(values.min()) for values in finite), default=0.0)
    high = max((float(values.max()) for values in finite), default=0.0)
    sizes = [float(np.abs(values).max()) for values in outcomes]
    bound = REACH * max([*sizes, *(float(np.median(np.abs(values))) for values in finite)], default=0)
    return max(low, -bound), min(high, bound)


def undrawn(name: str, lines: Sequence[Floats], low: float, high: float) -> str:
    """Says what of these lines cannot be seen between low and high."""
    values = np.concatenate(lines) if lines else np.empty(0)
    reasons = {
        "infinite": np.isinf(values),
        "missing": np.isnan(values),
        "off the scale": np.isfinite(values) & ((values < low) | (values > high)),
    }
    found = [f"{int(where.sum()):,} {reason}" for reason, where in reasons.items() if where.any()]
    return f"Not drawn, of {len(values):,} {name} values: {', '.join(found)}." if found else ""
