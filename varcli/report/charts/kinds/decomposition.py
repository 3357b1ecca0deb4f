"""Where a portfolio's risk comes from: each asset's component of VaR and of ES."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varcli.arrays import Floats, ReturnKind
from varcli.report.charts.drawing import marks, text
from varcli.report.charts.drawing.bar_table import bar_swatch, bar_table
from varcli.report.charts.drawing.page import swatch
from varcli.report.charts.drawing.scales import amount
from varcli.report.charts.drawing.style import BLUE, INK, ORANGE
from varcli.words import counted

MOST_ASSETS = 20
_HEADINGS = ("VaR", "Share", "ES")


def _column(table: pd.DataFrame, name: str) -> Floats:
    return table[name].to_numpy(dtype=np.float64, na_value=np.nan)


def draw(title: str, table: pd.DataFrame, kind: ReturnKind) -> Figure:
    """The last row is the total, whatever the assets are called."""
    var, es, alone = (_column(table, name) for name in ("component_var", "component_es", "standalone_var"))
    total_var, total_es, assets = float(var[-1]), float(es[-1]), len(table) - 1
    by_size = np.argsort(-np.abs(var[:-1]), kind="stable")
    shown, rest = by_size[:MOST_ASSETS], by_size[MOST_ASSETS:]
    shown = shown[np.argsort(-var[shown], kind="stable")]
    names = text.fit_all([str(name) for name in table["asset"].iloc[shown]], 1.8)

    largest = float(np.abs(var[shown]).max(initial=0, where=np.isfinite(var[shown])))

    def figures(value: float, shortfall: float) -> list[str]:
        share = f"{value / total_var:z,.1%}".replace("-", "−") if total_var > 0 and np.isfinite(value) else ""
        return [amount(value, kind, largest), share, amount(shortfall, kind, largest)]

    # The rest and the total are figures only: as bars they could dwarf every asset.
    lines = [figures(var[index], es[index]) for index in shown]
    if len(rest):
        names.append(f"{counted(len(rest), 'other')}")
        lines.append(figures(float(var[rest].sum()), float(es[rest].sum())))
    names.append("Total")
    lines.append(figures(total_var, total_es))
    values = np.concatenate([var[shown], es[shown], alone[shown]])
    finite = values[np.isfinite(values)]
    notes = [
        "A positive amount is a loss. Components add up to the total; a negative one is a hedge.",
        "Stand-alone VaR is that of the position held on its own.",
        f"The {MOST_ASSETS} largest components, of either sign, are drawn." if len(rest) else "",
    ]
    subtitle = (
        f"VaR {amount(total_var, kind)} and ES {amount(total_es, kind)}, from {counted(assets, 'asset')}"
    )
    subtitle += f", whose stand-alone VaRs add up to {amount(float(alone[-1]), kind)}"
    legend = [
        (bar_swatch(BLUE), "Component VaR"),
        (bar_swatch(ORANGE), "Component ES"),
        (swatch(INK, "D", markerfacecolor="white", markersize=4.5), "Stand-alone VaR"),
    ]
    page, plot = bar_table(title, subtitle, notes, names, [_HEADINGS, *lines], finite, kind, "Loss", legend)
    rows = np.arange(len(shown), dtype=np.float64)
    var_bars, es_bars, dots = (
        np.where(np.isfinite(part[shown]), part[shown], np.nan) for part in (var, es, alone)
    )
    marks.bars(plot, rows - 0.17, var_bars, 0.4, [BLUE] * len(rows), "var")
    marks.bars(plot, rows + 0.18, es_bars, 0.26, [ORANGE] * len(rows), "es")
    marks.points(plot, dots, rows - 0.17, "D", 4.5, INK, markerfacecolor="white", gid="standalone")
    marks.draw(plot, [0, 0], [-0.5, len(names) - 0.5], color=INK, linewidth=0.8, clip_on=False)
    return page.figure
