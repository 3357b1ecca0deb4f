import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy

from varcli.validation.statistics.false_alarms import oversized


@pytest.mark.parametrize("tail", [0.001, 0.01, 0.05, 0.5, 0.9])
@pytest.mark.parametrize("level", [0.001, 0.05, 0.6])
def test_a_test_of_the_count_is_named_where_its_exact_size_is_half_again_its_level(tail, level):
    for n in {1, 2, *np.geomspace(1, 50 / tail, 40).astype(int).tolist()}:
        x = np.arange(n + 1)
        lr = 2 * (xlogy(x, x / (n * tail)) + xlogy(n - x, (n - x) / (n * (1 - tail))))
        z = (x - n * tail) / np.sqrt(n * tail * (1 - tail))
        for name, p in (("kupiec_p", stats.chi2.sf(lr, 1)), ("binomial_z_p", 2 * stats.norm.sf(abs(z)))):
            size = stats.binom.pmf(x[p < level], n, tail).sum()
            if size != pytest.approx(1.5 * level):
                assert (name in oversized(n, tail, level)) == (size > 1.5 * level), (n, name)
