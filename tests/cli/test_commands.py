import io
from pathlib import Path

import pandas as pd
import pytest

import varcli
from varcli.cli.parser import command_flags
from varcli.config.data import DataConfig
from varcli.models.registry import METHODS


def test_init_then_backtest(cli):
    assert cli("init").code == 0
    assert len(cli("backtest config.yaml --charts none --format json").rows) == 60
    Path("config.yaml").write_text("mine")
    assert cli("init").code == 2
    assert Path("config.yaml").read_text() == "mine"


def test_init_keeps_a_file_with_the_samples_name(cli):
    Path("sample_prices.csv").write_text("mine")
    cli("init")
    assert Path("sample_prices.csv").read_text() == "mine"
    assert cli("backtest --dry-run").code == 0


def test_init_fits_a_short_file_with_an_awkward_name(cli, prices):
    prices.head(90).rename(columns={"A": "NO", "B": "a: #b"}).to_csv("my: #1.csv")
    Path("sub").mkdir()
    assert cli("init 'my: #1.csv' --out sub/run.yaml --kind prices").code == 0
    text = Path("sub/run.yaml").read_text()
    Path("sub/run.yaml").write_text(text.replace("# portfolios", "portfolios").replace("#   mine", "  mine"))
    summary = cli("backtest sub/run.yaml --charts none --format json").table
    assert set(summary["status"]) == {"ok"}
    assert set(summary["series"]) == {"NO", "a: #b", "C", "mine"}
    assert Path("sub/results/summary.csv").exists()


def test_where_the_data_comes_from_without_a_file(cli, prices):
    bare = cli("compare -m normal")
    assert "sample" in bare.err
    assert "sample" in bare.out.splitlines()[0]
    Path("config.yaml").write_text("data: {path: prices.csv, columns: A}")
    Path("other.yaml").write_text("data: {path: prices.csv, columns: B}")
    assert set(cli("compare -m normal -f json").table["series"]) == {"A"}
    assert set(cli("compare -m normal -f json --config other.yaml").table["series"]) == {"B"}
    assert set(cli("compare prices.csv -m normal -f json").table["series"]) == {"A", "B", "C"}
    assert not Path("results").exists()


def test_compare_ranks_on_common_dates_and_labels_variants(cli, prices):
    table = cli("compare prices.csv -m ewma,ewma:decay=0.97,fhs:label=f --columns A -c 95 -f json").table
    assert set(table["method"]) == {"ewma", "ewma:decay=0.97", "f"}
    assert set(table["observations"]) == {199}
    assert table["rank"].tolist() == [1, 2, 3]
    assert table["quantile_loss"].is_monotonic_increasing


def test_csv_and_json_print_the_same_table(cli, prices):
    line = "forecast prices.csv -m normal,historical --format "
    text = pd.read_csv(io.StringIO(cli(line + "csv").out))
    rows = cli(line + "json").rows
    assert list(text.columns) == list(rows[0])
    assert text["var"].tolist() == [row["var"] for row in rows]
    assert rows[0]["var_se"] is None


def test_forecast_on_the_whole_sample_in_money(cli, prices):
    line = "forecast prices.csv --columns A -m historical,fhs -w all -c 0.99 --value 2e6 --parameters -f json"
    plain, filtered = cli(line).rows
    assert plain["var"] == pytest.approx(-prices["A"].pct_change().quantile(0.01))
    assert plain["var_amount"] == pytest.approx(2e6 * plain["var"])
    assert (plain["as_of"], plain["window"], plain["observations"]) == ("2022-09-06", "all", 699)
    assert filtered["observations"] == 699 - 250
    assert filtered["param_sigma"] > 0


def test_forecast_shares_a_directory_with_a_backtest(cli, prices):
    cli("compare prices.csv -m normal --out o --charts none")
    summary = Path("o/summary.csv").read_bytes()
    assert cli("forecast prices.csv -m normal --columns A --out o").code == 0
    assert Path("o/summary.csv").read_bytes() == summary
    assert cli("compare prices.csv -m ewma --out o --charts none").code == 0
    assert Path("o/charts/A-histogram.png").read_bytes().startswith(b"\x89PNG")


def test_inspect_reports_returns_and_decisions(cli, prices):
    row = cli("inspect prices.csv --format json").rows[0]
    assert (row["series"], row["kind"], row["observations"], row["start"]) == (
        "A",
        "prices",
        699,
        "2020-01-02",
    )
    assert row["stdev"] == pytest.approx(prices["A"].pct_change().std())
    assert "--separator" in cli("inspect prices.csv").out


@pytest.mark.parametrize("name", ["crisis.xlsx", "fx_returns.pkl"])
def test_the_sample_workbook_and_pickle_match_the_csv(sample_data, name):
    other = varcli.load_returns(sample_data / name)
    whole = varcli.load_returns(sample_data / "prices.csv").loc[other.index, other.columns]
    pd.testing.assert_frame_equal(other[5:], whole[5:], rtol=1e-12)


def test_methods_lists_the_registry(cli):
    assert [row["method"] for row in cli("methods --format json").rows] == list(METHODS)
    assert "decay=0.94" in cli("methods ewma").out


def test_version(cli):
    assert cli("--version").out == f"varcli {varcli.__version__}\n"


def test_every_data_setting_has_a_flag():
    assert {("data", key) for key in DataConfig.model_fields} - set(command_flags("inspect")) == {
        ("data", "path")
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("backtest nowhere.yaml", ["nowhere.yaml", "varcli init"]),
        ("backtest prices.csv", ["prices.csv", "compare"]),
        ("compare nowhere.csv", ["nowhere.csv"]),
        ("compare prices.csv -m nromal", ["--methods", '"normal"']),
        ("compare prices.csv -m ewma:decai=0.9", ["--methods", '"decay"']),
        ("compare prices.csv -m ewma:decay=2", ["--methods decay", "1"]),
        ("compare prices.csv -m ewma:decay", ["no value"]),
        ("compare prices.csv -c 0.01", ["--confidence", "did you mean 0.99?"]),
        ("compare prices.csv -w 5000", ["5,001", "699"]),
        ("compare prices.csv -w 1", ["--window"]),
        ("compare prices.csv -w all", ["forecast"]),
        ("compare prices.csv --horizon 0", ["--horizon"]),
        ("compare prices.csv --columns AA", ['"A"']),
        ("compare prices.csv --kind price", ["--kind", "prices"]),
        ("compare prices.csv --fail-on rde", ["--fail-on", "red"]),
        ("compare prices.csv --jobs 0", ["--jobs"]),
        ("compare flat.csv", ["constant"]),
        ("forecast prices.csv --value -5", ["--value"]),
        ("forecast prices.csv --weights A=1,BB=2", ['"BB"', '"B"']),
        ("forecast prices.csv --weights A=x", ["--weights A"]),
        ("decompose prices.csv", ["--weights"]),
        ("decompose prices.csv --weights equal --method caviar", ["pooled"]),
        ("evaluate prices.csv --pnl A --var B", ["--confidence"]),
    ],
)
def test_bad_input_gets_two_lines_and_exit_code_2(cli, prices, line, words):
    prices.assign(A=7.0)[["A"]].to_csv("flat.csv")
    result = cli(line)
    message = result.err[result.err.index("error: ") :]
    assert (result.code, result.out) == (2, "")
    assert len(message.splitlines()) <= 2
    assert all(word in message for word in words), message


def test_quiet_hides_neither_the_sample_nor_odd_weights(cli, prices):
    assert "sample" in cli("forecast -m normal -q -f csv").err
    row = cli("forecast prices.csv -m normal --weights A=60,B=40 --value 1,000,000 -q -f json").rows[0]
    assert "sum to 100" in row["note"]
    assert row["value"] == 1e6


def test_one_stale_series_is_skipped(cli, prices):
    prices = prices.set_axis(pd.date_range(end=pd.Timestamp.today().normalize(), periods=700, name="date"))
    prices.assign(B=prices["B"][:-9]).to_csv("prices.csv")
    table = cli("forecast prices.csv -m normal -c 99 --max-age 4 -f json").table
    assert table["status"].tolist() == ["ok", "skipped", "ok"]
