"""A kernel is the same code however it was come by, and its cache can only ever cost a recompile."""

import errno
import os
import shutil
import subprocess
import sys
import threading

import filelock
import numba
import numpy as np
import pytest

from varcli import kernel_cache
from varcli.kernel_cache import KernelCache, current_cache, on_first_compile
from varcli.kernels.jit import compile_for, kernel

X = np.random.default_rng(0).standard_cauchy(1000)
FLOAT = (numba.float64,)


def double(x):
    return 2 * x


def total(x):
    result = 0.0
    for i in range(len(x)):
        result += x[i]
    return result


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setattr(kernel_cache, "private_folder", lambda: tmp_path / "private")
    monkeypatch.setattr(kernel_cache, "_listeners", [])
    return tmp_path / "named" / "varcli"


def compiles(value=1.5):
    """Whether a process that starts now has to compile."""
    (fresh,) = compile_for((kernel()(double), (numba.typeof(value),)))
    assert fresh(value) == 2 * value
    return bool(fresh.stats.cache_misses)


def flip_a_bit(content):
    at = content.find(b"\x7fELF") + 200 if b"\x7fELF" in content else len(content) // 2
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize("suffix", [".nbi", ".nbc", "sha256"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: bytes(len(old)), flip_a_bit]
)
def test_a_damaged_file_costs_one_recompile(cache, suffix, damage):
    assert compiles()
    (file,) = cache.rglob(f"*{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_code_filed_under_another_signature_is_not_run(cache):
    assert [compiles(1.5), compiles(3)] == [True, True]
    one, other = cache.rglob("*.nbc")
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    assert [compiles(1.5), compiles(3)] == [True, True]


def test_a_full_disk_costs_a_recompile_each_time(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [compiles(), compiles()] == [True, True]
    assert current_cache().failure == "No space left on device"


def test_a_folder_that_cannot_be_made_gives_way_to_the_private_one(cache, tmp_path):
    cache.parent.touch()
    assert [compiles(), compiles()] == [True, False]
    assert list((tmp_path / "private").rglob("*.nbc"))


def test_a_read_only_folder_is_still_read(cache, tmp_path):
    assert compiles()
    current_cache().writable = tmp_path / "private"
    on_first_compile(lambda: pytest.fail("announced a compile"))
    assert not compiles()
    on_first_compile(int)
    assert [compiles(3), compiles(3)] == [True, False]
    assert len(list(cache.rglob("*.nbc"))) == 1


def test_the_cache_is_beside_the_code_unless_a_folder_is_named():
    assert KernelCache("").preferred.parts[-3:] == ("varcli", "kernels", "__pycache__")


def test_a_change_to_a_callee_in_another_file_changes_the_key():
    assert "varcli.kernels.fits.pareto" in kernel_cache.kernel_sources("varcli.kernels.rolling.worst")


def test_each_kind_of_argument_gets_its_own_code(cache):
    summed, frozen = kernel()(total), X.copy()
    frozen.flags.writeable = False
    for x in (X, X[::2], frozen, np.arange(5)):
        assert summed(x) == total(x)
    assert [repr(kernel()(double)(x)) for x in (2, 2.0)] == ["4", "4.0"]


def test_a_kernel_that_another_process_is_compiling_is_left_until_last_and_then_loaded(cache, tmp_path):
    assert compiles()
    (folder,) = filter(os.path.isdir, cache.iterdir())
    shutil.move(folder, tmp_path / "saved")
    lock, finished = filelock.FileLock(f"{folder}.lock", thread_local=False), threading.Event()

    def finish_once_the_other_kernel_is_there():
        while not any(cache.glob("*/sha256")) and not finished.wait(0.01):
            pass
        shutil.move(tmp_path / "saved", folder)
        lock.release()

    lock.acquire()
    threading.Thread(target=finish_once_the_other_kernel_is_there).start()
    try:
        taken, free = compile_for((kernel()(double), FLOAT), (kernel()(total), (numba.float64[::1],)))
    finally:
        finished.set()
    assert taken.stats.cache_hits and not taken.stats.cache_misses
    assert (taken(2.0), free(np.ones(3))) == (4, 3)


def test_a_callee_does_not_take_fastmath_from_its_first_caller(cache):
    shared = kernel()(total)

    @kernel(fastmath={"reassoc"})
    def hasty(x):
        return shared(x)

    @kernel()
    def careful(x):
        return shared(x)

    assert hasty(X) == careful(X) == total(X)


def test_a_kernel_runs_its_own_copy_of_a_callee(cache):
    shared = kernel(fastmath={"reassoc"})(total)

    def twice(x):
        return shared(x) + shared(x[::-1].copy())

    caller = numba.njit(twice)
    assert caller(X) == pytest.approx(2 * total(X))
    calls = [line for line in caller.inspect_llvm(caller.signatures[0]).splitlines() if " call " in line]
    assert calls
    assert not [line for line in calls if "5total" in line]


FITS = """
import hashlib, sys, varcli
prices = varcli.sample_path()
table = varcli.backtest(prices, columns="SP500", end="2002-01-01", methods=sys.argv[1:], jobs=1).forecasts
figures = table.sort_values(["method", "confidence", "date"])[["var", "es"]]
print(hashlib.sha256(figures.to_numpy().tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_cold_equals_warm_in_any_order_of_loading(cache):
    def digest(*methods):
        return subprocess.run([sys.executable, "-c", FITS, *methods], capture_output=True, check=True).stdout

    assert digest("garch:dist=t", "student_t") == digest("student_t", "garch:dist=t")
