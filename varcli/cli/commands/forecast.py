"""varcli forecast"""

from __future__ import annotations

import pandas as pd

from varcli.cli.invocation import Invocation
from varcli.cli.screen.grid import TextColumn, amounts, formatted, grid, paragraph
from varcli.cli.screen.printout import Printout, every_row, written
from varcli.cli.screen.results import MOST_ROWS, key_columns, level_title, note_lines
from varcli.cli.screen.today import fund_columns, limit_lines
from varcli.cli.source import data_title
from varcli.engine.commands.forecast import run_forecast
from varcli.engine.gates import alert_failures, unseen_alerts
from varcli.engine.inputs import Inputs, read_data
from varcli.report.tables import from_frame
from varcli.validation.rows.result_columns import ResultColumns


def run(call: Invocation) -> Printout:
    config, options = call.config, call.options
    inputs = Inputs(config, read_data(config, trust_pickle=options.trust_pickle))
    found = run_forecast(config, inputs, call.runtime, options.value, options.parameters, call.write)
    table, limits = found.table, found.limit_tables.get("limits")
    failed = alert_failures(config.fail_on, found.alerts)
    return Printout(
        table,
        lambda: _lines(table, limits, data_title(config), every_row(options)),
        written(config) if call.write else (),
        after=[*(f"warning: {text}" for text in unseen_alerts(config.fail_on, found.alerts)), *failed],
        exit_code=3 if failed else 0,
    )


def _lines(table: pd.DataFrame, limits: ResultColumns | None, source: str, in_full: bool) -> list[str]:
    ran = table[table["status"] == "ok"]
    names = ran.sort_values("var", ascending=False, kind="stable")["series"].unique()
    most = len(names) if in_full else max(MOST_ROWS * len(names) // len(ran), 1)
    shown = ran[ran["series"].isin(names[:most])]
    lines = []
    for _, part in shown.groupby(["horizon", "confidence"], sort=False):
        money, result = ["pnl"] * len(part), from_frame(part)
        columns = [
            *key_columns(result),
            TextColumn("as of", [f"row {at}" if at.isdigit() else at for at in part["as_of"]], False),
            TextColumn("VaR", amounts(part["var"], part["kind"])),
            TextColumn("std. error", amounts(part["var_se"], part["kind"])),
            TextColumn("ES", amounts(part["es"], part["kind"])),
        ]
        if "value" in part and part["value"].notna().any():
            columns += [TextColumn("VaR amount", amounts(part["var_amount"], money))]
            columns += [TextColumn("ES amount", amounts(part["es_amount"], money))]
        if "nav" in part:
            columns += [
                *fund_columns(result),
                TextColumn("holdings", formatted(result.cells("holdings_as_of")), False, minor=2),
            ]
        lines += grid(
            level_title(result, source),
            [*columns, TextColumn("", ["fallback" * int(flag) for flag in part["fallback"]], False)],
        )
    if most < len(names):
        lines += [f"These are the {most} riskiest of {len(names):,} series; --format table prints all.", ""]
    fitted = [name for name in table.columns if name.startswith("param_")]
    for row in shown.drop_duplicates(["series", "method", "window"]).to_dict("records") if fitted else ():
        values = ", ".join(f"{name[6:]}={row[name]:.6g}" for name in fitted if row[name] == row[name])
        lines += paragraph(
            f"{row['series']}, {row['method']}, window {row['window']}: {values or 'none'}", "  "
        )
    lines += [""] * bool(fitted)
    return [
        *lines,
        *limit_lines(limits),
        *note_lines(from_frame(table)),
        "VaR and ES are losses, for the period after the date shown.",
    ]
