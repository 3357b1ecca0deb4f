import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.conftest import ROOT
from varcli.config.build import build_config

KEYS = ["series", "method", "window", "confidence", "horizon"]
PUBLISHED = {
    ("historical", "expanding"): ([133, 140, 134, 152, 125, 122, 69, 146, 183, 159, 74], 0.0045414),
    ("normal", "expanding"): ([117, 105, 116, 133, 112, 104, 53, 93, 150, 106, 36], 0.0024857),
    ("normal", "60"): ([127, 114, 129, 108, 124, 105, 79, 114, 111, 96, 37], 0.0016304),
}


def write_config(text=""):
    Path("config.yaml").write_text(f"data: prices.csv\noutput: {{charts: none}}\n{text}")


def test_the_published_hit_ratio_table(cli, known_data):
    methods = "historical:window=expanding,normal:window=expanding+60"
    write_config()
    result = cli(f"backtest --sheet prices -c 95 -m {methods} --data", known_data / "etf_2017_2025.xlsx")
    assert result.code == 0, result.err
    summary = pd.read_csv("results/summary.csv")
    errors = pd.read_csv("results/methods.csv").set_index(["method", "window"])["hit_ratio_error"]
    assert set(summary["observations"]) == {2072}
    for (method, window), (breaches, error) in PUBLISHED.items():
        rows = summary[(summary["method"] == method) & (summary["window"] == window)]
        assert rows["breaches"].tolist() == breaches
        assert errors[method, window] == pytest.approx(error, abs=5e-8)


def test_the_files_agree_with_each_other_and_with_pandas(cli, prices):
    write_config("methods: [normal, historical]\nwindows: [100, 250]")
    assert cli("backtest config.yaml").code == 0
    names = ("summary", "breaches", "forecasts", "ranking", "basel", "years")
    summary, breaches, forecasts, ranking, basel, years = tables = [
        pd.read_csv(f"results/{n}.csv") for n in names
    ]
    assert all(list(table.columns[:5]) == KEYS for table in tables)
    counts = summary.set_index(KEYS)["breaches"].sort_index()
    assert counts.equals(forecasts.groupby(KEYS)["breach"].sum())
    assert counts.equals(years.groupby(KEYS)["breaches"].sum())
    assert counts[counts > 0].equals(breaches.groupby(KEYS).size())
    assert forecasts["breach"].tolist() == (forecasts["return"] < -forecasts["var"]).tolist()
    assert_allclose(breaches["excess"], -breaches["return"] - breaches["var"], atol=1e-15)
    assert set(summary["observations"]) == {599, 449}
    assert set(ranking["observations"]) == {449}
    assert len(basel) == len(summary)

    expected = -prices["B"].pct_change().rolling(100).quantile(0.05).shift().dropna()
    found = forecasts.query(
        "series == 'B' and method == 'historical' and window == 100 and confidence == 0.95"
    )
    assert found["date"].tolist() == expected.index.strftime("%Y-%m-%d").tolist()
    assert_allclose(found["var"], expected, rtol=1e-9)


def test_run_json_is_enough_to_repeat_the_run(cli, prices):
    write_config("methods: [{name: ewma, decay: 0.9}, 'fhs:window=100']\nportfolios: {p: {weights: equal}}")
    cli("backtest")
    manifest = json.loads(Path("results/run.json").read_text())
    assert manifest["format"] == 1
    assert manifest["inputs"][0]["sha256"] == hashlib.sha256(Path("prices.csv").read_bytes()).hexdigest()
    assert manifest["files"] == sorted(path.name for path in Path("results").glob("[!.]*"))
    assert manifest["decisions"]
    Path("again.yaml").write_text(json.dumps(manifest["config"]))
    assert cli("backtest again.yaml --out again").code == 0
    assert Path("again/summary.csv").read_bytes() == Path("results/summary.csv").read_bytes()


def test_parquet_holds_the_same_forecasts_as_csv(cli, prices):
    write_config()
    cli("backtest --out a")
    cli("backtest --out b --forecasts parquet")
    text = pd.read_csv("a/forecasts.csv", dtype=dict.fromkeys(KEYS[:3], str))
    parquet = pd.read_parquet("b/forecasts.parquet")
    pd.testing.assert_frame_equal(parquet.astype({"date": str}), text, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("overlap", [False, True])
def test_horizons_compound_and_overlap_withholds_p_values(cli, prices, overlap):
    write_config(f"methods: normal\nhorizons: [1, 10]\nconfidence: 0.95\noverlap: {overlap}")
    summary = cli("backtest --columns A --format json").table
    forecasts = pd.read_csv("results/forecasts.csv", parse_dates=["date"], index_col="date")
    one, ten = forecasts[forecasts["horizon"] == 1], forecasts[forecasts["horizon"] == 10]
    assert len(ten) == (440 if overlap else 44)
    assert_allclose(ten["return"], (prices["A"].shift(-9) / prices["A"].shift(1) - 1)[ten.index], atol=1e-12)
    assert_allclose(ten["var"], np.sqrt(10) * one["var"][ten.index], rtol=1e-9)
    assert summary["independence_p"].isna().tolist() == [False, overlap]
    assert "sqrt(10)" in summary["note"][1]


def test_bad_series_are_skipped_and_the_rest_run(cli, prices):
    late = prices["B"].where(np.arange(700) > 600)
    prices.assign(flat=5.0, late=late, negative=prices["C"].mask(np.arange(700) == 9, -1)).to_csv(
        "prices.csv"
    )
    write_config("methods: normal\nconfidence: 0.99")
    result = cli("backtest --format json")
    notes = result.table.query("status == 'skipped'").set_index("series")["note"]
    assert list(notes.index) == ["flat", "late", "negative"]
    assert "constant" in notes["flat"]
    assert "251" in notes["late"]
    assert "2020-01-14" in notes["negative"]
    assert "Skipped flat" in result.err
    assert result.table["observations"][:3].tolist() == [449] * 3
    assert cli("backtest --fail-on skipped").code == 3


def test_a_level_beyond_the_window_runs_with_a_note(cli, prices):
    rows = cli("compare prices.csv -m historical,normal -c 99.99 --columns A --format json").table
    notes = rows.set_index("method")["note"]
    assert set(rows["confidence"]) == {0.9999}
    assert "10,000" in notes["historical"]
    assert "cannot support" not in notes["normal"]
    assert "cannot support" in cli("compare prices.csv -m historical -c 99.99").err


@pytest.mark.parametrize(
    ("last_returns", "held"),
    [
        ([0.0], set()),
        ([-0.2], {"breach"}),
        ([-0.02, -0.03, -0.04, -0.05, -0.06, 0.0], {"yellow", "reject"}),
        ([*np.linspace(-0.02, -0.3, 12), 0.0], {"yellow", "red", "reject"}),
    ],
)
def test_fail_on_gates_after_writing(cli, last_returns, held):
    calm = np.tile([0.01, -0.01], 200)
    returns = [*calm[: 400 - len(last_returns)], *last_returns]
    pd.DataFrame({"A": returns}, pd.bdate_range("2020-01-01", periods=400, name="date")).to_csv("prices.csv")
    write_config("methods: historical\nconfidence: 0.99\nwindows: 150")
    for condition in ("breach", "yellow", "red", "reject", "skipped"):
        result = cli(f"backtest --kind returns --quiet --out {condition} --fail-on {condition}")
        assert result.code == (3 if condition in held else 0), condition
        assert (condition in result.err) == (condition in held)
        assert result.out == ""
        assert Path(condition, "summary.csv").exists()


def test_a_delisted_series_does_not_keep_the_breach_gate_shut(cli, prices):
    prices.iloc[600, 0] *= 0.5
    prices.iloc[601:, 0] = np.nan
    prices.iloc[-1] = prices.iloc[-2]
    prices.to_csv("prices.csv")
    assert cli("compare prices.csv --fail-on breach").code == 0
    assert cli("compare prices.csv --fail-on breach --columns A --end", prices.index[600].date()).code == 3


def test_dry_run_prints_the_plan_and_writes_nothing(cli, prices):
    write_config("methods: [normal, fhs]")
    assert "1,347" in cli("backtest --dry-run").out
    plan = cli("backtest --dry-run --format json").table
    assert not Path("results").exists()
    columns = [*KEYS, "start", "end", "observations"]
    assert plan[columns].equals(cli("backtest --format json").table[columns])
    assert cli("backtest --dry-run --window 5000").code == 2
    assert cli("backtest --dry-run --out prices.csv/x").code == 1


def test_stale_data_is_refused(cli, prices):
    write_config("max_age: 5")
    result = cli("backtest")
    assert result.code == 2
    assert "2022-09-06" in result.err


def test_the_table_fits_80_columns_and_stays_short(cli, tmp_path):
    returns = np.random.default_rng(0).standard_t(4, (400, 120)) / 100
    pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=400, name="date")).add_prefix("S").to_csv(
        "r.csv"
    )
    for line in (
        "compare r.csv -m normal,past_volatility",
        "compare -m normal,historical",
        "forecast r.csv -m ewma",
    ):
        lines = cli(line).out.splitlines()
        assert 10 < len(lines) < 90
        assert max(map(len, lines)) <= 80
        assert "\x1b" not in "".join(lines)


def test_charts_auto_draws_the_worst_series_and_all_draws_the_rest(cli, prices):
    prices.iloc[500:, 1] *= np.cumprod(np.linspace(0.99, 0.8, 200))
    prices.to_csv("prices.csv")
    Path("config.yaml").write_text(
        "data: prices.csv\nmethods: historical\nconfidence: 95\noutput: {chart_series: 1}"
    )
    assert "1 worst of 3" in cli("backtest").err
    assert {path.name.split("-")[0] for path in Path("results/charts").iterdir()} == {"overview", "B"}
    cli("backtest --charts all")
    assert {path.name.split("-")[0] for path in Path("results/charts").iterdir()} == {
        "overview",
        "A",
        "B",
        "C",
    }


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_config_runs(cli, path):
    summary = cli("backtest --out out --charts none --format json", path).table
    assert set(summary["status"]) == {"ok"}
    assert set(summary["method"]) == {candidate.label for candidate in build_config(path, {}).candidates}
    assert (summary["hit_ratio"] < 5 * (1 - summary["confidence"])).all()


@pytest.mark.parametrize(("folder", "shown"), [("plain", "out"), ("link", "link/../out")])
def test_the_results_folder_is_named_by_a_path_that_leads_there(cli, prices, folder, shown):
    Path("plain").mkdir()
    Path("deep/inside").mkdir(parents=True)
    Path("link").symlink_to("deep/inside")
    outcome = cli(f"compare prices.csv --methods normal,ewma --charts none --out {folder}/../out")
    assert f"Results are in {shown};" in outcome.err
    assert Path(shown, "summary.csv").is_file()
