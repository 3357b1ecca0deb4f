"""Why VaR moved: each position's change of component VaR, from the market and from trades."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.arrays import Floats, ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.bar_table import bar_swatch, bar_table
from varcli.report.charts.drawing.scales import amount
from varcli.report.charts.drawing.style import BLUE, INK, ORANGE
from varcli.words import counted

MOST_ASSETS = 15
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
    notes = [
        "Figures are components of VaR. Market is the change had nothing been traded; trades is the rest.",
        "A trade also changes the components of the positions that move with it.",
    ]
    legend = [(bar_swatch(BLUE), "Market (upper)"), (bar_swatch(ORANGE), "Trades (lower)")]
    table, changes = [_HEADINGS, *lines], shown[:, 1:3]
    page, plot = bar_table(title, subtitle, notes, names, table, changes, kind, "Change of VaR", legend)
    rows = np.arange(len(shown), dtype=np.float64)
    marks.bars(plot, rows - 0.17, shown[:, 1], 0.32, [BLUE] * len(rows), "market")
    marks.bars(plot, rows + 0.17, shown[:, 2], 0.32, [ORANGE] * len(rows), "trades")
    marks.draw(plot, [0, 0], [-0.5, len(names) - 0.5], color=INK, linewidth=0.8, clip_on=False)
    return page.figure
