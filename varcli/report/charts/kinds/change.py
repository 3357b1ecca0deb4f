"""Why VaR moved: each position's change of component VaR, from the market and from trades."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.arrays import Floats, ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, figures_width, margin_for, swatch
from varcli.report.charts.drawing.scales import across, amount, unit_name
from varcli.report.charts.drawing.style import BLUE, INK, ORANGE
from varcli.words import counted

MOST_ASSETS = 15
ROW = 0.34
_HEADINGS = ("Before", "Market", "Trades", "After")


def draw(title: str, subtitle: str, assets: Sequence[str], figures: Floats, kind: ReturnKind) -> Figure:
    """`figures`, (K, 4), has each asset's component before, its two changes, and its component after."""
    by_size = np.argsort(-np.abs(figures[:, 1:3]).sum(axis=1), kind="stable")
    shown, rest = figures[by_size[:MOST_ASSETS]], figures[by_size[MOST_ASSETS:]]
    names = text.fit_all([assets[index] for index in by_size[:MOST_ASSETS]], 1.8)
    names += [counted(len(rest), "other")] * bool(len(rest)) + ["Total"]
    sums = [rest.sum(axis=0)] * bool(len(rest)) + [figures.sum(axis=0)]
    like = float(np.abs(shown).max())
    lines = [[amount(value, kind, like) for value in row] for row in (*shown, *sums)]
    column = figures_width([_HEADINGS, *lines])

    left, right = margin_for(names), WIDTH - MARGIN - 4 * column - 0.1
    scale = across(float(shown[:, 1:3].min()), float(shown[:, 1:3].max()), kind, right - left)
    notes = [
        "Figures are components of VaR. Market is the change had nothing been traded; trades is the rest.",
        "A trade also changes the components of the positions that move with it.",
    ]
    top, height = 0.18, len(names) * ROW
    page = Page(title, subtitle, top + height + 0.85, notes)
    plot = page.plot(left, top, right - left, height, frame="bottom")
    scale.on_x(plot, f"Change of VaR ({unit_name(kind)})", grid=True)
    plot.set_ylim(len(names) - 0.5, -0.5)
    page.label_rows(left, top, ROW, names)
    page.figures(top, ROW, _HEADINGS, lines, total=True)

    rows = np.arange(len(shown), dtype=np.float64)
    marks.bars(plot, rows - 0.17, shown[:, 1], 0.32, [BLUE] * len(rows), "market")
    marks.bars(plot, rows + 0.17, shown[:, 2], 0.32, [ORANGE] * len(rows), "trades")
    marks.draw(plot, [0, 0], [-0.5, len(names) - 0.5], color=INK, linewidth=0.8, clip_on=False)
    entries = [
        (swatch(colour, linestyle="-", linewidth=6, solid_capstyle="butt"), name)
        for colour, name in ((BLUE, "Market (upper)"), (ORANGE, "Trades (lower)"))
    ]
    page.legend(left, top + height + 0.55, entries, across=True)
    return page.figure
