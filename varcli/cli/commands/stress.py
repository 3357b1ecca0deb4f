"""varcli stress"""

from __future__ import annotations

import pandas as pd

from varcli.cli.invocation import Invocation
from varcli.cli.screen.console import printable
from varcli.cli.screen.grid import TextColumn, amounts, formatted, grid, once, paragraph, sizes
from varcli.cli.screen.printout import Printout, every_row, written
from varcli.cli.screen.results import MOST_ROWS, note_lines
from varcli.cli.source import data_title
from varcli.config.scenarios import WORST_WINDOW
from varcli.engine.commands.stress import StressTables, choose_scenarios, run_stress, stress_settings
from varcli.engine.inputs import Inputs, read_data
from varcli.report.tables import from_frame
from varcli.words import level_name

_MOST_PARTS = 15
_SCENARIOS_ACROSS = 4


def run(call: Invocation) -> Printout:
    options = call.options
    config = stress_settings(call.config, options.portfolio, call.overrides)
    scenarios = choose_scenarios(config, options.scenario, call.overrides)
    inputs = Inputs(config, read_data(config, trust_pickle=options.trust_pickle))
    tables = run_stress(config, inputs, call.runtime, scenarios, config.by, options.value, call.write)
    return Printout(
        tables.parts if config.by else tables.totals,
        lambda: _lines(tables, data_title(config), config.by or "position", every_row(options)),
        written(config) if call.write else (),
    )


def _lines(tables: StressTables, source: str, by: str, in_full: bool) -> list[str]:
    ran = tables.totals[tables.totals["status"] == "ok"]
    names = ran["series"].unique()
    most = len(names) if in_full else max(MOST_ROWS * len(names) // len(ran), 1)
    shown = ran[ran["series"].isin(names[:most])]
    searched = shown["scenario"] == WORST_WINDOW
    lines = _worst(shown[searched], source) + _scenarios(shown[~searched], source)
    for name, parts in tables.parts[tables.parts["series"].isin(names[:most])].groupby("series", sort=False):
        if parts["asset"].nunique() > 1:
            lines += _parts(parts, str(name), by)
    if most < len(names):
        lines += [f"These are the first {most} of {len(names):,} series; --format table prints all.", ""]
    lines += note_lines(from_frame(shown.rename(columns={"scenario": "method"})))
    return lines + paragraph(
        "Every figure is for today's holdings. VaR and ES are losses; in P&L a loss is negative."
    )


def _money(table: pd.DataFrame, name: str, header: str) -> list[TextColumn]:
    if f"{name}_amount" not in table:
        return []
    worth = table[f"{name}_amount"].where(table["kind"] != "pnl")
    return [TextColumn(header, amounts(worth, ["pnl"] * len(table)), minor=1)]


def _worst(table: pd.DataFrame, source: str) -> list[str]:
    if table.empty:
        return []
    kinds = table["kind"]
    columns = [
        TextColumn("series", once(table["series"]), False),
        TextColumn("level", list(map(level_name, table["confidence"]))),
        *(
            TextColumn(key, formatted(table[key]))
            for key in ("window", "horizon")
            if table[key].nunique() > 1
        ),
        TextColumn("from", formatted(table["start"]), False),
        TextColumn("to", formatted(table["end"]), False),
        TextColumn("VaR", amounts(table["var"], kinds)),
        TextColumn("ES", amounts(table["es"], kinds)),
        *_money(table, "var", "VaR amount"),
        TextColumn("VaR today", amounts(table["today_var"], kinds)),
        TextColumn("ES today", amounts(table["today_es"], kinds), minor=2),
    ]
    size = f" of {table['window'].iloc[0]:,} returns" * (table["window"].nunique() == 1)
    return grid(
        f"{source}: stressed VaR and ES, by historical simulation, on the worst window{size}", columns
    )


def _scenarios(table: pd.DataFrame, source: str) -> list[str]:
    if table.empty:
        return []
    columns = [
        TextColumn("series", once(table["series"]), False),
        TextColumn("scenario", formatted(table["scenario"]), False),
        TextColumn("from", formatted(table["start"]), False, minor=2),
        TextColumn("to", formatted(table["end"]), False, minor=2),
        TextColumn("P&L", amounts(table["pnl"], table["kind"])),
        *_money(table, "pnl", "P&L amount"),
    ]
    return grid(f"{source}: scenarios", columns)


def _parts(parts: pd.DataFrame, series: str, by: str) -> list[str]:
    """The table of P&L by part: a column for each scenario, and one for the last level's stressed VaR."""
    kind, weights = parts["kind"].iloc[0], parts.groupby("asset", sort=False)["weight"].first()
    figures = {
        "stressed VaR" if name == WORST_WINDOW else str(name): rows.drop_duplicates(
            "asset", keep="last"
        ).set_index("asset")["var" if name == WORST_WINDOW else "pnl"]
        for name, rows in parts.groupby("scenario", sort=False)
    }
    table = pd.DataFrame(figures)
    title = f"{series}: by {by}"
    if (searched := parts[parts["scenario"] == WORST_WINDOW])["confidence"].nunique() > 1:
        title += f", with the stressed VaR at {level_name(searched['confidence'].iloc[-1])}"
    if len(table) > _MOST_PARTS:
        title += f" (the {_MOST_PARTS} largest of {len(table):,}; --by {by} --format csv prints all)"
        table = table.loc[table.abs().max(axis=1).nlargest(_MOST_PARTS).index]
    lines = []
    for first in range(0, len(table.columns), _SCENARIOS_ACROSS):
        columns = [
            TextColumn(printable(by), formatted(table.index), False),
            TextColumn("size" if kind == "pnl" else "weight", sizes(weights[table.index], kind), minor=1),
            *(
                TextColumn(printable(name), amounts(table[name], [kind] * len(table)))
                for name in table.columns[first : first + _SCENARIOS_ACROSS]
            ),
        ]
        lines += grid(title, columns)
    return lines
