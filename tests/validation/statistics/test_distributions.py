import numpy as np
import pytest
from scipy import stats

from varcli.validation.statistics import coverage, distributions


@pytest.mark.parametrize("df", [1, 2, 3, 4, 5, 6, 51, 250, 5001, 100_000])
def test_chi_square_tail_matches_scipy_far_into_both_tails(df):
    for p in (1 - 1e-12, 0.99, 0.6, 0.5, 0.4, 0.05, 1e-8, 1e-200):
        assert distributions.chi2_sf(stats.chi2.isf(p, df), df) == pytest.approx(p, rel=1e-8, abs=0)
    assert distributions.chi2_sf(0.0, df) == 1
    assert distributions.chi2_sf(1e-300, df) == 1
    assert distributions.chi2_sf(1e9, df) == 0


@pytest.mark.parametrize("df", [1, 2, 7.5, 103.2, 99_999])
def test_student_tail_matches_scipy(df):
    for t in (-1e200, -30, -2, -0.1, 0, 0.01, 1, 1.7, 5, 30, 1e200):
        assert distributions.student_sf(t, df) == pytest.approx(stats.t.sf(t, df), rel=1e-8, abs=1e-150)


@pytest.mark.parametrize("p", [0.4999, 0.25, 0.025, 1e-4, 1e-9])
def test_beta_quantile_matches_scipy(p):
    sizes = (1, 2, 3, 10, 250, 5000, 100_000)
    for a in sizes:
        for b in sizes:
            assert distributions.beta_lower_quantile(p, a, b) == pytest.approx(
                stats.beta.ppf(p, a, b), rel=1e-8, abs=0
            )


@pytest.mark.parametrize("n", [1, 2, 255, 256, 100_000])
def test_binomial_probabilities_match_scipy(n):
    ours, expected = coverage.binomial(n, 0.01).pmf, stats.binom.pmf(np.arange(n + 1), n, 0.01)
    np.testing.assert_allclose(np.pad(ours, (0, n + 1 - len(ours))), expected, rtol=1e-8, atol=1e-300)
