"""Plug-ins in real processes."""

import contextlib
import io
import os
import pickle
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from tests.process.support import like_windows, run, start, wait_for
from varcli.cli import invocation
from varcli.engine.execution.workers import Workers, thread_workers
from varcli.models.spec import parse_method
from varcli.plugins.files import loaded

NOISY = """
import atexit, enum, multiprocessing, os
print("loading")
atexit.register(print, "leaving")

class Size(enum.Enum):
    SMALL, LARGE = "small", "large"

@varcli.method
def noisy(returns, tail, size: Size = Size.SMALL):
    print("python")
    os.write(1, b"compiled\\n")
    assert multiprocessing.parent_process() and size is Size.LARGE
    return -np.quantile(returns, tail)
"""


@pytest.mark.parametrize("environment", [os.environ, like_windows()], ids=["linux", "windows"])
def test_workers_are_processes_and_prints_stay_out_of_the_csv(tmp_path, short, plugin, environment):
    plugin(NOISY)
    line = "forecast short.csv -w 100 -c 0.95 --plugin mine.py -m noisy:size=large -j 2 -f csv"
    done = run(line, tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    expected = -short.pct_change()[-100:].quantile(0.05)
    assert list(pd.read_csv(io.BytesIO(done.stdout))["var"]) == pytest.approx(list(expected))
    assert {b"loading", b"python", b"compiled", b"leaving"} <= set(done.stderr.split())


THREADED = """
from concurrent.futures import ThreadPoolExecutor

POOL = ThreadPoolExecutor(1)  # as an OpenMP library has: a fork would inherit the pool without its thread
POOL.submit(int).result()

@varcli.method
def threaded(returns, tail):
    return -POOL.submit(np.quantile, returns, tail).result(timeout=20)
"""


@pytest.mark.slow
def test_no_worker_is_forked_once_a_plugin_has_started_threads(tmp_path, short, plugin):
    plugin(THREADED)
    done = run("forecast short.csv -w 100 -c 0.95 --plugin mine.py -m threaded -j 2 -f csv", tmp_path)
    assert done.returncode == 0, done.stderr
    expected = -short.pct_change()[-100:].quantile(0.05)
    assert list(pd.read_csv(io.BytesIO(done.stdout))["var"]) == pytest.approx(list(expected))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can end a child with its parent")
def test_a_killed_run_leaves_no_worker_although_a_plugin_holds_the_gil(tmp_path, short, plugin):
    plugin("""
        import os, re
        @varcli.method
        def stuck(returns, tail):
            open(f"{os.getpid()}.pid", "w").close()
            re.match("(a+)+$", "a" * 60 + "b")
        """)
    with start("forecast short.csv -w 100 --plugin mine.py -m stuck -j 2", tmp_path) as process:
        worker = psutil.Process(int(wait_for(lambda: next(tmp_path.glob("*.pid"), None)).stem))
        try:
            process.kill()
            wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, 20)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_a_method_travels_with_its_files(plugin):
    helper = plugin("VAR = 0.25", "level.py")
    path = plugin("import level\n@varcli.method\ndef flat(returns, tail): return level.VAR")
    with loaded([str(path)]):
        method = parse_method("ensemble:members=flat+normal")
    path.unlink(), helper.unlink()
    code = "import pickle, sys; m = pickle.load(sys.stdin.buffer);"
    code += "print(type(m.members[0]).target(0, 0), m.fingerprint())"
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(method), capture_output=True)
    assert done.stdout.decode().split() == ["0.25", method.fingerprint()], done.stderr


def test_one_series_shares_its_dates_among_the_cores(cli, short, plugin, monkeypatch):
    # Threads that pickle their work stand in for processes, which pytest should not fork.
    sent = []

    @contextlib.contextmanager
    def pickling(jobs, _):
        with thread_workers(jobs) as threads:

            def submit(*work):
                sent.append(work[1])
                return threads.submit(*pickle.loads(pickle.dumps(work)))

            yield Workers(jobs, submit)

    monkeypatch.setattr(invocation, "process_workers", pickling)
    plugin(f"""
        @varcli.method
        def frail(returns, tail, limit: float = 1.0):
            assert limit == 1 or abs(returns[-1] - {short["A"].pct_change().iloc[119]}) > 1e-12
            return -np.quantile(returns, tail), -returns.min()
        """)
    line = "compare short.csv --columns A -w 60 --plugin mine.py -m frail,frail:limit=2 -f csv -j"
    shared, alone = cli(line, 2), cli(line, 1)
    assert (shared.code, shared.out) == (0, alone.out)
    assert f"mine.py line 6, on {short.index[120]:%Y-%m-%d}: AssertionError" in shared.err
    assert len(sent) > 4
