"""Value and time axes. Ticks are worked out once, as plain lists, whatever the locale."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Transform, blended_transform_factory

from varcli.arrays import Dates, Floats, Ints, ReturnKind
from varcli.report.charts.drawing import text
from varcli.report.charts.drawing.label import Label
from varcli.report.charts.drawing.page import MARGIN
from varcli.report.charts.drawing.plot import Plot
from varcli.report.charts.drawing.style import DPI, FRAME, GRID

OUTCOME_NAMES: dict[ReturnKind, str] = {"returns": "Return", "log_returns": "Log return", "pnl": "P&L"}


def unit_name(kind: ReturnKind) -> str:
    return "money" if kind == "pnl" else "%"


def _written(value: float, kind: ReturnKind, resolution: float) -> str:
    """Percent, or money with thousands marks, with the decimals that `resolution` needs."""
    scale, sign = (1, "") if kind == "pnl" else (100, "%")
    decimals = max(0, -math.floor(math.log10(resolution * scale) + 1e-9))
    plain = value == 0 or (decimals <= 8 and abs(value * scale) < 1e15)
    digits = f"{value * scale:z,.{min(decimals, 8)}f}" if plain else f"{value * scale:.3g}"
    return digits.replace("-", "−") + sign


def amount(value: float, kind: ReturnKind, like: float | None = None) -> str:
    """To three significant digits at least; or with the decimals of `like`, so that a column lines up."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return _written(value, kind, abs(value if like is None else like) / 100 or 1)


def _rules(places: list[float]) -> tuple[Floats, Floats]:
    return np.repeat(places, 3), np.tile([0, 1, np.nan], len(places))


def _grid(x: Floats, y: Floats, along: Transform) -> Line2D:
    return Line2D(x, y, color=GRID, linewidth=0.6, zorder=0.5, transform=along)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: list[float]
    labels: list[str]

    def on_x(self, plot: Plot, title: str = "", grid: bool = False) -> None:
        plot.set_xlim(self.low, self.high)
        along = blended_transform_factory(plot.data, plot.box)
        marks = Line2D(self.ticks, [0] * len(self.ticks), color=FRAME, linestyle="")
        marks.set(marker=TICKDOWN, markersize=3.5, markeredgewidth=0.6, transform=along, clip_on=False)
        plot.add(marks)
        for tick, label in zip(self.ticks, self.labels, strict=True):
            plot.add(Label((tick, 0), along, label, shift=(0, -0.2), ha="center", gid="x tick"))
        if title:
            plot.add(Label((0.5, 0), plot.box, title, shift=(0, -0.41), ha="center"))
        if grid:
            plot.add(_grid(*_rules(self.ticks), along))

    def on_y(self, plot: Plot, title: str = "") -> None:
        plot.set_ylim(self.low, self.high)
        along = blended_transform_factory(plot.box, plot.data)
        plot.add(_grid(*_rules(self.ticks)[::-1], along))
        for tick, label in zip(self.ticks, self.labels, strict=True):
            plot.add(Label((0, tick), along, label, shift=(-0.06, -0.045), ha="right", gid="y tick"))
        if title:
            shift = (-self.label_width - 0.17, 0)
            plot.add(Label((0, 0.5), plot.box, title, shift=shift, ha="center", rotation=90))

    @property
    def label_width(self) -> float:
        return max(map(text.width, self.labels), default=0)

    @property
    def margin(self) -> float:
        """Where a plot starts that has this scale and an axis label on its left."""
        return MARGIN + 0.27 + self.label_width


def value_scale(low: float, high: float, kind: ReturnKind, ticks: int = 7, zero: bool = True) -> Scale:
    """Covers low to high, and zero if asked, with some air beyond any end that is not zero."""
    if zero:
        low, high = min(low, 0.0), max(high, 0.0)
    if high - low < 1e-200:
        high = 1.0 if kind == "pnl" else 0.01
    air = 0.04 * (high - low)
    low, high = low - air * (low != 0), high + air * (high != 0)
    places = np.asarray(MaxNLocator(ticks, steps=[1, 2, 5, 10]).tick_values(low, high))
    shown = [float(place) for place in places if low <= place <= high]
    step = float(places[1] - places[0])
    return Scale(low, high, shown, [_written(place, kind, step) for place in shown])


def count_scale(most: int) -> Scale:
    """From a little below zero, which leaves room for a rug."""
    top = max(most, 1)
    places = MaxNLocator(5, steps=[1, 2, 5, 10], integer=True).tick_values(0, top)
    ticks = [float(place) for place in places if 0 <= place <= top]
    return Scale(-0.05 * top, 1.04 * top, ticks, [f"{tick:,.0f}" for tick in ticks])


def across(low: float, high: float, kind: ReturnKind, inches: float, zero: bool = True) -> Scale:
    """A value scale for a horizontal axis, where wide labels leave room for fewer ticks."""
    widest = value_scale(low, high, kind, zero=zero).label_width
    return value_scale(low, high, kind, max(2, min(10, int(inches / (widest + 0.3)))), zero)


# Tick spacings from fine to coarse, and the room in inches that a label of that unit needs.
_STEPS = (
    ("s", (1, 5, 15, 30), 1.6),
    ("m", (1, 5, 15, 30), 1.35),
    ("h", (1, 2, 3, 6, 12), 1.35),
    ("D", (1, 2, 7, 14), 0.9),
    ("M", (1, 2, 3, 6), 0.7),
    ("Y", (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000), 0.5),
)


def date_name(date: np.generic) -> str:
    if not isinstance(date, np.datetime64):
        return f"row {int(date.item()):,}"
    return str(np.datetime_as_string(date, unit="auto" if date != date.astype("M8[D]") else "D")).replace(
        "T", " "
    )


class Timeline:
    """Where dates lie along the x axis.

    Intraday observations are evenly spaced, since nights and weekends would take most of the room.
    """

    def __init__(self, calendars: Sequence[Dates]) -> None:
        self.dates = calendars[0]
        if not all(np.array_equal(self.dates, other) for other in calendars[1:]):
            self.dates = np.unique(np.concatenate(calendars))
        self.dated = self.dates.dtype.kind == "M"
        self.intraday = self.dated and bool((self.dates != self.dates.astype("M8[D]")).any())
        self.room = 0.36 if self.dated else 0.55  # inches needed below a plot
        self.span = f"{date_name(self.dates[0])} to {date_name(self.dates[-1])}"
        first, last = self.place(self.dates[[0, -1]])
        air = max((last - first) * max(0.008, 0.6 / len(self.dates)), 0.6)
        self.low, self.high = float(first - air), float(last + air)

    def place(self, dates: Dates) -> Floats:
        if self.intraday:
            return np.searchsorted(self.dates, dates).astype(np.float64)
        return (dates.astype("M8[D]") if self.dated else dates).astype(np.int64).astype(np.float64)

    def on_x(self, plot: Plot) -> None:
        self._scale(plot.bbox.width / DPI).on_x(plot, "" if self.dated else "Row")

    def _scale(self, inches: float) -> Scale:
        if not self.dated:
            most = max(2, min(8, int(inches / 0.8)))
            rows = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(self.low, self.high)
            shown = [float(row) for row in rows if self.low <= row <= self.high]
            return Scale(self.low, self.high, shown, [f"{row:z,.0f}" for row in shown])
        moments = self._intraday_ticks(inches) if self.intraday else self._calendar_ticks(inches)
        labels = [str(moment).replace("T", " ") for moment in moments]
        return Scale(self.low, self.high, self.place(moments).tolist(), labels)

    def _calendar_ticks(self, inches: float) -> Dates:
        first, last = self.dates[[0, -1]].astype("M8[D]")
        for unit, strides, room in _STEPS[3:]:
            low, high = np.array([first, last]).astype(f"M8[{unit}]").astype(np.int64)
            starts = np.arange(low, high + 1).astype(f"M8[{unit}]")
            starts = starts[starts >= first]
            # Count years from year 0 and days from a Monday, so that ticks fall on round ones.
            serial = starts.astype(np.int64) + {"Y": 1970, "D": 3}.get(unit, 0)
            for stride in strides:
                days = stride * {"D": 1, "M": 30, "Y": 365}[unit]
                if days / (self.high - self.low) * inches >= room and (serial % stride == 0).any():
                    return np.compress(serial % stride == 0, starts)
        return np.array([first])

    def _intraday_ticks(self, inches: float) -> Dates:
        """The first observations of the finest periods that are mostly far enough apart."""
        per_inch = (self.high - self.low) / inches
        for unit, strides, room in _STEPS:
            serial = self.dates.astype(f"M8[{unit}]").astype(np.int64)
            for stride in strides:
                firsts: Ints = np.flatnonzero(np.diff(serial // stride)) + 1
                if 0 < len(firsts) <= 1.5 * inches / room:
                    kept = [firsts[0]]
                    for index in firsts[1:]:
                        if index - kept[-1] >= room * per_inch:
                            kept.append(index)
                    return self._rounded(np.array(kept), "m" if unit == "h" else unit)
        return self._rounded(np.array([0]), "s")

    def _rounded(self, indices: Ints, unit: str) -> Dates:
        return self.dates[indices].astype(f"M8[{unit}]")
