"""`lognormal` and `monte_carlo`: the same model, in closed form and simulated."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy import stats

from tests.models.fitting import notes_of, one_off, rolling
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.models.methods.monte_carlo import MonteCarlo

RETURNS = 0.002 + 2 * garch_returns(300, seed=4)
TAILS = (0.01, 0.05)


def test_gbm_known_answer():
    forecast = one_off("monte_carlo:mu=0.0011725:sigma=0.2272:paths=4000000", RETURNS, TAILS)
    assert (forecast.standard_error < 3e-4).all()
    assert (np.abs(forecast.var - [[0.42488], [0.32857]]) < 3 * forecast.standard_error).all()


def test_lognormal_gives_the_gbm_known_answer_exactly():
    z = stats.zscore(RETURNS, ddof=1)
    forecast = one_off("lognormal:mean=sample", np.expm1(0.0011725 - 0.2272**2 / 2 + 0.2272 * z), TAILS)
    assert_allclose(forecast.var[:, 0], [0.42488, 0.32857], atol=5e-6)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("kind", ["returns", "log_returns"])
def test_the_simulation_converges_on_the_closed_form(kind, horizon):
    settings = {"kind": kind, "horizon": horizon}
    simulated = one_off("monte_carlo:mean=sample:paths=4000000", RETURNS, TAILS, **settings)
    exact = one_off("lognormal:mean=sample", RETURNS, TAILS, **settings)
    assert_allclose(np.array([simulated.var, simulated.es]), [exact.var, exact.es], rtol=3e-3)


def test_lognormal_compounds_over_the_horizon():
    logs = np.log1p(RETURNS)
    growth = stats.lognorm(np.sqrt(250) * logs.std(ddof=1), scale=np.exp(250 * logs.mean()))
    forecast = one_off("lognormal:mean=sample", RETURNS, horizon=250)
    assert forecast.var.item() == pytest.approx(1 - growth.ppf(0.01))
    assert "sqrt(250)" in notes_of(forecast)[0]


def test_log_returns_are_not_logged_again():
    assert_allclose(one_off("lognormal", RETURNS, kind="log_returns").var, one_off("normal", RETURNS).var)


def test_pnl_is_arithmetic_or_refused():
    pnl = 1e6 * RETURNS
    simulated = one_off("monte_carlo:mean=sample:paths=4000000", pnl, kind="pnl", horizon=10)
    assert_allclose(simulated.var, one_off("normal:mean=sample", pnl, kind="pnl", horizon=10).var, rtol=3e-3)
    with pytest.raises(CannotRun, match="Use normal"):
        one_off("lognormal", pnl, kind="pnl")


@pytest.mark.parametrize("name", ["lognormal", "monte_carlo"])
def test_a_total_loss_affects_only_the_windows_that_hold_it(name):
    returns = RETURNS.copy()
    returns[150] = -3.0
    origins, forecast = rolling(name, returns, 100)
    assert origins[forecast.fallback].tolist() == list(range(151, 251))
    assert np.isfinite(forecast.es).all()


def test_the_standard_error_is_the_spread_over_seeds():
    runs = [one_off("monte_carlo:paths=10000:sigma=0.3", RETURNS, seed=seed) for seed in range(200)]
    spread = np.std([forecast.var for forecast in runs])
    assert spread == pytest.approx(runs[0].standard_error.item(), rel=0.2)


def test_memory_does_not_grow_with_paths_or_horizon():
    tracemalloc.start()
    one_off("monte_carlo:paths=10000000", RETURNS, horizon=250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_too_few_paths_and_two_drifts_are_pointed_out():
    assert "set paths to 1000000" in MonteCarlo().level_note(1e-4, 250)
    with pytest.raises(ValidationError, match="both set the drift"):
        MonteCarlo(mu=0.001, mean="sample")
