"""A book as it was understood, and the rows of its statement that were passed over."""

from __future__ import annotations

from collections.abc import Sequence

from varcli.cli.screen.grid import TextColumn, formatted, grid, paragraph, styled
from varcli.cli.screen.results import MOST_ROWS
from varcli.data.names import quoted
from varcli.engine.commands.inspect import BookView
from varcli.words import counted

_LONGEST_NAME = 32


def book_lines(books: Sequence[BookView], in_full: bool) -> list[str]:
    lines = [line for book in books for line in (*_positions(book, in_full), *_passed_over(book, in_full))]
    return lines[:-1]


def _positions(book: BookView, in_full: bool) -> list[str]:
    table = book.table
    hidden = 0 if in_full else max(len(table) - 1 - MOST_ROWS, 0)
    shown = table.drop(table.index[MOST_ROWS : MOST_ROWS + hidden])
    money = ",.2f" if book.in_money else ".2%"
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..." for name in shown["asset"]
    ]
    columns = [
        TextColumn("asset", names, False),
        TextColumn("type", formatted(shown["type"]), False, minor=1),
        TextColumn(
            "weight" if book.by_weight else "quantity",
            formatted(shown["quantity"], ".2%" if book.by_weight else ",.10g"),
        ),
        TextColumn("x", ["" if text == "1" else text for text in formatted(shown["multiplier"], ",g")]),
        TextColumn("price", formatted(shown["price"], ",.6g"), minor=2),
        TextColumn("", formatted(shown["currency"]), False, minor=2),
        TextColumn("value", formatted(shown["value"], money)),
        TextColumn("exposure", formatted(shown["exposure"], money), minor=3),
        TextColumn("stated", formatted(shown["stated_value"], ",.2f")),
    ]
    title = f"{book.name}: {counted(len(table) - 1, 'position')} at the prices {book.as_of}"
    lines = grid(title + f", in {book.currency}" * bool(book.currency and book.in_money), columns)[:-1]
    lines += [f"... without {hidden:,} more; --format table prints all."] * bool(hidden)
    for asset, note in zip(shown["asset"], shown["note"], strict=True):
        lines += paragraph(f"{asset}: {note}.", "  ") if note else []
    return [*lines, ""]


def _passed_over(book: BookView, in_full: bool) -> list[str]:
    rows = book.passed_over
    shown = rows if in_full else rows[:MOST_ROWS]
    lines = [styled("Passed over", "bold")]
    for place, text, reason in shown:
        lines += paragraph(f"{place}: {reason} ({quoted(text, 40)})", "  ")
    if hidden := len(rows) - len(shown):
        lines.append(f"... and {hidden:,} more; --format table prints all.")
    return [*lines, ""] if rows else []
