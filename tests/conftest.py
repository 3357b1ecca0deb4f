import json
import logging
import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from tests.simulate import garch_returns
from varcli.cli import invocation, main

ROOT = Path(__file__).resolve().parent.parent
SLOW = tuple(
    line for line in (ROOT / "tests" / "slow.txt").read_text().splitlines() if line.startswith("tests/")
)


def pytest_itemcollected(item):
    if item.nodeid.startswith(SLOW):
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def known_data():
    """Third-party files with published answers, kept beside the clone as they may not be redistributed."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party reference data is not beside this clone")
    return folder


@pytest.fixture(scope="session")
def sample_data():
    return ROOT / "sample_data"


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def table(self):
        return pd.DataFrame(self.rows)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in an empty folder. tests/process starts real processes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("VARCLI_DEBUG", "1")
    monkeypatch.setattr(invocation, "available_cores", lambda: 1)
    logger = logging.getLogger("varcli")
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "propagate", True)

    def run(line, *more):
        monkeypatch.setattr("sys.argv", ["varcli", *shlex.split(line), *map(str, more)])
        code = main.run()
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def prices(tmp_path):
    """Three series of 700 prices, also saved as prices.csv."""
    returns = {name: garch_returns(700, seed) for seed, name in enumerate("ABC")}
    frame = (
        100
        * (1 + pd.DataFrame(returns, index=pd.bdate_range("2020-01-01", periods=700, name="date"))).cumprod()
    )
    frame.to_csv(tmp_path / "prices.csv")
    return frame
