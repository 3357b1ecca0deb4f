"""Why VaR moved, and what made each breach: a sentence and a short table."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.cli.screen.console import printable
from varcli.cli.screen.grid import TextColumn, amounts, formatted, grid, paragraph
from varcli.report.explanations import basis_of, by_key, in_money
from varcli.validation.rows.result_columns import ResultColumns
from varcli.words import counted

_MOST_CHANGES = 8
_MOST_LOSSES = 4


def _aligned(figures: Floats, kind: str) -> list[str]:
    """A column whose figures all have the decimals of its largest, so that noise shows as zero."""
    (largest,) = amounts([np.abs(figures[np.isfinite(figures)]).max(initial=0)], [kind])
    decimals = len(largest.partition(".")[2].removesuffix("%"))
    return formatted(figures, f"z,.{decimals}{'f' if kind == 'pnl' else '%'}")


def _part_columns(
    rows: ResultColumns, sizes: Floats, most: int | None, by: str | None, headers: dict[str, str]
) -> tuple[list[TextColumn], ResultColumns]:
    """The largest parts, the sum of the others and the total; and the rows shown, with the others' empty."""
    order = np.argsort(-sizes[:-1], kind="stable")
    cut = most if most and len(order) > most + 1 else len(order)
    shown, rest = order[:cut], order[cut:]
    lines = rows.take(np.array([*shown, *[-1] * bool(len(rest)), len(rows) - 1]), rows.kinds)
    names = [name or counted(len(rest), "other") for name in lines.cells("asset")]
    columns = [TextColumn(printable(by or "asset"), names, False)]
    for name, header in headers.items():
        figures, kind = in_money(rows, name)
        cells = np.array([*figures[shown], *[figures[rest].sum()] * bool(len(rest)), figures[-1]])
        columns.append(TextColumn(header, _aligned(cells, kind)))
    return columns, lines


def change_lines(table: ResultColumns, by: str | None, in_full: bool) -> list[str]:
    lines = []
    for rows in by_key(table):
        (total,) = rows[-1:]
        headers = {"var_before": "before", "market": "market", "trades": "trades", "var_after": "after"}
        sizes = np.abs(rows.column("market")) + np.abs(rows.column("trades"))
        columns, _ = _part_columns(rows, sizes, None if in_full else _MOST_CHANGES, by, headers)
        title = f"{total['series']}, {total['since']} to {total['as_of']} ({basis_of(total)})"
        heading, *body = grid(title, columns)
        lines += [heading, *paragraph(total["explanation"]), "", *body]
    return lines


def breach_lines(table: ResultColumns, by: str | None, in_full: bool) -> list[str]:
    lines = []
    for rows in by_key(table, "date"):
        (total,) = rows[-1:]
        headers = {"pnl": "P&L", "component_var": "component VaR"}
        columns, shown = _part_columns(
            rows, -rows.column("pnl"), None if in_full else _MOST_LOSSES, by, headers
        )
        columns.insert(2, TextColumn("share", formatted(shown.cells("share"), "z.0%")))
        columns.append(TextColumn("move / volatility", formatted(shown.cells("sigmas"), "+z.1f")))
        heading, *body = grid(f"{total['series']}, {total['date']} ({basis_of(total)})", columns)
        lines += [heading, *paragraph(total["explanation"] or ""), "", *body]
    return lines
