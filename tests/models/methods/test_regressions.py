"""`quantile_regression` and `caviar`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from statsmodels.regression.quantile_regression import QuantReg

from tests.models.fitting import notes_of, one_off, rolling
from tests.reference import caviar
from tests.reference.quantile_regression import check_loss, regress
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.kernels.fits.quantile import regress_windows
from varcli.models.spec import parse_method

RETURNS = garch_returns(600, seed=5)


def test_vix_is_lagged_and_the_fit_agrees_with_statsmodels(sample_data):
    table = pd.read_csv(sample_data / "sp500_vix.csv").dropna()
    returns, vix = table["SP500"].pct_change().to_numpy()[1:], table["VIX"].to_numpy()[1:]
    spec = "quantile_regression:regressors=VIX"
    forecast = one_off(spec, returns, [0.05], window=1000, regressors={"VIX": vix})
    x = np.column_stack([np.ones(1000), vix[-1001:-1]])
    beta = -QuantReg(100 * returns[-1000:], x).fit(0.05, p_tol=1e-10, max_iter=10_000).params / 100
    assert forecast.var.item() == pytest.approx(beta @ [1, vix[-1]], rel=1e-4)
    assert forecast.parameters["VIX_95"].item() == pytest.approx(beta[1], rel=1e-4)
    assert parse_method(spec).data_needs().columns == ("VIX",)


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("tied", [True, False])
@pytest.mark.parametrize("p", [1, 2, 5])
def test_the_solver_reaches_the_linear_programmes_optimum(p, tied, signed):
    rng = np.random.default_rng(p)
    x = np.vstack([np.ones(300), rng.exponential(size=(p - 1, 300))])
    y = rng.normal(size=p) @ x + 2 * rng.standard_t(3, 300)
    if tied:
        x, y = np.round(x), np.round(y) * (rng.random(300) < 0.6)
    x[-1] *= 1e9
    origins = np.arange(100, 301)
    fits = regress_windows(x, y, rng.random(300), origins - 100, origins, origins == 100, 0.1, signed)
    assert signed or (fits * x.mean(axis=1)[:, None]).min() > -1e-12
    for column in range(0, 201, 20):
        rows, losses = x[:, column : column + 100].T, y[column : column + 100]
        least = check_loss(losses, rows @ regress(rows, losses, 0.1, signed), 0.1)
        assert check_loss(losses, rows @ fits[:, column], 0.1) == pytest.approx(least, rel=1e-8)


def test_a_regressor_that_starts_late_falls_back_until_it_can_be_used():
    gauge = np.random.default_rng(0).uniform(10, 11, 600)
    gauge[:300] = np.nan
    origins, forecast = rolling("quantile_regression:regressors=g", RETURNS, 250, regressors={"g": gauge})
    assert forecast.fallback[origins <= 310].all()
    assert not forecast.fallback[origins > 400].any()
    assert np.isfinite(forecast.es).all()


@pytest.mark.parametrize("second", [np.full(600, 0.3), 0.7 * np.abs(RETURNS)], ids=["constant", "duplicate"])
def test_redundant_regressors_fall_back(second):
    regressors = {"a": np.abs(RETURNS), "b": second}
    _, forecast = rolling("quantile_regression:regressors=a+b", RETURNS, 250, regressors=regressors)
    assert forecast.fallback.all()
    assert "redundant" in notes_of(forecast)[0]


@pytest.mark.parametrize("jump", [-1e3, 1e5])
def test_wild_extrapolation_is_replaced_and_flagged(jump):
    gauge = np.abs(np.append(RETURNS[1:], 0))  # foresees the size of the next move
    gauge[-1] = jump
    forecast = one_off("quantile_regression:regressors=g", RETURNS, regressors={"g": gauge})
    assert forecast.var.item() == pytest.approx(-np.quantile(RETURNS, 0.01))
    assert "extrapolates" in notes_of(forecast)[0]


def test_a_missing_regressor_is_named():
    with pytest.raises(CannotRun, match='"VIX" is not in the data'):
        one_off("quantile_regression:regressors=VIX", RETURNS)


@pytest.mark.parametrize("name", ["quantile_regression", "caviar"])
def test_crossing_levels_are_raised_and_counted(name):
    tails = (0.02, 0.025)
    _, both = rolling(name, RETURNS, 250, tails)
    higher, lower = (rolling(name, RETURNS, 250, [tail])[1] for tail in tails)
    assert (higher.var < lower.var).any()
    assert_array_equal(both.var, np.vstack([np.maximum(higher.var, lower.var), lower.var]))
    assert (both.es > both.var).all()
    assert "levels crossed" in notes_of(both)[-1]


def test_caviar_refits_on_schedule_and_updates_every_period():
    origins, forecast = rolling("caviar:refit_every=30", RETURNS, 250, [0.05])
    intercept, slope, persistence = (
        forecast.parameters[f"{name}_95"] for name in ("intercept", "slope", "persistence")
    )
    refit = (origins[1:] - 250) % 30 == 0
    assert_array_equal((np.diff(intercept) != 0) | (np.diff(slope) != 0), refit)
    var = forecast.var[0]
    step = intercept[1:] + persistence[1:] * var[:-1] + slope[1:] * np.abs(RETURNS[origins[:-1]])
    assert_allclose(var[1:][~refit], step[~refit])


@pytest.mark.parametrize("model", ["symmetric", "asymmetric"])
def test_caviar_is_no_worse_than_a_multi_start_search(model):
    returns, rng = RETURNS[:300], np.random.default_rng(0)
    start = caviar.opening_var(returns, 0.05)

    def loss(point):
        return check_loss(-returns, caviar.path(returns, model, start, point[-1], point[:-1])[:-1], 0.05)

    found = [value.item() for value in one_off(f"caviar:model={model}", returns, [0.05]).parameters.values()]
    top = np.array([0.02, *[1] * (len(found) - 2), 0.99])
    bounds = [(0, limit) for limit in top]
    rival = min(
        minimize(loss, top * rng.random(len(top)), method="Nelder-Mead", bounds=bounds).fun for _ in range(6)
    )
    assert loss(np.array(found)) <= rival * (1 + 1e-6)
