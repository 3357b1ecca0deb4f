"""Highs, lows and realized variance reach their own series, in every shape of table."""

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import DATES, A, B, assert_prices, read, refusal, tidy, write
from varcli.config.data import DataConfig
from varcli.data.load import load


def bars(close, seed):
    rng = np.random.default_rng(seed)
    opening = np.r_[close[0], close[:-1]] * (1 + rng.normal(0, 0.001, len(close)))
    high = np.maximum(opening, close) * (1 + rng.uniform(0.001, 0.01, len(close)))
    low = np.minimum(opening, close) * (1 - rng.uniform(0.001, 0.01, len(close)))
    rv = rng.uniform(1e-5, 3e-4, len(close))
    return pd.DataFrame({"Open": opening, "High": high, "Low": low, "Close": close, "rv": rv}, DATES)


BARS = {"A": bars(A, 1), "B": bars(B, 2)}
PANEL = pd.concat(BARS, axis=1).rename_axis("date")
LONG = pd.concat(BARS, names=["symbol", "date"])
FOREIGN = {"Open": "Opn", "High": "Hi", "Low": "Lo", "Close": "Cls"}
SHAPES = {
    "long": LONG,
    "long, newest first": LONG[::-1].sort_index(level=0, sort_remaining=False, kind="stable"),
    "long, unknown words": LONG.rename(columns=FOREIGN),
    "two header rows": PANEL.swaplevel(axis=1),
    "joined names": PANEL.set_axis([".".join(pair) for pair in PANEL.columns], axis=1),
}


def measures(dataset, name):
    """By return, so from the second row on."""
    return dataset.intraday(dataset.series(name))


def assert_measures(dataset, name, frame):
    found, frame = measures(dataset, name), frame[1:]
    np.testing.assert_allclose(found["range"], np.log(frame.High / frame.Low), rtol=1e-9)
    np.testing.assert_allclose(found["high"], np.log(frame.High / frame.Close), rtol=1e-9)
    np.testing.assert_allclose(found["realized"], frame.rv)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_instrument_has_its_own(tmp_path, shape):
    dataset = read(tmp_path, SHAPES[shape].to_csv(), realized="rv")
    assert_prices(dataset)
    for name, frame in BARS.items():
        assert_measures(dataset, name, frame)


@pytest.mark.parametrize("words", [{}, FOREIGN])
def test_one_instrument_within_dates(tmp_path, words):
    text = BARS["A"].rename(columns=words).to_csv(index_label="date")
    dataset = read(tmp_path, text, realized="rv", start="2021-01-11")
    assert_measures(dataset, "data", BARS["A"][5:])
    assert not measures(dataset, words.get("Open", "Open"))


def test_an_adjusted_close_has_the_raw_bar(tmp_path):
    frame = BARS["A"].assign(**{"Adj Close": A * 0.8})
    assert_measures(read(tmp_path, frame.to_csv(index_label="date"), realized="rv"), "data", frame)
    dataset = read(tmp_path, frame.drop(columns=["Close", "rv"]).to_csv(index_label="date"))
    assert "high" not in measures(dataset, "data")
    np.testing.assert_allclose(measures(dataset, "data")["range"], np.log(frame.High / frame.Low)[1:])


def test_bad_bars_are_missing(tmp_path):
    frame = BARS["A"].copy()
    frame.iloc[[3, 4, 5, 6], 2] = [0, np.nan, 9999, frame.High.iloc[6]]
    ranges = measures(read(tmp_path, frame.to_csv(index_label="date"), realized="rv"), "data")["range"]
    assert list(1 + np.flatnonzero(np.isnan(ranges))) == [3, 4, 5, 6]


def test_tickers_are_not_bars(tmp_path):
    dataset = read(tmp_path, tidy(MAX=A, LOW=B, SPY=A[::-1]))
    assert [measures(dataset, name) for name in dataset.names] == [{}] * 3


def test_one_variance_needs_one_series(tmp_path):
    text = tidy(A=A, B=B, rv=BARS["B"].rv)
    assert "Name its series with --columns" in refusal(tmp_path, text, realized="rv")
    assert 'no series "rw"' in refusal(tmp_path, text, realized="rw")
    dataset = read(tmp_path, text, realized="rv", columns="B")
    np.testing.assert_array_equal(measures(dataset, "B")["realized"], BARS["B"].rv[1:])
    assert not measures(dataset, "A")


def test_variance_in_a_file_of_its_own(tmp_path):
    paths = write(tmp_path, tidy(A=A), "A.csv"), write(tmp_path, tidy(rv=BARS["A"].rv[:30]), "oxford.csv")
    dataset = load(DataConfig(path=paths, realized="rv"))
    assert dataset.names == ("A",)
    np.testing.assert_array_equal(
        measures(dataset, "A")["realized"], np.r_[BARS["A"].rv[1:30], np.full(10, np.nan)]
    )
