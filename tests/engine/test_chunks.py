import pytest

from varcli.engine.tasks import chunks


@pytest.mark.parametrize("workers", [0, 1, 2, 64])
@pytest.mark.parametrize(("count", "cells"), [(1, 10), (63, 10), (500, 40_000), (5000, 0), (100, 10**7)])
def test_every_series_is_in_one_task_of_bounded_size(count, cells, workers):
    groups = list(chunks(range(count), count, cells, workers))
    sizes = list(map(len, groups))
    assert [item for group in groups for item in group] == list(range(count))
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[0] == 1 or sizes[0] * cells <= (1_500_000 if workers else 500_000)
    assert len(groups) >= min(count, 2 * workers or 32)
