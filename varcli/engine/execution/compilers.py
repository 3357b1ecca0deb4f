"""Puts the idle cores of a first run to work: each compiles what the run will need later.

They share nothing with the run but the kernel cache, so one that fails or is cut short changes no result.
"""

from __future__ import annotations

import contextlib
import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator

from varcli import startup
from varcli.config.run import RunConfig
from varcli.kernel_cache import current_cache, on_first_compile

log = logging.getLogger(__name__)

_warm_up = startup.Deferred("varcli.engine.warm_up")


@contextlib.contextmanager
def spare_compilers(cores: int, config: Callable[[], RunConfig], tests: bool) -> Iterator[None]:
    """Start up to `cores` compiling processes, if and when the run has to compile."""
    processes: list[subprocess.Popen[bytes]] = []
    lock, ended = threading.Lock(), threading.Event()

    def announce() -> None:
        log.info("Compiling for this machine; later runs skip this step.")
        start()

    def start() -> None:
        if cores < 1 or processes:
            return
        wanted = [part for entry in config().methods for part in _warm_up.components(entry.method)]
        wanted = [part for part in wanted if part not in config().own_methods]
        # Last first, so as to meet the run half way.
        work = _warm_up.plan_warm_ups(wanted, tests, thorough=False)[::-1]
        with lock, contextlib.suppress(OSError):
            for number in range(0 if ended.is_set() else min(cores, len(work))):
                _launch(processes, json.dumps(work[number:] + work[:number]))

    on_first_compile(announce)
    try:
        if tests and cores and current_cache().is_empty():
            start()  # the tests need kernels, so there is no need to wait until the data is read
        yield
    finally:
        with lock:
            ended.set()
        for process in processes:
            with contextlib.suppress(OSError), process:
                process.kill()


def _launch(processes: list[subprocess.Popen[bytes]], work: str) -> None:
    # Not a fork, as the run has threads by now. -P keeps the current folder's files from being imported.
    command = [sys.executable, "-P", "-m", __name__, work]
    silent = subprocess.DEVNULL
    processes.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent))


def _compile_ahead(work: str) -> None:
    """What a spare process does: the warm-ups in `work`, until they are done or the run ends."""

    def end_with_the_run() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    # On Windows a pending read of stdin blocks the loading of libraries.
    if sys.platform != "win32":
        threading.Thread(target=end_with_the_run, daemon=True).start()
    for entry in json.loads(work):
        with contextlib.suppress(Exception):  # the run itself reports what is wrong with a method
            _warm_up.run_warm_up(_warm_up.WarmUp(*entry))


if __name__ == "__main__":
    _compile_ahead(sys.argv[1])
