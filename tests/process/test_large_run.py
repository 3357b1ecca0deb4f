"""A large run compiles its loops and has workers spell its tables. Neither may show in a single byte."""

import os

import numpy as np
import pandas as pd
import pytest

from tests.process.support import like_windows, run, visible
from varcli.kernels import tiered

LINE = "backtest config.yaml --data prices.csv -m normal,historical,ewma,fhs -w 100 --charts none -q --out o"


@pytest.fixture
def large_file(cli):
    """The series list late, and one is too short to test."""
    rng = np.random.default_rng(0)
    prices = 100 * np.exp(np.cumsum(rng.standard_t(4, (2000, 70)) / 100, axis=0))
    prices[np.arange(2000)[:, None] < [1950, *rng.integers(0, 4, 69) * 97]] = np.nan
    names = ["short", '=a,"b"', *(f"S{number}" for number in range(68))]
    pd.DataFrame(prices, pd.bdate_range("2010-01-01", periods=2000), names).to_csv("prices.csv")
    assert os.path.getsize("prices.csv") > 2_000_000


@pytest.fixture
def plain(large_file, cli, tmp_path, monkeypatch):
    """The files from plain Python, NumPy and Arrow."""
    (tmp_path / "config.yaml").write_text("portfolios: {book: {weights: {S1: 0.5, S2: 0.5}, value: 1000000}}")
    monkeypatch.setattr(tiered, "WORTH_COMPILING", np.inf)
    assert cli(LINE).code == 0
    return visible(tmp_path / "o")


def test_the_files_are_those_of_plain_loops(plain, tmp_path):
    for jobs, environment in ((3, None), (2, like_windows())):
        done = run(f"{LINE} --jobs {jobs}", tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        assert visible(tmp_path / "o") == plain


def test_it_needs_neither_pandas_nor_arrows_functions(large_file, tmp_path):
    (tmp_path / "config.yaml").write_text("fail_on: reject")
    done = run(
        f"{LINE.replace(' -q', '')} --forecasts none --jobs 2",
        tmp_path,
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert (done.returncode, b"VaR passes" in done.stdout) == (3, True)
    assert loaded & {"pandas.core", "pyarrow.lib", "pyarrow._compute"} == {"pyarrow.lib"}
