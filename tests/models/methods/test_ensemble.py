from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.stats import binom

from tests.models.fitting import notes_of
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.models.base import Request
from varcli.models.distributions.base import OnDemand
from varcli.models.driver.horizon import backtest_origins, outcomes
from varcli.models.driver.run import run
from varcli.models.methods.ensemble import Ensemble
from varcli.models.methods.normal import Normal
from varcli.models.spec import dump_method, parse_method

TAILS = np.array([0.05, 0.01])


def request_for(method, returns, window=250, horizon=1):
    origins = backtest_origins(len(returns), method.first_origin(window), horizon)
    return Request(returns, origins, TAILS, window, horizon=horizon)


@pytest.mark.parametrize("horizon", [1, 5])
def test_each_member_is_run_as_it_would_be_alone(horizon):
    method = Ensemble(members=["fhs", "garch:dist=t:paths=1000", "ewma:calibrate=adaptive"])
    request = request_for(method, garch_returns(560), horizon=horizon)
    assert request.origins[0] == 500
    combined, alone = run(method, request), [run(member, request) for member in method.members]
    assert_array_equal(combined.var, np.sort([part.var for part in alone], axis=0)[1])
    assert_array_equal(combined.es, np.sort([part.es for part in alone], axis=0)[1])
    assert_array_equal(combined.parameters["garch2_df"], alone[1].parameters["df"])
    assert any(note.startswith("fhs and ewma:calibrate=adaptive: scaled") for note in notes_of(combined)) == (
        horizon > 1
    )


def break_normal(monkeypatch, var_factor, es_factor):
    sound = Normal.forecast_distribution

    def broken(self, request):
        forecast = sound(self, request).forecast(request.tails)
        return replace(forecast, var=forecast.var * var_factor, es=forecast.es * es_factor)

    monkeypatch.setattr(
        Normal, "forecast_distribution", lambda self, asked: OnDemand(asked, partial(broken, self))
    )


@pytest.mark.parametrize("factors", [(0.0, 0.0), (1e9, 1e9), (1.0, np.inf)])
def test_one_degenerate_member_is_outvoted(monkeypatch, factors):
    break_normal(monkeypatch, *factors)
    method = Ensemble(members=["normal", "ewma", "historical", "fhs"])
    request = replace(request_for(method, garch_returns(600)), kind="pnl")
    combined, others = run(method, request), [run(member, request) for member in method.members[1:]]
    for name in ("var", "es"):
        figures = np.array([getattr(other, name) for other in others])
        assert (figures.min(axis=0) <= getattr(combined, name)).all()
        assert (getattr(combined, name) <= figures.max(axis=0)).all()
    assert not notes_of(combined)


def test_an_infinite_es_that_gets_through_is_declared(monkeypatch):
    break_normal(monkeypatch, 1.0, np.inf)
    method = Ensemble(members=["normal", "ewma"])
    combined = run(method, replace(request_for(method, garch_returns(260)), kind="pnl"))
    assert notes_of(combined) == ("the combined ES is infinite on 10 dates",)


def test_a_members_fallback_is_passed_on_under_its_name():
    method = Ensemble(members=["normal", "ewma", "garch:dist=t"])
    request = request_for(method, np.concatenate([garch_returns(300), np.zeros(60)]))
    combined, member = run(method, request), run(method.members[2], request)
    assert 0 < member.fallback.sum() < len(request.origins)
    assert_array_equal(combined.fallback, member.fallback)
    assert f"garch:dist=t: {notes_of(member)[0]}" in notes_of(combined)


def test_what_the_members_need_is_what_the_ensemble_needs():
    method = Ensemble(members=["historical", "quantile_regression:regressors=VIX"])
    assert method.data_needs().columns == ("VIX",)
    request = Request(garch_returns(500), np.array([500]), np.array([0.01]), 250)
    assert not method.forecast_distribution(request).has_cdf()
    assert Ensemble().forecast_distribution(request).has_cdf()
    assert method.level_note(0.001, 250).startswith("historical")
    assert not Ensemble().level_note(0.01, 1000)


def test_a_member_that_cannot_run_is_named():
    method = Ensemble()
    with pytest.raises(CannotRun, match=r"ensemble member garch:model=gjr:dist=evt: .*\nRaise the window"):
        run(method, request_for(method, garch_returns(100), window=30))


def test_settings_round_trip_and_one_member_is_refused():
    for method in (Ensemble(), parse_method("ensemble:members=ewma+fhs:combine=mean")):
        assert dump_method(parse_method(dump_method(method))) == dump_method(method)
    with pytest.raises(ValidationError, match="at least two members"):
        parse_method("ensemble:members=ewma")


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_hit_ratio_is_inside_its_binomial_band(horizon):
    method, returns = Ensemble(), garch_returns(4000, seed=12)
    request = request_for(method, returns, 750, horizon)
    breaches = (outcomes(returns, request.origins, horizon, "returns") < -run(method, request).var).sum(
        axis=1
    )
    low, high = binom.interval(0.99, len(request.origins), TAILS)
    assert ((low <= breaches) & (breaches <= high)).all()


def test_it_beats_the_simple_methods_through_2008(sample_data):
    returns = pd.read_csv(sample_data / "prices.csv")["SP500"].dropna().pct_change().to_numpy()[1:3000]
    request = request_for(Ensemble(), returns.copy(), 1000)

    def loss(name):
        excess = returns[request.origins] + run(parse_method(name), request).var[1]
        return np.mean((0.01 - (excess < 0)) * excess)

    assert loss("ensemble") < min(loss("ewma"), loss("historical"), loss("normal"))


def test_the_mean_is_the_plain_average():
    method = Ensemble(members=["normal", "ewma", "historical"], combine="mean")
    request = request_for(method, garch_returns(270))
    assert_allclose(run(method, request).var, sum(run(part, request).var for part in method.members) / 3)
