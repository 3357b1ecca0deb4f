"""A row depends neither on the other tracks of its panel, nor on whether the loops were compiled."""

from dataclasses import replace

import numpy as np
import pytest

from tests.validation.tracks import simulated_track
from varcli.kernels import tiered
from varcli.validation.panel import Panel
from varcli.validation.rows.basel import basel_rows, year_columns, years
from varcli.validation.rows.ranking import rank, ranking_table
from varcli.validation.rows.summary import summarise
from varcli.validation.statistics.coverage import binomial
from varcli.validation.statistics.exact import rejection_rate
from varcli.validation.track import Checks


def awkward_rivals(seed):
    """From one to six, with no breach or only breaches, holes in ES, and dates of their own."""
    rng, rivals = np.random.default_rng(seed), []
    n, confidence = int(rng.choice([1, 4, 13, 260, 900, 901])), float(rng.choice([0.5, 0.95, 0.99]))
    for scale in rng.choice([0.5, 0.9, 1.0, 1.1, 5.0, -9.0], rng.integers(1, 7)):
        track = replace(simulated_track(n, confidence, seed, scale, overlap=seed % 7 == 0), grid=None)
        holes = np.where(rng.random(n) < 0.2, rng.choice([np.nan, np.inf, 0.0]), track.es)
        track = replace(track, es=[None, track.var, holes, *[track.es] * 5][rng.integers(8)])
        days = [slice(n // 3, None), slice(n // 3 + 1), np.arange(n) % 4 < 3, *[slice(None)] * 5]
        rivals.append(track.take(days[rng.integers(8)]))
    return rivals


CONTESTS = [awkward_rivals(seed) for seed in range(30)]
TRACKS = [track for rivals in CONTESTS for track in rivals]


def test_a_row_is_the_same_alone_and_among_others():
    assert summarise(TRACKS, Checks()) == [summarise([track], Checks())[0] for track in TRACKS]
    assert list(ranking_table(CONTESTS, Checks())) == [row for r in CONTESTS for row in rank(r, Checks())]
    assert basel_rows(TRACKS) == [basel_rows([track])[0] for track in TRACKS]
    for name, column in years(TRACKS, Panel(TRACKS).breaches)[1].items():
        assert column.tolist() == [cell for track in TRACKS for cell in year_columns(track)[name].tolist()]


def test_a_panel_with_far_more_breaches_than_usual_loses_none():
    tracks = [simulated_track(200 + seed, 0.5, seed, scale=-9.0 * (seed % 2)) for seed in range(40)]
    panel = Panel(tracks)
    assert panel.breaches.days.tolist() == [day for track in tracks for day in track.breach_days]
    assert panel.at_breaches[0].tolist() == [-r for track in tracks for r in track.returns[track.breaches]]


def test_plain_and_compiled_loops_agree_to_the_last_bit(monkeypatch):
    def tables(threshold):
        monkeypatch.setattr(tiered, "WORTH_COMPILING", threshold)
        binomial.cache_clear()
        rejection_rate.cache_clear()
        return summarise(TRACKS, Checks()), list(ranking_table(CONTESTS, Checks()))

    summary, ranking = tables(0)
    assert sum(row["mcs_p"] is not None for row in ranking) > 10
    assert (summary, ranking) == tables(np.inf)


@pytest.mark.parametrize(("tracks", "hot"), [(2, False), (450, True)])
def test_only_enough_work_turns_to_the_compiler(monkeypatch, tracks, hot):
    monkeypatch.setattr(tiered, "_work", 0)
    summarise([simulated_track()] * tracks, Checks())
    assert tiered.is_hot() == hot
