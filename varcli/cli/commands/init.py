"""varcli init"""

from __future__ import annotations

import logging
import os
from pathlib import Path

from varcli.cli.invocation import Invocation
from varcli.config.starter import starter_config
from varcli.engine.commands.inspect import describe_books, describe_series
from varcli.engine.inputs import Inputs, read_data
from varcli.errors import InputError, RunError
from varcli.sample import copy_sample

log = logging.getLogger(__name__)


def run(call: Invocation) -> None:
    options = call.options
    target = Path(options.target)
    if os.path.lexists(target) and not options.force:
        raise InputError(f"{target} already exists.", "Use --force to replace it, or --out for another name.")
    if "-" in options.files:
        raise InputError(
            "a config cannot point at stdin.", "Save the data to a file, or use `backtest --data -`."
        )
    try:
        config = call.configure(options.files or [str(copy_sample(target.parent))])
        dataset = read_data(config, trust_pickle=options.trust_pickle)
        if config.portfolios:
            inputs = Inputs(config, dataset)
            describe_books(inputs)
            lengths = {name: len(book.series.returns) for name, book in inputs.portfolios.items()}
        else:
            table = describe_series(dataset)
            lengths = {
                name: int(n) for name, n in zip(table["series"], table["observations"], strict=True) if n
            }
        text = starter_config(config, target.parent, list(lengths), max(lengths.values()))
        target.write_text(text, encoding="utf-8")
    except OSError as error:
        raise RunError(
            f"cannot write {error.filename or target}: {error.strerror}.", "Choose another --out."
        ) from None
    log.info("Wrote %s. Next: varcli backtest %s%s", target, target, " --trust-pickle" * options.trust_pickle)
