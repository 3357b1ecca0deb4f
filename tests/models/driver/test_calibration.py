import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.models.fitting import breach_counts, in_band, notes_of, one_off, rolling
from tests.simulate import garch_returns
from varcli.kernels.rolling.adaptive import MAX_FACTOR, replay_factors

RETURNS = garch_returns(900, seed=6)
ADAPTIVE = "normal:calibrate=adaptive"


def test_the_factor_follows_its_recursion():
    origins, plain = rolling("normal", RETURNS, 100, [0.05])
    _, adapted = rolling(ADAPTIVE + ":calibrate_rate=0.02", RETURNS, 100, [0.05])
    factors, log_factor = [], 0.0
    for outcome, var in zip(RETURNS[origins], plain.var[0], strict=True):
        factors.append(np.exp(log_factor))
        log_factor += 0.02 * ((outcome < -factors[-1] * var) - 0.05)
    assert_allclose(adapted.var, factors * plain.var, rtol=1e-12)
    assert_allclose(adapted.es, factors * plain.es, rtol=1e-12)
    assert_allclose(adapted.parameters["factor_95"], factors)


def test_it_repairs_a_model_that_is_breached_too_often():
    returns, tails = garch_returns(20_000, seed=1, df=4), (0.05, 0.03, 0.01)
    assert not in_band(*breach_counts("ewma", returns, 250, tails), tails)
    assert in_band(*breach_counts("ewma:calibrate=adaptive", returns, 250, tails), tails)


@pytest.mark.parametrize(("horizon", "overlap"), [(1, False), (7, False), (7, True)])
@pytest.mark.parametrize("name", ["normal", "monte_carlo", "quantile_regression"])
def test_a_one_off_forecast_replays_the_same_history(name, horizon, overlap):
    spec, tails = f"{name}:calibrate=adaptive", (0.01, 0.07)
    origins, forecast = rolling(spec, RETURNS, 100, tails, horizon=horizon, overlap=overlap)
    for column in [0, 1, 50, -2, -1]:
        # Given only the past, so an outcome that was still open cannot have been used.
        alone = one_off(spec, RETURNS[: origins[column]], tails, window=100, horizon=horizon)
        assert_allclose(alone.var[:, 0], forecast.var[:, column], rtol=1e-9)
        assert_allclose(alone.es[:, 0], forecast.es[:, column], rtol=1e-9)


def test_a_breach_counts_once_however_large():
    factors = []
    for crash in (-0.2, -0.99):
        returns = np.append(RETURNS, crash)
        factors.append(one_off(ADAPTIVE, returns, window=100).parameters["factor_99"])
    assert_allclose(*factors)
    assert factors[0] > one_off(ADAPTIVE, RETURNS, window=100).parameters["factor_99"]


def test_breaches_of_a_zero_var_do_not_wind_the_factor_up():
    var = np.array([[0.0] * 500 + [-0.001] * 500 + [0.01]])
    factors = replay_factors(var, np.full(1001, -0.02), np.array([0.01]), 0.05)
    assert_allclose(factors[0], [1] * 1001 + [np.exp(0.05 * 0.99)])


def test_the_factor_is_capped_and_says_so():
    spec = "monte_carlo:sigma=0.0001:calibrate=adaptive"
    _, forecast = rolling(spec, RETURNS, 100)
    assert forecast.parameters["factor_99"].max() == pytest.approx(MAX_FACTOR)
    assert "at its cap" in notes_of(forecast)[-1]


def test_without_history_it_says_that_nothing_was_calibrated():
    forecast = one_off(ADAPTIVE, RETURNS)
    assert_array_equal(forecast.var, one_off("normal", RETURNS).var)
    assert "not calibrated" in notes_of(forecast)[-1]


def test_an_infinite_es_stays_infinite():
    returns = np.random.default_rng(0).standard_t(0.5, 700)
    _, forecast = rolling("evt:calibrate=adaptive", returns, 600, (0.03, 0.01, 1e-4), kind="pnl")
    assert np.isposinf(forecast.es).all()
