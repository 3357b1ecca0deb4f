"""`garch:regressors=` against a slow reference, and with the gaps that real columns have."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from tests.models.fitting import notes_of
from tests.models.test_any_origins import assert_same_in_parts
from tests.reference import garch_regressors as plain
from varcli.errors import CannotRun
from varcli.models.base import Request
from varcli.models.spec import parse_method

WINDOW, DAYS = 300, 400


def market():
    """Returns whose volatility wanders, a column that foresees it, and noisy measures of the day's own."""
    rng, level = np.random.default_rng(3), np.zeros(DAYS + 1)
    for t in range(DAYS):
        level[t + 1] = 0.95 * level[t] + 0.15 * rng.normal()
    sigma = 0.01 * np.exp(level)
    returns = sigma[:-1] * rng.standard_t(7, DAYS) * math.sqrt(5 / 7)
    noise = np.exp(0.25 * rng.normal(size=(3, DAYS)))
    columns = {"VIX": 1600 * sigma[1:] * noise[0] ** 0.5, "event": 1.0 * (rng.random(DAYS) < 0.2)}
    intraday = {"range": 1.6 * sigma[:-1] * noise[1], "realized": sigma[:-1] ** 2 * noise[2]}
    origins = np.arange(WINDOW, DAYS + 1)
    return Request(returns, origins, np.array([0.01]), WINDOW, WINDOW, regressors=columns, intraday=intraday)


REQUEST = market()
VARIANCES = {
    "VIX": REQUEST.regressors["VIX"] ** 2,
    "range": REQUEST.intraday["range"] ** 2 / (4 * math.log(2)),
    "realized": REQUEST.intraday["realized"],
}


def forecast(spec, vix=None, **changes):
    columns = REQUEST.regressors | ({} if vix is None else {"VIX": vix})
    return parse_method(f"garch:{spec}").forecast(replace(REQUEST, regressors=columns, **changes))


def terms(method, end):
    rows = [VARIANCES[name] if name in VARIANCES else REQUEST.regressors[name] for name in method.regressors]
    x = np.array(rows)[:, end - WINDOW : end]
    return np.log(x) if method.model == "egarch" and method.regressor_form == "squared" else x


@pytest.mark.parametrize(
    "spec",
    [
        "regressors=VIX",
        "model=gjr:dist=t:regressors=range+realized",
        "model=egarch:dist=t:regressors=VIX+range",
        "model=egarch:regressors=event:regressor_form=plain",
    ],
)
def test_agrees_with_the_slow_reference(spec):
    method, found = parse_method(f"garch:{spec}"), forecast(spec)
    assert not found.fallback.any()
    returns = REQUEST.returns[-WINDOW:]
    height, sigma = plain.maximise(method.model, returns, terms(method, DAYS), method.dist == "t")
    assert found.parameters["log_likelihood"][-1] == pytest.approx(height, abs=1e-4)
    assert found.parameters["sigma"][-1] == pytest.approx(sigma, rel=1e-3)


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch"])
def test_the_parameters_shown_give_the_forecast_between_fits_too(model):
    spec = f"model={model}:regressors=VIX+realized:refit_every=30"
    method, found = parse_method(f"garch:{spec}"), forecast(spec).parameters
    for column in (0, 29, 100):
        end, fit = WINDOW + column, {name: row[column] for name, row in found.items()}
        assert fit["delta_VIX"] > 0
        shown = fit["omega"], fit["alpha"], fit.get("gamma", 0), fit["beta"]
        deltas = fit["delta_VIX"], fit["delta_realized"]
        h = plain.variances(model, REQUEST.returns[end - WINDOW : end], terms(method, end), *shown, deltas)
        assert fit["sigma"] == pytest.approx(math.sqrt(h[-1]), rel=1e-10)


@pytest.mark.parametrize("model", ["gjr", "egarch"])
def test_the_unit_of_a_column_does_not_matter(model):
    spec, vix = f"model={model}:regressors=VIX", REQUEST.regressors["VIX"]
    assert_allclose(forecast(spec, vix * 1e-6).var, forecast(spec).var, rtol=1e-7)


def test_a_plain_variance_is_a_squared_volatility():
    squares = forecast("regressors=VIX:regressor_form=plain", VARIANCES["VIX"])
    assert_array_equal(squares.var, forecast("regressors=VIX").var)


def test_a_value_counts_from_the_next_period():
    vix = REQUEST.regressors["VIX"].copy()
    vix[WINDOW + 50] *= 1.5
    before, after = forecast("regressors=VIX").var[0], forecast("regressors=VIX", vix).var[0]
    assert_array_equal(after[:51], before[:51])
    assert after[51] > 1.1 * before[51]


def gappy():
    vix = REQUEST.regressors["VIX"].copy()
    vix[:70] = vix[350:353] = np.nan
    return vix


def test_the_plain_model_stands_in_where_a_regressor_is_missing():
    found = forecast("regressors=VIX", gappy())
    # Ten windows lack over a fifth, and three dates their newest value.
    assert np.flatnonzero(found.fallback).tolist() == [*range(10), 51, 52, 53]
    assert_array_equal(found.var[:, found.fallback], forecast("p=1").var[:, found.fallback])
    assert_array_equal(np.isnan(found.parameters["delta_VIX"]), found.fallback)
    assert "without regressors stands in on 13 dates" in "".join(notes_of(found))
    assert "last known value, in the window of 88 dates" in "".join(notes_of(found))
    filled = forecast("regressors=VIX", pd.Series(gappy()).ffill().bfill().to_numpy())
    assert_allclose(found.var[:, ~found.fallback], filled.var[:, ~found.fallback], rtol=1e-5)


@pytest.mark.parametrize("model", ["garch", "egarch"])
@pytest.mark.parametrize("value", [0.0, 20.0, np.nan])
def test_a_column_that_says_nothing_leaves_the_plain_model(model, value):
    found = forecast(f"model={model}:regressors=VIX", np.full(DAYS, value), origins=REQUEST.origins[:5])
    assert found.fallback.all()
    assert_array_equal(found.var, forecast(f"model={model}", origins=REQUEST.origins[:5]).var)


@pytest.mark.parametrize("window", [WINDOW, None])
def test_other_origins_and_later_rows_change_nothing(window):
    def until(n):
        columns, intraday = {"VIX": gappy()[:n]}, {"range": REQUEST.intraday["range"][:n]}
        return replace(
            REQUEST, returns=REQUEST.returns[:n], regressors=columns, intraday=intraday, window=window
        )

    assert_same_in_parts(
        parse_method("garch:model=gjr:regressors=VIX+range:refit_every=3"), until(DAYS), until
    )


@pytest.mark.parametrize(("name", "days"), [("VIX", 1), ("realized", 5)])
def test_over_a_horizon_a_regressor_stays_at_its_recent_level(name, days):
    found = forecast(f"regressors={name}:paths=200000", origins=REQUEST.origins[-1:], horizon=4, kind="pnl")
    fit = {key: row.item() for key, row in found.parameters.items()}
    assert fit[f"delta_{name}"] > 0
    intercept, h = fit["omega"] + fit[f"delta_{name}"] * VARIANCES[name][-days:].mean(), [fit["sigma"] ** 2]
    for _ in range(3):
        h.append(intercept + (fit["alpha"] + fit["beta"]) * h[-1])
    assert found.var.item() == pytest.approx(2.326348 * math.sqrt(sum(h)), rel=0.02)
    assert "stay at their recent level" in "".join(notes_of(found))


def test_what_cannot_be_used_is_refused_with_the_fix():
    with pytest.raises(CannotRun, match=r"negative values.*\n.*model=egarch"):
        forecast("regressors=VIX:regressor_form=plain", REQUEST.regressors["VIX"] - 15)
    with pytest.raises(CannotRun, match="--realized"):
        forecast("regressors=realized", intraday={})
    for spec, message in [("regressors=VIX+VIX", "twice"), ("regressor_form=plain", "name one")]:
        with pytest.raises(ValidationError, match=message):
            forecast(spec)


def test_from_a_file_with_highs_lows_and_a_realized_column(cli):
    close = 100 * np.cumprod(1 + REQUEST.returns)
    half = np.exp(REQUEST.intraday["range"] / 2)
    table = {
        "Open": close,
        "High": close * half,
        "Low": close / half,
        "Close": close,
        "rv": VARIANCES["realized"],
    }
    pd.DataFrame(table, pd.bdate_range("2020-01-01", periods=DAYS, name="Date")).to_csv("bars.csv")
    spec = "regressors=range+realized"
    (row,) = cli(f"forecast bars.csv --realized rv -m garch:{spec} -w {WINDOW} -c 99 -f json").rows
    assert row["var"] == pytest.approx(forecast(spec).var[0, -1], rel=1e-5)
