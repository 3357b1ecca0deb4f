"""Each breach's loss, beside its VaR and the loss of the position that lost most."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from varcli.arrays import ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.bar_table import bar_swatch, bar_table
from varcli.report.charts.drawing.page import swatch
from varcli.report.charts.drawing.scales import amount
from varcli.report.charts.drawing.style import BLUE, INK, ORANGE
from varcli.report.charts.rows import BreachCause
from varcli.words import counted

MOST_BREACHES = 20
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
    notes = [
        "A positive amount is a loss, on the holdings of that day.",
        f"The {MOST_BREACHES} that passed VaR by most are drawn." * (len(breaches) > len(shown)),
    ]
    legend = [
        (bar_swatch(BLUE), "Loss"),
        (bar_swatch(ORANGE), "The part that lost most"),
        (swatch(INK, "D", markerfacecolor="white", markersize=4.5), "VaR"),
    ]
    subtitle, dates = counted(len(breaches), "breach", "breaches"), [one.date for one in shown]
    table, values = [_HEADINGS, *lines], np.concatenate((loss, var, largest))
    page, plot = bar_table(title, subtitle, notes, dates, table, values, kind, "Loss", legend, total=False)
    rows = np.arange(len(shown), dtype=np.float64)
    marks.bars(plot, rows - 0.17, loss, 0.4, [BLUE] * len(rows), "loss")
    marks.bars(plot, rows + 0.18, largest, 0.26, [ORANGE] * len(rows), "largest")
    marks.points(plot, var, rows - 0.17, "D", 4.5, INK, markerfacecolor="white", gid="var")
    return page.figure
