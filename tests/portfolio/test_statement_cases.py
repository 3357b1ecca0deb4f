"""Each line of cases/statements/cases.csv: a command, and the figure that it must give."""

import csv
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "cases" / "statements"
CASES = list(csv.DictReader((FOLDER / "cases.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    "case", CASES, ids=[case["command"].split(" -")[0] + str(n) for n, case in enumerate(CASES)]
)
def test_case(cli, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    result = cli(case["command"] + " -f json")
    if case["or"]:  # the input does not settle the figure, so the run must name the flag that does
        assert case["or"] in (result.err if result.code == 2 else result.rows[0]["note"] + result.err)
    else:
        found = result.rows[0][case["column"]]
        assert found == pytest.approx(float(case["right"]), rel=float(case["tolerance"]), abs=1e-9)
