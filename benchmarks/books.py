"""A book of 500 assets whose holdings change every day, against `varcli inspect` on its price file."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.market import price_file
from benchmarks.processes import VARCLI, race, report

ASSETS, DAYS = 500, 2500


def holdings_file(prices):
    dates = pl.read_csv(prices, columns=["date"])["date"]
    quantities = 1000 + np.random.default_rng(1).integers(-50, 51, (len(dates), ASSETS)).cumsum(axis=0)
    table = pl.DataFrame(quantities, schema=[f"S{number}" for number in range(ASSETS)], orient="row")
    path = prices.with_name("holdings.csv")
    table.insert_column(0, dates).write_csv(path)
    return path


def turnover_files(folder, days, missing):
    """Prices of 100 assets with a share `missing`, and holdings that buy or sell five of them a day."""
    rng, prices = np.random.default_rng(2), pl.read_csv(price_file(folder, 100, days))
    dates, shape = prices.drop_in_place("date"), prices.shape
    held = ((rng.random(shape) < 0.05).cumsum(axis=0) + rng.integers(2, size=100)) % 2
    tables = {
        "holdings": held * (10_000 + rng.integers(-50, 51, shape).cumsum(axis=0)),
        "prices": np.where(rng.random(shape) < missing, np.nan, prices.to_numpy()),
    }
    paths = {name: Path(folder, f"{name}_{days}_{missing}.csv") for name in tables}
    for name, values in tables.items():
        table = pl.DataFrame(values, schema=prices.columns, orient="row").fill_nan(None)
        table.insert_column(0, dates).write_csv(paths[name])
    return [paths["prices"], "--holdings", paths["holdings"]]


def with_gaps():
    print("100 changing holdings, 0.2% of prices missing (target: at most 3x without gaps, and linear)")
    with tempfile.TemporaryDirectory() as folder:
        for method in ("pooled", "pooled_dcc", "fhs"):
            lines = [
                [VARCLI, "compare", *turnover_files(folder, days, missing), "-m", method, "--quiet"]
                for days, missing in ((DAYS, 0.0), (DAYS, 0.002), (2 * DAYS, 0.002))
            ]
            whole, gaps, longer = race(lines, folder, rounds=3)
            report(f"{method}, {DAYS:,} days", gaps, "without gaps", whole)
            report(f"{method}, {2 * DAYS:,} days", longer, f"{DAYS:,} days", gaps)


def shrunk():
    print("variance_covariance on 1,000 assets x 1,000 days")
    with tempfile.TemporaryDirectory() as folder:
        line = [VARCLI, "compare", price_file(folder, 1000, 1000), "--weights", "equal", "--quiet", "-m"]
        lines = [[*line, f"variance_covariance:covariance={name}"] for name in ("shrunk", "sample")]
        ours, sample = race(lines, folder, rounds=3)
    report("covariance=shrunk", ours, "sample", sample)


def main():
    print(f"{ASSETS} assets x {DAYS:,} days, traded daily (targets: 4x inspect; decompose and explain, 10x)")
    with tempfile.TemporaryDirectory() as folder:
        prices = price_file(folder, ASSETS, DAYS)
        book = ["--holdings", holdings_file(prices), "--quiet"]
        config = Path(folder, "config.yaml")
        config.write_text("output: {dir: results}")
        backtest = [VARCLI, "backtest", config, "--data", prices, *book]
        work = {
            "backtest, historical, with charts": [*backtest, "-m", "historical"],
            "backtest, fhs, with charts": [*backtest, "-m", "fhs"],
            "backtest, historical and fhs, with charts": [*backtest, "-m", "historical,fhs"],
            "backtest, pooled_dcc, with charts (target: 6x)": [*backtest, "-m", "pooled_dcc"],
            "stress": [VARCLI, "stress", prices, *book],
            "decompose, pooled": [VARCLI, "decompose", prices, *book, "-m", "pooled"],
        }
        explain = [VARCLI, "explain", prices, *book]
        work |= {
            "explain": explain,
            "explain --since": [*explain, "--since", "2020-01-02"],
            "explain --breaches": [*explain, "--breaches"],
        }
        *ours, inspect = race([*work.values(), [VARCLI, "inspect", prices]], folder, rounds=3)
    for name, seconds in zip(work, ours, strict=True):
        report(name, seconds, "inspect", inspect)
    with_gaps()
    shrunk()


if __name__ == "__main__":
    main()
