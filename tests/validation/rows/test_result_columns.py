"""A sheet selects, groups and empties cells as pandas does."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from varcli.report.tables import as_frame, from_frame
from varcli.validation.rows.result_columns import ResultColumns

KINDS = {"name": str, "window": object, "count": int, "size": float}
CELLS = ["a", "b", "", None], [250, "expanding", None], [0, 7, None], [0.5, np.inf, None]


@pytest.fixture(params=[0, 1, 60])
def rows(request):
    rng = np.random.default_rng(0)
    picks = ([own[rng.integers(len(own))] for own in CELLS] for _ in range(request.param))
    return [dict(zip(KINDS, cells, strict=True)) for cells in picks]


def test_cells_come_back_as_they_went_in(rows):
    sheet = ResultColumns.of(rows, KINDS)
    assert repr(list(sheet)) == repr(list(from_frame(as_frame(sheet)))) == repr(rows)


@pytest.mark.parametrize("name", KINDS)
def test_selecting_and_grouping(rows, name):
    sheet = ResultColumns.of(rows, KINDS)
    table = as_frame(sheet)
    assert sheet.distinct(name) == table[name].dropna().unique().tolist()
    assert_frame_equal(as_frame(sheet[sheet.filled(name)]), table.dropna(subset=name, ignore_index=True))
    some = sheet.distinct(name)[:2] or [7]
    assert list(sheet.where(name, *some)) == [row for row in rows if row[name] in some]
    groups = table.groupby([name, "name"][name == "name" :], sort=False, dropna=False)
    expected = [[rows[place] for place in part.index] for _, part in groups]
    assert list(map(list, sheet.groups(name, "name").values())) == expected


def test_a_replaced_column_leaves_the_original_alone():
    sheet = ResultColumns.of([{"count": 1}, {"count": 2}], KINDS)
    assert sheet.assigned("count", int, [None, 5]).cells("count") == [None, 5]
    assert sheet.cells("count") == [1, 2]
