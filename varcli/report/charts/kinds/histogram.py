"""Next period's forecasts against the distribution of past outcomes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from varcli.arrays import Floats, Ints, ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, margin_for, swatch
from varcli.report.charts.drawing.scales import OUTCOME_NAMES, across, amount, count_scale, unit_name
from varcli.report.charts.drawing.style import MUTED, OUTCOME, level_pens, pen
from varcli.report.charts.rows import Level
from varcli.words import counted, level_name

PLOT_HEIGHT = 2.7
ROW = 0.2


def _bars(returns: Floats, narrowest: float) -> tuple[Ints, Floats]:
    low, high = (float(returns.min()), float(returns.max())) if len(returns) else (0.0, 0.0)
    if high - low < narrowest:  # all but constant
        return np.array([len(returns)]), np.array([low - narrowest, high + narrowest])
    return np.histogram(returns, bins=int(np.clip(2 * math.sqrt(len(returns)), 5, 120)))


def draw(title: str, returns: Floats, kind: ReturnKind, forecasts: Sequence[Level], as_of: str) -> Figure:
    outcome = OUTCOME_NAMES[kind]
    confidences = sorted({forecast.confidence for forecast in forecasts})
    pens = dict(zip(confidences, level_pens(len(confidences)), strict=True))
    dashes = {confidence: pen(index).dashes for index, confidence in enumerate(reversed(confidences))}
    var, es = (-np.array([getattr(forecast, name) for forecast in forecasts]) for name in ("var", "es"))
    low, high = marks.extent([returns, var, es], [returns] if len(returns) else [])

    rivals = list(dict.fromkeys(forecast.rival for forecast in forecasts))
    names = text.fit_all(rivals, 1.6)
    # A lane for each level within a method's row, unless the chart would outgrow a page.
    lanes = len(confidences) if len(forecasts) <= 30 else 1
    pitch = lanes * ROW * 0.8 + 0.08
    figures = [f"{amount(forecast.var, kind)} / {amount(forecast.es, kind)}" for forecast in forecasts]
    table_width = 0.75 + max((text.width(figure, 8) for figure in figures), default=0)
    left, right = max(0.95, margin_for(names)), WIDTH - MARGIN - (table_width if lanes == len(pens) else 0)
    # Some room for gains even if there are none, so that a bar at zero is whole.
    scale = across(low, max(high, -low / 50), kind, right - left)
    counts, edges = _bars(returns, (scale.high - scale.low) / 200)
    worst = np.sort(returns)[: min(50, math.ceil(len(returns) / 20))]
    notes = [
        "VaR and ES are positive losses, drawn left of zero.",
        f"Ticks under the bars mark the worst {len(worst)}. A forecast may use only the latest outcomes.",
        marks.undrawn("VaR", [var], scale.low, scale.high),
        marks.undrawn("ES", [es], scale.low, scale.high),
    ]
    strip_top, strip_height = PLOT_HEIGHT + 0.42, max(1, len(rivals)) * pitch
    subtitle = f"{counted(len(returns), 'past outcome')}" + (f"; forecasts as of {as_of}" if as_of else "")
    page = Page(title, subtitle, strip_top + strip_height + 0.85, notes)
    plot = page.plot(left, 0, right - left, PLOT_HEIGHT)
    strip = page.plot(left, strip_top, right - left, strip_height)
    heights = count_scale(int(counts.max()))
    heights.on_y(plot, "Number of outcomes")
    scale.on_x(plot)
    scale.on_x(strip, f"{outcome} ({unit_name(kind)})", grid=True)
    strip.set_ylim(max(1, len(rivals)) - 0.5, -0.5)
    page.label_rows(left, strip_top, pitch, names)
    marks.row_rules(strip, len(rivals))
    plot.add(StepPatch(counts, edges, facecolor=OUTCOME, linewidth=0, gid="histogram"))
    marks.points(plot, worst, np.full(len(worst), heights.low / 2), "|", 5, MUTED, gid="worst")

    for forecast, figure in zip(forecasts, figures, strict=True):
        colour, _, marker = pens[forecast.confidence]
        lane = (confidences.index(forecast.confidence) + 0.5) / lanes - 0.5 if lanes > 1 else 0
        y = rivals.index(forecast.rival) + 0.85 * lane
        if scale.low <= -forecast.var <= scale.high:
            line = marks.draw(plot, [-forecast.var] * 2, [0, heights.high], color=colour, gid="var line")
            line.set(linestyle=dashes[forecast.confidence], linewidth=1.2 if len(rivals) <= 3 else 0.7)
            marks.points(strip, [-forecast.var], [y], marker, 5.5, colour, gid="var")
        if scale.low <= -forecast.es <= scale.high:
            marks.draw(strip, [-forecast.var, -forecast.es], [y, y], color=colour, linewidth=0.7)
            marks.points(strip, [-forecast.es], [y], marker, 5, colour, markerfacecolor="white", gid="es")
        if lanes == len(pens):
            middle = strip_top + (y + 0.5) * pitch
            page.write(right + 0.1, middle, level_name(forecast.confidence), size=8, color=MUTED)
            page.write(WIDTH - MARGIN, middle, figure, size=8, ha="right")
    if lanes == len(pens):
        page.write(WIDTH - MARGIN, strip_top - 0.12, "VaR / ES", size=8, ha="right", color=MUTED)
    entries = [
        (swatch(colour, marker, linestyle=dashes[level], linewidth=1.2), f"VaR {level_name(level)}")
        for level, (colour, _, marker) in pens.items()
    ]
    entries.append((swatch(MUTED, "o", markerfacecolor="white"), "ES (hollow)"))
    page.legend(MARGIN, strip_top + strip_height + 0.55, entries, across=True)
    return page.figure
