"""The `varcli` process: its signals, its errors and its exit code."""

from __future__ import annotations

import os
import signal
from typing import NoReturn

from varcli import startup
from varcli.cli.screen.console import print_error, set_up_streams
from varcli.errors import VarcliError

# Loaded once the signal handlers are in place.
_app = startup.Deferred("varcli.cli.app")


class Stopped(BaseException):
    """A signal, raised where the main thread stands so that everything unwinds."""


def _stop(number: int, frame: object) -> NoReturn:
    for again in (signal.SIGINT, signal.SIGTERM):
        signal.signal(again, signal.SIG_IGN)
    raise Stopped(number)


def run() -> int:
    try:
        _app.run_app()
    except SystemExit as done:
        return int(done.code or 0)
    except VarcliError as error:
        print_error(str(error))
        return error.exit_code
    except Stopped as stop:
        print_error(f"stopped by {signal.Signals(stop.args[0]).name}. No output is half written.")
        return 128 + int(stop.args[0])
    except MemoryError:
        print_error("out of memory.\nLower --jobs, or run fewer series with --columns.")
        return 1
    except Exception as error:
        if os.getenv("VARCLI_DEBUG"):
            raise
        print_error(
            f"internal error: {type(error).__name__}: {error}\nVARCLI_DEBUG=1 shows where; please report it."
        )
        return 1
    return 0


def main() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    set_up_streams()
    startup.take_process()
    startup.one_blas_thread()
    startup.run_and_exit(run)
