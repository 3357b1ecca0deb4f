import numpy as np
import pandas as pd
import pytest

from tests.validation.tracks import simulated_track, track_of
from varcli.validation.rows.stability import noise, stability_row


def test_it_agrees_with_pandas():
    var = pd.Series(np.exp(0.05 * np.random.default_rng(0).standard_normal(400).cumsum()))
    expected = {f"largest_rise_{span}": var.pct_change(span).max() for span in (1, 5, 30)}
    expected |= {"peak_to_trough": var.max() / var.min(), "mean_change": var.pct_change().abs().mean()}
    assert stability_row(track_of(np.zeros(400), var)) == pytest.approx(expected | {"note": ""})


def test_a_book_that_grows_or_holds_nothing_is_not_unstable():
    gross = np.repeat([100.0, 0.0, 500.0], 20)
    row = stability_row(track_of(np.zeros(60), 0.02 * gross, gross=gross))
    assert (row["peak_to_trough"], row["largest_rise_30"], row["mean_change"]) == (1, 0, 0)


def test_no_ratio_starts_from_zero_or_is_made_up():
    row = stability_row(track_of(np.zeros(4), [1.0, 0.0, 2.0, 3.0]))
    assert row.keys() == {"largest_rise_1", "mean_change", "noise", "note"}
    assert (row["largest_rise_1"], row["mean_change"]) == (0.5, 0.75)
    assert "1 date with VaR of 0 or less" in row["note"] and "over 5 periods" in row["note"]


def test_noise_is_measured():
    true = simulated_track(20_000)
    noisy = true.var * np.exp(0.3 * np.random.default_rng(5).standard_normal(20_000))
    assert noise(true) == 0
    assert noise(track_of(true.returns, noisy)) == pytest.approx(0.3, abs=0.02)
