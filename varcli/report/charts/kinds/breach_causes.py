"""Each breach's loss, beside its VaR and the loss of the position that lost most."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.arrays import ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, figures_width, margin_for, swatch
from varcli.report.charts.drawing.scales import across, amount, unit_name
from varcli.report.charts.drawing.style import BLUE, INK, ORANGE
from varcli.report.charts.rows import BreachCause
from varcli.words import counted

MOST_BREACHES = 20
ROW = 0.34
_HEADINGS = ("Loss", "VaR", "Lost most", "Cause")


def draw(title: str, breaches: Sequence[BreachCause], kind: ReturnKind) -> Figure:
    worst = sorted(range(len(breaches)), key=lambda index: breaches[index].var - breaches[index].loss)
    shown = [breaches[index] for index in sorted(worst[:MOST_BREACHES])]
    loss, var, largest = np.array([(one.loss, one.var, one.largest) for one in shown]).T
    assets, like = text.fit_all([one.asset for one in shown], 1.0, 8.5), float(np.abs(loss).max())
    lines = [
        [amount(one.loss, kind, like), amount(one.var, kind, like), asset, one.cause]
        for one, asset in zip(shown, assets, strict=True)
    ]
    dates, column = [one.date for one in shown], figures_width([_HEADINGS, *lines])
    left, right = margin_for(dates), WIDTH - MARGIN - len(_HEADINGS) * column - 0.1
    values = np.concatenate((loss, var, largest))
    scale = across(float(values.min()), float(values.max()), kind, right - left)
    notes = [
        "A positive amount is a loss, on the holdings of that day.",
        f"The {MOST_BREACHES} that passed VaR by most are drawn." * (len(breaches) > len(shown)),
    ]
    top, height = 0.18, len(shown) * ROW
    page = Page(title, counted(len(breaches), "breach", "breaches"), top + height + 0.85, notes)
    plot = page.plot(left, top, right - left, height, frame="bottom")
    scale.on_x(plot, f"Loss ({unit_name(kind)})", grid=True)
    plot.set_ylim(len(shown) - 0.5, -0.5)
    page.label_rows(left, top, ROW, dates)
    page.figures(top, ROW, _HEADINGS, lines, total=False)

    rows = np.arange(len(shown), dtype=np.float64)
    marks.bars(plot, rows - 0.17, loss, 0.4, [BLUE] * len(rows), "loss")
    marks.bars(plot, rows + 0.18, largest, 0.26, [ORANGE] * len(rows), "largest")
    marks.points(plot, var, rows - 0.17, "D", 4.5, INK, markerfacecolor="white", gid="var")
    entries = [
        (swatch(BLUE, linestyle="-", linewidth=6, solid_capstyle="butt"), "Loss"),
        (swatch(ORANGE, linestyle="-", linewidth=6, solid_capstyle="butt"), "The part that lost most"),
        (swatch(INK, "D", markerfacecolor="white", markersize=4.5), "VaR"),
    ]
    page.legend(left, top + height + 0.55, entries, across=True)
    return page.figure
