"""Inputs that once gave a wrong figure because of another column, a later row or a label."""

import csv
import shutil
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader((FOLDER / "cases.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['command'][:40]} {case['column']}")
def test_each_case_gives_its_right_value(cli, tmp_path, case):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    if case["date"]:
        assert cli(f"{case['command']} --out out --charts none").code == 0
        row = pd.read_csv(tmp_path / "out" / "forecasts.csv", index_col="date").loc[case["date"]]
    else:
        (row,) = cli(f"{case['command']} --format json").rows
    if case["right"]:
        assert row[case["column"]] == pytest.approx(float(case["right"]), rel=float(case["tolerance"]))
    else:
        assert case["or"] in row["note"]
