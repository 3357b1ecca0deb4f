"""varcli backtest"""

from __future__ import annotations

from dataclasses import replace

from varcli.cli.invocation import Invocation
from varcli.cli.screen.conclusion import conclude
from varcli.cli.screen.grid import TextColumn, formatted, grid, paragraph
from varcli.cli.screen.printout import Printout
from varcli.cli.screen.today import morning_lines
from varcli.cli.source import data_title
from varcli.config.run import RunConfig
from varcli.engine.commands.backtest import plan_backtest, run_backtest
from varcli.engine.inputs import Inputs, read_data
from varcli.engine.publish import output_path, planned_files
from varcli.engine.tasks import Wanted
from varcli.startup import pd
from varcli.words import level_name


def run(call: Invocation) -> Printout:
    config = call.config
    inputs = Inputs(config, read_data(config, trust_pickle=call.options.trust_pickle))
    if call.options.dry_run:
        return _dry_run(config, plan_backtest(config, inputs))
    finished = run_backtest(config, inputs, call.runtime, Wanted(), write=True)
    printout = conclude(call, finished, "summary")
    return replace(printout, lines=lambda: printout.lines() + morning_lines(finished, config.portfolio_names))


def _dry_run(config: RunConfig, plan: pd.DataFrame) -> Printout:
    def lines() -> list[str]:
        level = plan[plan["confidence"] == config.confidence[0]]
        groups = level.groupby(["method", "window", "horizon"], sort=False)["observations"]
        table = groups.agg(["count", "size", "sum"]).reset_index()
        columns = [
            TextColumn("method", formatted(table["method"]), False),
            TextColumn("window", formatted(table["window"])),
            TextColumn("horizon", formatted(table["horizon"])),
            TextColumn("series", formatted(table["count"], ",")),
            TextColumn("skipped", formatted(table["size"] - table["count"], ",")),
            TextColumn("forecasts per level", formatted(table["sum"], ",")),
        ]
        levels = ", ".join(map(level_name, config.confidence))
        title = f"Plan for {data_title(config)} at {levels}, {config.tests} tests"
        files = ", ".join(
            [*planned_files(config), "run.json", *["charts"] * (config.output.charts != "none")]
        )
        return grid(title, columns) + paragraph(f"Would write to {output_path(config.output)}: {files}.")

    return Printout(plan, lines)
