"""`varcli compile`, and the processes that help a first run."""

import json
import os
import subprocess
import sys

import pytest

from varcli.config.run import RunConfig
from varcli.engine import warm_up
from varcli.engine.execution import compilers
from varcli.kernel_cache import announce_compile, current_cache
from varcli.models.registry import METHODS
from varcli.models.spec import describe, parse_method


@pytest.fixture
def warmed(monkeypatch):
    """The methods that `compile` would run, without running them."""
    seen = []

    def record(piece):
        seen.append(piece.method and describe(parse_method(piece.method)))

    monkeypatch.setattr("varcli.engine.commands.compile.run_warm_up", record)
    return seen


def test_every_method_in_the_registry_is_covered_with_its_choices(cli, warmed):
    done = cli("compile")
    assert (done.code, done.out) == (0, "")
    assert str(current_cache().writable) in done.err.replace("\n", "")
    assert {None, *METHODS, "garch:model=egarch", "garch:mean=sample", "garch:dist=skew_t"} <= set(warmed)


def test_named_methods_with_parameters_are_taken_as_they_are(cli, warmed):
    assert cli("compile -q garch:dist=t,ensemble:members=evt+ewma").err == ""
    assert set(warmed) == {None, "garch:dist=t", "evt", "ewma", "ensemble:members=evt+ewma"}


@pytest.mark.parametrize(("name", "message"), [("garh", "garch"), ("garch:dist=x", "skew_t")])
def test_a_wrong_name_is_an_error_with_the_fix(cli, warmed, name, message):
    done = cli(f"compile {name}")
    assert (done.code, warmed) == (2, [])
    assert message in done.err


def test_it_fails_if_nothing_could_be_saved(cli, warmed, monkeypatch):
    monkeypatch.setattr(current_cache(), "failure", "No space left on device")
    done = cli("compile normal")
    assert done.code == 1
    assert "No space left" in done.err


def test_it_says_when_the_install_could_not_be_written(cli, warmed, monkeypatch, tmp_path):
    monkeypatch.setattr(current_cache(), "writable", tmp_path)
    assert "this user only" in " ".join(cli("compile normal").err.split())


def test_a_warm_up_reaches_the_model_and_its_fallback(monkeypatch):
    real, flags = warm_up.track_record, []

    def watched(*arguments):
        tracks = real(*arguments)
        flags.append(bool(tracks[0].fallback.any()))
        return tracks

    monkeypatch.setattr(warm_up, "track_record", watched)
    for piece in warm_up.plan_warm_ups([parse_method("garch:regressors=VIX+range")], True, thorough=True):
        warm_up.run_warm_up(piece)
    assert flags[:2] == [False, True]


@pytest.mark.parametrize("empty", [False, True])
def test_spare_cores_start_only_when_a_run_must_compile_and_end_with_it(monkeypatch, tmp_path, empty):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (folder := current_cache().writable / "kernel").mkdir()
    (folder / ("other" if empty else "sha256")).touch()
    real, started = subprocess.Popen, []

    def launch(command, **options):
        started.append(real(command, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", launch)
    config = RunConfig.model_validate({"methods": "ensemble:members=evt+ewma"})
    with compilers.spare_compilers(2, lambda: config, tests=True):
        assert bool(started) == empty
        announce_compile()
    firsts = [json.loads(process.args[-1])[0][0] for process in started]
    assert [first and first["name"] for first in firsts] == [None, "ewma"]
    assert all(process.returncode is not None for process in started)


def test_a_worker_loads_what_is_cached_and_compiles_nothing_ahead_of_need(tmp_path):
    code = "from varcli.engine import warm_up; from varcli.kernels import tiered; warm_up.load_tests(True);"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code + "print(tiered.is_hot())"], env=environment, capture_output=True
    )
    assert (done.stdout.strip(), list(tmp_path.rglob("*.nbc"))) == (b"False", []), done.stderr
