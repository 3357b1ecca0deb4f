"""Text drawn from outlines that are made once in each process.

A run's charts repeat most of their labels, and matplotlib's `Text` shapes and rasterises each use afresh.
In SVG and PDF they are real text, which can be searched, copied and edited.
"""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform

from varcli.report.charts.drawing import runtime, text
from varcli.report.charts.drawing.style import DPI, INK

# DejaVu Sans, in ems: a line is 1 high, of which this much is above the baseline.
ASCENT = 0.76
LINE_GAP = 0.2
_ALIGNMENTS = {"left": 0, "center": 0.5, "right": 1}


@functools.cache
def _files(families: tuple[str, ...], weight: str) -> list[str]:
    return [findfont(FontProperties(family=[family], weight=weight)) for family in families]


@functools.lru_cache(maxsize=2048)
def _outline(line: str, weight: str) -> Path:
    """In ems from the start of the baseline. `TextPath` gives the same, but joins it point by point."""
    font = get_font(_files(tuple(text.families(line)), weight))
    font.clear()  # the font is shared, and keeps every glyph that it loads
    font.set_size(text_to_path.FONT_SCALE, text_to_path.DPI)
    glyphs, shapes, _ = text_to_path.get_glyphs_with_font(font, line)
    points = [np.empty((0, 2)), *(np.add(shapes[name][0], (x, y)) for name, x, y, _ in glyphs)]
    codes = [np.empty(0, Path.code_type), *(shapes[name][1] for name, *_ in glyphs)]
    return Path(np.concatenate(points) / text_to_path.FONT_SCALE, np.concatenate(codes))


@functools.lru_cache(maxsize=2048)
def _length(line: str, weight: str) -> float:
    """In ems."""
    font = FontProperties(family=text.families(line), weight=weight, size=1)
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]


@dataclass(eq=False)
class Label(Artist):
    """`words` at a place in the coordinates `along`, moved by `shift` inches. The rest is as in `Text`."""

    at: tuple[float, float]
    along: Transform
    words: str
    _: KW_ONLY
    shift: tuple[float, float] = (0, 0)
    size: float = 9
    weight: str = "normal"
    color: str = INK
    ha: str = "left"
    va: str = "baseline"
    rotation: float = 0
    gid: str | None = None

    def __post_init__(self) -> None:
        super().__init__()
        self.set_gid(self.gid)
        self.set_zorder(3)
        self._lines = self.words.split("\n")
        self._gap = LINE_GAP if len(self._lines) > 1 else 0
        self.ems_high = len(self._lines) * (1 + self._gap)

    @property
    def ems_wide(self) -> float:
        return max(_length(line, self.weight) for line in self._lines)

    def _to_pixels(self, down: float = 0, dpi: float = DPI) -> Affine2D:
        """From ems off a point on the left edge, `down` ems below the top."""
        left = 0 if self.ha == "left" else self.ems_wide * _ALIGNMENTS[self.ha]
        top = {"top": 0, "center_baseline": ASCENT / 2, "baseline": ASCENT, "center": self.ems_high / 2}
        x, y = self.along.transform(self.at) + np.multiply(self.shift, dpi)
        aligned = Affine2D().translate(-left, top[self.va] - down)
        return aligned.scale(self.size * dpi / 72).rotate_deg(self.rotation).translate(x, y)

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        with runtime.drawing():  # lengths are kept, so none may be taken without the fallback fonts
            corners = self._to_pixels().transform([(0, -self.ems_high), (self.ems_wide, 0)])
        return Bbox(np.sort(corners, axis=0))

    def draw(self, renderer: RendererBase) -> None:
        gc, rasterised = renderer.new_gc(), isinstance(renderer, RendererAgg)
        dpi = DPI if rasterised else 72  # SVG and PDF are drawn in points
        gc.set_linewidth(0)
        gc.set_snap(False)  # it would bend letters that have only straight strokes
        for row, line in enumerate(self._lines):
            baseline = self._to_pixels(self._gap / 2 + ASCENT + row * (1 + self._gap), dpi)
            if rasterised:
                renderer.draw_path(gc, _outline(line, self.weight), baseline, to_rgba(self.color))
            else:
                self._as_text(line, baseline).draw(renderer)

    def _as_text(self, line: str, baseline: Transform) -> Text:
        """Anchored as it is aligned, so that it stays in place for a reader who lacks the font."""
        anchor = _length(line, self.weight) * _ALIGNMENTS[self.ha]
        font = FontProperties(family=[*text.families(line), "sans-serif"], weight=self.weight, size=self.size)
        piece = Text(anchor, 0, line, color=self.color, fontproperties=font, rotation=self.rotation)
        piece.set(
            ha=self.ha, rotation_mode="anchor", parse_math=False, transform=baseline, figure=self.figure
        )
        return piece
