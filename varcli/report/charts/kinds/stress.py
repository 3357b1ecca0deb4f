"""Gains and losses under stress, as bars: of a portfolio's scenarios, or of one scenario's positions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.arrays import ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, margin_for
from varcli.report.charts.drawing.scales import across, amount, unit_name
from varcli.report.charts.drawing.style import BLUE, INK, MUTED, ORANGE
from varcli.words import counted

MOST_BARS = 20
ROW = 0.3


def draw(
    title: str,
    subtitle: str,
    bars: Sequence[tuple[str, float, bool]],
    kind: ReturnKind,
    note: str,
    adds_up: bool,
) -> Figure:
    """A bar is a name, a P&L, and whether it is a risk measure. Bars that add up are sorted and totalled."""
    every = np.array([value for _, value, _ in bars])
    by_size = np.argsort(-np.abs(every), kind="stable")
    shown, rest = np.sort(by_size[:MOST_BARS]), by_size[MOST_BARS:]
    if adds_up:
        shown = shown[np.argsort(every[shown], kind="stable")]
    values = every[shown]
    names = text.fit_all([bars[index][0] for index in shown], 2.6)
    figures = [amount(value, kind, float(np.abs(values).max())) for value in values]
    if len(rest):
        note += f" The {MOST_BARS} largest of {len(bars):,} are drawn."
    if adds_up:
        sums = [(counted(len(rest), "other"), every[rest].sum())] * bool(len(rest)) + [("Total", every.sum())]
        names += [name for name, _ in sums]
        figures += [amount(float(total), kind, float(np.abs(values).max())) for _, total in sums]

    left = margin_for(names)
    right = WIDTH - MARGIN - 0.25 - max(text.width(figure, 8.5) * text.BOLD_WIDTH for figure in figures)
    scale = across(float(values.min(initial=0)), float(values.max(initial=0)), kind, right - left)
    top, height = 0.05, len(names) * ROW
    page = Page(title, subtitle, top + height + 0.55, [note])
    plot = page.plot(left, top, right - left, height, frame="bottom")
    scale.on_x(plot, f"P&L ({unit_name(kind)})", grid=True)
    plot.set_ylim(len(names) - 0.5, -0.5)
    page.label_rows(left, top, ROW, names)
    for row, figure in enumerate(figures):
        weight = "bold" if adds_up and row == len(figures) - 1 else "normal"
        page.write(WIDTH - MARGIN, top + (row + 0.5) * ROW, figure, size=8.5, ha="right", weight=weight)
    colours = [MUTED if bars[index][2] else ORANGE if every[index] < 0 else BLUE for index in shown]
    marks.bars(plot, np.arange(len(shown), dtype=np.float64), values, 0.6, colours, "pnl")
    marks.draw(plot, [0, 0], [-0.5, len(names) - 0.5], color=INK, linewidth=0.8, clip_on=False)
    return page.figure
