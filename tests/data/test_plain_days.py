"""The shortcut for dates such as 2020-01-31 takes nothing that the full reader would read otherwise."""

import datetime as dt

import numpy as np
import pyarrow as pa
import pytest

from varcli.data.cells.table import plain_days


def test_it_agrees_with_the_standard_library():
    parts = np.random.default_rng(0).integers([1550, 0, 0], [2250, 14, 33], (3000, 3))
    for year, month, day in [*parts.tolist(), (1600, 1, 1), (2199, 12, 31), (1900, 2, 29), (2000, 2, 29)]:
        found = plain_days(pa.array(["skipped", "2020-01-31", f"{year}-{month:02}-{day:02}"])[1:])
        try:
            expected = [dt.date(2020, 1, 31), dt.date(year, month, day)] if 1600 <= year < 2200 else None
        except ValueError:
            expected = None
        assert (found if found is None else found.tolist()) == expected


@pytest.mark.parametrize(
    "cell",
    [
        None,
        "",
        "2020-01",
        "2020-1-31 ",
        "2020/01/31",
        "31-01-2020",
        "2020-01-31T10",
        "NaT       ",
        "20200131é",
    ],
)
def test_anything_else_is_left_to_the_full_reader(cell):
    assert plain_days(pa.array(["2020-01-30", cell])) is None
