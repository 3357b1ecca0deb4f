"""The frame of every chart, laid out in inches: title, body, notes. A fixed layout is quick to draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox

from varcli.report.charts.drawing import text
from varcli.report.charts.drawing.label import Label
from varcli.report.charts.drawing.plot import Plot
from varcli.report.charts.drawing.style import DPI, MUTED

WIDTH = 10.0
MARGIN = 0.2
HEADER = 0.72
NOTE_SIZE = 8
NOTE_HEIGHT = 0.16
LEGEND_SIZE = 8.5
LEGEND_ROW = 0.19
LEGEND_HANDLE = 0.42


class Page:
    """Places are in inches from the top left corner of the body, which lies between title and notes."""

    def __init__(self, title: str, subtitle: str, body: float, notes: Sequence[str] = ()) -> None:
        room = WIDTH - 2 * MARGIN
        lines = text.wrap(" ".join(note for note in notes if note), room, NOTE_SIZE)
        self.height = round((HEADER + body + len(lines) * NOTE_HEIGHT + 0.12) * DPI) / DPI
        self.figure = Figure(figsize=(WIDTH, self.height), dpi=DPI)
        FigureCanvasAgg(self.figure)
        heading = text.fit(title, room / text.BOLD_WIDTH, 12)
        self.write(MARGIN, 0.26 - HEADER, heading, size=12, weight="bold")
        self.write(MARGIN, 0.51 - HEADER, text.fit(subtitle, room), color=MUTED)
        for number, line in enumerate(lines):
            self.write(MARGIN, body + (number + 0.5) * NOTE_HEIGHT, line, size=NOTE_SIZE, color=MUTED)

    def _fraction(self, left: float, top: float) -> tuple[float, float]:
        return left / WIDTH, 1 - (HEADER + top) / self.height

    def write(self, left: float, top: float, words: str, **style: Any) -> Label:
        style = {"va": "center_baseline", **style}
        label = Label(self._fraction(left, top), self.figure.transFigure, words, **style)
        self.figure.add_artist(label)
        return label

    def plot(
        self, left: float, top: float, width: float, height: float, frame: str | None = "left and bottom"
    ) -> Plot:
        shares = Bbox.from_bounds(*self._fraction(left, top + height), width / WIDTH, height / self.height)
        plot = Plot(TransformedBbox(shares, self.figure.transFigure), frame)  # SVG and PDF have their own dpi
        self.figure.add_artist(plot)
        return plot

    def label_rows(self, left: float, top: float, pitch: float, labels: Sequence[str]) -> None:
        """Names on the left of a plot's rows."""
        for row, label in enumerate(labels):
            self.write(left - 0.08, top + (row + 0.5) * pitch, label, ha="right", gid="row")

    def legend(
        self, left: float, top: float, entries: Sequence[tuple[Line2D, str]], across: bool = False
    ) -> None:
        """A column of entries, or a row. matplotlib's legend would lay out each label several times."""
        em = LEGEND_SIZE / 72  # a sample is 2.6 long, and its label starts 0.8 after it
        for line, words in entries:
            label = self.write(left + 3.4 * em, top, words, size=LEGEND_SIZE, va="top", gid="legend")
            middle = top + (label.ems_high / 2 if "\n" in words else 0.41) * em
            x, y = zip(*(self._fraction(left + ems * em, middle) for ems in (0, 1.3, 2.6)), strict=True)
            sample = Line2D(x, y, markevery=[1], gid="legend sample")
            sample.update_from(line)
            sample.set_transform(self.figure.transFigure)
            sample.set_clip_on(False)
            self.figure.add_artist(sample)
            if across:
                left += (label.ems_wide + 5) * em
            else:
                top += (label.ems_high + 0.45) * em


def swatch(colour: str, marker: str = "", **style: Any) -> Line2D:
    """A legend handle for something that is not drawn as one line."""
    return Line2D([], [], **{"color": colour, "marker": marker, "linestyle": "", "markersize": 5.5, **style})


def margin_for(labels: Sequence[str]) -> float:
    """Where a plot starts that has these labels on its left."""
    return MARGIN + 0.12 + max((text.width(label) for label in labels), default=0)
