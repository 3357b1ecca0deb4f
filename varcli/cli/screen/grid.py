"""Text tables that fit the terminal by leaving out minor columns, never by cutting a number."""

from __future__ import annotations

import math
import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len

from varcli.cli.screen.console import is_terminal, printable
from varcli.startup import Deferred, pd

_style = Deferred("rich.style")  # only a terminal needs it

_STYLES = {
    "green": "green",
    "pass": "green",
    "yellow": "yellow",
    "amber": "yellow",
    "red": "red",
    "reject": "red",
    "fail": "red",
    "within": "green",
    "over": "red",
}
# Columns this minor are left out before the others are moved closer together.
_SPARE = 4


@dataclass
class TextColumn:
    header: str
    cells: Sequence[str]
    numeric: bool = True
    minor: int = 0  # columns with the highest go first when space is short; 0 always stays
    coloured: bool = False

    def __post_init__(self) -> None:
        encoding = sys.stdout.encoding or "utf-8"
        self.cells = [
            printable(cell).encode(encoding, "backslashreplace").decode(encoding) for cell in self.cells
        ]
        self.width = max(map(cell_len, [self.header, *self.cells]))

    def padded(self, text: str) -> str:
        space = " " * (self.width - cell_len(text))
        return space + text if self.numeric else text + space


def page_width() -> int:
    return shutil.get_terminal_size().columns


def styled(text: str, style: str | None) -> str:
    if not style or not is_terminal(sys.stdout) or os.getenv("NO_COLOR"):
        return text
    return str(_style.Style.parse(style).render(text))


def paragraph(text: str, indent: str = "") -> list[str]:
    width = min(page_width(), 100)
    return textwrap.wrap(
        printable(text), width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def grid(title: str, columns: Iterable[TextColumn]) -> list[str]:
    shown = [column for column in columns if any(column.cells)]
    gap = "  "
    while sum(column.width + len(gap) for column in shown) - len(gap) > page_width():
        least = max(shown, key=lambda column: column.minor)
        if least.minor < _SPARE and gap == "  ":
            gap = " "
        elif least.minor:
            shown.remove(least)
        else:
            break
    lines = [styled(line, "bold") for line in paragraph(title)]
    lines.append(gap.join(column.padded(column.header) for column in shown).rstrip())
    lines.append(gap.join("-" * column.width for column in shown))
    for row in zip(*(column.cells for column in shown), strict=True):
        cells = (
            styled(column.padded(cell), _STYLES.get(cell.partition(":")[0]) if column.coloured else None)
            for column, cell in zip(shown, row, strict=True)
        )
        lines.append(gap.join(cells).rstrip())
    return [*lines, ""]


def _is_empty(value: Any) -> bool:
    """Whether a cell is empty. pandas is loaded only for a DataFrame's own kinds of cell."""
    if isinstance(value, str | int | float):
        return value != value
    return value is None or bool(pd.isna(value))


def formatted(values: Iterable[Any], pattern: str = "") -> list[str]:
    return ["" if _is_empty(value) else format(value, pattern) for value in values]


def once(values: Iterable[Any]) -> list[str]:
    """The values as text, blank where one repeats that above."""
    texts = formatted(values)
    return ["" if index and text == texts[index - 1] else text for index, text in enumerate(texts)]


def p_values(values: Iterable[float]) -> list[str]:
    return ["" if _is_empty(p) else "<0.001" if p < 0.001 else f"{p:.3f}" for p in values]


def amounts(values: Iterable[float], kinds: Iterable[str]) -> list[str]:
    """Figures as text, to at least three digits: returns in percent, and money with thousands marks."""

    def text(value: float, money: bool) -> str:
        if _is_empty(value) or math.isinf(value):
            return "" if _is_empty(value) else "infinite"
        value = value if money else 100 * value
        digits = 2 - math.floor(math.log10(abs(value))) if value else 0
        return f"{value:,.{min(max(digits + money, 0 if money else 2), 6)}f}" + ("" if money else "%")

    return [text(value, kind == "pnl") for value, kind in zip(values, kinds, strict=True)]


def sizes(weights: pd.Series[float], kind: str) -> list[str]:
    """Sizes of positions as text: weights in percent, and quantities and money as they are."""
    if kind != "pnl":
        return formatted(weights, ".1%")
    return formatted(weights.where(weights.abs() < 1000, weights.round(2)), ",.10g")
