import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.models.fitting import notes_of, one_off
from tests.reference.student_t import fit, log_likelihood
from varcli.models.tails.student import student_tail


def test_unit_variance_known_answer():
    var, _ = student_tail(np.array([0.05]), np.array([4.68]))
    assert 1.059 * var.item() - 0.1262 == pytest.approx(1.51334, abs=5e-6)


def test_the_tail_agrees_with_integration():
    tails, dfs = np.array([0.05, 1e-6]), np.array([30, 2.5, 500, 2.5])
    var, es = student_tail(tails, dfs)
    for column, df in enumerate(dfs):
        unit = stats.t(df, scale=np.sqrt((df - 2) / df))
        assert_allclose(var[:, column], unit.isf(tails), rtol=1e-10)
        assert_allclose(es[0, column], unit.expect(lb=var[0, column]) / tails[0], rtol=1e-7)


def test_sp500_known_answer(known_data):
    forecast = one_off("student_t", pd.read_csv(known_data / "sp500_1987_2009.csv")["SP500"][-1000:])
    assert forecast.var.item() == pytest.approx(0.048499, abs=5e-7)
    assert forecast.parameters["df"].item() == pytest.approx(1.8749, abs=1e-4)


@pytest.mark.parametrize(
    ("spec", "fixed"),
    [("student_t", {"floc": 0}), ("student_t:mean=sample", {}), ("student_t:df=7:mean=sample", {"fdf": 7})],
)
def test_agrees_with_scipy(spec, fixed):
    x = 0.2 + np.random.default_rng(0).standard_t(4, 800)
    found = one_off(spec, x).parameters
    assert_allclose(
        [found[name].item() for name in ("df", "mu", "scale")], stats.t.fit(x, **fixed), rtol=1e-3
    )


@pytest.mark.parametrize(("draw", "bound"), [("uniform", 500), ("heavy", 1.1)])
def test_df_stops_at_its_bounds(draw, bound):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 300) if draw == "uniform" else rng.standard_t(0.7, 300)
    forecast = one_off("student_t", x)
    scale, df = (forecast.parameters[name].item() for name in ("scale", "df"))
    assert df == pytest.approx(bound)
    assert log_likelihood(x, 0, scale, df) >= log_likelihood(x, *fit(x)) - 1e-8
    assert any("floor" in note for note in notes_of(forecast)) == (bound == 1.1)


def test_thin_trading_falls_back_before_the_fit_degenerates():
    x = 0.02 * np.random.default_rng(0).standard_normal(250)
    x[:110] = 0
    forecast = one_off("student_t", x)
    assert forecast.fallback.all()
    assert np.isnan(forecast.parameters["df"]).all()
    assert forecast.var.item() == pytest.approx(-np.quantile(x, 0.01))


def test_an_unbounded_likelihood_is_flagged():
    x = 0.02 * np.random.default_rng(0).standard_normal(250)
    x[:200] = 0.001  # an accrual
    forecast = one_off("student_t:mean=sample", x)
    assert forecast.fallback.all()
    assert "no maximum" in notes_of(forecast)[-1]
