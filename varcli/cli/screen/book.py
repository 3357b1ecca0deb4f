"""A book as it was understood, and the rows of its statement that were passed over."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from varcli.cli.screen.grid import TextColumn, formatted, grid, paragraph, styled
from varcli.cli.screen.results import MOST_ROWS
from varcli.data.names import quoted
from varcli.data.series.returns import when
from varcli.portfolio.build import Portfolio
from varcli.words import counted

_LONGEST_NAME = 32


def book_lines(table: pd.DataFrame, portfolios: Mapping[str, Portfolio], in_full: bool) -> list[str]:
    lines = []
    for name, portfolio in portfolios.items():
        own = table[table["series"] == name] if "series" in table else table
        lines += _positions(own, name, portfolio, in_full) + _passed_over(portfolio, in_full)
    return lines[:-1]


def _positions(table: pd.DataFrame, name: str, portfolio: Portfolio, in_full: bool) -> list[str]:
    assert portfolio.positions is not None and portfolio.dating is not None
    config, base = portfolio.positions.config, portfolio.positions.currencies.base
    hidden = 0 if in_full else max(len(table) - 1 - MOST_ROWS, 0)
    shown = table.drop(table.index[MOST_ROWS : MOST_ROWS + hidden])
    money = ",.2f" if config.in_money or config.value else ".2%"
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..." for name in shown["asset"]
    ]
    columns = [
        TextColumn("asset", names, False),
        TextColumn("type", formatted(shown["type"]), False, minor=1),
        TextColumn(
            "quantity" if config.in_money else "weight",
            formatted(shown["quantity"], ",.10g" if config.in_money else ".2%"),
        ),
        TextColumn("x", ["" if text == "1" else text for text in formatted(shown["multiplier"], ",g")]),
        TextColumn("price", formatted(shown["price"], ",.6g"), minor=2),
        TextColumn("", formatted(shown["currency"]), False, minor=2),
        TextColumn("value", formatted(shown["value"], money)),
        TextColumn("exposure", formatted(shown["exposure"], money), minor=3),
        TextColumn("stated", formatted(shown["stated_value"], ",.2f")),
    ]
    title = f"{name}: {counted(len(table) - 1, 'position')} at the prices {when(portfolio.dating.prices[-1])}"
    lines = grid(title + f", in {base}" * bool(base and config.in_money), columns)[:-1]
    lines += [f"... without {hidden:,} more; --format table prints all."] * bool(hidden)
    for asset, note in zip(shown["asset"], shown["note"], strict=True):
        lines += paragraph(f"{asset}: {note}.", "  ") if note else []
    return [*lines, ""]


def _passed_over(portfolio: Portfolio, in_full: bool) -> list[str]:
    assert portfolio.positions is not None
    rows = portfolio.positions.statement.passed_over
    shown = rows if in_full else rows[:MOST_ROWS]
    lines = [styled("Passed over", "bold")]
    for place, text, reason in shown:
        lines += paragraph(f"{place}: {reason} ({quoted(text, 40)})", "  ")
    lines += [f"... and {len(rows) - len(shown):,} more; --format table prints all."] * (
        len(shown) < len(rows)
    )
    return [*lines, ""] if rows else []
