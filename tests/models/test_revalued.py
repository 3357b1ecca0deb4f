"""GARCH on a book that changes: chained fits, against each date's own revalued history."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.models.test_any_origins import assert_same_in_parts
from tests.simulate import garch_returns
from varcli import kernels
from varcli.models import revalued
from varcli.models.base import Request
from varcli.models.books.book import Book
from varcli.models.driver.run import uncalibrated
from varcli.models.spec import parse_method

WINDOW, DAYS = 400, 480
MOVES = np.column_stack([garch_returns(DAYS, seed) for seed in (1, 2)])
VALUES = np.vstack([np.ones(2), np.cumprod(1 + MOVES, axis=0)]) * [0.8, 0.2]
DRIFTING = VALUES / VALUES.sum(axis=1, keepdims=True)
SWITCHING = np.where(np.arange(DAYS + 1)[:, None] // 25 % 2, [0.9, 0.1], [0.1, 0.9])
SPECS = [
    "garch:model=gjr:dist=evt",
    "garch:model=egarch:dist=t:refit_every=10",
    "garch:regressors=X:refit_every=70",
    "fhs:filter=garch",
]


def own_forecast(method, asked):
    return uncalibrated(method, asked).forecast(asked.tails)


def request(holdings, window=WINDOW, n=DAYS, **settings):
    book = Book(("A", "B"), MOVES[:n], holdings[: n + 1])
    returns, columns = (MOVES * holdings[:DAYS]).sum(axis=1)[:n], {"X": MOVES[:n, 0]}
    origins = np.arange(WINDOW, n + 1)
    return Request(
        returns, origins, np.array([0.01]), window, WINDOW, regressors=columns, book=book, **settings
    )


@pytest.mark.parametrize("window", [WINDOW, None])
@pytest.mark.parametrize("holdings", [DRIFTING, SWITCHING], ids=["drifting", "switching"])
@pytest.mark.parametrize("spec", SPECS)
def test_each_date_is_the_forecast_of_its_own_revalued_history(spec, holdings, window, monkeypatch):
    monkeypatch.setattr(revalued, "CHUNK", 30 * WINDOW)
    method, asked = parse_method(spec), request(holdings, window)
    found = own_forecast(method, asked)
    for column in (0, 25, 47, 66, 80):
        origins = asked.origins[[column]]
        alone = method.forecast(
            replace(asked, returns=MOVES @ holdings[origins[0]], origins=origins, book=None)
        )
        assert_allclose(
            [found.var[0, column], found.es[0, column]], np.ravel([alone.var, alone.es]), rtol=1e-4
        )


def test_so_is_a_simulated_horizon():
    method, asked = parse_method("garch:paths=1000"), request(DRIFTING, horizon=5)
    found = own_forecast(method, replace(asked, origins=asked.origins[::20]))
    alone = replace(asked, returns=MOVES @ DRIFTING[DAYS], origins=asked.origins[-1:], book=None)
    assert_allclose(found.var[:, -1:], method.forecast(alone).var, rtol=1e-4)


@pytest.mark.parametrize("holdings", [DRIFTING, SWITCHING], ids=["drifting", "switching"])
@pytest.mark.parametrize("spec", [*SPECS[:3], "student_t", "evt"])
def test_other_origins_and_later_rows_change_nothing(spec, holdings):
    assert_same_in_parts(parse_method(spec), request(holdings), lambda n: request(holdings, n=n))


@pytest.mark.parametrize("spec", SPECS[:3])
def test_holdings_that_never_change_give_the_bytes_of_fixed_weights(spec):
    fixed = np.array([[0.8, 0.2]])
    one, many = (own_forecast(parse_method(spec), request(np.repeat(fixed, n, 0))) for n in (1, DAYS + 1))
    assert_array_equal(many.var, one.var)


def test_only_the_first_fit_of_a_block_starts_cold(monkeypatch):
    real, fresh = kernels.garch.fit, []

    def watched(model, search, data, ends, sizes, cold, probes):
        fresh.extend(cold)
        return real(model, search, data, ends, sizes, cold, probes)

    monkeypatch.setattr(kernels.garch, "fit", watched)
    own_forecast(parse_method("garch"), request(DRIFTING))
    assert (len(fresh), np.flatnonzero(fresh).tolist()) == (81, [0, 64])
