import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.models.fitting import notes_of, one_off
from tests.reference.cornish_fisher import standard_tail
from varcli.kernels.rolling.cornish_fisher import cubic_tail
from varcli.models.methods.cornish_fisher import expansion

TAILS = np.array([0.4, 0.05, 0.025, 0.01, 1e-6])


def tail_of(skew, kurtosis):
    cubics = expansion(np.array([float(skew)]), np.array([float(kurtosis)]))
    return [part[:, 0] for part in cubic_tail(cubics, TAILS, stats.norm.ppf(TAILS))]


def test_without_skew_or_kurtosis_it_is_the_normal():
    var, es = tail_of(0, 0)
    assert_allclose([var[3], es[2]], [2.326348, 2.337803], atol=5e-7)


def test_a_monotone_expansion_is_the_textbook_formula():
    z, s, k = stats.norm.ppf(TAILS), -0.5, 3
    textbook = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    assert_allclose(tail_of(s, k)[0], -textbook, rtol=1e-12)


@pytest.mark.parametrize(("skew", "kurtosis"), [(0, -1.2), (1.5, 1), (-2, 3), (0, 20), (-7, 110), (1.5, 3)])
def test_a_folded_expansion_is_rearranged(skew, kurtosis):
    var, es = tail_of(skew, kurtosis)
    assert (np.diff(var) >= 0).all()
    expected = np.array([standard_tail(skew, kurtosis, tail) for tail in TAILS[:-1]])
    assert_allclose(np.column_stack([var, es])[:-1], expected, rtol=1e-7)

    z = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    cubic = expansion(np.array([skew]), np.array([kurtosis]))[0]
    ordered = np.sort(np.polynomial.polynomial.polyval(z, cubic))
    assert var[3] == pytest.approx(-ordered[2000], rel=2e-3)


def test_kurtosis_out_of_range_is_noted():
    returns = 0.01 * np.random.default_rng(0).standard_normal(500)
    assert notes_of(one_off("cornish_fisher", returns)) == ()
    returns[100] = -0.2
    assert "beyond the expansion's range" in notes_of(one_off("cornish_fisher", returns))[0]


def test_levels_are_ordered_for_any_possible_moments():
    rng = np.random.default_rng(0)
    skew = rng.uniform(-16, 16, 20_000)
    kurtosis = skew**2 - 2 + rng.exponential(5, len(skew))
    var, es = cubic_tail(expansion(skew, kurtosis), TAILS, stats.norm.ppf(TAILS))
    assert (np.diff(var, axis=0) >= 0).all()
    assert (np.diff(es, axis=0) >= 0).all()
