"""Whatever happened to the data and the settings since, `reuse` gives the tables of a full run."""

import numpy as np
import pytest

import varcli
from tests.engine.reuse.vendor import books, market, tables
from varcli.engine.reuse import lookup
from varcli.engine.reuse.cached_forecasts import CachedForecasts
from varcli.models.registry import METHODS

DAYS, WINDOW = 190, 100
QUICKER = {
    "fhs": "fhs:vol_window=10",
    "garch": "garch:dist=evt:paths=1000",
    "monte_carlo": "monte_carlo:paths=500",
    "ensemble": "ensemble:members=ewma+student_t+(garch:model=egarch:refit_every=10:paths=1000)",
}
REGISTRY = [QUICKER.get(name, name) for name in METHODS]
VARIANTS = [
    "garch:regressors=VIX:refit_every=7:paths=1000",
    "quantile_regression:regressors=VIX",
    "student_t:calibrate=adaptive",
    "evt:horizon_rule=direct",
]
CHANGES = {
    "confidence": [[0.95, 0.99], [0.975], [0.99, 0.95]],
    "windows": [WINDOW, WINDOW + 5, "expanding"],
    "horizons": [1, 3],
    "overlap": [False, True],
    "side": ["long", "short"],
    "seed": [0, 1],
    "forecasts": ["parquet", "none", "csv"],
}


@pytest.fixture(autouse=True)
def never_caught_out(monkeypatch):
    """The forecast that is computed twice is a last resort, and must not be what makes these tests pass."""
    real = CachedForecasts.agrees

    def agrees(*arguments):
        assert real(*arguments)
        return True

    monkeypatch.setattr(CachedForecasts, "agrees", agrees)


class Nightly:
    def __init__(self, folder, **settings):
        self.folder = folder
        self.settings = {"windows": WINDOW, "min_periods": WINDOW, "charts": "none", "jobs": 1} | settings

    def start(self, prices):
        varcli.backtest(prices, out=self.folder / "nightly", **self.settings)

    def rerun(self, prices):
        found = varcli.backtest(prices, out=self.folder / "nightly", reuse=True, **self.settings)
        varcli.backtest(prices, out=self.folder / "full", **self.settings)
        assert tables(self.folder / "nightly") == tables(self.folder / "full")
        assert (found.summary["status"] == "ok").mean() > 0.8
        record = found.manifest["reuse"]
        restated = {entry["series"]: entry["from"] for entry in record["restated"]}
        return record["reused"] / (record["reused"] + record["computed"]), restated


def wander(nightly, prices, rng, events):
    shown = DAYS - 28
    nightly.start(prices.iloc[:shown])
    for event in rng.permutation(events):
        before, shown = shown, shown + int(rng.integers(1, 6))
        if event == "restate":
            row = before - int(rng.integers(2, 15))
            prices.iloc[row, 0] *= 1.01
        elif event == "drop":
            prices, shown = prices.iloc[2:].copy(), shown - 2
        elif event == "change":
            for key in rng.choice(list(CHANGES), 2, replace=False):
                nightly.settings[str(key)] = CHANGES[key][rng.integers(1, len(CHANGES[key]))]
        share, restated = nightly.rerun(prices.iloc[:shown])
        if event == "restate":
            name = "A (short)" if nightly.settings.get("side") == "short" else "A"
            assert restated.get(name, restated.get("A")) == str(prices.index[row].date())
            assert not [name for name in restated if name.startswith(("B", "C", "VIX"))]
        else:
            assert not restated
        assert share >= {"append": 0.6, "restate": 0.4}.get(event, 0)


@pytest.mark.parametrize("seed", [0])
def test_series(tmp_path, seed):
    nightly = Nightly(tmp_path, methods=REGISTRY + VARIANTS, columns=["A", "B"], forecasts="parquet")
    events = ["append", "restate", "drop", "change"]
    wander(nightly, market(DAYS, seed), np.random.default_rng(seed), events)


def test_portfolios(tmp_path):
    prices = market(DAYS)
    methods = ["normal", "historical", "fhs:vol_window=10", "garch:refit_every=5:paths=1000", "pooled"]
    nightly = Nightly(tmp_path, methods=methods, portfolios=books(prices), portfolios_only=True, windows=125)
    wander(nightly, prices, np.random.default_rng(2), ["append", "restate"])


def test_full_tests_over_a_horizon_on_both_sides(tmp_path):
    prices, methods = market(DAYS), ["student_t:calibrate=adaptive", "garch:paths=1000:refit_every=20"]
    nightly = Nightly(tmp_path, methods=methods, columns="A", tests="full", horizons=[1, 4], side="both")
    nightly.start(prices.iloc[:-5])
    assert nightly.rerun(prices)[0] > 0.8


@pytest.mark.parametrize("restated", ["High", "RV"])
def test_ranges_and_realized_variance(tmp_path, restated):
    close = market(DAYS)["A"]
    spread = close.pct_change().abs().fillna(0) + 0.004
    bars = close.to_frame("Close").assign(
        Open=close, High=close * (1 + spread), Low=close * (1 - spread), RV=spread**2
    )
    methods = ["blend", "garch:regressors=range", "garch:regressors=realized"]
    nightly = Nightly(tmp_path, methods=methods, realized="RV")
    nightly.start(bars.iloc[:-2])
    bars.loc[bars.index[-20], restated] *= 1.5
    share, found = nightly.rerun(bars)
    assert 0.6 < share < 0.9
    assert list(found.values()) == [str(bars.index[-20].date())]


def test_a_restated_regressor_recomputes_only_the_methods_that_read_it(tmp_path):
    prices = market(DAYS)
    nightly = Nightly(tmp_path, methods=["quantile_regression:regressors=VIX", "student_t"], columns="A")
    nightly.start(prices)
    prices.iloc[20, 3] += 1
    share, found = nightly.rerun(prices)
    assert 0.4 < share < 0.6
    assert found == {"VIX": str(prices.index[20].date())}


@pytest.mark.parametrize("subject", ["B", "drifting"])
def test_one_subject_on_several_cores(tmp_path, monkeypatch, subject):
    monkeypatch.setattr(lookup, "SHORTEST_PART", 10)
    real, cuts = lookup.merged, []
    monkeypatch.setattr(lookup, "merged", lambda parts: cuts.append(len(parts)) or real(parts))
    prices = market(DAYS)
    chosen = {"columns": "B"}
    if subject != "B":
        chosen = {"portfolios": {subject: books(prices)[subject]}, "portfolios_only": True}
    methods = ["garch:dist=evt", "evt", VARIANTS[0]]
    for jobs in (1, 3):
        out = tmp_path / str(jobs)
        varcli.backtest(prices, methods=methods, windows=WINDOW, charts="none", jobs=jobs, out=out, **chosen)
    assert max(cuts) == 6
    assert tables(tmp_path / "1") == tables(tmp_path / "3")
