"""The layout of the charts that have a row of bars for each name, with a table of figures on its right."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.lines import Line2D

from varcli.arrays import Floats, ReturnKind
from varcli.report.charts.drawing import text
from varcli.report.charts.drawing.page import MARGIN, WIDTH, Page, margin_for, swatch
from varcli.report.charts.drawing.plot import Plot
from varcli.report.charts.drawing.scales import across, unit_name
from varcli.report.charts.drawing.style import MUTED

TOP, ROW = 0.18, 0.34


def bar_swatch(colour: str) -> Line2D:
    return swatch(colour, linestyle="-", linewidth=6, solid_capstyle="butt")


def bar_table(
    title: str,
    subtitle: str,
    notes: Sequence[str],
    names: Sequence[str],
    table: Sequence[Sequence[str]],
    values: Floats,
    kind: ReturnKind,
    axis: str,
    legend: Sequence[tuple[Line2D, str]],
    total: bool = True,
) -> tuple[Page, Plot]:
    """The page, and an empty plot that spans `values`, with the names' rows at 0, 1, 2 and so on.

    `table` has its headings first, and its last line is bold if it is a `total`.
    """
    column = 0.15 + max(text.width(cell, 8.5) * text.BOLD_WIDTH for line in table for cell in line)
    left, right = margin_for(names), WIDTH - MARGIN - len(table[0]) * column - 0.1
    scale = across(float(values.min(initial=0)), float(values.max(initial=0)), kind, right - left)
    height = len(names) * ROW
    page = Page(title, subtitle, TOP + height + 0.85, notes)
    plot = page.plot(left, TOP, right - left, height, frame="bottom")
    scale.on_x(plot, f"{axis} ({unit_name(kind)})", grid=True)
    plot.set_ylim(len(names) - 0.5, -0.5)
    page.label_rows(left, TOP, ROW, names)
    for row, line in enumerate(table, start=-1):
        style = {"color": MUTED} if row < 0 else {"weight": "bold"} if total and row == len(names) - 1 else {}
        middle = TOP + (row + 0.5) * ROW if row >= 0 else TOP - 0.08
        for place, cell in zip(range(len(line))[::-1], line, strict=True):
            page.write(WIDTH - MARGIN - place * column, middle, cell, size=8.5, ha="right", **style)
    page.legend(left, TOP + height + 0.55, legend, across=True)
    return page, plot
