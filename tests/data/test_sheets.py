"""Worked-in and damaged sheets, through the command line. The files in sheets/ hold invented data."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import DATES, A, B, assert_prices, read, refusal, simple, tidy, walk, write
from varcli.config.data import DataConfig
from varcli.data.load import load

SHEETS = Path(__file__).parent / "sheets"
CASES = {row["file"]: row for row in csv.DictReader((SHEETS / "expected.csv").read_text().splitlines())}


@pytest.mark.parametrize("name", CASES)
def test_the_series_is_found_and_the_junk_is_not(cli, name):
    case = CASES[name]
    rows = cli(f"inspect --format json {case['args']}", SHEETS / name).rows
    assert rows[0]["observations"] == int(case["observations"])
    assert rows[0]["stdev"] == pytest.approx(float(case["stdev"]), rel=1e-7)
    assert all(row["observations"] == rows[0]["observations"] for row in rows)
    assert not {row["series"] for row in rows} & set(case["junk"].split("|"))


def doubled(*rows, text=None):
    """With a second, different row for some dates at the end."""
    return (text or tidy()) + "".join(f"{DATES[row]},{A[row] + 1},{B[row]}\n" for row in rows)


def test_conflicts_are_counted_and_settled(tmp_path):
    text = doubled(3, 5, 30)
    assert f"3 dates conflict, from {DATES[3]} to {DATES[30]}" in refusal(tmp_path, text)
    assert "dates conflict" not in refusal(tmp_path, text, start=str(DATES[6]))
    first = read(tmp_path, text, duplicates="first")
    assert_prices(first)
    assert first.reading.warnings == (
        f"data.csv: kept the first row on 3 dates with conflicting values: "
        f"{DATES[3]}, {DATES[5]}, {DATES[30]}.",
    )
    assert_prices(read(tmp_path, text, duplicates="last"), A=A + np.isin(range(40), [3, 5, 30]), B=B)
    between = read(tmp_path, text, start=str(DATES[6]), end=str(DATES[29]))
    assert_prices(between, DATES[6:30], A=A[6:30], B=B[6:30])
    assert not between.reading.warnings


def test_conflicts_between_files(tmp_path):
    paths = [
        write(tmp_path, tidy(), "old.csv"),
        write(tmp_path, tidy(A=A + (np.arange(40) == 2), B=B), "new.csv"),
    ]
    assert_prices(load(DataConfig(path=paths, duplicates="first")))
    assert load(DataConfig(path=paths, duplicates="last")).column("A")[2] == A[2] + 1
    assert_prices(load(DataConfig(path=paths, start=str(DATES[3]))), DATES[3:], A=A[3:], B=B[3:])


def long(codes, header="date,k,x", more=""):
    rows = (
        f"{DATES[i]},{code},{p[i]}{more}" for i in range(40) for code, p in zip(codes, (A, B), strict=True)
    )
    return "\n".join([header, *rows])


def test_numbers_name_series_unless_they_could_be_times(tmp_path):
    assert_prices(read(tmp_path, long(["000001", "600519"])), **{"000001": A, "600519": B})
    assert "--id-column" in refusal(tmp_path, long(["1000", "1530"]))


@pytest.mark.parametrize("cell", ["#NAME?", "#N/A Requesting Data...", "#N/A"])
def test_an_error_value_in_the_first_date_cell(tmp_path, cell):
    dataset = read(tmp_path, tidy().replace(str(DATES[0]), cell))
    assert_prices(dataset, DATES[1:], A=A[1:], B=B[1:])
    assert "the first row has no date" in dataset.reading.warnings[0]


def test_each_download_side_by_side_may_lose_its_first_date(tmp_path):
    rows = [f"{day},{a},,{day},{b}" for day, a, b in zip(["#NAME?", *DATES[1:]], A, B, strict=True)]
    assert_prices(read(tmp_path, "\n".join(["Dates,A,,Dates,B", *rows])), DATES[1:], A=A[1:], B=B[1:])


INCOME = np.random.default_rng(4).normal(0.004, 0.0007, 40).round(5)
# A file, and for each flag that its message offers, the value that a user would give ("" if it gives one).
FAULTS = {
    "conflict": (doubled(1, 2), {"--duplicates": "last", "--start": ""}),
    "long table": (long([1, 2]), {"--duplicates": "first", "--id-column": "k"}),
    "two values": (long("AB", "date,k,x,y", ",1.5"), {"--value-column": "x"}),
    "text in a cell": (tidy().replace(f",{A[7]},", ",halted,"), {"--missing-values": "halted"}),
    "zero price": (tidy(A=A * (np.arange(40) != 7)), {"--kind": "levels", "--missing-values": "0"}),
    "positive returns": (tidy(A=INCOME), {"--kind": "returns"}),
    "unit": (tidy(A=simple(A) * 15), {"--units": "percent"}),
    "date order": ("date,A\n01/02/2021,5.5\n02/02/2021,5.6\n", {"--date-format": "%d/%m/%Y"}),
    "only volume": (tidy(Volume=(A * 100).round()), {"--columns": "Volume"}),
    "two series, one variance": (tidy(A=A, B=B, rv=INCOME**2), {"--columns": "A"}),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_every_fix_that_a_message_offers_works(cli, tmp_path, fault):
    text, fixes = FAULTS[fault]
    write(tmp_path, text)
    line = "inspect data.csv --format json" + " --realized rv" * ("rv" in text)
    refused = cli(line)
    assert refused.code == 2
    message = " ".join(refused.err[refused.err.index("error") :].split())
    assert set(re.findall(r"--[a-z-]+", message)) == set(fixes)
    for flag, value in fixes.items():
        value = value or re.search(rf"{flag} ([\d-]+)", message)[1]
        assert all(row["observations"] for row in cli(f"{line} {flag} {shlex.quote(value)}").rows)


def test_a_cash_fund_is_not_a_price(cli):
    line = "forecast -w all -m historical -c 95 --format json"
    assert "--kind" in cli(line, SHEETS / "cash_fund.csv").err
    assert cli(line, SHEETS / "cash_fund.csv", "--kind", "returns").rows[0]["var"] == pytest.approx(
        -0.0021, abs=1e-4
    )


def monthly(values):
    return pd.Series(values, pd.date_range("2010-01-31", periods=len(values), freq="ME"), name="x").to_csv()


@pytest.mark.parametrize("values", [INCOME, 100 * INCOME, INCOME[:18], INCOME + np.linspace(0, 0.006, 40)])
def test_positive_returns_are_not_prices(tmp_path, values):
    assert "--kind" in read(tmp_path, monthly(values)).series("x").problem


def test_a_bill_rate_that_drifts_is_not_a_price_in_silence(tmp_path):
    dataset = read(tmp_path, monthly((0.002 + 0.0015 * np.sin(np.arange(120) / 9)).round(4)))
    assert "--kind" in dataset.series("x").problem + "".join(dataset.reading.warnings)


def test_a_drifting_bill_return_is_not_a_price(tmp_path):
    rates = (0.003 * (walk(3, 1e6) / 1e6) ** 6).round(4)
    assert "bill's return" in read(tmp_path, monthly(rates)).series("x").problem
    assert "bill's return" in read(tmp_path, tidy(Tbill=A / 1e7)).series("Tbill").problem
    assert not read(tmp_path, monthly((walk(3, 900) / 1e5).round(5))).series("x").problem


@pytest.mark.parametrize("seed", range(10))
def test_small_and_wild_prices_are_prices(tmp_path, seed):
    prices = 0.02 * (walk(seed, 1e6) / 1e6) ** 9
    np.testing.assert_allclose(read(tmp_path, monthly(prices)).series("x").returns, simple(prices))


@pytest.mark.parametrize(
    "name", ["USGG2YR", "USGG10YR Index", "USGG3M Index", "GDBR2", "US2YT=RR", "DE 5Y", "^TNX"]
)
def test_yields_are_known_by_their_tenor(tmp_path, name):
    assert "--kind levels" in read(tmp_path, tidy(**{name: B / 10})).reading.warnings[0]
    bloomberg = f",{name}\n" + tidy(PX_LAST=B / 10)
    assert "--kind levels" in read(tmp_path, bloomberg).reading.warnings[0]


def test_a_column_from_another_locale(tmp_path):
    german = [f"{price:_.2f}".replace(".", ",").replace("_", ".") for price in A]
    rows = (f"{day};{a};{b};{c}" for day, a, b, c in zip(DATES, german, B, walk(3), strict=True))
    assert_prices(read(tmp_path, "\n".join(["date;A;B;C", *rows])), A=A, B=B, C=walk(3))


def test_text_in_a_helper_column_stops_nothing(tmp_path):
    assert_prices(read(tmp_path, tidy(A=A, B=B, r=["none yet", *simple(A)])))


def test_whole_numbers_under_a_word_for_a_holding_are_a_series(tmp_path):
    yen, pnl = (100 * A).round().astype(int), np.diff(100 * walk(7), prepend=120_000).round().astype(int)
    dataset = read(tmp_path, tidy(Index=B, Stock=yen, Portfolio=37 * pnl))
    assert dataset.names == ("Index", "Stock", "Portfolio")
    np.testing.assert_array_equal(dataset.series("Portfolio").returns, 37 * pnl)
