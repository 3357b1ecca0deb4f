"""The engine's notices and progress, on stderr."""

from __future__ import annotations

import logging
import sys
import threading
from typing import Any

from varcli.cli.screen.console import is_terminal, print_notice
from varcli.startup import Deferred

log = logging.getLogger("varcli")
_BAR_AFTER_SECONDS = 1.0
_rich, _console = Deferred("rich.progress"), Deferred("rich.console")  # only a terminal needs them


class NoticePrinter(logging.Handler):
    """Prints what the engine logs. A quiet run prints only the warnings."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.warnings = 0
        log.handlers[:] = [self]
        log.setLevel(logging.WARNING if quiet else logging.INFO)
        log.propagate = False

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        self.warnings += is_warning
        print_notice("warning: " * is_warning + record.getMessage())


class ProgressBar:
    """Appears on a terminal, and only once a run has proved to be long."""

    def __init__(self, quiet: bool) -> None:
        self.enabled = not quiet and is_terminal(sys.stderr)
        self.bar: Any = None
        self.timer: threading.Timer | None = None

    def stage(self, name: str, total: int) -> None:
        if not self.enabled:
            return
        if self.bar is None:
            columns = (
                "{task.description}",
                _rich.BarColumn(),
                _rich.MofNCompleteColumn(),
                _rich.TimeElapsedColumn(),
            )
            self.bar = _rich.Progress(
                *columns,
                console=_console.Console(stderr=True, markup=False),
                transient=True,
                redirect_stdout=False,
            )
            self.task = self.bar.add_task(name, total=total)
            self.timer = threading.Timer(_BAR_AFTER_SECONDS, self.bar.start)
            self.timer.start()
        self.bar.reset(self.task, description=name, total=total)

    def advance(self, count: int) -> None:
        if self.bar is not None:
            self.bar.advance(self.task, count)

    def close(self) -> None:
        if self.timer is not None:
            self.timer.cancel()
            self.timer.join()
            self.bar.stop()
