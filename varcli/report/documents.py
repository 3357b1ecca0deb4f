"""A table as LaTeX, Markdown or HTML, for a document or a notebook. Whatever a cell holds stays text."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from varcli.report.cells import WORDS, cell_style, column_texts
from varcli.validation.rows.result_columns import ResultColumns

# A column of text longer than this wraps in LaTeX, so that it does not run off the page.
_LONGEST_UNWRAPPED = 50
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
    # At the start of a row, the line break or the rule before it would take these as its argument.
    | {"[": "{[}", "*": "{*}"}
)
_MARKDOWN = str.maketrans(
    {character: "\\" + character for character in "\\`*[]|~$"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


class PrintedColumn(NamedTuple):
    name: str
    cells: list[str]
    numeric: bool


def printed_columns(table: ResultColumns) -> list[PrintedColumn]:
    styles = {name: cell_style(name, kind) for name, kind in table.kinds.items()}
    return [
        PrintedColumn(name, column_texts(table.cells(name), style), style not in WORDS)
        for name, style in styles.items()
    ]


def _one_line(text: str) -> str:
    """A line break would end the row, and LaTeX refuses control characters."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())


def _aligned(
    columns: Sequence[PrintedColumn], text: Callable[[str], str], number: Callable[[str], str]
) -> list[tuple[str, ...]]:
    """The header and the rows, escaped, and padded so that the source can be read too."""
    padded = []
    for name, cells, numeric in columns:
        escaped = [text(name), *(number(cell) if numeric else text(_one_line(cell)) for cell in cells)]
        width = max(3, *map(len, escaped))
        padded.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in escaped])
    return list(zip(*padded, strict=True))


def _latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(_LATEX))  # two hyphens would become a dash


def _latex_number(text: str) -> str:
    return text.replace("%", r"\%").replace("-", "$-$").replace("<", "$<$").replace("∞", r"$\infty$")


def _latex_alignment(column: PrintedColumn) -> str:
    if column.numeric:
        return "r"
    return r"p{0.35\linewidth}" if any(len(cell) > _LONGEST_UNWRAPPED for cell in column.cells) else "l"


def to_latex(table: ResultColumns) -> str:
    """A `tabular` that needs only the booktabs package."""
    columns = printed_columns(table)
    header, *rows = (" & ".join(row) + r" \\" for row in _aligned(columns, _latex_text, _latex_number))
    begin = r"\begin{tabular}{" + "".join(map(_latex_alignment, columns)) + "}"
    return "\n".join([begin, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])


def _markdown_text(text: str) -> str:
    """An underscore between letters or digits is no emphasis, so names such as `hit_ratio` keep theirs."""
    return re.sub(r"(?<![^\W_])_|_(?![^\W_])", r"\\_", text.translate(_MARKDOWN))


def to_markdown(table: ResultColumns) -> str:
    """A pipe table, as GitHub, Jupyter and pandoc read it."""
    columns = printed_columns(table)
    header, *rows = _aligned(columns, _markdown_text, str)
    rule = [
        ":".rjust(len(heading), "-") if column.numeric else "-" * len(heading)
        for column, heading in zip(columns, header, strict=True)
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def to_html(table: ResultColumns) -> str:
    header, *rows = _aligned(printed_columns(table), html.escape, html.escape)

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{cell.strip()}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
