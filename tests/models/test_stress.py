"""What every method in the registry promises on hostile data: crashes, jumps, pegs, halts, tiny windows."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.fitting import notes_of
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.models.base import Request
from varcli.models.driver.run import Prediction, run
from varcli.models.registry import METHODS
from varcli.models.spec import parse_method

VARIANTS = [
    "garch:model=egarch:dist=t",
    "garch:model=gjr:dist=evt",
    "caviar:model=asymmetric:refit_every=1",
    "student_t:calibrate=adaptive:calibrate_rate=0.5",
]
TAILS = np.array([0.1, 0.025, 0.01, 0.002])
AFTER = 6  # periods that follow the event


def crash(returns, at):
    returns[at] = -0.3


def two_crashes(returns, at):
    returns[at - 1 : at + 1] = -0.45, -0.7


def wipe_out(returns, at):
    returns[at] = -1.0


def jump_up(returns, at):
    returns[at] = 3.0


def broken_peg(returns, at):
    returns[:at] *= 0.02
    returns[at] = -0.15


def halt(returns, at):
    returns[at - 45 : at] = 0.0
    returns[at] = -0.15


EVENTS = [crash, two_crashes, wipe_out, jump_up, broken_peg, halt]


@cache
def stressed(spec, event, window):
    """The method, a request for the periods around the event, and its answer."""
    method = parse_method(spec)
    at = max(method.first_origin(window) + 3, 60)
    returns = 1.5 * garch_returns(at + AFTER, seed=EVENTS.index(event))
    event(returns, at)
    request = Request(returns, np.arange(at, at + AFTER + 1), TAILS, window)
    return method, request, run(method, request)


def check_possible(forecast):
    assert np.isfinite(forecast.var).all()
    assert (forecast.var <= forecast.es).all()
    assert (forecast.es <= 1).all()
    assert (np.diff([forecast.var, forecast.es], axis=1) >= -1e-12).all()
    assert forecast.fallback is None or not forecast.fallback.any() or notes_of(forecast)


def check_no_collapse(forecast):
    before, after = forecast.var[2, :2]
    assert after >= 0.999 * min(before, 0.5)


@pytest.mark.parametrize("event", EVENTS, ids=lambda event: event.__name__)
@pytest.mark.parametrize("spec", [*METHODS, *VARIANTS])
def test_forecasts_stay_possible_and_use_only_the_past(spec, event):
    method, request, forecast = stressed(spec, event, 250)
    check_possible(forecast)
    if event is not jump_up:
        check_no_collapse(forecast)

    # One date, and with a distribution one level, asked alone and without the later data.
    column, rows = 1 + EVENTS.index(event) % 2, [1] if Prediction(method, request).has_cdf() else slice(None)
    origin = request.origins[[column]]
    one = replace(request, returns=request.returns[: origin[0]].copy(), origins=origin, tails=TAILS[rows])
    alone = run(method, one)
    assert_allclose(
        [alone.var[:, 0], alone.es[:, 0]], [forecast.var[rows, column], forecast.es[rows, column]], rtol=1e-5
    )


@pytest.mark.parametrize(
    "spec", ["garch", "garch:model=egarch:dist=t", "fhs", "ensemble", "student_t", "evt"]
)
def test_var_wakes_when_a_fixed_price_breaks(spec):
    method = parse_method(spec)
    at = method.first_origin(250) + 3
    returns = np.concatenate((np.zeros(at), [-0.3, 0.01, -0.01]))
    forecast = run(method, Request(returns, np.arange(at, at + 4), TAILS, 250))
    check_possible(forecast)
    assert forecast.var[2, 0] == 0
    assert (forecast.var[2, 1:] > 2.326 * 0.3 / np.sqrt(250)).all()  # a normal VaR on the whole window
    assert notes_of(forecast)


@pytest.mark.parametrize("spec", METHODS)
def test_long_horizons_stay_possible(spec):
    method, request, _ = stressed(spec, two_crashes, 250)
    check_possible(run(method, replace(request, origins=request.origins[1:2], horizon=12)))


@pytest.mark.parametrize("window", [2, 5, 20])
@pytest.mark.parametrize("spec", METHODS)
def test_a_tiny_window_is_refused_or_possible(spec, window):
    try:
        forecasts = [stressed(spec, event, window)[2] for event in (crash, jump_up)]
    except CannotRun as error:
        assert "window" in error.one_line
        return
    for forecast in forecasts:
        check_possible(forecast)
    check_no_collapse(forecasts[0])
