"""A model validator's work: challengers, a test period, sweeps, FRTB's columns and probabilities."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varcli
from varcli.engine.evaluate.levels import level_in_header

CASES = Path(__file__).with_name("validation_cases")
PIT_TESTS = ["spectral_z", "multinomial_stat", "berkowitz_whole_lr"]


@pytest.mark.parametrize(
    "case",
    list(csv.DictReader((CASES / "cases.csv").read_text().splitlines())),
    ids=lambda case: case["column"],
)
def test_known_answers(case, cli, monkeypatch):
    """The figures for pits.csv are those of R's spectralBacktest, tstests and rugarch."""
    monkeypatch.chdir(CASES)
    done = cli(case["command"] + " --format json")
    assert done.code == 0 and "cannot see" not in done.err
    row = done.rows[0]
    if case["right"]:
        assert row[case["column"]] == pytest.approx(float(case["right"]), rel=float(case["tolerance"]))
    else:
        assert re.search(case["or"], row["note"]) and re.search(case["or"], done.err)


@pytest.fixture
def desk():
    """A true normal model of the hypothetical P&L. The actual has fees on top."""
    rng, days = np.random.default_rng(3), 700
    sigma = 100 * np.exp(0.5 * np.sin(np.arange(days) / 30))
    shocks = rng.standard_normal(days)
    columns = {
        "hpl": sigma * shocks,
        "apl": sigma * shocks + 30 * rng.random(days),
        "pit": stats.norm.cdf(shocks),
    }
    columns |= {"var99": 2.326348 * sigma, "var975": 1.959964 * sigma, "es975": 2.337803 * sigma}
    return pd.DataFrame(columns, pd.bdate_range("2020-01-01", periods=days, name="date"))


def evaluate(desk, **settings):
    return varcli.evaluate(desk, jobs=1, **{"pnl": "hpl", "var": "var99", "confidence": 99} | settings)


def test_challengers_run_on_the_hypothetical_pnl_and_share_its_dates(desk):
    desk.loc[desk.index[:100], "var99"] = np.nan  # these days still warm the challengers up
    results = evaluate(desk, pnl="apl", hypothetical="hpl", challengers=["ewma", "historical:window=300"])
    alone = varcli.backtest(desk["hpl"], kind="pnl", methods="ewma", confidence=99, jobs=1)
    np.testing.assert_array_equal(results.forecasts.query("method == 'ewma'")["var"], alone.forecasts["var"])
    ranked = results.ranking.query("series == 'apl (hypothetical)'")
    assert ranked["method"].tolist() == ["var99", "ewma", "historical"]
    assert set(ranked["observations"]) == {400}
    assert results.methods["series_count"].tolist() == [1, 1, 1]
    assert results.basel["method"].tolist() == ["var99"]
    assert len(results.stability) == len(results.summary) == 4


def test_a_challenger_that_fails_trips_no_gate(cli, desk):
    desk.to_csv("desk.csv")
    done = cli(
        "evaluate desk.csv --pnl hpl --var var99 -c 99 --challengers historical -w 5 --fail-on reject,red,es"
    )
    assert done.code == 0
    assert re.search(r"historical .* reject", done.out) and "On all its own dates" in done.out


def test_a_long_warm_up_displaces_no_model(desk):
    results = evaluate(desk[:510], challengers=["pooled", "fhs"])
    assert "leaves only 10 dates" in results.manifest["warnings"][0]
    assert not results.methods["recommended"].any()


def test_challengers_are_skipped_where_they_would_see_ahead(desk):
    summary = evaluate(desk, challengers="ewma", horizon=10).summary
    assert summary["status"].tolist() == ["ok", "skipped"] and "overlap" in summary["note"][1]
    summary = evaluate(desk[::10], challengers="ewma:window=20", horizon=10).summary
    assert summary["horizon"].tolist() == [10, 10] and summary["observations"].tolist() == [70, 50]


def test_evaluate_from_a_date_keeps_the_warm_up_and_the_lag(desk):
    day = desk.index[300]
    summary = evaluate(desk, challengers="ewma", test_from=day, lag=1).summary
    assert set(summary["start"]) == {str(day.date())} and set(summary["observations"]) == {400}


@pytest.mark.parametrize("method", ["ewma:calibrate=adaptive", "pooled"])
@pytest.mark.parametrize("horizon", [1, 5])
def test_testing_from_a_date_changes_no_forecast(desk, method, horizon):
    def forecasts(**more):
        settings = {"kind": "pnl", "methods": method, "confidence": 99, "horizons": horizon, "jobs": 1}
        return varcli.backtest(desk["hpl"], **settings, **more).forecasts.set_index("date")["var"]

    pd.testing.assert_series_equal(forecasts(test_from="2021-07-04"), forecasts()["2021-07-04":])


def test_start_points_to_test_from(cli):
    line = (
        f"compare {varcli.sample_path()} --columns SP500 -m historical -c 99 --end 2008-12-31 --format json "
    )
    assert "--test-from 2008-01-01" in cli(line + "--start 2008-01-01").err
    assert "--test-from 2008-06-01" in cli(line + "--start 2008-06-01").err  # nothing can run
    assert "--test-from" not in cli(line + "--start 2003-01-01").err
    (row,) = cli(line + "--test-from 2008-01-01").rows
    assert (row["observations"], row["breaches"], row["zone"]) == (253, 13, "red")
    assert "--end" in cli(line + "--test-from 2009-01-01").err


def test_zones_are_labelled_with_their_dates(cli, desk):
    desk.to_csv("desk.csv")
    out = " ".join(cli("evaluate desk.csv --pnl hpl --var var99 -c 99").out.split())
    assert "Zones cover 2020-01-01 to 2022-09-06." in out and "Zones cover 2021-09-22 to 2022-09-06." in out


def test_a_sweep_is_its_separate_runs(desk):
    def run(*methods):
        return varcli.backtest(desk["hpl"], kind="pnl", methods=methods, confidence=99, jobs=1)

    swept = run("ewma:decay=0.9+0.94:mean=zero+sample", {"name": "normal", "ddof": [0, 1], "label": "n"})
    assert swept.summary["method"].tolist() == [
        *("ewma:decay=0.9", "ewma:decay=0.9:mean=sample", "ewma", "ewma:mean=sample", "n:ddof=0", "n:ddof=1")
    ]
    assert swept.summary["quantile_loss"][0] == run("ewma:decay=0.9").summary["quantile_loss"][0]
    assert any("flattered" in text and "--test-from" in text for text in swept.recommendation)
    assert len(run("ensemble:members=ewma+normal").summary) == 1


def test_a_bad_value_in_a_sweep_has_its_own_line(cli, desk):
    desk.to_csv("desk.csv")
    Path("run.yaml").write_text(
        "data: desk.csv\nmethods:\n- ewma:decay=0.9+0.94\n- ewma:decay=0.8+7\n- normal\n"
    )
    done = cli("backtest run.yaml")
    assert done.code == 2 and "line 4" in done.err and '"7"' in done.err


@pytest.mark.parametrize(
    ("header", "level"),
    [
        *[(name, 0.975) for name in ("es975", "ES_97.5", "ES97,5", "es_97_5", "VaR 2.5%", "q0.025")],
        *[(name, 0.99) for name in ("var99", "VaR(99%)", "var_99_10d", "var_99_5d", "VaR_1%", "hs:var0.99")],
        ("var_99_5", 0.995),
        *[(name, None) for name in ("es", "var1", "var90d", "var_1990", "m99:VaR", "var95_99")],
    ],
)
def test_the_level_in_a_header(header, level):
    assert level_in_header(header) == level


def test_an_es_goes_with_its_own_level(desk):
    frtb = {"var": ["var99", "var975"], "confidence": [99, 97.5]}
    desk["shortfall"] = desk["es975"]
    expected = evaluate(desk, var="var975", es="es975", confidence=97.5).summary["es_ratio"][0]
    for es in ({"es": "es975"}, {"es": ["es975", "es975"]}, {"es": "shortfall", "es_confidence": 97.5}):
        results = evaluate(desk, **frtb, **es)
        assert np.isnan(results.summary["es_ratio"][0]) and results.summary["es_ratio"][1] == expected
        assert not results.manifest["warnings"]
    with pytest.raises(varcli.InputError, match="--es-confidence"):
        evaluate(desk, **frtb, es="shortfall")


def test_a_header_that_contradicts_its_level_is_a_warning(desk):
    (row,) = evaluate(desk, es="es975", es_confidence=99).summary.itertuples()
    assert '"es975" says 97.5%' in row.note and row.es_p > 0
    assert '"var99" says 99%' in evaluate(desk, confidence=97.5).summary["note"][0]


def test_undated_files_need_one_length(cli, desk):
    desk[["hpl"]].to_csv("pnl.csv", index=False)
    desk[["var99"]].to_csv("var.csv", index=False)
    desk[["var99"]][1:].to_csv("short.csv", index=False)
    flags = " --pnl hpl --var var99 -c 99 --format json"
    done = cli("evaluate pnl.csv var.csv" + flags)
    assert done.rows[0]["breaches"] == (desk["hpl"] < -desk["var99"]).sum()
    assert "paired by row" in done.rows[0]["note"] and "paired by row" in done.err
    assert "short.csv has 699 rows" in cli("evaluate pnl.csv short.csv" + flags).err
    assert "needs dates" in cli("evaluate pnl.csv var.csv --test-from 2020-01-01" + flags).err


@pytest.mark.parametrize("tail", [0.01, 0.05])
def test_a_var_that_saw_its_own_day(desk, tail):
    desk["peeking"] = -desk["hpl"].rolling(150).quantile(tail)
    for lag in (0, 1):
        note = evaluate(desk, var="peeking", confidence=1 - tail, lag=lag).summary["note"][0]
        assert ("--lag 1" in note, "--lag" in note) == (not lag, not lag)


def test_a_pit_is_read_from_either_tail_and_in_percent(desk):
    desk = desk.assign(upper=1 - desk["pit"], percent=100 * desk["pit"])
    expected = evaluate(desk, pit="pit").summary
    assert expected[["spectral_p", "multinomial_p", "berkowitz_whole_p"]].min(axis=None) > 0.05
    for name, said in (("upper", "near 1 is read as a loss"), ("percent", "percentage")):
        summary = evaluate(desk, pit=name).summary
        pd.testing.assert_frame_equal(summary[PIT_TESTS], expected[PIT_TESTS])
        assert said in summary["note"][0]


def test_a_pit_stays_with_the_model_and_pnl_that_it_is_from(desk):
    results = evaluate(
        desk.assign(flat=250.0), pnl="apl", hypothetical="hpl", var=["flat", "var99"], pit="pit"
    )
    (row,) = results.summary.dropna(subset="spectral_z").itertuples()
    assert (row.series, row.method) == ("apl (hypothetical)", "var99")


def test_a_column_that_is_no_pit(desk):
    with pytest.raises(varcli.InputError, match="no probability"):
        evaluate(desk, pit="apl")
    assert "Is it the PIT?" in evaluate(desk.assign(pit=desk["pit"].shift()), pit="pit").summary["note"][0]
    assert "from one model?" in evaluate(desk.assign(pit=desk["pit"] ** 2), pit="pit").summary["note"][0]


def test_missing_and_extreme_pits(desk):
    def summary(table):
        return evaluate(table, pit="pit", tests="full").summary.iloc[0]

    tests = [*PIT_TESTS, "berkowitz_lr", "de_unconditional_z"]
    whole, later = summary(desk), summary(desk[100:])
    gappy = summary(desk.assign(pit=desk["pit"][100:]))
    assert gappy[tests].tolist() == later[tests].tolist() and "leave out 100 dates" in gappy["note"]
    tail = summary(desk.assign(pit=desk["pit"].where(desk["pit"] < 0.1)))
    assert np.isnan(tail["berkowitz_whole_lr"]) and "only the tail" in tail["note"]
    tests.remove("berkowitz_whole_lr")
    assert tail[tests].tolist() == whole[tests].tolist()
    rounded = summary(desk.assign(pit=desk["pit"].round(3).mask(desk["pit"] == desk["pit"].min(), 0)))
    assert np.isfinite(rounded[[*tests, "berkowitz_whole_lr"]].tolist()).all() and "0 or 1" in rounded["note"]


def test_overlap_p_is_the_least_of_its_subsamples(desk):
    desk["var"] = 0.7 * desk["var99"]
    least = min(evaluate(desk[first::3], var="var").summary["cc_exact_p"][0] for first in range(3))
    results = evaluate(desk, var="var", horizon=3, overlap=True)
    assert results.summary["overlap_p"][0] == results.ranking["overlap_p"][0] == pytest.approx(3 * least)
    assert "not adequate (too many breaches)" in results.recommendation[0]


@pytest.mark.slow
def test_forecasts_have_their_pit_where_the_method_models_it(desk):
    settings, methods = (
        {"kind": "pnl", "confidence": 95, "jobs": 1},
        ["ewma", "pooled", "quantile_regression"],
    )
    assert "pit" not in varcli.backtest(desk["hpl"], methods="ewma", **settings).forecasts
    results = varcli.backtest(desk["hpl"], methods=methods, tests="full", **settings)
    ewma, pooled, regression = (results.forecasts.query(f"method == '{name}'") for name in methods)
    assert ewma["pit"].to_numpy() == pytest.approx(stats.norm.cdf(ewma["return"] / ewma["var"] * 1.644853627))
    assert ((pooled["pit"] < 0.05) == pooled["breach"]).all()
    assert pooled["pit"][pooled["return"] > 0].isna().all()
    assert regression["pit"].isna().all()
    assert results.summary[PIT_TESTS].notna().sum(axis=1).tolist() == [3, 2, 0]
    again = varcli.evaluate(results.forecasts, jobs=1).summary
    pd.testing.assert_frame_equal(again[PIT_TESTS], results.summary[PIT_TESTS])


def test_the_stability_of_holdings_leaves_out_their_size_and_cash(desk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = pd.DataFrame({"A": 100 * (1 + desk["hpl"] / 1e4).cumprod()})
    holdings = pd.DataFrame({"A": [10.0, 90.0], "Cash": [5e4, 0]}, desk.index[[0, 400]])
    holdings.to_csv("holdings.csv")
    settings = {"methods": "historical", "confidence": 99, "jobs": 1}
    book = varcli.backtest(prices, holdings="holdings.csv", **settings).stability.iloc[-1]
    alone = varcli.backtest(prices, **settings).stability.iloc[0]
    assert "gross exposure" in book["note"]
    assert book["peak_to_trough":"mean_change"].tolist() == pytest.approx(
        alone["peak_to_trough":"mean_change"].tolist()
    )
