"""What the page's charts are given, read back as its script reads it."""

import base64
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.report.drawn import summary_of, tracks_of
from varcli.report.highlights import Exhibits, highlights_of
from varcli.report.tables import from_frame
from varcli.report.templates.plots import pack
from varcli.validation.panel import Panel
from varcli.validation.statistics.es_evidence import log_evidence


def packed(*series, urgent=(), shared=False, room=10**7):
    return pack(Exhibits(series, urgent), shared, room)


def array(plots, reference):
    place, kind, skipped = reference
    return np.frombuffer(base64.b64decode(plots.data.split(" ")[place]), kind)[skipped:]


def milliseconds(dates):
    return dates.astype("M8[ms]").astype(float)


def highlights(*tracks):
    return highlights_of(Panel(tracks), from_frame(summary_of(tracks)), 0.05)


def turning_days(track, *others):
    times = highlights(track, *others).evidence[0]
    return milliseconds(track.dates).searchsorted(times[~np.isnan(times)]).tolist()


def test_each_track_keeps_its_own_largest_breaches():
    tracks = tracks_of(n=300)
    tracks[1], tracks[2] = replace(tracks[1], var=tracks[1].var * 9), replace(tracks[2], es=None)
    for track, kept in zip(tracks, highlights(*tracks).breaches, strict=True):
        days = np.argsort(track.returns + track.var)[: min(10, track.breaches.sum())]
        es = np.full(300, np.nan) if track.es is None else track.es
        expected = np.column_stack([milliseconds(track.dates), -track.returns, track.var, es])[days]
        np.testing.assert_array_equal(kept[: len(days)], expected)
        assert np.isnan(kept[len(days) :]).all()


def test_rivals_share_their_dates_and_outcomes_and_each_gets_its_own_back():
    whole, late, gappy = tracks_of(methods="abc", levels=[0.99])
    tracks = {"b": late.take(slice(100, None)), "a": whole, "c": gappy.take(np.arange(600) != 590)}
    plots = packed(list(tracks.values()))
    for sent in plots.tracks:
        track = tracks[sent["key"][1]]
        np.testing.assert_array_equal(array(plots, sent["times"]), milliseconds(track.dates))
        np.testing.assert_array_equal(array(plots, sent["breaches"]), track.breach_days)
        for name in ("returns", "var", "es"):
            np.testing.assert_allclose(array(plots, sent[name]), getattr(track, name), rtol=1e-7)
    assert len({sent["returns"][0] for sent in plots.tracks}) == 2


@pytest.mark.parametrize(("kind", "unit"), [("pnl", 1e11), ("returns", 1e60)])
def test_money_and_vast_numbers_keep_every_digit(kind, unit):
    (track,) = tracks_of(methods=["a"], levels=[0.99], kind=kind, unit=unit)
    plots = packed([track])
    np.testing.assert_array_equal(array(plots, plots.tracks[0]["var"]), track.var)


def test_the_evidence_keeps_its_peak_and_dates_the_failure():
    (track,) = tracks_of(
        methods=["a"], levels=[0.99], n=3000, var=np.full(3000, 0.02), es=np.full(3000, 0.03)
    )
    returns = np.zeros(3000)
    returns[[100, 2001, 2011, 2021, 2031]] = -0.025, -0.4, -0.4, -0.4, -0.4
    track = replace(track, returns=returns)
    plots = packed([track])
    path, times = plots.tracks[0]["evidence"], milliseconds(track.dates)
    values = array(plots, path["values"])
    assert len(values) < 300
    assert 10.0 ** -values.max() == pytest.approx(summary_of([track])["es_p"][0], rel=1e-5)
    logs = log_evidence(track)
    np.testing.assert_allclose(
        values * math.log(10), logs[times.searchsorted(array(plots, path["times"]))], atol=1e-5
    )
    crossing = np.argmax(logs > math.log(20))
    assert turning_days(track) == [crossing, 2001] and crossing > 2001
    assert turning_days(track.take(slice(2040))) == [crossing, 2001, crossing]


@pytest.mark.parametrize("seed", range(12))
def test_the_dates_of_a_rejection_are_those_of_the_whole_path(seed):
    (track,) = tracks_of(methods=["a"], levels=[0.95], n=1500, seed=seed)
    scale = np.repeat(np.random.default_rng(seed).choice([0.75, 1.2], 10), 150)
    untestable = np.where(np.arange(1500) % 7 < seed % 2, np.inf, 1)
    track = replace(track, var=track.var * scale, es=track.es * scale * untestable)
    logs, hits = log_evidence(track), track.breach_days[np.isfinite(track.es[track.breach_days])]
    over, expected = np.flatnonzero(logs > math.log(20)), []
    if len(over):
        expected = [over[0], hits[hits.searchsorted(np.append(0, logs[: over[0]]).argmin())]]
        expected += [over[np.diff(over, prepend=-2) > 1][-1]] * int(over[-1] == 1499)
    assert turning_days(track, *tracks_of("other", es=None)) == expected


@pytest.mark.parametrize("changes", [{"es": None}, {"es": np.full(600, np.inf)}, {"overlap": True}])
def test_no_evidence_where_es_has_no_test(changes):
    assert packed(tracks_of(**changes)).tracks[0]["evidence"] is None


def test_the_exception_count_takes_in_the_missing_days():
    (full,) = tracks_of(methods=["a"], levels=[0.99])
    known = np.arange(600) % 97 != 5
    plots = packed([replace(full.take(known), missed=full.dates[~known])])
    sent = plots.tracks[0]["exceptions"]
    steps = array(plots, sent["times"]).searchsorted(milliseconds(full.dates), side="right") - 1
    expected = pd.Series(full.breaches | ~known).rolling(250, min_periods=1).sum()
    np.testing.assert_array_equal(array(plots, sent["values"])[steps], expected)
    assert sent["limits"] == (5, 10)


def test_a_comparison_is_cut_to_the_shared_dates():
    early, late = tracks_of(levels=[0.99])
    plots = packed([early, late.take(slice(200, None))], shared=True)
    assert [len(array(plots, sent["var"])) for sent in plots.tracks] == [400, 400]
    assert packed([early.take(slice(200)), late.take(slice(200, None))], shared=True).tracks == []


def test_urgent_tracks_come_first_and_then_each_series_while_there_is_room():
    series = [tracks_of(f"S{seed}", seed=seed) for seed in range(4)]
    plots = packed(*series, urgent={series[3][1].key}, room=110_000)
    names = [sent["key"][0] for sent in plots.tracks]
    assert names[:6] == ["S3", *["S0"] * 4, "S1"] and "S2" not in names
    assert len(plots.data) < 110_000
