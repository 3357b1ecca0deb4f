"""Every row is complete or explained, and depends on its own track alone."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import varcli
from tests.validation.tracks import FULL, hits_at, normal_track, row_of, simulated_track, track_of
from varcli.validation.rows.ranking import rank, ranking_columns
from varcli.validation.rows.summary import summarise, summary_columns
from varcli.validation.track import Checks, TailGrid


def assert_complete_or_explained(row, columns):
    assert list(row) == list(columns)
    parts = [part.partition(" empty: ")[0] for part in row["note"].split("; ") if " empty: " in part]
    # The engine fills the first, and the others need overlap or a PIT.
    not_asked = ("newest_breach", "overlap_p", "spectral", "multinomial", "berkowitz_whole")
    excused = (*not_asked, *(name for part in parts for name in part.split(", ")))
    for name, value in row.items():
        if value is None:
            assert name.startswith(excused), (name, row["note"])
        elif name not in ("start", "end"):
            assert type(value) is columns[name] or (name == "note" and isinstance(value, str)), name
            assert isinstance(value, str) or math.isfinite(value), name
            assert not name.endswith("_p") or 0 <= value <= 1, name


def check(track, checks=FULL):
    row = row_of(track, checks)
    assert_complete_or_explained(row, summary_columns(checks.full))
    for ranked in rank([track, replace(track, var=track.var * 1.1)], checks):
        assert_complete_or_explained(ranked, ranking_columns(checks.full))
    return row


PATTERNS = {
    "none": lambda n: [],
    "first": lambda n: [0],
    "last": lambda n: [n - 1],
    "ends": lambda n: [0, n - 1],
    "middle": lambda n: [n // 2],
    "alternate": lambda n: range(0, n, 2),
    "all": range,
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("n", [1, 2, 10, 12, 300, 100_000])
def test_no_crash_and_no_unexplained_blank(n, pattern):
    hits = hits_at(n, PATTERNS[pattern](n))
    row = check(normal_track(np.where(hits, -3.0, 0.5), 1.0), Checks(full=n < 1000))
    assert (row["observations"], row["breaches"]) == (n, hits.sum())


def test_the_full_tests_on_100_000_rows():
    row = check(simulated_track(100_000, 0.999))
    assert row["note"].count(" empty: ") == 1 and row["note"].endswith("empty: no PIT")


@pytest.mark.parametrize("confidence", [0.5, 0.9999, 0.999999])
def test_extreme_levels(confidence):
    check(simulated_track(100, confidence, scale=0.3))


@pytest.mark.parametrize("var", [0.0, -0.005])
@pytest.mark.parametrize("es", [None, math.nan, math.inf, 0.0, -0.001, 0.01])
def test_forecasts_that_are_not_losses(var, es):
    row = check(track_of(simulated_track(300).returns, var, es))
    assert row["reason"].startswith("too many breaches")
    assert (row["es_z2"] is None) == (es != 0.01)


def test_a_series_that_never_moves():
    assert check(normal_track(np.zeros(600), 0.0))["quantile_loss"] == 0


def test_a_loss_of_a_million_standard_deviations():
    track = simulated_track(300)
    track.returns[7] = -1e4
    assert check(track)["berkowitz_p"] == 0


def test_a_forecast_that_allows_no_loss_beyond_var():
    track = simulated_track(300)
    flat = TailGrid(track.grid.probabilities, np.tile(-track.var, (6, 1)))
    assert check(replace(track, es=track.var, grid=flat))["es_z1_p"] < 0.01


def test_a_mean_es_is_that_of_the_periods_that_have_one_to_the_last_bit():
    for seed in range(20):
        track = simulated_track(300 + 37 * seed, seed=seed)
        given = np.random.default_rng(seed).random(len(track.es)) < 0.8
        mean = row_of(replace(track, es=np.where(given, track.es, math.nan)))["mean_es"]
        assert (
            mean == row_of(track.take(given))["mean_es"] == pytest.approx(track.es[given].mean(), rel=1e-14)
        )


@pytest.mark.parametrize("gap", [math.nan, math.inf])
def test_es_tests_use_the_periods_that_have_an_es(gap):
    track = simulated_track(400)
    row = check(replace(track, es=np.where(np.arange(400) < 100, gap, track.es)))
    rest = row_of(track.take(slice(100, None)), FULL)
    assert all(row[name] == rest[name] for name in row if name.startswith("es_") and "z3" not in name)
    assert "leave out 100 of 400" in row["note"]
    assert row["fz_loss"] is None
    assert row["mean_es"] == (None if gap == math.inf else rest["mean_es"])


def test_a_loss_equal_to_var_is_no_breach():
    assert row_of(track_of([-1.0, -1.0000001], 1.0))["breaches"] == 1


def test_overlap_withholds_every_p_value_and_zone():
    track = simulated_track(300, scale=0.5, horizon=10, overlap=True)
    row = row_of(track, FULL)
    assert row.pop("overlap_p") < 0.05
    assert all(value is None for name, value in row.items() if name.endswith(("_p", "_lr", "zone")))
    assert (row["verdict"], row["reason"]) == ("inconclusive", "overlapping periods")
    assert "withheld" in row["note"]
    plain = row_of(replace(track, overlap=False))
    assert all(row[name] == plain[name] for name in ("breaches", "quantile_loss", "es_z2", "fz_loss"))


def test_notes_fallbacks_and_dates_are_passed_on():
    track = simulated_track(
        300, scale=0.5, notes=("scaled",), fallback=hits_at(300, [3, 4]), dates=np.arange(300) + 7
    )
    row = row_of(track)
    assert row["note"].startswith(f"scaled; too many breaches ({row['breaches']}, expected 15)")
    assert (row["status"], row["fallbacks"], row["start"], row["end"]) == ("ok", 2, "7", "306")


@pytest.mark.parametrize("unit", [1e-6, 1e11])
def test_the_unit_changes_no_test(unit):
    track = simulated_track(300)
    sigma = track.var / 1.6448536269514729
    row, scaled = row_of(track, FULL), row_of(normal_track(track.returns * unit, sigma * unit, 0.95), FULL)
    for name in ("mean_var", "mean_es", "quantile_loss", "es_minbias_absolute"):
        scaled[name] /= unit
    scaled["fz_loss"] -= math.log(unit)
    for name, value in row.items():
        assert scaled[name] == (pytest.approx(value, rel=1e-8) if type(value) is float else value), name


def test_a_row_is_the_same_in_any_batch_and_at_any_memory_offset():
    tracks = [simulated_track(n, seed=n) for n in (300, 1500, 100)]
    padded = [
        replace(t, **{name: np.append(0.0, getattr(t, name))[1:] for name in ("returns", "var", "es")})
        for t in tracks
    ]
    assert summarise(padded[::-1], FULL)[::-1] == [row_of(track, FULL) for track in tracks]


def test_the_ranking_loads_no_compiler():
    code = """
import sys, numpy as np
from varcli.validation.rows import attribution
from varcli.validation.rows import basel
from varcli.validation.conclusions import method_table
from varcli.validation.rows import ranking
from varcli.validation.rows import summary
from varcli.validation.track import Checks, Key, Track
r = np.random.default_rng(0).standard_normal(999)
tracks = [Track(Key("A", "m", 9, 0.95, 1), np.arange(999), r, v + 0 * r, 2 + 0 * r) for v in (1.6, 1.7)]
ranking.rank(tracks, Checks())
print([name for name in ("numba", "rich", "matplotlib") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("n", "confidence", "names"),
    [
        (250, 0.99, "kupiec_p, duration_p, dq_p, es_calibration_p"),
        (5000, 0.95, "tbf_independence_p, tbf_p, duration_p"),
    ],
)
def test_a_column_names_the_p_values_that_are_badly_sized(n, confidence, names):
    assert row_of(simulated_track(n, confidence))["false_alarms"] == names


def test_reference_tails_stand_in_for_a_missing_distribution():
    track = simulated_track(1000, scale=0.96)
    own, bare = row_of(track, FULL), row_of(replace(track, grid=None), FULL)
    for name in ("es_minbias_absolute", "es_minbias_relative"):
        assert bare[f"{name}_p"] is None
        assert bare[f"{name}_normal_p"] == pytest.approx(own[f"{name}_p"], abs=0.002)
    low = row_of(replace(simulated_track(1000, scale=0.87), grid=None), FULL)
    assert low["es_minbias_relative_normal_p"] <= low["es_minbias_relative_t3_p"] < 0.05


def test_tests_of_the_extreme_tail_are_withheld_from_empirical_forecasts():
    returns = np.random.default_rng(0).normal(0, 0.01, 700)
    methods = ["historical", "fhs", "age_weighted", "normal"]
    table = varcli.backtest(returns, kind="returns", methods=methods, window=250, tests="full").summary
    empirical = table["method"] != "normal"
    for name in ("berkowitz_p", "berkowitz_sim_p", "es_z3_p"):
        assert table[name].isna().equals(empirical)
    assert table["note"].str.contains("worst possible loss").equals(empirical)


def test_the_tests_that_often_raise_false_alarms_have_a_column_of_their_own():
    row = row_of(simulated_track(250, 0.99))
    assert "dq_p" in row["false_alarms"].split(", ")
    assert "false alarms" not in row["note"]
