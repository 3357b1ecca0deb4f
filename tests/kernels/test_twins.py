"""What a large run compiles gives the very bits that a small run gets from NumPy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.validation.tracks import track_of
from varcli.kernels import tiered
from varcli.kernels.moments import decayed_sums, window_moments
from varcli.kernels.statistics import scores
from varcli.models.base import Forecast
from varcli.validation.statistics.comparison import Contest, block_length, block_starts, play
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


@pytest.mark.parametrize("dates", [3, 4, 5, 11])
@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf, 0.0, 1e200])
def test_a_forecasts_extremes_see_every_date(both, dates, odd):
    for place in np.ndindex(2, dates):
        figures = np.asfortranarray(np.random.default_rng(dates).uniform(0.1, 1, (2, 3, dates)))
        figures[place[0], 1, place[1]] = odd
        plain, compiled = both(lambda: np.array(Forecast(*figures).extremes))  # noqa: B023
        assert_array_equal(plain[:, :3], compiled[:, :3])
        with np.errstate(all="ignore"):
            assert (compiled[:, 3] >= np.nanmax(figures[1] / figures[0], axis=1)).all()


def test_each_periods_losses_follow_their_formulas(both):
    rng = np.random.default_rng(0)
    scale = 10.0 ** rng.integers(-12, 13, 1003)
    returns, var = rng.standard_normal(1003) * scale, rng.normal(1, 1, 1003) * scale
    track, es, breach = track_of(returns, var, 3 * scale, confidence=0.9), 3 * scale, returns < -var
    formulas = {
        quantile_losses: (0.1 - breach) * (returns + var),
        fz_losses: breach * (-returns - var) / (0.1 * es) + var / es + np.log(es) - 1,
    }

    def filled(score):
        score(track, out := np.empty(1003))
        return out

    for score, expected in formulas.items():
        plain, compiled = both(lambda: filled(score))  # noqa: B023
        assert_array_equal(plain, compiled)
        assert_allclose(plain, expected, rtol=1e-12)


def test_the_logarithm_is_within_three_units_of_the_last_place():
    rng = np.random.default_rng(0)
    edges = [5e-324, 1.0, *(np.nextafter(math.sqrt(2), side) for side in (0, 2))]
    x = np.concatenate([edges, np.exp(rng.uniform(-744, 667, 50_000)), rng.uniform(0.3, 3, 50_000)])
    assert (abs(scores._log(x) - np.log(x)) <= 3 * np.spacing(abs(np.log(x)))).all()


@pytest.mark.parametrize(("n", "seed"), [(1, 0), (2, -5), (3000, 2**40), (4500, 7), (600_011, 2**32)])
def test_block_starts_are_numpys_own_integers(both, n, seed):
    """The longest record has draws that are rejected as biased."""
    block = block_length(n)
    theirs = np.random.default_rng([seed % 2**64, n, *b"blocks"])
    expected = theirs.integers(n, size=(-(-n // block), 1000), dtype=np.int32)
    for starts in both(lambda: block_starts.__wrapped__(n, block, seed)):
        assert_array_equal(starts, expected)


@pytest.mark.parametrize("rivals", [2, 3, 4, 5, 9])
def test_a_contest_with_rivals_that_tie(both, rivals):
    rng = np.random.default_rng(rivals)
    losses = rng.exponential(rng.uniform(0.9, 1.1, (rivals, 1)), (rivals, 333))
    losses[-1] = losses[0]
    contest = Contest(losses, 18, block_starts(333, 18, 0))
    for plain, compiled in zip(*both(lambda: play(losses.mean(axis=1)[None], [contest])), strict=True):
        assert_array_equal(plain, compiled)
