"""Functions as methods, through the Python API."""

import functools
import sys
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pytest
from pydantic import Field

import varcli
from varcli.models.tails.empirical import sliding_empirical_tail

RUN = {"windows": 100, "confidence": 0.95, "jobs": 1}


def quantile(returns, tail, factor: float = 1.0):
    return -factor * np.quantile(returns, tail)


def twin(returns, tail):
    var, es = sliding_empirical_tail(returns.copy(), np.array([len(returns)]), len(returns), np.array([tail]))
    return var[0, 0], es[0, 0]


def figures(results, method):
    return results.forecasts.query("method == @method")[["var", "es"]].to_numpy(float)


def test_each_forecast_is_the_function_of_the_window_before_it(short):
    results = varcli.backtest(short["A"], methods=[{"name": quantile, "factor": "1.1"}], **RUN)
    expected = -1.1 * short["A"].pct_change().rolling(100).quantile(0.05).shift().dropna()
    np.testing.assert_allclose(figures(results, "quantile:factor=1.1")[:, 0], expected)
    assert results.forecasts["es"].isna().all()
    assert results.summary[["mean_es", "es_p", "es_verdict"]].isna().all(axis=None)
    assert results.manifest["own_methods"] == [{"method": "quantile:factor=1.1", "fingerprint": None}]


@pytest.mark.parametrize(
    ("settings", "shared"),
    [
        ({"side": "both", "weights": {"A": 0.5, "B": 0.5}}, {}),
        ({"windows": "expanding", "min_periods": 110}, {}),
        ({"horizons": 5}, {}),
        ({"horizons": 5}, {"horizon_rule": "direct"}),
        ({}, {"calibrate": "adaptive"}),
    ],
)
def test_a_copy_of_historical_gets_its_figures(short, settings, shared):
    methods = [{"name": name, "label": label, **shared} for name, label in ((twin, "a"), ("historical", "b"))]
    results = varcli.backtest(short[["A", "B"]], methods=methods, **RUN | settings)
    assert len(figures(results, "a"))
    np.testing.assert_allclose(figures(results, "a"), figures(results, "b"))


def test_the_window_reaches_nothing_else(short):
    seen = []

    def curious(returns, tail):
        with pytest.raises(ValueError, match="WRITEABLE"):
            returns.setflags(write=True)
        seen.append((type(returns.base), len(returns.base)))
        return 0.01

    varcli.backtest(short["A"], methods=curious, **RUN)
    assert set(seen) == {(bytes, 800)}


def test_every_way_to_name_one(short):
    varcli.method(name="q")(lambda returns, tail: 1 / 0)
    varcli.method(name="q")(functools.partial(quantile))  # a notebook's cell, run again
    methods = [
        "q:factor=2",
        functools.partial(quantile, factor=2),
        lambda r, a: quantile(r, a, 2),
        {"wide": lambda r, a: [quantile(r, a, 2), None]},
    ]
    table = varcli.forecast(short["A"], methods=methods, **RUN)
    assert list(table["method"]) == ["q:factor=2", "quantile:factor=2", "lambda", "wide"]
    assert table["var"].nunique(dropna=False) == 1


def test_parameters_are_converted_and_validated(short):
    seen = []

    def typed(
        returns,
        tail,
        K: "int",
        lags: list[int] = [1],  # noqa: B006
        rule: Literal["low", "high"] = "low",
        decay: Annotated[float, Field(lt=1)] = 0.9,
        scale=1,
        flag=False,
    ):
        seen.append((K, lags, rule, decay, scale, flag))
        return 0.01

    varcli.method(typed)
    varcli.forecast(short["A"], methods="typed:k=3:lags=1+5:rule=HIGH:scale=1.5:flag=yes", **RUN)
    assert seen == [(3, [1, 5], "high", 0.9, 1.5, True)]
    wrong = {"": "required", ":k=2.5": "integer", ":k=1:decay=2": "less than 1", ":k=1:decai=2": '"decay"'}
    for text, message in wrong.items():
        with pytest.raises(varcli.InputError, match=message):
            varcli.forecast(short["A"], methods=f"typed{text}", **RUN)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda returns: 0, "the window and the tail"),
        (lambda returns, tail, window=5: 0, '"window" is taken'),
        ("mine", "neither a function"),
    ],
)
def test_what_cannot_be_a_method(function, message):
    with pytest.raises(varcli.InputError, match=message):
        varcli.method(function)


def test_rng_follows_the_seed(short):
    def drawn(returns, tail, rng):
        return -np.quantile(rng.choice(returns, 50), tail)

    first, again, other = (varcli.forecast(short, methods=drawn, seed=seed, **RUN) for seed in (1, 1, 2))
    assert list(first["var"]) == list(again["var"]) != list(other["var"])


@pytest.mark.parametrize(
    ("answer", "note"),
    [
        ((1.5, np.nan), "exceeds 100%"),
        ((0.02, 0.01), "ES is below VaR on 29 dates"),
        ((-0.02, np.nan), "check the sign"),
    ],
)
def test_doubtful_figures_are_noted_and_kept(short, answer, note):
    results = varcli.backtest(short["A"], methods=lambda r, a: answer if answer[1] > 0 else answer[0], **RUN)
    np.testing.assert_array_equal(figures(results, "lambda"), [answer] * 29)
    assert note in results.summary["note"][0]


def test_a_var_that_collapses_is_kept(short):
    returns = short["A"].pct_change().dropna()
    returns.iloc[110] = -0.3
    results = varcli.backtest(
        returns, methods=lambda r, a: 1e-4 if r[-1] < -0.2 else 0.02, kind="returns", **RUN
    )
    assert figures(results, "lambda")[11, 0] == 1e-4


def test_an_ensemble_has_no_es_if_a_member_has_none_and_stays_bounded(short):
    methods = [
        {"name": "ensemble", "members": [quantile, "normal"], "label": "both", "calibrate": "adaptive"},
        {"name": "ensemble", "members": [lambda r, a: 5, "normal"], "label": "huge"},
    ]
    results = varcli.backtest(short["A"], methods=methods, **RUN)
    assert results.forecasts["es"].isna().all()
    assert results.forecasts["var"].between(0, 1).all()
    assert "is bent on 29 dates" in results.summary["note"][1]


def test_full_tests_survive_a_function_that_knows_one_level(short):
    methods = [quantile, twin, lambda r, a: {0.05: 0.001}[a]]
    summary = varcli.backtest(short["A"], methods=methods, tests="full", **RUN).summary
    assert list(summary["status"]) == ["ok"] * 3
    assert ["rarer levels fail" in note for note in summary["note"]] == [False, False, True]


@pytest.mark.parametrize("settings", [{}, {"horizons": 3, "overlap": True}])
def test_the_date_is_right_for_a_changing_book_and_direct_horizons(short, tmp_path, settings):
    weights = pd.DataFrame({"A": [0.5, 0.25], "B": [0.5, 0.75]}, short.index[[0, 115]])
    weights.to_csv(tmp_path / "w.csv")
    calls = iter(range(20))
    methods = [{"name": lambda r, a: 0.02 + 0 * next(calls), "horizon_rule": "direct"}, "normal"]
    book = {"portfolios": {"book": {"weights": str(tmp_path / "w.csv")}}, "portfolios_only": True}
    note = varcli.backtest(short, methods=methods, **book, **RUN | settings).summary["note"][0]
    assert f"on {short.index[121]:%Y-%m-%d}: StopIteration" in note


def test_having_no_es_wins_no_recommendation(prices):
    def thin(returns, tail):
        return quantile(returns, tail), 1.0001 * quantile(returns, tail)

    results = varcli.backtest(prices["A"], methods=[thin, {"name": quantile, "factor": 1.25}], **RUN)
    first = results.ranking.iloc[0]
    assert (first["method"], first["es_verdict"]) == ("thin", "reject")
    assert list(results.summary["verdict"]) == ["pass", "pass"]
    assert "use thin" in results.recommendation[0]


@pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier Pythons evaluate annotations at once")
def test_annotations_may_name_what_only_a_type_checker_has(cli, short, plugin):
    plugin("""
        @varcli.method
        def late(returns: NDArray, tail: float, factor: float = 1.0):
            return factor / 100
        """)
    assert cli("forecast short.csv -w 100 --plugin mine.py -m late:factor=3 -f json").rows[0]["var"] == 0.03
    plugin("@varcli.method\ndef late(returns, tail, factor: Missing = 1.0): return 0.01")
    assert 'the type of "factor" is unknown' in cli("forecast short.csv -w 100 --plugin mine.py -m late").err
