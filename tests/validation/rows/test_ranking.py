from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from scipy import stats

from tests.validation import reference
from tests.validation.tracks import row_of, simulated_track, track_of
from varcli.validation.rows.ranking import rank, ranking_columns
from varcli.validation.statistics.comparison import RivalLosses, block_starts, compare_losses
from varcli.validation.track import Checks


def column(rows, name):
    return [row[name] for row in rows]


def dependent_losses(n, seed):
    noise = np.random.default_rng(seed).standard_normal((5, n + 1))
    return 3 + noise[:, 1:] + 0.5 * noise[:, :-1] + np.array([0.1, 0, 0.3, 0.05, 0.2])[:, None]


def results(losses, block, starts):
    return compare_losses(losses.mean(axis=1)[None], [RivalLosses(losses, block, starts)])


@pytest.mark.parametrize(("n", "block"), [(400, 20), (411, 20), (50, 1)])
def test_diebold_mariano_matches_statsmodels(n, block):
    losses = dependent_losses(n, 0)
    fit = sm.OLS(losses[2] - losses[losses.mean(axis=1).argmin()], np.ones(n)).fit(
        cov_type="HAC", cov_kwds={"maxlags": block - 1}
    )
    scores = results(losses, block, block_starts(n, block, 0))
    t, p = scores.dm_t[0, 2], scores.dm_p[0, 2]
    assert t == pytest.approx(fit.tvalues[0], rel=1e-9)
    assert p == pytest.approx(2 * stats.t.sf(abs(t), 1.5 * n / block))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n", [400, 411])
def test_the_confidence_set_equals_archs_on_the_same_resamples(n, seed):
    losses = dependent_losses(n, seed)
    theirs = MCS(losses.T, 0.05, reps=300, block_size=20, method="R", bootstrap="circular", seed=seed)
    bootstrap, starts = theirs.bootstrap, []
    draw = bootstrap.update_indices

    def recorded():
        indices = draw()
        starts.append(indices[::20])
        return indices

    bootstrap.update_indices = recorded
    theirs.compute()
    (ours,) = results(losses, 20, np.array(starts, np.int32).T.copy()).mcs_p
    np.testing.assert_allclose(ours, theirs.pvalues["Pvalue"].sort_index())


def test_the_confidence_set_is_close_to_archs_on_its_own_resamples():
    losses = dependent_losses(900, 1)
    theirs = MCS(losses.T, 0.05, reps=2000, seed=0)
    theirs.compute()
    (ours,) = results(losses, 30, block_starts(900, 30, 0)).mcs_p
    np.testing.assert_allclose(ours, theirs.pvalues["Pvalue"].sort_index(), atol=0.06)


def test_a_clearly_worse_rival_leaves_the_set_and_a_close_one_stays():
    rivals = [simulated_track(3000, scale=scale) for scale in (1.6, 1.0, 1.02)]
    rows = rank(rivals, Checks())
    assert list(rows[0]) == list(ranking_columns(full=False))
    assert column(rows, "in_mcs") == [0, 1, 1]
    assert rows[0]["rank"] == 3 and rows[0]["dm_p"] < 1e-6
    assert rank(rivals[::-1], Checks()) == rows[::-1]


@pytest.mark.parametrize("other", [slice(200, None), slice(None, 800), np.arange(1000) % 3 > 0])
def test_rivals_are_judged_on_their_common_dates(other):
    first, second = simulated_track(1000), simulated_track(1000, scale=1.2)
    common = np.intersect1d(np.arange(50, 1000), np.arange(1000)[other])
    rows = rank([first.take(slice(50, None)), second.take(other)], Checks())
    for row, track in zip(rows, (first, second), strict=True):
        alone = row_of(track.take(common))
        assert all(
            row[name] == alone[name] for name in (row.keys() & alone.keys()) - {"note", "false_alarms"}
        )


def test_no_common_date():
    track = simulated_track(100)
    for row in rank([track.take(slice(50)), track.take(slice(50, None))], Checks()):
        assert (row["observations"], row["rank"], row["verdict"]) == (0, None, "inconclusive")
        assert "no common date" in row["note"]


def test_one_rival():
    (row,) = rank([simulated_track()], Checks())
    assert (row["rank"], row["in_mcs"], row["dm_p"]) == (1, 1, None)
    assert "no rival" in row["note"]


@pytest.mark.parametrize("noise", [0, 4e-16])
def test_identical_rivals_tie(noise):
    track, worse = simulated_track(), simulated_track(scale=1.7)
    rows = rank([track, replace(track, var=track.var * (1 + noise)), worse, worse], Checks())
    assert column(rows, "rank") == [1, 1, 3, 3]
    assert column(rows, "mcs_p") == [1, 1, 0, 0]
    assert rows[1]["dm_p"] == 1


def test_a_short_calm_sample_does_not_make_the_lowest_var_significantly_best():
    rows = rank([simulated_track(100, 0.99, scale=scale) for scale in (2, 3)], Checks())
    assert column(rows, "breaches") == [0, 0]
    assert column(rows, "rank") == [1, 2]
    assert column(rows, "dm_p") == column(rows, "mcs_p") == [None, None]
    assert column(rows, "in_mcs") == [1, 1]


def test_overlap_withholds_the_verdict_but_compares_the_losses():
    rows = rank([simulated_track(3000, scale=s, horizon=10, overlap=True) for s in (1, 2)], Checks())
    assert column(rows, "cc_exact_p") == column(rows, "zone") == [None, None]
    assert column(rows, "in_mcs") == [1, 0]


def test_the_joint_loss_tells_apart_rivals_with_one_var():
    true = simulated_track(3000)
    rivals = [replace(true, es=2 * true.es), true, replace(true, es=None)]
    rows = rank(rivals, Checks())
    assert column(rows, "rank") == [1, 1, 1]
    assert (column(rows, "fz_rank"), column(rows, "fz_in_mcs")) == ([2, 1, None], [0, 1, None])
    losses = [
        np.maximum(-t.returns - t.var, 0) / (0.05 * t.es) + t.var / t.es + np.log(t.es) - 1
        for t in rivals[:2]
    ]
    fit = sm.OLS(losses[0] - losses[1], np.ones(3000)).fit(cov_type="HAC", cov_kwds={"maxlags": 53})
    assert rows[0]["fz_dm_p"] == pytest.approx(
        2 * stats.t.sf(fit.tvalues[0], 1.5 * 3000 / 54), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("n", [12, 13, 60, 700])
@pytest.mark.parametrize("share", [0, 0.02, 0.3, 1])
@pytest.mark.parametrize("spread", [0, 0.5])
def test_the_dynamic_quantile_test_is_the_regression(n, share, spread):
    rng = np.random.default_rng(n)
    hits, var = rng.random(n) < share, 0.1 + spread * rng.random(n)
    (row,) = rank([track_of(-1.0 * hits, var, confidence=0.95)], Checks())
    assert row["dq_p"] == pytest.approx(
        stats.chi2.sf(*reference.dynamic_quantile(hits, var, 0.05)), rel=1e-8, abs=1e-290
    )
