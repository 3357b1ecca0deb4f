import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.validation.tracks import normal_track, row_of, simulated_track, track_of
from varcli.validation.rows.es_verdict import ES_COLUMNS
from varcli.validation.statistics.es_evidence import log_evidence


def plain_evidence(track):
    a = track.tail
    wealth, path = dict.fromkeys([a / 16, a / 8, a / 4, a / 2, a, 2 * a], 1.0), []
    for outcome, var, es in zip(track.returns, track.var, track.es, strict=True):
        if var < es < math.inf:
            e = max(-outcome - var, 0) / (a * (es - var))
            wealth = {s: held * (1 - s + s * e) for s, held in wealth.items()}
        path.append(sum(wealth.values()) / 6)
    return np.array(path)


def es_cells(track):
    return {name: cell for name, cell in row_of(track).items() if name in ES_COLUMNS}


@pytest.mark.parametrize("seed", range(6))
def test_the_path_and_the_p_value_match_the_definition(seed):
    track = simulated_track(400, (0.95, 0.99)[seed % 2], seed, scale=0.85)
    kinds = np.random.default_rng(seed).integers(12, size=400)
    es = np.select([kinds == k for k in range(4)], [np.nan, np.inf, track.var, 0.9 * track.var], track.es)
    track = replace(track, es=es)
    path, row = plain_evidence(track), row_of(track)
    np.testing.assert_allclose(np.exp(log_evidence(track)), path, rtol=1e-10)
    assert row["es_p"] == pytest.approx(min(1, 1 / path.max()), rel=1e-10)
    assert f"leaves out {(kinds < 4).sum()} of 400" in row["note"]
    days = track.breaches & np.isfinite(es)
    assert row["es_ratio"] == pytest.approx(-track.returns[days].mean() / es[days].mean())


def test_a_larger_loss_or_a_longer_record_never_weakens_the_evidence():
    track = simulated_track(500, 0.99, scale=0.9)
    day, found = track.breach_days[0], []
    for factor in (1, 1.4, 20, 1e6, 1e300):
        track.returns[day] = min(track.returns[day], -factor * track.var[day])
        found.append(es_cells(track)["es_p"])
    assert found == sorted(found, reverse=True) and found[2] < 0.05 < found[0]
    track = simulated_track(500, 0.99, scale=0.8)
    found = [es_cells(track.take(slice(n)))["es_p"] for n in range(50, 501, 50)]
    assert found == sorted(found, reverse=True) and found[-1] < found[0]


def test_correct_models_are_seldom_rejected_and_wrong_ones_often():
    shocks = np.random.default_rng(0).standard_normal((200, 1000))

    def share(sigma):
        track = normal_track(shocks[0], sigma, 0.975)
        return np.mean([es_cells(replace(track, returns=row))["es_verdict"] == "reject" for row in shocks])

    assert share(1.0) <= 0.05 and share(0.84) > 0.9


@pytest.mark.parametrize(
    ("n", "es", "worst", "verdict"),
    [
        (200, 1.2, 1.1, "pass"),
        (199, 1.2, 1.1, "inconclusive"),
        (50, 1.2, 40, "reject"),
        (500, 1.0, 40, "inconclusive"),
        (500, 1 + 2e-16, 1.01, "inconclusive"),
        (500, math.inf, 40, "inconclusive"),
        (500, None, 40, None),
        (500, math.nan, 40, None),
    ],
)
def test_the_verdict(n, es, worst, verdict):
    track = track_of([-worst] + [0.0] * (n - 1), 1.0, es)
    assert es_cells(track)["es_verdict"] == verdict
    assert es_cells(replace(track, overlap=True))["es_verdict"] == (verdict and "inconclusive")


def test_the_known_desk(known_data):
    desk = pd.read_csv(known_data / "desk_pnl_var.csv")
    track = track_of(desk["pnl"], desk["var99"].abs(), desk["es99"].abs())
    assert es_cells(track)["es_p"] == pytest.approx(3.4816e-18, rel=1e-4, abs=0)
    in_1989 = desk.iloc[:, 0].str.startswith("1989").to_numpy()
    assert es_cells(track.take(in_1989))["es_p"] == pytest.approx(0.0439445, rel=1e-5)


@pytest.mark.parametrize(("crashes", "recovers"), [(3, False), (4, True)])
def test_bets_that_a_long_calm_took_below_the_smallest_float_can_win_it_back(crashes, recovers):
    """The smallest stake is down to 1e-828 by then."""
    returns = np.append(np.zeros(60_000), np.full(crashes, -1e215))
    track = track_of(returns, 1.0, 2.0, confidence=0.5)
    expected = math.exp(-max(log_evidence(track).max(), 0))
    assert (0 < expected < 1e-9) == recovers
    assert row_of(track)["es_p"] == pytest.approx(expected, rel=1e-8, abs=0)
