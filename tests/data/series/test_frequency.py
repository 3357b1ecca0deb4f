"""Weekly and monthly returns, against pandas."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import varcli
from varcli.config.data import DataConfig
from varcli.data.load import from_pandas
from varcli.errors import InputError

RULES = {"weekly": "W-SUN", "monthly": "ME"}


def walk(dates, seed=1):
    return pd.Series(100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(dates)).cumsum()), dates)


STOCK = walk(pd.bdate_range("2019-01-02", "2021-04-30")).drop(pd.Timestamp("2021-04-02"))
COIN = walk(pd.date_range("2019-01-01", "2021-05-02"), 2)


def read(frequency="weekly", *, options=None, **columns):
    return from_pandas(pd.DataFrame(columns), DataConfig(frequency=frequency, **options or {}))


def expected(prices, frequency="weekly"):
    return prices.resample(RULES[frequency]).last().pct_change().dropna().to_numpy()


def last_date(dataset, name="A"):
    return str(dataset.series(name).dates[-1])


def test_known_answer(cli, sample_data):
    line = f"{sample_data / 'prices.csv'} --columns SP500 --frequency weekly --format json"
    (row,) = cli(f"forecast {line} -m historical -c 99").rows
    assert (row["var"], row["es"]) == pytest.approx((0.0586115, 0.0639634), abs=1e-7)
    assert "weekly" in row["note"].lower()
    (row,) = cli(f"inspect {line}").rows
    assert (row["observations"], row["end"]) == (1042, "2018-12-28")


@pytest.mark.parametrize("frequency", RULES)
@pytest.mark.parametrize("kind", ["prices", "returns", "percent", "log_returns", "pnl", "levels"])
def test_each_kind_is_aggregated_in_its_own_way(frequency, kind):
    simple = STOCK.pct_change()
    values = {
        "returns": simple,
        "percent": 100 * simple,
        "log_returns": np.log1p(simple),
        "pnl": STOCK.diff(),
    }
    options = {"units": "percent"} if kind == "percent" else {"kind": kind}
    found = read(frequency, options=options, A=values.get(kind, STOCK)).series("A").returns
    want = np.log1p(expected(STOCK, frequency)) if kind == "log_returns" else expected(STOCK, frequency)
    if kind in ("pnl", "levels"):
        want = STOCK.resample(RULES[frequency]).last().diff().dropna()
    np.testing.assert_allclose(found[kind in values :], want, atol=1e-12)


def test_a_series_does_not_depend_on_its_neighbour():
    alone, beside = read(A=STOCK).series("A"), read(A=STOCK, B=COIN).series("A")
    np.testing.assert_array_equal(alone.dates, beside.dates)
    np.testing.assert_array_equal(alone.returns, beside.returns)
    assert np.datetime64("2021-04-01") in alone.dates


def test_assets_that_close_on_different_days_align(cli, tmp_path):
    pd.DataFrame({"A": STOCK, "B": COIN}).to_csv(tmp_path / "p.csv")
    (tmp_path / "c.yaml").write_text(
        "data: p.csv\nfrequency: weekly\nportfolios: {mix: {weights: {A: 0.5, B: 0.5}}}"
    )
    rows = cli("forecast --config c.yaml -m historical -w all -c 95 --format json").table.set_index("series")
    mixed = (expected(STOCK) + expected(COIN)) / 2
    assert rows.loc["mix", "var"] == pytest.approx(-np.quantile(mixed, 0.05))


@pytest.mark.parametrize(
    ("frequency", "prices", "options", "last"),
    [
        ("weekly", STOCK, {}, "2021-04-30"),
        ("weekly", STOCK[:-1], {}, "2021-04-23"),
        ("weekly", COIN[:-1], {}, "2021-04-25"),
        ("weekly", STOCK, {"end": "2021-04-02"}, "2021-04-01"),  # the Friday was a holiday
        ("weekly", STOCK, {"end": "2021-04-07"}, "2021-04-01"),
        ("weekly", STOCK[:-2], {"end": "2021-12-31"}, "2021-04-23"),
        ("monthly", STOCK[:"2021-01-29"], {}, "2021-01-29"),
        ("monthly", COIN, {}, "2021-04-30"),
        ("monthly", COIN.resample("MS").first(), {}, "2021-05-01"),
        ("daily", walk(pd.date_range("2021-01-04", "2021-01-20 10:00", freq="h")), {}, "2021-01-19"),
    ],
)
def test_a_last_period_counts_only_if_it_is_complete(frequency, prices, options, last):
    assert last_date(read(frequency, options=options, A=prices)) == last


def test_max_gap_still_counts_rows():
    halted = STOCK.copy()
    halted["2020-03-01":"2020-05-31"] = np.nan
    dataset = read("monthly", A=halted)
    assert "A (on 2020-06-30)" in dataset.reading.warnings[0]
    assert len(read("monthly", options={"max_gap": 70}, A=halted).series("A").returns) == 1 + len(
        dataset.series("A").returns
    )


def test_a_bad_tick_inside_a_week_is_reported():
    assert "2020-06-1" in read(A=STOCK.mask(STOCK.index == "2020-06-10", 5000)).reading.warnings[0]


def test_age_is_that_of_the_rows(cli, tmp_path):
    days = pd.date_range(end=dt.date.today(), periods=900)
    pd.DataFrame({"A": walk(days), "B": walk(days, 2), "old": walk(days[:-5], 3)}).to_csv(tmp_path / "p.csv")
    line = "forecast p.csv --frequency monthly --max-age 0 -m normal -w 24 -c 95 --format json"
    assert list(cli(line).table["var"].notna()) == [True, True, False]
    assert cli(line, "--columns", "A,B", "--weights", "equal").table["var"].notna().all()


def test_ranges_and_realized_variance():
    bars = pd.DataFrame({"High": STOCK * 1.01, "Low": STOCK * 0.98, "Close": STOCK, "rv": STOCK / 1e6})
    dataset = read(options={"realized": "rv"}, **bars, **{"Adj Close": STOCK / 2})
    weeks = bars.resample("W").agg({"High": "max", "Low": "min", "Close": "last", "rv": "sum"})
    found, weeks = dataset.intraday(dataset.series(*dataset.names)), weeks[1:]
    np.testing.assert_allclose(found["range"], np.log(weeks.High / weeks.Low))
    np.testing.assert_allclose(found["high"], np.log(weeks.High / weeks.Close))
    np.testing.assert_allclose(found["realized"], weeks.rv)


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        (STOCK.resample("ME").last(), "days apart"),
        (STOCK.to_numpy(), "no dates"),
        (STOCK[3:6], "one whole week"),
    ],
)
def test_what_cannot_be_made_weekly(prices, cause):
    with pytest.raises(InputError, match=cause):
        varcli.load_returns(pd.DataFrame({"A": prices}), frequency="weekly")
