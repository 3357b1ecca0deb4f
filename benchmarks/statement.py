"""Reading and reconciling a broker's statement of 5,000 positions, beside reading their prices."""

import csv
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.market import price_file
from benchmarks.processes import report
from varcli.config.data import DataConfig
from varcli.config.portfolio import PortfolioConfig
from varcli.data.load import load
from varcli.portfolio.market import Market
from varcli.portfolio.statements.read import read_statement

POSITIONS, TARGET = 5000, 2.0
HEADER = "Symbol,Description,Qty,Price,Price Change %,Market Value,Cost Basis,Gain $,Currency,Security Type"


def write_statement(path, dataset):
    rows, total = [["Positions of one account"], [], HEADER.split(",")], 500.0
    quantities = np.random.default_rng(0).integers(1, 5000, POSITIONS).tolist()
    for name, quantity in zip(dataset.names, quantities, strict=True):
        price = dataset.columns[name].values[-1]
        money = [f"${quantity * price * share:,.2f}" for share in (1, 0.9, 0.1)]
        rows.append(
            [name, f"{name} Corp", f"{quantity:,}", f"${price:,.4f}", "0.5%", *money, "USD", "Equity"]
        )
        total += quantity * price
    rows += [["Cash", *["--"] * 4, "$500.00"], ["Account Total", *["--"] * 4, f"${total:,.2f}"]]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def cpu_seconds(work):
    laps = []
    for _ in range(5):
        started = time.process_time()
        work()
        laps.append(time.process_time() - started)
    return statistics.median(laps)


def main():
    with tempfile.TemporaryDirectory() as folder:
        prices = DataConfig.model_validate({"path": str(price_file(folder, POSITIONS, 300))})
        dataset, path = load(prices), str(Path(folder, "statement.csv"))
        write_statement(path, dataset)
        market = Market(PortfolioConfig.model_validate({"holdings": path}), dataset)
        assert len(read_statement(path, "quantity", market).names) == POSITIONS + 1
        ours = cpu_seconds(lambda: read_statement(path, "quantity", market))
        theirs = cpu_seconds(lambda: load(prices))
    report(f"{POSITIONS:,} positions (target: {TARGET:g} s of CPU)", ours, "300 days of prices", theirs)


if __name__ == "__main__":
    main()
