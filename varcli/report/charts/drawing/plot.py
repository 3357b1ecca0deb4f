"""A box on the page with a linear scale each way.

matplotlib's `Axes` is slow to build, for the sake of ticks, titles and autoscaling that no chart uses.
"""

from __future__ import annotations

from typing import TypeVar

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxBase, BboxTransform, BboxTransformTo

from varcli.report.charts.drawing.style import FRAME

A = TypeVar("A", bound=Artist)

_FRAMES = {"left and bottom": ([0, 0, 1], [1, 0, 0]), "bottom": ([0, 1], [0, 0])}


class Plot(Artist):
    """`bbox` is in pixels. `data` and `box` take data, and shares of the box, to pixels."""

    def __init__(self, bbox: BboxBase, frame: str | None) -> None:
        super().__init__()
        self.bbox, self._limits = bbox, Bbox.unit()
        self.data, self.box = BboxTransform(self._limits, bbox), BboxTransformTo(bbox)
        self._marks: list[Artist] = []
        if frame:
            edge = Line2D(*_FRAMES[frame], color=FRAME, linewidth=0.6, solid_joinstyle="miter", zorder=2.5)
            edge.set_transform(self.box)
            edge.set_clip_on(False)
            self.add(edge)

    def get_xlim(self) -> tuple[float, float]:
        return self._limits.x0, self._limits.x1

    def get_ylim(self) -> tuple[float, float]:
        return self._limits.y0, self._limits.y1

    def set_xlim(self, left: float, right: float) -> None:
        self._limits.intervalx = left, right

    def set_ylim(self, bottom: float, top: float) -> None:
        self._limits.intervaly = bottom, top

    def add(self, mark: A) -> A:
        """In data coordinates and clipped to the box, unless the mark says otherwise."""
        if not mark.is_transform_set():
            mark.set_transform(self.data)
        mark.set_figure(self.figure)
        mark.set_clip_box(self.bbox)
        self._marks.append(mark)
        return mark

    def get_children(self) -> list[Artist]:
        return list(self._marks)

    def draw(self, renderer: RendererBase) -> None:
        for mark in sorted(self._marks, key=Artist.get_zorder):
            mark.draw(renderer)
