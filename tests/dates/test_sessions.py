"""Intraday rows: where a trading day ends, and how different clocks are joined."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varcli
from tests.dates.markets import walk

QUICK = {"methods": "historical", "window": "all", "confidence": 0.9}
NEW_YORK = "America/New_York"


def prices(dates, seed=1):
    return walk(np.random.default_rng(seed), dates, size=0.002).rename("A")


def round_the_clock(step="h", idle_hours=0, last="2023-06-30"):
    """From Sunday 17:00 to Friday 17:00 in New York, over the start of summer time; and each row's day."""
    stamps = pd.date_range("2023-02-19 17:00", f"{last} 16:59", freq=step, tz=NEW_YORK)
    shifted = stamps.tz_localize(None) + pd.Timedelta(hours=7)
    trading = (shifted.day_of_week < 5) & (shifted.hour >= idle_hours)
    return prices(stamps[trading]), shifted[trading].normalize()


def daily(series, **options):
    return varcli.load_returns(series, **{"frequency": "daily"} | options).iloc[:, 0]


def assert_closes(found, closes):
    expected = closes.pct_change()[1:]
    assert list(found.index.date) == list(expected.index.date)
    assert_allclose(found, expected, atol=1e-14)


@pytest.mark.parametrize("zone", [NEW_YORK, "UTC", "Asia/Tokyo", "America/Los_Angeles", "Europe/Athens"])
@pytest.mark.parametrize(("step", "idle_hours"), [("h", 0), ("h", 1), ("20min", 0)])
def test_a_day_that_begins_the_evening_before_is_found_on_any_clock(zone, step, idle_hours):
    series, days = round_the_clock(step, idle_hours)
    written = series.set_axis(series.index.tz_convert(zone).tz_localize(None))
    assert_closes(daily(written), series.groupby(days).last())


def test_trades_at_random_times_finish_their_days_too():
    series, days = round_the_clock("min")
    some = np.random.default_rng(2).random(len(series)) < 0.1
    assert_closes(daily(series[some]), series[some].groupby(days[some]).last())


def test_an_exchange_that_trades_across_midnight_utc():
    stamps = pd.date_range("2023-02-06", "2023-05-06", freq="h", tz="Australia/Sydney")
    series = prices(stamps[(stamps.day_of_week < 5) & (stamps.hour >= 10) & (stamps.hour <= 16)])
    assert_closes(daily(series.tz_convert("UTC")), series.groupby(series.index.normalize()).last())


@pytest.mark.parametrize(("ends", "hours"), [("16:00", 7), ("24:00", -1), ("02:00", -3)])
def test_day_ends_sets_the_close_and_implies_daily_returns(ends, hours):
    series = prices(pd.date_range("2023-01-02 05:00", f"2023-03-01 {ends.replace('24', '00')}", freq="h"))
    closes = series.groupby((series.index + pd.Timedelta(hours=hours)).normalize()).last()
    assert_closes(varcli.load_returns(series, day_ends=ends)["A"], closes)


def test_hours_of_the_weekend_belong_to_monday_under_any_day_ends():
    series, _ = round_the_clock()
    assert set(daily(series, day_ends="20:00").index.day_of_week) == set(range(5))


def test_a_bad_time_of_day_is_refused(cli, prices):
    assert "HH:MM" in cli("inspect prices.csv --day-ends 5pm").err


def test_a_day_that_is_not_over_is_left_out_with_a_note():
    series, _ = round_the_clock()
    finished, cut = (
        varcli.forecast(one, frequency="daily", **QUICK).iloc[0] for one in (series, series[:-3])
    )
    assert (finished["as_of"], cut["as_of"]) == ("2023-06-30", "2023-06-29")
    assert "not complete" not in finished["note"]
    assert "the last day, to 2023-06-30, is not complete" in cut["note"]
    book = varcli.forecast(series[:-3], weights={"A": 1}, frequency="daily", **QUICK).iloc[0]
    assert "the last day, to 2023-06-30, is not complete" in book["note"]


def test_end_cuts_between_trading_days():
    series, _ = round_the_clock()
    row = varcli.forecast(series, frequency="daily", end="2023-06-28", **QUICK).iloc[0]
    assert (row["as_of"], row["note"]) == ("2023-06-28", "daily returns")


def test_a_friday_that_always_closes_early_is_finished():
    stamps = pd.date_range("2023-01-02", "2023-03-04", freq="h")
    closes = np.where(stamps.day_of_week == 4, 13, 17)
    series = prices(stamps[(stamps.day_of_week < 5) & (stamps.hour >= 9) & (stamps.hour <= closes)])
    assert str(daily(series, frequency="weekly").index[-1].date()) == "2023-03-03"


@pytest.fixture
def pair():
    """Two prices of one thing, over the end of summer time."""
    stamps = pd.date_range("2023-09-01", "2023-11-30 23:00", freq="h", tz="UTC")
    spot = prices(stamps)
    return pd.DataFrame({"SPOT": spot, "PERP": spot * walk(np.random.default_rng(3), stamps, 1, 1e-4)})


@pytest.mark.parametrize("frequency", [None, "daily", "weekly"])
@pytest.mark.parametrize("layout", ["files", "parquet", "long"])
@pytest.mark.parametrize("zone", [NEW_YORK, "Asia/Kolkata"])
def test_offsets_are_joined_as_instants(tmp_path, pair, frequency, layout, zone):
    parts = {"SPOT": pair["SPOT"], "PERP": pair["PERP"].tz_convert(zone)}
    tables = {name: part.rename("close").rename_axis("time").reset_index() for name, part in parts.items()}
    suffix = "parquet" if layout == "parquet" else "csv"
    if layout == "long":
        tables = {
            "both": pd.concat(t.astype({"time": str}).assign(ticker=name) for name, t in tables.items())
        }
    for name, table in tables.items():
        (table.to_parquet if layout == "parquet" else table.to_csv)(
            tmp_path / f"{name}.{suffix}", index=False
        )
    settings = QUICK | {"weights": {"SPOT": 1, "PERP": -1}, "frequency": frequency}
    found = varcli.forecast([tmp_path / f"{name}.{suffix}" for name in tables], **settings)
    assert_allclose(found["var"], varcli.forecast(pair.tz_localize(None), **settings)["var"], rtol=1e-9)


def test_a_regressor_in_another_zone_is_joined_as_instants(tmp_path, pair):
    pair["SPOT"].to_csv(tmp_path / "SPOT.csv")
    pair["PERP"].tz_convert("America/Sao_Paulo").to_csv(tmp_path / "PERP.csv")
    settings = QUICK | {"methods": "quantile_regression:regressors=PERP", "columns": "SPOT", "window": 200}
    found = varcli.forecast([tmp_path / "SPOT.csv", tmp_path / "PERP.csv"], **settings)
    assert_allclose(found["var"], varcli.forecast(pair, **settings)["var"], rtol=1e-9)


def test_files_that_continue_a_series_are_joined_as_instants(tmp_path, pair):
    local = pair.tz_convert(NEW_YORK)
    local[:1000].to_csv(tmp_path / "1.csv")
    local[1000:].to_csv(tmp_path / "2.csv")
    found = varcli.load_returns([tmp_path / "1.csv", tmp_path / "2.csv"])
    assert_allclose(found, pair.pct_change()[1:], atol=1e-14)


def test_daily_rows_keep_their_local_date_beside_an_intraday_ticker(tmp_path, pair):
    days = pd.bdate_range("2023-09-01", "2023-11-30")
    closes = pd.DataFrame({"TOKYO": prices(days, 4), "HAWAII": prices(days, 5)})
    stamps = {"TOKYO": days.strftime("%F 06:00:00+09:00"), "HAWAII": days.strftime("%F 16:00:00-10:00")}
    rows = [pd.DataFrame({"time": stamps[name], "ticker": name, "close": closes[name]}) for name in closes]
    coin = pd.DataFrame({"time": pair.index.astype(str), "ticker": "SPOT", "close": pair["SPOT"].to_numpy()})
    pd.concat([*rows, coin]).to_csv(tmp_path / "long.csv", index=False)
    settings = QUICK | {"weights": {"TOKYO": 0.5, "HAWAII": 0.5}}
    found = varcli.forecast(tmp_path / "long.csv", **settings)
    assert_allclose(found["var"], varcli.forecast(closes, **settings)["var"], rtol=1e-9)


def test_a_daily_regressor_is_not_known_during_its_own_day(tmp_path, pair):
    hourly = pair["SPOT"].tz_localize(None)[:-5]
    vix = prices(pd.date_range("2023-08-25", "2023-11-30"), 6).rename("VIX")
    hourly.to_csv(tmp_path / "SPOT.csv")
    settings = QUICK | {"methods": "quantile_regression:regressors=VIX", "columns": "SPOT", "window": 500}
    found = []
    for last in (vix.iloc[-1], 1.2 * vix.iloc[-1]):
        pd.concat([vix[:-1], vix[-1:] * 0 + last]).to_csv(tmp_path / "VIX.csv")
        found.append(varcli.forecast([tmp_path / "SPOT.csv", tmp_path / "VIX.csv"], **settings)["var"][0])
    assert found[0] == found[1]


@pytest.mark.parametrize("book", [{}, {"weights": "equal", "frequency": "daily"}])
def test_tickers_with_their_own_times_take_memory_in_proportion_to_the_rows(tmp_path, book):
    tickers, rows, rng = 100, 300, np.random.default_rng(7)
    hours = pd.date_range("2023-01-02", periods=rows, freq="4h")
    table = pd.concat(
        pd.DataFrame({"time": hours + pd.Timedelta(seconds=n), "ticker": f"T{n}", "close": walk(rng, hours)})
        for n in range(tickers)
    )
    table.to_csv(tmp_path / "long.csv", index=False)
    varcli.forecast(table[: 2 * rows], **QUICK | book)  # loads the modules
    tracemalloc.start()
    found = varcli.forecast(tmp_path / "long.csv", **QUICK | book)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found["status"] == "ok").all()
    assert peak < 400 * len(table)  # a column for each ticker would take 800 bytes a row
    with pytest.raises(varcli.InputError, match=r"own times.*--frequency daily"):
        varcli.forecast(table, **QUICK, weights="equal")


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_holdings_apply_to_intraday_rows_from_their_own_time(pair, layout, zone):
    data, times = pair[["SPOT"]][:200], pair.index[[0, 110]]
    holdings = pd.DataFrame({"SPOT": [1, 10]}, times.tz_convert(zone) if zone else times.tz_localize(None))
    if layout == "long":
        holdings = (
            holdings.rename_axis("date").reset_index().melt("date", var_name="asset", value_name="quantity")
        )
    found, unit = (
        varcli.backtest(data, holdings=one, methods="historical", window=20, confidence=0.9).forecasts
        for one in (holdings, {"SPOT": 1})
    )
    assert_allclose(found["var"] / unit["var"], [1] * 90 + [10] * 89)


def test_reuse_follows_a_book_whose_times_are_in_none_of_its_files(tmp_path, pair):
    def run(rows):
        for name, zone in (("SPOT", "Asia/Kolkata"), ("PERP", "Asia/Kathmandu")):
            pair[name][:rows].tz_convert(zone).to_csv(tmp_path / f"{name}.csv")
        files, book = [tmp_path / "SPOT.csv", tmp_path / "PERP.csv"], {"SPOT": 1, "PERP": -1}
        settings = QUICK | {"window": 50, "out": tmp_path / "out", "reuse": True, "charts": "none"}
        return varcli.backtest(files, holdings=book, **settings).manifest["reuse"]

    run(100)
    record = run(110)
    assert record["reused"] > 40
    assert record["restated"] == record["unchecked"] == record["start_moved"] == []


@pytest.mark.parametrize(("zone", "hour"), [(NEW_YORK, 10), ("Asia/Tokyo", 15), ("UTC", 16)])
def test_a_day_that_the_weekend_interrupts_is_one_day(zone, hour):
    series = round_the_clock()[0].tz_convert(zone).tz_localize(None)
    fixes = series[series.index.hour == hour]
    assert_closes(daily(series, day_ends=f"{hour}:00")[1:], fixes[1:])
