"""The study runs, and the manual names what the code produces."""

import re
from pathlib import Path

import pytest

from benchmarks import size_power

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "tests.md"


def test_the_wrong_models_are_wrong_in_the_stated_way():
    def hit_ratio(model):
        tracks = [track for track, _ in size_power.trials(model, 2000, 0.99, 200, seed=0)]
        return sum(track.breaches.mean() for track in tracks) / len(tracks)

    ratios = [hit_ratio(model) for model in ("Correct", *size_power.WRONG_MODELS)]
    assert ratios == pytest.approx([0.01, 0.02, 0.01, 0.01], rel=0.15)


def test_every_test_gets_a_rejection_rate():
    rates = size_power.rejection_rates("Low", 300, 0.95, runs=20)
    assert set(rates) == set(size_power.TESTS)
    assert rates["verdict"] == rates["cc_exact_p"] > 0.5


def test_the_manual_has_the_size_and_the_power_of_every_p_value():
    rows = re.findall(
        r"\n\| (`.*`) \|(?: [-\d.]+ / [-\d.]+ / [-\d.]+ \|){5}", MANUAL.read_text(encoding="utf-8")
    )
    for name in size_power.TESTS:
        assert sum(f"`{name}`" in row for row in rows) == 1, name
