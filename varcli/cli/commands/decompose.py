"""varcli decompose"""

from __future__ import annotations

import pandas as pd

from varcli.cli.invocation import Invocation
from varcli.cli.screen.console import printable
from varcli.cli.screen.grid import TextColumn, amounts, formatted, grid, paragraph, sizes
from varcli.cli.screen.printout import Printout, written
from varcli.cli.screen.results import key_columns, level_title, note_lines
from varcli.cli.source import data_title
from varcli.config.portfolio import parse_changes
from varcli.config.run import DECOMPOSE_DEFAULTS
from varcli.engine.commands.decompose import Question, choose_portfolios, other_methods, run_decompose
from varcli.engine.inputs import Inputs, read_data
from varcli.report.tables import from_frame
from varcli.words import level_name

_MOST_ASSETS = 25


def run(call: Invocation) -> Printout:
    options = call.options
    changes = parse_changes(",".join(options.reweight)) if options.reweight else {}
    given = call.configure(options.files, DECOMPOSE_DEFAULTS)
    config = choose_portfolios(given, options.portfolio, "methods" in call.overrides, changes)
    question = Question(options.without, changes, config.by, other_methods(given, config))
    inputs = Inputs(config, read_data(config, trust_pickle=options.trust_pickle))
    table = run_decompose(config, inputs, call.runtime, question, options.value, call.write)
    asked = [*(f"without {name}" for name in options.without), *(f"{k} at {v:g}" for k, v in changes.items())]
    source = ", ".join([data_title(config), *asked])
    return Printout(
        table,
        lambda: _what_if(table, source) if asked else _parts(table, source, config.by),
        written(config) if call.write else (),
    )


def _what_if(table: pd.DataFrame, source: str) -> list[str]:

    columns = [
        *key_columns(from_frame(table)),
        TextColumn("level", list(map(level_name, table["confidence"]))),
    ]
    if table["horizon"].max() > 1:
        columns.append(TextColumn("horizon", formatted(table["horizon"])))
    columns += [
        TextColumn(name, amounts(table[name], table["kind"]))
        for name in ("var_before", "var_after", "change")
    ]
    columns.append(TextColumn("relative", formatted(table["relative_change"], "+.1%"), minor=2))
    if "change_amount" in table:
        columns.append(
            TextColumn("change in money", amounts(table["change_amount"], ["pnl"] * len(table)), minor=1)
        )
    return grid(f"{source}: what-if, as of {table['as_of'].iloc[0]}", columns)[:-1] + _notes(table)


def _notes(table: pd.DataFrame) -> list[str]:
    return note_lines(from_frame(table.assign(status="ok")))


def _parts(table: pd.DataFrame, source: str, by: str | None) -> list[str]:

    lines: list[str] = []
    for _, rows in table.groupby(["series", "method", "window"], sort=False):
        first = rows.iloc[0]
        for _, part in rows.groupby(["horizon", "confidence"], sort=False):
            title = level_title(from_frame(part), f"{source}, {first['series']}, {first['method']}")
            assets, total = part.iloc[:-1], part.iloc[-1]
            if len(assets) > _MOST_ASSETS:
                title += f" (the {_MOST_ASSETS} largest of {len(assets):,} components)"
                part = pd.concat(
                    [assets.loc[assets["component_var"].abs().nlargest(_MOST_ASSETS).index], part.iloc[-1:]]
                )
            kinds = part["kind"]
            columns = [
                TextColumn(printable(by or "asset"), formatted(part["asset"]), False),
                TextColumn(
                    "worth" if by and total["kind"] == "pnl" else "weight",
                    sizes(part["weight"], total["kind"]),
                    minor=1,
                ),
                TextColumn("alone", amounts(part["standalone_var"], kinds)),
                TextColumn("marginal", amounts(part["marginal_var"], kinds), minor=2),
                TextColumn("component", amounts(part["component_var"], kinds)),
                TextColumn("share", formatted(part["share"], ".1%"), minor=4),
                TextColumn("comp. ES", amounts(part["component_es"], kinds)),
                TextColumn("without", amounts(part["var_without"], kinds), minor=1),
            ]
            if "component_var_amount" in part:
                columns.append(
                    TextColumn(
                        "comp. in money", amounts(part["component_var_amount"], ["pnl"] * len(part)), minor=1
                    )
                )
            (benefit,) = amounts([total["diversification"]], [total["kind"]])
            lines += grid(title, columns)
            lines += [*paragraph(f"Diversification benefit, the sum alone less the total: {benefit}."), ""]
    return [*lines, *_notes(table), "`varcli decompose --help` defines each column."]
