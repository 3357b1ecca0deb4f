"""varcli inspect"""

from __future__ import annotations

import pandas as pd

from varcli.cli.invocation import Invocation
from varcli.cli.screen.book import book_lines
from varcli.cli.screen.grid import TextColumn, amounts, formatted, grid, paragraph, styled
from varcli.cli.screen.printout import Printout, every_row
from varcli.cli.screen.results import MOST_ROWS
from varcli.cli.source import data_title
from varcli.data.dataset import Reading
from varcli.engine.commands.inspect import books_table, describe_books, describe_series
from varcli.engine.inputs import Inputs, read_data


def run(call: Invocation) -> Printout:
    dataset = read_data(call.config, trust_pickle=call.options.trust_pickle)
    if call.config.portfolios_only:
        books = describe_books(Inputs(call.config, dataset))
        return Printout(books_table(books), lambda: book_lines(books, every_row(call.options)))
    table = describe_series(dataset)
    return Printout(
        table, lambda: _lines(dataset.reading, table, data_title(call.config), every_row(call.options))
    )


def _lines(reading: Reading, table: pd.DataFrame, source: str, in_full: bool) -> list[str]:
    lines = [styled(line, "bold") for line in paragraph(f"How {source} is read")]
    for decision in reading.decisions[:MOST_ROWS]:
        reason = f" ({decision.reason})" if decision.reason else ""
        override = f" Override: {decision.override}" if decision.override else ""
        lines += paragraph(f"{decision.topic + ':':<12} {decision.choice}{reason}.{override}", " " * 13)
    shown = table if in_full else table.head(MOST_ROWS)
    units = ["pnl" if kind in ("pnl", "levels") else "returns" for kind in shown["kind"]]
    columns = [
        TextColumn("series", formatted(shown["series"]), False),
        TextColumn("kind", formatted(shown["kind"]), False),
        TextColumn("returns", formatted(shown["observations"], ",")),
        TextColumn("start", formatted(shown["start"]), False),
        TextColumn("end", formatted(shown["end"]), False),
        TextColumn("stdev", amounts(shown["stdev"], units)),
        TextColumn("missing", formatted(shown["missing"], ",")),
    ]
    lines += ["", *grid(f"{len(table):,} series", columns)[:-1]]
    if len(table) > len(shown):
        lines.append(f"... and {len(table) - len(shown):,} more; --format table prints all.")
    if len(reading.decisions) > MOST_ROWS:
        lines.append(
            f"{len(reading.decisions) - MOST_ROWS:,} more decisions: inspect the files one at a time."
        )
    return lines
