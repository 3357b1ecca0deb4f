"""What every method in the registry promises. tests/reference/<name>.py supplies its cases."""

import importlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.simulate import garch_returns
from varcli.models.base import Request
from varcli.models.driver.horizon import backtest_origins
from varcli.models.driver.run import Prediction, run
from varcli.models.registry import METHODS, method_class

WINDOW = 250
FORECASTS = 120
TAILS = np.array([0.05, 0.025, 0.01])


@dataclass
class Case:
    name: str
    parameters: dict
    window: int | None

    @cached_property
    def plain(self):
        return importlib.import_module(f"tests.reference.{self.name}")

    @cached_property
    def method(self):
        return method_class(self.name).model_validate(self.parameters)

    @cached_property
    def request(self):
        first = self.method.first_origin(WINDOW)
        returns = garch_returns(first + FORECASTS, seed=11)
        return Request(returns, backtest_origins(len(returns), first), TAILS, self.window, WINDOW)

    @cached_property
    def forecast(self):
        return self.run()

    def run(self, **changes):
        return run(self.method, replace(self.request, **changes))

    def __str__(self):
        return ":".join([self.name, *(f"{k}={v}" for k, v in self.parameters.items()), str(self.window)])


def cases():
    for name in METHODS:
        variants = importlib.import_module(f"tests.reference.{name}").CASES
        yield from (Case(name, parameters, WINDOW) for parameters in variants)
        yield Case(name, variants[0], None)


@pytest.fixture(params=list(cases()), ids=str)
def case(request):
    return request.param


def test_agrees_with_the_slow_reference(case):
    for column, level in [(0, 2), (61, 0), (FORECASTS - 1, 2)]:
        history = case.request.returns[: case.request.origins[column]]
        if case.window is None and hasattr(case.plain, "reference_expanding"):
            expected = case.plain.reference_expanding(case.method, history, WINDOW, TAILS[level])
        else:
            expected = case.plain.reference(case.method, history, case.window or len(history), TAILS[level])
        found = case.forecast.var[level, column], case.forecast.es[level, column]
        assert_allclose(found, expected, rtol=case.plain.TOLERANCE)


def test_a_return_changes_no_forecast_up_to_its_own_date(case):
    column = 70
    returns = case.request.returns.copy()
    returns[case.request.origins[column]] = -0.2
    changed = case.run(returns=returns)
    assert_array_equal(changed.var[:, : column + 1], case.forecast.var[:, : column + 1])
    assert_array_equal(changed.es[:, : column + 1], case.forecast.es[:, : column + 1])
    assert not np.array_equal(changed.es[:, column + 1], case.forecast.es[:, column + 1])


@pytest.mark.parametrize("unit", [100, 1e9])
def test_scales_with_the_unit(case, unit):
    if not getattr(case.plain, "SCALES", True):
        pytest.skip("compounds returns, so it is not homogeneous in the unit")
    scaled = case.run(returns=case.request.returns * unit)
    assert_allclose(scaled.var, case.forecast.var * unit, rtol=case.plain.TOLERANCE)
    assert_allclose(scaled.es, case.forecast.es * unit, rtol=case.plain.TOLERANCE)


@pytest.mark.parametrize("horizon", [1, 5])
def test_es_covers_var_and_var_rises_with_confidence(case, horizon):
    origins = case.request.origins[::horizon]
    forecast = case.forecast if horizon == 1 else case.run(horizon=horizon, origins=origins)
    assert forecast.var.shape == forecast.es.shape == (len(TAILS), len(origins))
    assert np.isfinite(forecast.var).all()
    assert (forecast.var > 0).all()
    assert (forecast.es >= forecast.var).all()
    assert (np.diff(forecast.var, axis=0) >= 0).all()
    assert (forecast.var[-1] > forecast.var[0]).any()


def test_the_last_rolling_forecast_is_the_one_off_forecast(case):
    last = case.request.origins[-1:]
    alone = case.run(returns=case.request.returns[: last[0]].copy(), origins=last)
    assert_allclose(alone.var[:, 0], case.forecast.var[:, -1], rtol=case.plain.TOLERANCE)
    assert_allclose(alone.es[:, 0], case.forecast.es[:, -1], rtol=case.plain.TOLERANCE)


def test_a_stretch_without_movement_gives_finite_forecasts(case):
    returns = case.request.returns.copy()
    returns[: case.request.origins[10]] = 0.0
    forecast = case.run(returns=returns)
    assert np.isfinite(forecast.var).all()
    assert (forecast.es >= forecast.var).all()


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("horizon", "changes"), [(1, {}), (4, {}), (1, {"calibrate": "adaptive"})])
def test_the_cdf_inverts_var(name, horizon, changes):
    case = Case(name, changes, WINDOW)
    request = replace(case.request, origins=case.request.origins[:3], horizon=horizon)
    prediction = Prediction(case.method, request)
    if not prediction.has_cdf():
        assert name in ("caviar", "quantile_regression")
        assert np.isnan(prediction.cdf(np.zeros(3))).all()
        return
    tails = np.array([0.01, 0.03, 0.2])
    for tail, var in zip(tails, prediction.forecast(tails).var, strict=True):
        # A weighted sample's cdf jumps at its quantile.
        below, above = prediction.cdf(-var * (1 + 1e-9)), prediction.cdf(-var * (1 - 1e-9))
        assert ((below < 1.05 * tail) & (above > 0.95 * tail)).all()


@pytest.mark.parametrize("name", METHODS)
def test_some_origins_of_a_distribution_are_those_of_the_whole(name):
    case, columns = Case(name, {}, WINDOW), np.array([1, 5, 6])
    prediction = Prediction(case.method, replace(case.request, origins=case.request.origins[:8]))
    whole, some = prediction.forecast(TAILS), prediction.at(columns).forecast(TAILS)
    assert_allclose([some.var, some.es], [whole.var[:, columns], whole.es[:, columns]], rtol=1e-12)
    outcomes = -0.7 * whole.var[0]
    assert_allclose(
        prediction.at(columns).cdf(outcomes[columns]), prediction.cdf(outcomes)[columns], rtol=1e-9
    )
