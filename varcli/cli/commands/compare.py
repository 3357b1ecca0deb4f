"""varcli compare"""

from __future__ import annotations

from varcli.cli.invocation import Invocation
from varcli.cli.screen.conclusion import conclude
from varcli.cli.screen.printout import Printout
from varcli.engine.commands.backtest import run_backtest
from varcli.engine.gates import BASEL_CONDITIONS
from varcli.engine.inputs import Inputs, read_data
from varcli.engine.tasks import Wanted


def run(call: Invocation) -> Printout:
    call.options.require_weights_for_value()
    config = call.config
    inputs = Inputs(config, read_data(config, trust_pickle=call.options.trust_pickle))
    keep = Wanted(statistics=call.write or bool(call.options.show or BASEL_CONDITIONS & set(config.fail_on)))
    finished = run_backtest(config, inputs, call.runtime, keep, call.write, compare=True)
    return conclude(call, finished, "ranking")
