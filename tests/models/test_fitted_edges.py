"""Hard windows, odd units and far tails, for the methods that may fall back."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.models.fitting import notes_of, one_off, rolling
from tests.simulate import garch_returns
from varcli.models.registry import METHODS

DISTRIBUTIONS = ["age_weighted", "lognormal", "monte_carlo", "student_t", "cornish_fisher", "evt"]
NAMES = [*DISTRIBUTIONS, "quantile_regression", "caviar"]
RETURNS = garch_returns(600, seed=3)


@pytest.mark.parametrize("value", [0.0, 0.001, -0.001])
@pytest.mark.parametrize("name", NAMES)
def test_a_constant_window_falls_back_and_says_so(name, value):
    forecast = one_off(name, np.full(250, value))
    assert_allclose([forecast.var.item(), forecast.es.item()], -value)
    assert forecast.fallback.all()
    assert any("historical simulation stands in on 1 date:" in note for note in notes_of(forecast))


@pytest.mark.parametrize("window", [250, None])
@pytest.mark.parametrize("name", NAMES)
def test_a_long_halt_gives_sane_figures_and_a_note(name, window):
    returns = np.concatenate([RETURNS[:260], np.zeros(300), RETURNS[260:]])
    _, forecast = rolling(name, returns, window)
    assert np.isfinite(forecast.var).all()
    assert forecast.var.max() < 3 * np.abs(returns).max()
    assert (forecast.es >= forecast.var).all()
    assert np.isfinite(forecast.es).all() or any("infinite" in note for note in notes_of(forecast))
    assert any("zero" in note for note in notes_of(forecast))
    assert window is None or not forecast.fallback[-1]


@pytest.mark.parametrize("name", NAMES)
def test_a_crash_leaves_no_trace_once_out_of_the_window(name):
    spec = "quantile_regression:decay=0.5" if name == "quantile_regression" else name
    crashed = RETURNS.copy()
    crashed[255] = -0.9
    _, calm = rolling(spec, RETURNS, 250)
    _, shaken = rolling(spec, crashed, 250)
    assert np.isfinite(shaken.var).all()
    assert_allclose(shaken.var[:, -20:], calm.var[:, -20:], rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-4, 1e9])
@pytest.mark.parametrize("name", [name for name in NAMES if name != "lognormal"])
def test_pnl_scales_with_its_unit(name, unit):
    ticks = np.round(RETURNS, 3)  # with ties
    _, plain = rolling(name, ticks, 250, kind="pnl")
    _, scaled = rolling(name, ticks * unit, 250, kind="pnl")
    assert_allclose(scaled.var, unit * plain.var, rtol=1e-7)
    assert_allclose(scaled.es, unit * plain.es, rtol=1e-7)


@pytest.mark.parametrize("spec", [*DISTRIBUTIONS, "normal:calibrate=adaptive", "evt:calibrate=adaptive"])
def test_levels_are_ordered_and_do_not_affect_each_other(spec):
    grid = np.unique([*np.geomspace(1e-6, 0.9, 30), 0.01, 0.0101, 0.099, 0.1, 0.101])
    _, many = rolling(spec, RETURNS, 250, grid)
    _, alone = rolling(spec, RETURNS, 250, [0.01])
    assert np.isfinite(many.var).all()
    assert (many.var[:-1] >= many.var[1:]).all()
    assert (many.es[:-1] >= many.es[1:] - 1e-12).all()
    assert (many.es >= many.var).all()
    assert_array_equal(many.var[grid == 0.01], alone.var)
    assert_array_equal(many.es[grid == 0.01], alone.es)


@pytest.mark.parametrize("window", [100, None])
@pytest.mark.parametrize("spec", [*NAMES, "student_t:mean=sample"])
def test_a_warm_start_ends_where_a_cold_one_does(spec, window):
    returns = np.round(RETURNS, 3)
    origins, forecast = rolling(spec, returns, window)
    for column in range(0, len(origins), 37):
        cold = one_off(spec, returns[: origins[column]], (0.05, 0.01), window=window)
        assert_allclose(cold.var[:, 0], forecast.var[:, column], rtol=1e-8)
        assert_allclose(cold.es[:, 0], forecast.es[:, column], rtol=1e-8)


def test_listing_the_methods_loads_no_compiler():
    modules = ", ".join(f"varcli.models.methods.{name}" for name in METHODS)
    code = f"import sys, {modules}; print([name for name in ('numba', 'scipy') if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
