"""varcli evaluate"""

from __future__ import annotations

from varcli.cli.invocation import Invocation
from varcli.cli.screen.conclusion import conclude
from varcli.cli.screen.printout import Printout
from varcli.engine.evaluate.run import read_records, run_evaluation
from varcli.engine.tasks import Wanted


def run(call: Invocation) -> Printout:
    records = read_records(call.config, trust_pickle=call.options.trust_pickle)
    finished = run_evaluation(call.config, records, call.runtime, Wanted(), call.write)
    return conclude(call, finished, "ranking" if finished.challengers else "summary", desks=True)
