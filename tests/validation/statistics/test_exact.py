import itertools
import math
from collections import Counter
from decimal import Decimal, getcontext

import numpy as np
import pytest
from scipy import stats

from tests.validation import reference
from tests.validation.tracks import hits_at, row_of, track_with_hits
from varcli.validation.statistics import exact
from varcli.validation.statistics.coverage import acceptance_band, binomial_p, kupiec_lr
from varcli.validation.statistics.independence import Transitions, independence_lr, transitions


def textbook_cc(x, n, pairs, a):
    """Christoffersen's likelihoods as products, in 60 digits, so that ties are unambiguous."""
    getcontext().prec = 60

    def fitted(zeros, ones):
        return math.prod((Decimal(k) / (zeros + ones)) ** k for k in (zeros, ones) if k)

    a = Decimal(str(a))
    n00, n01, n10, n11 = pairs
    coverage = fitted(n - x, x) / (a**x * (1 - a) ** (n - x))
    ratio = coverage * fitted(n00, n01) * fitted(n10, n11) / fitted(n00 + n10, n01 + n11)
    return round(2 * ratio.ln(), 40)


def every_sequence(n):
    """One example of each (breaches, transitions), and how many sequences share them."""
    examples, counts = {}, Counter()
    for hits in itertools.product((False, True), repeat=n):
        seen = Counter(itertools.pairwise(hits))
        kind = sum(hits), tuple(seen[pair] for pair in itertools.product((False, True), repeat=2))
        examples[kind] = np.array(hits)
        counts[kind] += 1
    return examples, counts


@pytest.mark.parametrize("a", [0.001, 0.05, 0.25, 0.5])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 12])
def test_the_p_value_and_power_equal_enumeration_of_every_sequence(n, a):
    examples, counts = every_sequence(n)
    values = {kind: textbook_cc(kind[0], n, kind[1], a) for kind in counts}

    def probability(kinds, rate):
        return sum(counts[x, pairs] * rate**x * (1 - rate) ** (n - x) for x, pairs in kinds)

    rejected = []
    for kind, hits in examples.items():
        p = probability([other for other in counts if values[other] >= values[kind]], a)
        row = row_of(track_with_hits(hits, 1 - a))
        assert row["cc_lr"] == pytest.approx(float(values[kind]), abs=1e-11)
        assert row["cc_exact_p"] == pytest.approx(max(p, exact.SMALLEST_P), rel=1e-7, abs=0)
        rejected += [kind] * (p < 0.05)
    if a < 0.5:
        assert row["power"] == pytest.approx(probability(rejected, 2 * a), abs=1e-12)


def test_truncation_keeps_seven_digits_of_tiny_p_values():
    n, a = 150, 0.05
    values, masses = [], []
    for x, first, last in itertools.product(range(1, n), (0, 1), (0, 1)):
        for r in range(1, x + 1):
            z = r + 1 - first - last
            if 1 <= z <= n - x:
                pairs = Transitions(n - x - z, r - first, r - last, x - r)
                values.append(kupiec_lr(n, x, a) + independence_lr(pairs))
                masses.append(
                    math.comb(x - 1, r - 1) * math.comb(n - x - 1, z - 1) * a**x * (1 - a) ** (n - x)
                )
    values = np.array([*values, kupiec_lr(n, 0, a), kupiec_lr(n, n, a)])
    masses = np.array([*masses, (1 - a) ** n, a**n])
    assert masses.sum() == pytest.approx(1)
    for statistic in (0.5, 6, 20, 35, 40, 60, 100, 130):
        p = masses[values >= statistic].sum()
        assert p > exact.SMALLEST_P
        assert exact.cc_exact_p(n, a, statistic) == pytest.approx(p, rel=1e-7, abs=0)
    assert np.all(masses <= np.exp(-values / 2) * (1 + 1e-9))
    assert exact.cc_exact_p(n, a, 150) == exact.cc_exact_p(n, a, 200) == exact.SMALLEST_P


@pytest.mark.parametrize(("n", "a"), [(400, 0.001), (777, 0.05), (300, 0.5), (200, 0.9)])
def test_walking_the_edges_equals_listing_the_whole_null(n, a):
    values, masses, x = reference.coverage_null(n, a)
    for statistic in (0.01, 0.7, 3.1, 9.3, 25.7, 61.3, 110.9):
        assert exact.cc_exact_p(n, a, statistic) == pytest.approx(
            masses[values >= statistic].sum(), rel=1e-10, abs=0
        )
    falling = values.argsort()[::-1]
    for level in (0.9, 0.05, 1e-6):
        accepted = values <= values[falling[masses[falling].cumsum().searchsorted(level)]] + 1e-9
        tilt = 1.1 ** x[accepted] * ((1 - 1.1 * a) / (1 - a)) ** (n - x[accepted])
        assert exact.rejection_rate(n, a, level, 1.1 * a) == pytest.approx(
            1 - masses[accepted] @ tilt, abs=1e-10
        )


def test_a_long_record_ties_with_its_own_class_and_nears_the_asymptotic_value():
    n, a = 100_000, 0.01
    statistics = 2 * exact.classes_below(n, a, 15.0)[1][:, 0]
    for seed in range(20):
        hits = np.random.default_rng(seed).random(n) < a
        statistic = kupiec_lr(n, int(hits.sum()), a) + independence_lr(transitions(hits))
        assert np.abs(statistics - statistic).min() < exact._tie_margin(n) / 4
        assert exact.cc_exact_p(n, a, statistic) == pytest.approx(stats.chi2.sf(statistic, 2), abs=0.02)


@pytest.mark.parametrize("a", [0.0001, 0.01, 0.025, 0.05])
@pytest.mark.parametrize("n", [10, 100, 250, 1000, 5000])
def test_the_verdict_rejects_a_correct_model_at_most_5_percent_of_the_time(n, a):
    assert exact.rejection_rate(n, a, 0.05, a) <= 0.05


@pytest.mark.parametrize("rate", [0.01, 0.02])
def test_size_and_power_match_simulation(rate):
    samples = np.random.default_rng(5).random((6000, 500)) < rate
    values = [kupiec_lr(500, int(h.sum()), 0.01) + independence_lr(transitions(h)) for h in samples]
    share = np.mean([exact.cc_exact_p(500, 0.01, value) < 0.05 for value in values])
    assert exact.rejection_rate(500, 0.01, 0.05, rate) == pytest.approx(
        share, abs=3 * math.sqrt(share / 6000)
    )


@pytest.mark.parametrize(
    ("n", "days", "verdict", "reason"),
    [
        (1000, range(50, 1000, 100), "pass", ""),
        (1000, range(5, 1000, 40), "reject", "too many breaches"),
        (1000, [500], "reject", "too few breaches"),
        (1000, range(500, 510), "reject", "clustered"),
        (1000, range(500, 530), "reject", "too many breaches, clustered"),
        (199, [50], "inconclusive", "sample too short"),
        (200, [50], "pass", ""),
        (50, range(0, 50, 10), "reject", "too many breaches"),
    ],
)
def test_the_verdict_names_its_reason(n, days, verdict, reason):
    row = row_of(track_with_hits(hits_at(n, days)))
    assert (row["verdict"], row["reason"]) == (verdict, reason)
    assert all(words in row["note"] for words in reason.split(", "))


def test_breaches_that_avoid_each_other_are_not_called_clustered():
    assert row_of(track_with_hits(hits_at(5000, range(5, 5000, 20)), 0.95))["reason"] == "too evenly spaced"


@pytest.mark.parametrize(("n", "a"), [(1, 0.01), (250, 0.01), (99, 0.05), (2072, 0.05)])
def test_the_acceptance_band_holds_the_counts_that_the_binomial_test_accepts(n, a):
    counts = range(min(n, 150) + 1)
    theirs = [stats.binomtest(x, n, a).pvalue for x in counts]
    assert [binomial_p(n, x, a) for x in counts] == pytest.approx(theirs, rel=1e-8, abs=1e-280)
    accepted = [x / n for x in counts if theirs[x] >= 0.05]
    assert acceptance_band(n, a) == (accepted[0], accepted[-1])
