"""Daily rows: gaps, the last week or month, when holdings apply, and prices carried over holidays."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varcli
from tests.dates.markets import walk

QUICK = {"methods": "historical", "window": 20, "confidence": 0.9}


@pytest.fixture(scope="module")
def sample(sample_data):
    return pd.read_csv(sample_data / "prices.csv", index_col=0, parse_dates=True)


def forecast(data, **settings):
    return varcli.forecast(data, **QUICK | settings).iloc[0]


def backtest(data, **settings):
    return varcli.backtest(data, **QUICK | settings).forecasts.set_index("date")


def dated(rows, asset="A"):
    return pd.DataFrame({asset: list(rows.values())}, pd.DatetimeIndex(list(rows)))


@pytest.mark.parametrize(("missing", "kept"), [(10, True), (11, False)])
def test_a_gap_counts_alike_whether_its_rows_are_blank_or_absent(prices, missing, kept):
    blank = prices["A"].mask(np.isin(np.arange(700), range(100, 100 + missing)))
    for data in (blank, blank.dropna()):
        assert len(varcli.load_returns(data)) == 699 - missing - (not kept)


def test_a_monthly_column_in_a_daily_file_has_monthly_returns(prices):
    monthly = prices["A"].groupby(prices.index.to_period("M")).tail(1)
    assert_allclose(varcli.load_returns(prices.assign(A=monthly))["A"].dropna(), monthly.pct_change()[1:])


def test_the_flag_that_a_refusal_for_gaps_names_works(prices):
    data, start = prices["A"].drop(prices.index[680:699]), prices.index[679].date()
    with pytest.raises(varcli.InputError, match="--max-gap"):
        varcli.load_returns(data, start=start)
    assert len(varcli.load_returns(data, start=start, max_gap=19)) == 1


@pytest.mark.parametrize("book", [{}, {"holdings": {"SP500": 1}}])
@pytest.mark.parametrize(
    ("frequency", "last", "as_of"),
    [
        ("monthly", "2018-03-29", "2018-03-29"),  # before Good Friday
        ("monthly", "2010-05-28", "2010-05-28"),  # before Memorial Day
        ("weekly", "2017-04-13", "2017-04-13"),
        ("weekly", "2015-12-24", "2015-12-24"),
        ("monthly", "2018-03-28", "2018-02-28"),
        ("monthly", "2018-05-30", "2018-04-30"),
        ("weekly", "2017-04-20", "2017-04-13"),
    ],
)
def test_a_period_that_ends_on_a_yearly_holiday_is_complete(sample, book, frequency, last, as_of):
    row = forecast(sample["SP500"][:last].dropna(), frequency=frequency, **book)
    assert row["as_of"] == as_of
    assert (f"to {last}, is not complete" in row["note"]) == (as_of != last)


@pytest.mark.parametrize(
    ("frequency", "date", "last_old", "first_new"),
    [
        ("monthly", "2018-03-31", "2018-03-29", "2018-04-30"),
        ("monthly", "2018-04-02", "2018-04-30", "2018-05-31"),
        ("weekly", "2018-04-01", "2018-03-29", "2018-04-06"),
        (None, "2018-06-30", "2018-06-29", "2018-07-02"),
        (None, "2018-06-28 23:00", "2018-06-28", "2018-06-29"),
        ("rows of months", "2018-03-31", "2018-03-29", "2018-04-30"),
    ],
)
def test_holdings_apply_from_the_close_that_they_describe(sample, frequency, date, last_old, first_new):
    data = sample["SP500"]["2015":].dropna()
    if frequency == "rows of months":
        data, frequency = data.groupby(data.index.to_period("M")).tail(1), None
    settings = {"frequency": frequency, "holdings": dated({"2014-12-31 10:00": 1, date: 10}, "SP500")}
    rows, unit = backtest(data, **settings), backtest(data, **settings | {"holdings": {"SP500": 1}})
    assert_allclose((rows["var"] / unit["var"])[[last_old, first_new]], [1, 10])
    assert forecast(data[:last_old], **settings)["var"] == pytest.approx(rows["var"][first_new])


def test_a_download_from_a_month_that_is_not_over_is_todays_book(sample):
    listed = pd.DataFrame({"date": ["2018-06-05"], "asset": ["SP500"], "quantity": [3]})
    row = forecast(sample[:"2018-06-12"], holdings=listed, frequency="monthly")
    expected = forecast(sample[:"2018-05-31"], holdings={"SP500": 3}, frequency="monthly")
    assert row["var"] == expected["var"]


@pytest.mark.parametrize(("last", "as_of"), [("2018-10-02", "2018-09-28"), ("2018-10-29", "2018-10-31")])
def test_a_price_that_stops_within_the_last_month_is_named(sample, last, as_of):
    data = sample[:"2018-10-31"].assign(NASDAQ=sample["NASDAQ"][:last])
    row = forecast(data, holdings={"SP500": 1, "NASDAQ": 1}, frequency="monthly")
    assert row["as_of"] == as_of
    assert "NASDAQ" in row["note"]


def test_an_old_price_at_the_end_of_an_earlier_month_is_named(sample):
    data = sample[:"2018-10-31"].copy()
    data.loc["2018-05-03":"2018-06-04", "NASDAQ"] = np.nan
    assert (
        "NASDAQ on 2018-05-02"
        in forecast(data, weights={"SP500": 1, "NASDAQ": 1}, frequency="monthly")["note"]
    )


def test_a_fault_before_start_is_no_error(prices):
    data = prices.assign(FX=prices["C"] / 100).drop(columns="C")
    broken = data.copy()
    broken.iloc[50] = 0
    settings = {"weights": "equal", "currencies": {"A": "EUR"}, "rates": {"EUR": "FX"}, "start": "2021-01-01"}
    pd.testing.assert_frame_equal(backtest(broken, **settings), backtest(data, **settings))


@pytest.mark.parametrize("book", [{}, {"weights": {"A": 1}}])
def test_start_leaves_no_part_of_a_month_of_returns(prices, book):
    returns = prices["A"].pct_change()[1:]
    row = forecast(returns[:"2021-12-31"], frequency="monthly", start="2020-12-15", window="all", **book)
    assert row["observations"] == 12


@pytest.mark.parametrize("frequency", [None, "weekly"])
@pytest.mark.parametrize(
    "given", [{"kind": "returns"}, {"kind": "returns", "units": "percent"}, {"kind": "log_returns"}]
)
def test_a_rate_and_a_regressor_keep_their_meaning(prices, given, frequency):
    levels = pd.DataFrame({"A": prices["A"], "FX": prices["B"] / 100, "VIX": prices["C"] / 5})
    changes = np.log(levels["A"]).diff() if given["kind"] == "log_returns" else levels["A"].pct_change()
    mixed = levels.assign(A=changes * (100 if "units" in given else 1))
    settings = {"weights": {"A": 1}, "currencies": {"A": "EUR"}, "rates": {"EUR": "FX"}, "window": 100}
    settings |= {"methods": "quantile_regression:regressors=VIX", "frequency": frequency}
    assert forecast(mixed, **settings | given)["var"] == pytest.approx(forecast(levels, **settings)["var"])


@pytest.mark.parametrize("given", [{"kind": "returns", "units": "percent"}, {"kind": "returns"}])
def test_a_yield_keeps_its_unit_through_intraday_rows(given):
    rng, stamps = np.random.default_rng(1), pd.date_range("2022-01-03", "2022-04-29 23:00", freq="6h")
    data = pd.DataFrame({"A": rng.normal(0, 0.01, len(stamps)), "Y": walk(rng, stamps, 0.03)})
    bond = {"bond": "Y", "face": 1e6, "coupon": 0.03, "maturity": 10, "units": "fraction"}
    settings = {"portfolios": {"b": {"positions": [bond]}}, "portfolios_only": True}
    closes = data[["Y"]].resample("D").last()
    expected = forecast(closes, kind="levels", **settings)["var"]
    assert forecast(data, frequency="daily", **settings | given)["var"] == pytest.approx(expected)


@pytest.fixture
def abroad(prices):
    """B and C have holidays of their own. The rate trades on days on which nothing else does."""
    data = prices[:300].assign(FX=walk(np.random.default_rng(5), prices.index[:300], 1.1, 0.003))
    data.iloc[5::17, 1] = data.iloc[9::29, 2] = data.iloc[[40, 299], 1] = data.iloc[40::50, :3] = np.nan
    return data


@pytest.mark.parametrize("key", ["weights", "holdings"])
@pytest.mark.parametrize("frequency", [None, "weekly"])
def test_carry_is_the_book_on_filled_prices(abroad, key, frequency):
    settings = {key: {"A": 0.5, "B": 0.3, "C": 0.2}, "currencies": {"B": "EUR"}, "rates": {"EUR": "FX"}}
    settings |= {"frequency": frequency}
    filled = abroad.dropna(subset=["A", "B", "C"], how="all").ffill()
    pd.testing.assert_frame_equal(
        backtest(abroad, holidays="carry", **settings), backtest(filled, **settings)
    )


def test_lost_rows_name_the_flag_and_carried_prices_their_date(abroad):
    settings = {"holdings": {"A": 1, "B": 1}}
    assert "--holidays carry" in forecast(abroad, **settings)["note"]
    row = forecast(abroad, holidays="carry", **settings)
    assert row["as_of"] == str(abroad.index[-1].date())
    assert f"B on {abroad.index[-2].date()}" in row["note"]
    assert "loses" not in row["note"]


def test_a_price_is_carried_for_max_gap_dates(prices):
    row = forecast(prices.assign(B=prices["B"][:-15]), holdings={"A": 1, "B": 1}, holidays="carry", max_gap=4)
    assert row["as_of"] == str(prices.index[-12].date())
    assert "for want of a later value of B" in row["note"]


def test_under_carry_a_blank_return_is_zero(abroad):
    returns, settings = abroad[["A", "B"]].apply(lambda own: own.dropna().pct_change()), {"weights": "equal"}
    filled = returns.dropna(how="all").fillna(0)
    pd.testing.assert_frame_equal(
        backtest(returns, holidays="carry", **settings), backtest(filled, **settings)
    )


def test_a_later_second_snapshot_leaves_each_earlier_day_one_book(prices):
    rows = [("2020-01-01 17:30", "A", 1), ("2020-01-01 17:31", "B", 2)]
    later = [(f"2022-01-03 {time}", asset, 5) for time in ("12:00", "17:30") for asset in "AB"]
    found = backtest(prices, holdings=pd.DataFrame(rows + later, columns=["date", "asset", "quantity"]))
    assert_allclose(
        found["var"][:"2022-01-03"], backtest(prices, holdings={"A": 1, "B": 2})["var"][:"2022-01-03"]
    )
    assert found["var"].iloc[-1] == pytest.approx(backtest(prices, holdings={"A": 5, "B": 5})["var"].iloc[-1])


def test_an_option_that_is_bought_later_changes_no_earlier_forecast(prices):
    shares = {"date": "2020-01-01", "asset": "A", "quantity": 100}
    put = {
        "asset": "A",
        "type": "put",
        "strike": 90,
        "expiry": "2023-01-20",
        "implied_vol": 0.2,
        "quantity": 50,
    }
    later = [row | {"date": "2020-11-02"} for row in (shares, put)]
    settings = QUICK | {"methods": ["ewma", "pooled", "monte_carlo:paths=500"], "window": 60, "horizons": 5}
    early, whole = (
        varcli.backtest(prices[:250], holdings=pd.DataFrame(rows), **settings).forecasts.set_index("date")[
            "var"
        ]
        for rows in ([shares], [shares, *later])
    )
    before = early.index <= "2020-11-02"
    assert_allclose(whole[before], early[before], rtol=1e-9)
    assert not np.isclose(whole[~before], early[~before]).any()


def test_a_gap_that_start_cuts_is_no_move_of_an_asset_that_is_bought_later(prices):
    data = prices[["A", "B"]][:100].copy()
    data.iloc[48:53, 1] = np.nan
    weights = pd.DataFrame({"A": [1, 0.5], "B": [0, 0.5]}, data.index[[0, 80]])
    settings = {"weights": weights, "window": "all"}
    assert forecast(data, start=data.index[49].date(), **settings)["observations"] == 99 - 53
