"""What a large run compiles gives the very bits that a small run gets from NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.validation.tracks import track_of
from varcli.kernels import tiered
from varcli.kernels.moments import decayed_sums, window_moments
from varcli.validation.statistics.comparison import RivalLosses, block_starts, compare_losses
from varcli.validation.statistics.losses import fz_losses, quantile_losses


@pytest.fixture
def both(monkeypatch):
    def results(function):
        found = []
        for threshold in (np.inf, 0):
            monkeypatch.setattr(tiered, "WORTH_COMPILING", threshold)
            found.append(function())
        return found

    return results


@pytest.mark.parametrize("n", [0, 1, 6, 7, 8, 63, 64, 65, 300])
@pytest.mark.parametrize("window", [1, 2, 7, 64, 250, None])
def test_sliding_sums(both, n, window):
    x = 5e3 + np.random.default_rng(n).standard_cauchy(2 * n)[::2]
    assert_array_equal(*both(lambda: window_moments(x, window)))
    assert_array_equal(*both(lambda: decayed_sums(x, window, 0.94)))


def test_each_periods_losses_follow_their_formulas():
    rng = np.random.default_rng(0)
    scale = 10.0 ** rng.integers(-12, 13, 1003)
    returns, var = rng.standard_normal(1003) * scale, rng.normal(1, 1, 1003) * scale
    track, es, breach = track_of(returns, var, 3 * scale, confidence=0.9), 3 * scale, returns < -var
    formulas = {
        quantile_losses: (0.1 - breach) * (returns + var),
        fz_losses: breach * (-returns - var) / (0.1 * es) + var / es + np.log(es) - 1,
    }
    for score, expected in formulas.items():
        score(track, out := np.empty(1003))
        assert_allclose(out, expected, rtol=1e-12)


@pytest.mark.parametrize("rivals", [2, 3, 4, 5, 9])
def test_a_contest_with_rivals_that_tie(both, rivals):
    rng = np.random.default_rng(rivals)
    losses = rng.exponential(rng.uniform(0.9, 1.1, (rivals, 1)), (rivals, 333))
    losses[-1] = losses[0]
    contest = RivalLosses(losses, 18, block_starts(333, 18, 0))
    for plain, compiled in zip(
        *both(lambda: compare_losses(losses.mean(axis=1)[None], [contest])), strict=True
    ):
        assert_array_equal(plain, compiled)
