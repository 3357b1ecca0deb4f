"""varcli explain"""

from __future__ import annotations

from varcli.cli.invocation import Invocation
from varcli.cli.screen.explanations import breach_lines, change_lines
from varcli.cli.screen.printout import Printout, every_row, written
from varcli.cli.screen.results import note_lines
from varcli.engine.commands.explain import explain_settings, run_explain
from varcli.engine.inputs import Inputs, read_data


def run(call: Invocation) -> Printout:
    options = call.options
    config = explain_settings(call.config, options.portfolio, call.overrides)
    inputs = Inputs(config, read_data(config, trust_pickle=options.trust_pickle))
    table = run_explain(config, inputs, call.runtime, options.value, call.write)

    def lines() -> list[str]:
        if not len(table):
            return [f"There is no breach in the last {config.last:,} periods."]
        shown = (breach_lines if config.breaches else change_lines)(table, config.by, every_row(options))
        totals = table[table.filled("explanation")]
        return [*shown, *note_lines(totals.assigned("status", str, "ok"))]

    return Printout(table, lines, written(config) if call.write else ())
