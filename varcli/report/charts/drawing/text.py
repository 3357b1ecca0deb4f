"""Names as a chart shows them: literally, in a font that has their characters, and short enough."""

from __future__ import annotations

import contextlib
import functools
import unicodedata
from collections import Counter
from collections.abc import Sequence

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from varcli.report.charts.names import digest

BASE_FAMILY = "DejaVu Sans"
# Text faces of Linux, macOS and Windows, by the start of their name. Symbol and colour fonts are
# left out, as they claim characters that they draw as something else or that Agg cannot draw.
FALLBACKS = (
    "Noto Sans CJK",
    "Source Han Sans",
    "WenQuanYi",
    "Droid Sans Fallback",
    "PingFang",
    "Hiragino Sans",
    "Apple SD Gothic Neo",
    "Arial Unicode",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Noto Sans",
    "Noto Serif",
)
BOLD_WIDTH = 1.2


@functools.cache
def _font(family: str) -> FT2Font:
    properties = font_manager.FontProperties(family=[family])
    return font_manager.get_font(font_manager.findfont(properties, fallback_to_default=False))


@functools.cache
def _fallback_families() -> list[str]:
    manager = font_manager.fontManager
    # The cached font list does not know of a font installed since, perhaps for this very purpose.
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    installed = sorted({entry.name for entry in manager.ttflist})
    return [name for start in FALLBACKS for name in installed if name.startswith(start)]


@functools.cache
def _family(character: str) -> str | None:
    """The font that draws a character; None if none does, or if it would be invisible."""
    if not character.isprintable():
        return None
    if _font(BASE_FAMILY).get_char_index(ord(character)):
        return BASE_FAMILY
    for family in _fallback_families():
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            if _font(family).get_char_index(ord(character)):
                return family
    return None


@functools.cache
def _advance(character: str) -> float:
    """A character's width in ems."""
    font = _font(_family(character) or BASE_FAMILY)
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


def _pieces(text: str) -> list[str]:
    text = unicodedata.normalize("NFC", text)
    return [c if _family(c) else c.encode("unicode_escape").decode() for c in text]


def families(*texts: str) -> list[str]:
    """The fonts that these texts, already passed through `fit`, need."""
    needed = {_family(character) for text in texts for character in text}
    return [BASE_FAMILY, *sorted(name for name in needed if name and name != BASE_FAMILY)]


def width(text: str, size: float = 9) -> float:
    """In inches, with a little to spare."""
    return sum(map(_advance, text)) * size / 72 * 1.04


def fit(text: str, inches: float, size: float = 9) -> str:
    """The text with undrawable characters escaped, and its middle cut out if it is too wide."""
    pieces = _pieces(text)
    if width("".join(pieces), size) <= inches:
        return "".join(pieces)
    room = inches - width("…", size)
    head: list[str] = []
    tail: list[str] = []
    while pieces:
        end, piece = (head, pieces.pop(0)) if len(head) <= len(tail) else (tail, pieces.pop())
        room -= width(piece, size)
        if room < 0:
            break
        end.append(piece)
    return "".join([*head, "…", *reversed(tail)])


def fit_all(names: Sequence[str], inches: float, size: float = 9) -> list[str]:
    """As `fit`, with a tag on different names that would otherwise come out alike."""
    fitted = {name: fit(name, inches, size) for name in names}
    uses = Counter(fitted.values())
    for name, label in fitted.items():
        if uses[label] > 1:
            tag = f" #{digest(name, 4)}"
            fitted[name] = fit(name, inches - width(tag, size), size) + tag
    return [fitted[name] for name in names]


def wrap(text: str, inches: float, size: float) -> list[str]:
    lines = [""]
    for word in text.split(" "):
        if lines[-1] and width(f"{lines[-1]} {word}", size) > inches:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines
