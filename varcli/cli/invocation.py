"""One use of a command: its options, its config and the workers that it runs on."""

from __future__ import annotations

import contextlib
import functools
import importlib
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from varcli import startup
from varcli.cli.options import Options
from varcli.cli.screen.console import close_results, print_notice, prints_to_stderr
from varcli.cli.screen.notices import NoticePrinter, ProgressBar
from varcli.cli.source import choose_source
from varcli.config.build import Location, build_config, validate
from varcli.config.conditions import FUND_CONDITIONS, UNTESTED_CONDITIONS
from varcli.config.flags import BACKTESTING, FORECASTING, TESTING, Flag
from varcli.config.run import RunConfig
from varcli.engine.execution.compilers import spare_compilers
from varcli.engine.execution.date_sharing import DateSharing, can_share_dates
from varcli.engine.execution.processes import process_workers
from varcli.engine.execution.workers import Runtime, available_cores, thread_workers
from varcli.engine.notice_log import warning_failure
from varcli.errors import InputError
from varcli.models import registry
from varcli.plugins import files as plugin_files
from varcli.plugins import installed

# Below this, starting processes and sending them data costs more than threads lose to the GIL.
_BYTES_FOR_PROCESSES = 2_000_000

_cluster = startup.Deferred("varcli.engine.execution.cluster")
_warm_up = startup.Deferred("varcli.engine.warm_up")
_printing = startup.Deferred("varcli.cli.screen.printout")


def _load_tests(large: bool) -> None:
    """Prepares a worker, which alone needs the import."""
    _warm_up.load_tests(large)


class Invocation:
    def __init__(self, command: str, flags: Mapping[tuple[str, ...], Flag], given: dict[str, Any]) -> None:
        """`given` holds the flags that were given, nested by their place in the settings."""
        self.command, self.flags = command, flags
        self.options = validate(
            Options, given.pop("options", {}), lambda at: self._flag_for(["options", *at])
        )
        self.overrides = given
        self.write = command == "backtest" or "dir" in given.get("output", {})
        self.runtime: Runtime
        self._fail_on: tuple[str, ...] = ()

    def _flag_for(self, location: Location) -> str:
        """The flag behind a place in the settings, for error messages."""
        steps = tuple(step for step in location if isinstance(step, str) and step != "method")
        if steps[:1] == ("portfolios",):
            given = "trades" if self.options.trades else "holdings" if self.options.holdings else "weights"
            key, *rest = steps[2:] or [given]
            return " ".join([f"--{key.replace('_', '-')}", *rest])
        for place, flag in self.flags.items():
            if steps[: len(place)] == place:
                return " ".join([flag.spelling, *steps[len(place) :]])
        return "" if steps in ((), ("evaluate",)) else f"--{steps[-1].replace('_', '-')}"

    def configure(self, files: Sequence[str], defaults: Mapping[str, Any] | None = None) -> RunConfig:
        """The config file's settings, under `defaults`, under the flags."""
        options = self.options
        named = options.config or ("config.yaml" if self.command == "backtest" else None)
        if self.command == "evaluate" and not files and named is None:
            raise InputError("no FILE is given.", "Name the file of P&L and VaR, or - for stdin.")
        files, path = choose_source(files, named, scripted=options.format != "table")
        overrides = {**(defaults or {}), **self.overrides, **options.overrides()}
        if files:
            overrides["data"] = overrides.get("data", {}) | {"path": list(files)}
        config = build_config(path, overrides, self._flag_for)
        if "proxy" in self.overrides and not config.portfolios and self.command != "stress":
            raise InputError("--proxy needs a portfolio.", "For one asset, use --weights NAME=1.")
        self._fail_on = config.fail_on
        # A config may serve a backtest too, but a flag that can never fail would pass for an all-clear.
        seen = (*UNTESTED_CONDITIONS, *FUND_CONDITIONS * (self.command == "forecast"))
        blind = [name for name in config.fail_on if name not in seen]
        if blind and "fail_on" in self.overrides and self.command not in TESTING:
            raise InputError(
                f"--fail-on {blind[0]} needs a backtest, and `{self.command}` runs none.",
                f"Use `varcli backtest`, or choose from: {', '.join(seen)}.",
            )
        return config

    @functools.cached_property
    def config(self) -> RunConfig:
        return self.configure(self.options.files)

    @contextlib.contextmanager
    def _workers(self) -> Iterator[Runtime]:
        options, jobs = self.options, 1
        if ("options", "jobs") in self.flags and not options.dry_run:
            jobs = options.jobs or available_cores()
        tested = self.write and self.command in BACKTESTING
        with contextlib.ExitStack() as stack:
            # A user's method may hold the GIL throughout.
            if jobs > 1 and (self.command == "compile" or self._is_heavy() or self.config.own_methods):
                prepare = functools.partial(_load_tests, self._is_large()) if tested else None
                local = stack.enter_context(process_workers(jobs, prepare))
            else:
                local = stack.enter_context(thread_workers(jobs))
            if tested and (jobs == 1 or not self._is_large()):
                startup.load_pandas()  # now, as threads of this process may soon be importing too
            spare = jobs - 1 if self.command in FORECASTING else 0
            stack.enter_context(spare_compilers(spare, lambda: self.config, tested))
            cluster = None
            if options.scheduler is not None and not options.dry_run:
                cluster = stack.enter_context(_cluster.cluster_workers(options.scheduler))
            progress = stack.enter_context(contextlib.closing(ProgressBar(options.quiet)))
            by_date = jobs > 1 and self.command in BACKTESTING and can_share_dates(self.config)
            yield Runtime(
                local, cluster, progress, DateSharing(local.jobs, local.submit) if by_date else None
            )

    def _is_large(self) -> bool:
        files = [path for path in self.config.data.path if path != "-"]
        size = sum(os.path.getsize(path) if os.path.isfile(path) else math.inf for path in files)
        return size > _BYTES_FOR_PROCESSES

    def _is_heavy(self) -> bool:
        return self._is_large() or (self.write and self.config.output.charts != "none")

    def execute(self) -> int:
        """Runs the command.

        Returns the exit code. Workers start before the command is imported, so they inherit no pandas.
        """
        registry.add_catalogue(installed)
        printer = NoticePrinter(self.options.quiet)
        with contextlib.ExitStack() as stack:
            if ("options", "plugin") in self.flags:
                stack.enter_context(prints_to_stderr())
            if self.options.plugin:
                stack.enter_context(plugin_files.loaded(self.options.plugin))
            self.runtime = stack.enter_context(self._workers())
            printout = importlib.import_module(f"varcli.cli.commands.{self.command}").run(self)
        code = 0 if printout is None else int(_printing.show(printout, self.options))
        for failure in warning_failure(self._fail_on, printer.warnings):
            print_notice(failure)
            code = 3
        close_results()
        return code
