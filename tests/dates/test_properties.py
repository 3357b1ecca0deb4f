"""No figure depends on another column, a later row, or a `start` before its window."""

import itertools

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.dates.markets import FREQUENCIES, market

# These read their window and nothing before it.
WINDOWED = ["historical", "variance_covariance:covariance=shrunk", "fhs:vol_window=10"]
OTHERS = ["ewma:calibrate=adaptive", "pooled"]
REGRESSION = "quantile_regression:regressors=VIX"  # too slow on a book that changes
# Series, weights and holdings at each frequency, each in one of its forms. Only the first is quick.
FORMS = (["series", "returns"], ["buy and hold", "weights of returns", "weights"], ["holdings", "carry"])
MARKETS = [
    pytest.param(
        (seed, subject, frequency),
        id=f"{subject}, {frequency}",
        marks=[pytest.mark.slow] * ((seed, subject) != (0, "series")),
    )
    for seed, (frequency, *subjects) in enumerate(
        zip(FREQUENCIES, *map(itertools.cycle, FORMS), strict=False)
    )
    for subject in subjects
]


def forecasts(data, options, methods=None):
    methods = methods or WINDOWED + OTHERS + [REGRESSION] * ("rates" not in options)
    results = varcli.backtest(data, methods=methods, horizons=[1, 3], overlap=True, jobs=1, **options)
    return results.forecasts.set_index(["method", "horizon", "date"])[["return", "var", "es"]].sort_index()


def today(one, data, **more):
    """The figures of `forecast`, `decompose` and `stress`."""
    options, (first, last) = one.options() | more, one.data.dropna().index[[-40, -10]].date
    tables = [
        varcli.forecast(data, methods=WINDOWED, horizons=[1, 3], jobs=1, **options)[["var", "es"]],
        varcli.stress(data, shock={"A": "-20%"}, replay=f"{first}:{last}", **options)[["pnl"]],
    ]
    if one.sizes is not None:
        tables.append(varcli.decompose(data, method="historical", **options)[["component_var"]].dropna())
    found = np.concatenate([table.to_numpy(float).ravel() for table in tables])
    assert np.isfinite(found).all()
    return found


def assert_among(some, whole):
    assert len(some) > 20
    pd.testing.assert_frame_equal(whole.reindex(some.index), some, rtol=1e-7, atol=1e-12)


def run(one):
    return one, forecasts(one.data, one.options()), today(one, one.data)


@pytest.fixture(scope="module", params=MARKETS)
def plain(request):
    """A market, its backtest and today's figures."""
    return run(market(*request.param))


def test_an_unrelated_column_changes_nothing(plain):
    one, whole, figures = plain
    both = one.data.join(one.others, how="outer")
    pd.testing.assert_frame_equal(forecasts(both, one.options()), whole, rtol=1e-12)
    np.testing.assert_allclose(today(one, both), figures, rtol=1e-12)


def test_later_rows_change_no_earlier_forecast(plain, share=0.72):
    one, whole, _ = plain
    cut = one.data.index[int(share * len(one.data))]
    assert_among(forecasts(one.data[:cut], one.options(cut)), whole)


def test_a_start_before_the_window_changes_no_windowed_forecast(plain):
    one, whole, figures = plain
    start = one.data.index[len(one.data) // 10].date()
    assert_among(forecasts(one.data, one.options() | {"start": start}, WINDOWED), whole)
    np.testing.assert_allclose(today(one, one.data, start=start), figures, rtol=1e-7)
