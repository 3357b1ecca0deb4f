import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from tests.models.fitting import notes_of, one_off
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.kernels.fits.pareto import fit_pareto
from varcli.models.methods.evt import ExtremeValue
from varcli.models.tails.pareto import pareto_tail

RETURNS = garch_returns(500, seed=2)


def tail_at(tail, shape):
    return [part.item() for part in pareto_tail(*np.array([[tail], [0.02], [0.01], [shape], [0.1]]))]


def test_closed_form_known_answer():
    assert_allclose(tail_at(0.01, 0.2), [0.049245, 0.069056], atol=5e-7)


def test_shape_zero_is_the_exponential():
    var = 0.02 + 0.01 * np.log(10)
    assert_allclose(tail_at(0.01, 0.0), [var, var + 0.01])


def test_sp500_known_answer(known_data):
    forecast = one_off("evt", pd.read_csv(known_data / "sp500_1987_2009.csv")["SP500"][-1000:])
    assert_allclose([forecast.var.item(), forecast.es.item()], [0.049092, 0.074181], atol=1e-6)
    assert forecast.parameters["shape"].item() == pytest.approx(0.21890, abs=1e-5)


@pytest.mark.parametrize("true_shape", [-0.4, 0, 0.3, 1.3])
def test_agrees_with_scipy(true_shape):
    y = stats.genpareto.rvs(true_shape, size=200, random_state=np.random.default_rng(0))
    shape, _, scale = stats.genpareto.fit(y, floc=0)
    assert_allclose(fit_pareto(y), [shape, scale, 200], atol=5e-4)


def test_a_tail_with_a_hard_end_is_uniform():
    assert fit_pareto(np.sqrt(np.linspace(0.1, 4, 30))) == (-1, 2, 30)


def test_ties_with_the_threshold_are_left_out():
    y = np.random.default_rng(0).exponential(size=20)
    assert fit_pareto(np.append(y, [0, 0, 1e-17])) == fit_pareto(y)


def test_the_edge_of_the_tail_is_the_threshold():
    forecast = one_off("evt", RETURNS, [1 - 0.9])
    assert forecast.var.item() == pytest.approx(-np.sort(RETURNS)[50])
    assert not forecast.fallback.any()
    assert ExtremeValue().level_note(1 - 0.9, 500) == ""


def test_outside_the_tail_var_is_historical_and_es_integrates_the_same_quantiles():
    forecast = one_off("evt", RETURNS, [0.2])
    assert forecast.var.item() == pytest.approx(-np.quantile(RETURNS, 0.2))
    grid = np.linspace(0.1, 0.2, 501)
    inner = one_off("evt", RETURNS, grid)
    expected = (0.1 * inner.es[0, 0] + integrate.trapezoid(inner.var[:, 0], grid)) / 0.2
    assert forecast.es.item() == pytest.approx(expected, rel=2e-3)
    assert "outside the fitted tail" in ExtremeValue().level_note(0.2, 500)


def test_infinite_es_says_so():
    forecast = one_off("evt", np.random.default_rng(0).standard_t(0.6, 1000), [0.2, 0.01])
    assert np.isfinite(forecast.var).all()
    assert np.isinf(forecast.es).all()
    assert "ES is infinite on 1 date" in notes_of(forecast)[0]


def test_too_short_a_window_names_the_fix():
    with pytest.raises(CannotRun, match="window of at least 50"):
        one_off("evt", RETURNS[:49])
