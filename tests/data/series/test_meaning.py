"""Shapes, kinds and units, missing values, warnings, and records."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import DATES, A, B, assert_prices, read, refusal, simple, tidy, walk, write
from varcli.config.data import DataConfig
from varcli.data.load import from_pandas, load_records, records_from_pandas
from varcli.errors import InputError

R = simple(A).round(6)


def changed(values, at, value):
    values = values.copy()
    values[at] = value
    return values


def test_tickers_that_are_also_field_names_stay_series(tmp_path):
    prices = {name: walk(seed) for seed, name in enumerate(["LOW", "NAV", "SPY", "GLD", "ID", "NA"])}
    assert_prices(read(tmp_path, tidy(**prices)), **prices)


def test_fields_that_are_not_series_can_be_asked_for(tmp_path):
    text = tidy(Open=B, Close=A, Volume=np.arange(40) + 1000)
    assert read(tmp_path, text, "spy.csv").names == ("spy",)
    assert_prices(read(tmp_path, text, columns=["Close", "open"]), data=A, Open=B)
    assert_prices(read(tmp_path, text, value_column="Open"), data=B)
    assert read(tmp_path, tidy(A=A, A_volume=B)).names == ("A",)
    assert 'Did you mean "Volume"' in refusal(tmp_path, text, columns=["Volum"])


def test_a_long_table_with_no_clear_values_asks(tmp_path):
    rows = [
        f"{DATES[i]},{name},{p[i]},{p[i] + 1}" for name, p in (("0005", A), ("7203", B)) for i in range(40)
    ]
    text = "\n".join(["date,thing,x,y", *rows])
    assert "--value-column" in refusal(tmp_path, text)
    assert_prices(read(tmp_path, text, id_column="thing", value_column="x"), **{"0005": A, "7203": B})


def test_columns_of_one_name_are_both_kept(tmp_path):
    dataset = read(tmp_path, tidy().replace("A,B", "A,A"))
    assert_prices(dataset, **{"A": A, "A (2)": B})
    assert "share a name" in dataset.reading.notices[0].sentence


@pytest.mark.parametrize(
    ("name", "cells", "kind", "expected"),
    [
        ("x", A / 1e7, "prices", simple(A)),
        ("x", R, "returns", R),
        ("x", R * 100, "returns", R),
        ("x", [f"{r:.4%}" for r in R / 10], "returns", R / 10),
        ("return (%)", R * 15, "returns", R * 0.15),
        ("return (%)", R, "returns", R),
        ("log_return", R, "log_returns", R),
        ("x", R * 1e6, "pnl", R * 1e6),
        ("desk pnl", R * 100, "pnl", R * 100),
        ("x", changed(R * 100, slice(25), -99.99), "returns", R[25:]),
        ("x", changed(R * 1e6, 3, -999), "pnl", changed(R * 1e6, 3, -999)),
    ],
)
def test_kind_and_unit_are_inferred(tmp_path, name, cells, kind, expected):
    dataset = read(tmp_path, tidy(**{name: cells}))
    assert dataset.source_kind(name) == kind
    np.testing.assert_allclose(dataset.series(name).returns, expected, atol=1e-6)
    assert "inferred" in dataset.reading.meaning


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        (R * 2000, "--kind"),
        (R * 15, "--units"),
        (R + 1, "Subtract 1"),
        (abs(R), "--kind"),
        ([f"{price / 10:.2f}%" for price in B], "levels"),
    ],
)
def test_what_cannot_be_told_is_a_problem_that_names_the_option(tmp_path, cells, option):
    dataset = read(tmp_path, tidy(x=cells, other=walk(7)))
    assert option in dataset.series("x").problem
    assert dataset.series("other").problem == ""
    assert "1 series as unclear" in dataset.reading.meaning


def test_a_quiet_series_shares_the_unit_of_its_file_whatever_is_selected(tmp_path):
    text = tidy(a=R * 100, b=-R * 100, bills=R * 2, VIX=B)
    for columns in ([], ["bills"]):
        dataset = read(tmp_path, text, columns=columns)
        np.testing.assert_allclose(dataset.series("bills").returns, R / 50)
        np.testing.assert_array_equal(dataset.column("VIX"), B[:39])
    assert "--units" in read(tmp_path, tidy(a=R, score=simple(B) * 100)).series("a").problem


def test_kind_and_units_can_be_set(tmp_path):
    def returns(cells, **options):
        return read(tmp_path, tidy(x=cells), **options).series("x").returns

    np.testing.assert_array_equal(returns(R, units="percent"), R / 100)
    np.testing.assert_array_equal(returns(R * 100, kind="pnl"), R * 100)
    np.testing.assert_array_equal(returns(A - 1200, kind="levels"), np.diff(A - 1200))
    dataset = read(tmp_path, tidy(x=R * 100, VIX=B), kind="log_returns", columns=["x"])
    assert (dataset.series("x").kind, dataset.source_kind("VIX")) == ("log_returns", "prices")
    assert "drifts like a price" in read(tmp_path, tidy(), kind="returns").series("A").problem


def test_yields_are_not_read_as_prices_in_silence(tmp_path):
    assert "--kind levels" in read(tmp_path, tidy(DGS10=B / 10)).reading.warnings[0]
    dataset = read(tmp_path, "Unit:,Percent:_Per_Year\n" + tidy(x=B / 10))
    assert "like a yield" in dataset.series("x").problem
    np.testing.assert_array_equal(dataset.column("x"), B / 10)


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        (changed(B, 9, -36.98), "on 2021-01-15 is -36.98"),
        (changed(B, 9, 0), "kind: levels"),
        (changed(B, 9, np.inf), "on 2021-01-15 is infinite"),
        ([""] * 40, "no values"),
        ([45.5] + [""] * 39, "one value"),
    ],
)
def test_a_bad_series_does_not_stop_the_others(tmp_path, cells, problem):
    dataset = read(tmp_path, tidy(A=A, B=cells))
    assert problem in dataset.series("B").problem
    assert len(dataset.series("B").returns) == 0
    np.testing.assert_array_equal(dataset.series("A").returns, simple(A))


def test_gaps_are_spanned_up_to_the_limit(tmp_path):
    prices = changed(B, [0, 1, 5, 10, 11, 12], np.nan)
    dataset = read(tmp_path, tidy(A=A, B=prices), max_gap=2)
    series = dataset.series("B")
    assert series.missing == 4
    assert series.returns[series.dates == DATES[6]] == B[6] / B[4] - 1
    assert set(DATES) - set(series.dates) == set(DATES[[0, 1, 2, 5, 10, 11, 12, 13]])
    assert f"B (on {DATES[13]})" in dataset.reading.warnings[0]
    assert len(dataset.series("A").returns) == 39


def test_start_and_end_cut_rows_before_returns_are_taken(tmp_path):
    text = tidy(A=changed(A, 2, -1))
    assert_prices(read(tmp_path, text, start=DATES[5].item(), end=DATES[20].item()), DATES[5:21], A=A[5:21])
    assert "runs from 2021-01-04 to 2021-02-26" in refusal(tmp_path, text, start="2022-01-01")
    assert "has no dates" in refusal(tmp_path, "x\n1.5\n1.6\n", start="2022-01-01")


def test_max_age(tmp_path):
    age = (dt.date.today() - DATES[-1].item()).days
    text = tidy(A=A, B=changed(B, -1, np.nan))
    assert "B (2021-02-25)" in read(tmp_path, text, max_age=age).reading.warnings[0]
    assert "ends on 2021-02-26" in refusal(tmp_path, text, max_age=age - 1)


@pytest.mark.parametrize(
    ("prices", "warning"),
    [
        (np.r_[A[:20], A[20:] / 4], "split: B (-75% on 2021-02-01)"),
        (changed(A, 20, A[20] * 10), "typical size: B"),
        (changed(A, slice(10, 25), A[9]), "B (unchanged 15 times running"),
    ],
)
def test_suspect_values_are_reported_for_selected_series_and_kept(tmp_path, prices, warning):
    dataset = read(tmp_path, tidy(A=A, B=prices))
    assert_prices(dataset, A=A, B=prices)
    assert [warning in text for text in dataset.reading.warnings] == [True]
    assert read(tmp_path, tidy(A=A, B=prices), columns=["A"]).reading.warnings == ()


def test_warnings_stay_short_for_many_series():
    frame = pd.DataFrame({f"S{i}": np.r_[A[:20], A[20:] / 2] for i in range(300)}, index=DATES)
    (warning,) = from_pandas(frame, DataConfig()).reading.warnings
    assert "297 more" in warning and len(warning) < 200


BOOK = """Day;Desk;P&L;VaR 99;Note
14.01.2021;1.10;-1.200,5;2.000;
13.01.2021;02;-999;;late
13.01.2021;1.10;(300,25);1.900,5;
13.01.2021;02;-999;;again
"""


def test_records_keep_rows_labels_and_amounts(tmp_path):
    config = DataConfig(path=write(tmp_path, BOOK))
    records = load_records(config, numbers=["p&l", "var_99"], labels=["desk"])
    assert records.dates.astype(str).tolist() == ["2021-01-13", "2021-01-13", "2021-01-14"]
    assert records.labels["desk"].tolist() == ["02", "1.10", "1.10"]
    np.testing.assert_array_equal(records.numbers["p&l"], [-999, -300.25, -1200.5])
    np.testing.assert_array_equal(records.numbers["var_99"], [np.nan, 1900.5, 2000])
    assert "Dropped 1 row" in records.reading.notices[0].sentence
    for numbers, message in (
        (["P&L"], "also at data.csv line 3"),
        (["VaR 9"], "VaR 99"),
        (["Note"], "line 3"),
    ):
        with pytest.raises(InputError, match=message):
            load_records(config, numbers=numbers)


def test_records_without_dates_are_numbered():
    records = records_from_pandas(
        pd.DataFrame({"pnl": [1, 1, -np.inf], "var": 3}), DataConfig(), numbers=["pnl"]
    )
    assert (records.dates.tolist(), records.numbers["pnl"].tolist()) == ([1, 2, 3], [1, 1, -np.inf])


def test_four_series_that_happen_to_bound_each_other_are_not_a_bar(tmp_path):
    prices = {"w": np.r_[B[0], B[:-1]], "x": B, "y": A, "z": walk(3, 5.0)}
    assert_prices(read(tmp_path, tidy(**prices)), **prices)


@pytest.mark.parametrize(
    "names",
    [
        ["Small Value", "Small Low", "Small High"],
        ["SPY", "LOW", "NAV"],
        ["Value", "Low", "High"],
        ["S&P Price", "S&P Total Return", "S&P Net"],
    ],
)
def test_portfolios_named_like_fields_are_all_series(tmp_path, names):
    prices = dict(zip(names, (A, B, walk(3, 300.0)), strict=True))
    assert_prices(read(tmp_path, tidy(**prices)), **prices)


def test_a_running_total_is_not_taken_for_pnl(tmp_path):
    assert "--kind levels" in read(tmp_path, tidy(equity=np.cumsum(R * 1e5))).series("equity").problem


def test_basis_points_are_not_taken_for_percent(tmp_path):
    assert "basis points" in read(tmp_path, tidy(ret_bps=R * 500)).series("ret_bps").problem


def test_fractions_that_could_be_quiet_percent_get_a_warning(tmp_path):
    assert "--units percent" in read(tmp_path, tidy(x=R * 7)).reading.warnings[0]
    assert read(tmp_path, tidy(x=R * 7), units="fraction").reading.warnings == ()


def test_further_columns_are_read_only_from_a_table_of_results():
    keys = {"series": ["B", "A"], "method": "normal", "window": 250, "confidence": 0.99, "horizon": 1}
    frame = pd.DataFrame({**keys, "date": [2001, 2000], "var": 1.5, "es": 2.5})
    wanted = {"numbers": ["var"], "own": ([*keys, "absent"], ["es"])}
    records = records_from_pandas(frame, DataConfig(), **wanted)
    assert (list(records.labels), list(records.numbers)) == (list(keys), ["var", "es"])
    assert (records.dates.tolist(), records.lines.tolist()) == ([2000, 2001], [1, 0])
    assert records_from_pandas(frame.drop(columns="method"), DataConfig(), **wanted).labels == {}


def test_the_ticks_of_a_thinly_traded_stock_are_not_taken_for_percent():
    returns = np.random.default_rng(0).choice([0, 0.15, -0.13], 500, p=[0.7, 0.15, 0.15])
    frame = pd.DataFrame({"thin": returns}, pd.bdate_range("1990-01-01", periods=500))
    assert "--units" in from_pandas(frame, DataConfig()).series("thin").problem


def test_another_series_weekends_are_no_gap():
    days = pd.date_range("2021-01-04", periods=60)
    frame = pd.DataFrame({"coin": np.linspace(50, 60, 60), "stock": np.linspace(10, 11, 60)}, days)
    frame.loc[(days.day_of_week > 4) | ((days > "2021-01-15") & (days < "2021-01-29")), "stock"] = np.nan
    alone, beside = (
        from_pandas(f, DataConfig()).series("stock") for f in (frame[days.day_of_week < 5], frame)
    )
    assert beside.returns.tolist() == alone.returns.tolist()
    assert len(beside.returns) == frame["stock"].count() - 1
