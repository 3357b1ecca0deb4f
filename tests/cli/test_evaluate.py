import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

LINE = "evaluate desk.csv --pnl pnl --var var -c 99 -f json "


@pytest.fixture
def desk(tmp_path):
    rng = np.random.default_rng(4)
    sigma = 1000 * np.exp(rng.normal(size=400) / 2)
    columns = {"pnl": 1.2 * sigma * rng.normal(size=400), "var": 2.326 * sigma, "es": 2.665 * sigma}
    frame = pd.DataFrame(columns, pd.bdate_range("2021-01-01", periods=400, name="date"))
    frame.to_csv(tmp_path / "desk.csv")
    return frame


def test_the_published_desk_figures(cli, known_data):
    line = "evaluate --pnl pnl --var var99,var95 --es es99,es95 -c 99,95 -f json"
    high, low = cli(line, known_data / "desk_pnl_var.csv").rows
    expected = {"kupiec_lr": 36.523295, "cc_lr": 42.145745, "duration_lr": 1.219459, "es_z2": -1.278869}
    assert {name: high[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert (high["breaches"], high["observations"], high["last250_breaches"]) == (102, 5273, 9)
    expected = {
        "kupiec_lr": 0.422490,
        "independence_lr": 0.563632,
        "duration_lr": 0.000892,
        "es_z2": -0.201357,
    }
    assert {name: low[name] for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("options", ["", "--horizon 1,5 --overlap", "--forecasts parquet"])
def test_own_forecasts_reproduce_the_summary(cli, prices, options):
    prices.rename(columns={"A": "=1+1", "B": "0005", "C": "NA"}).to_csv("prices.csv")
    cli(f"compare prices.csv -m normal,fhs -w 100,expanding --out a --charts none {options}")
    result = cli("evaluate --out b --charts none", *Path("a").glob("forecasts.*"))
    assert result.code == 0, result.err
    for name in ("summary", "ranking"):
        first, second = (pd.read_csv(f"{d}/{name}.csv", dtype=str, keep_default_na=False) for d in "ab")
        pd.testing.assert_frame_equal(first.drop(columns="note"), second.drop(columns="note"))


def test_the_input_is_never_overwritten(cli, prices):
    cli("compare prices.csv -m normal --out a --charts none")
    result = cli("evaluate a/forecasts.csv --out a")
    assert result.code == 2
    assert "input" in result.err


def test_var_of_either_sign_gives_the_same_rows(cli, desk):
    positive = cli(LINE + "--es es")
    desk.assign(var=-desk["var"], es=-desk["es"]).to_csv("desk.csv")
    negative = cli(LINE + "--es es")
    assert positive.rows == negative.rows
    assert positive.rows[0]["breaches"] == (desk["pnl"] < -desk["var"]).sum()
    assert "positive" in positive.err
    assert "negative" in negative.err
    desk.assign(var=desk["var"] * np.tile([1, -1], 200)).to_csv("desk.csv")
    assert "--var-sign" in cli(LINE).err


def test_var_dated_the_day_before_and_losses_as_positive(cli, desk):
    desk[1:].to_csv("desk.csv")
    expected = cli(LINE).rows
    desk.assign(var=desk["var"].shift(-1), pnl=-desk["pnl"]).to_csv("desk.csv")
    assert cli(LINE + "--lag 1 --losses").rows == expected


@pytest.mark.parametrize(("factor", "warned"), [(1, False), (0.5, False), (100, True), (1e-3, True)])
def test_different_units_are_pointed_out(cli, desk, factor, warned):
    desk.assign(var=factor * desk["var"]).to_csv("desk.csv")
    assert ("units" in cli(LINE).err) == warned


def test_each_desk_of_a_long_file_stands_alone(cli, desk):
    alone = cli(LINE).rows[0]
    both = pd.concat([desk.assign(desk="rates"), desk[:300].assign(desk="fx", var=desk["var"] / 2)])
    both.sort_index(kind="stable").to_csv("desk.csv")
    rates, fx = cli(LINE + "--by desk").rows
    assert rates == alone | {"series": "rates"}
    assert (fx["series"], fx["observations"], fx["verdict"]) == ("fx", 300, "reject")
    assert "--by" in cli(LINE).err


def test_frtb_takes_the_greater_count_and_counts_missing_days(cli, desk):
    desk["pnl"] = desk["hpl"] = np.random.default_rng(1).random(400) * 500
    desk["rtpl"] = desk["hpl"] + 1
    desk.iloc[[300, 310], desk.columns.get_loc("pnl")] = -1e6
    desk.iloc[[320, 330, 340], desk.columns.get_loc("hpl")] = -1e6
    desk.iloc[[350, 360], desk.columns.get_loc("var")] = np.nan
    desk.to_csv("desk.csv")
    line = LINE + "--hypothetical hpl --theoretical rtpl --out o --charts none "
    for option, expected in [
        ("", [2, 3, 3, "green", 1.5]),
        ("--missing exception", [4, 5, 5, "yellow", 1.7]),
    ]:
        assert [row["observations"] for row in cli(line + option).rows] == [398, 398]
        columns = ["exceptions_actual", "exceptions_hypothetical", "exceptions", "zone", "frtb_multiplier"]
        assert pd.read_csv("o/basel.csv")[columns].values.tolist() == [expected]
    assert pd.read_csv("o/attribution.csv")["zone"].tolist() == ["green"]
    assert cli(line + "--missing exception --fail-on yellow").code == 3


@pytest.mark.parametrize("rows", [10, 100_000])
@pytest.mark.parametrize("breaches", [0, 1, None])
def test_edge_counts_give_a_row_with_reasons(cli, rows, breaches):
    pnl = np.full(rows, 0.5)
    pnl[:breaches] = -3
    pd.DataFrame({"pnl": pnl, "var": 1.0, "es": 1.5}).to_csv("desk.csv", index=False)
    (row,) = cli(LINE + "--es es").rows
    assert row["breaches"] == (rows if breaches is None else breaches)
    assert row["verdict"] in ("reject", "inconclusive")
    explained = " ".join(part for part in row["note"].split("; ") if " empty: " in part)
    not_asked = ("window", "spectral", "multinomial", "berkowitz_whole", "overlap_p")
    empty = [name for name, value in row.items() if value is None and not name.startswith(not_asked)]
    assert all(name.split("_")[0] in explained for name in empty)


def test_daily_rows_of_a_ten_day_var_overlap(cli, desk):
    result = cli(LINE + "--horizon 10")
    assert result.rows[0]["independence_p"] is None
    assert "overlap" in result.err
    desk[::10].to_csv("desk.csv")
    assert cli(LINE + "--horizon 10").rows[0]["independence_p"] is not None


def test_frtb_points_out_a_desks_absent_rows(cli, desk):
    pd.concat([desk.assign(desk="a"), desk[:-3].assign(desk="b")]).to_csv("desk.csv")
    assert "b (var): it has no row on 3 dates" in cli(LINE + "--by desk --missing exception").err


def test_a_dead_var_feed_trips_the_gates(cli, desk):
    desk = desk.set_axis(pd.date_range(end=pd.Timestamp.today().normalize(), periods=400, name="date"))
    desk.assign(pnl=desk["pnl"].clip(lower=-1), var=[*desk["var"][:-1], np.nan]).to_csv("desk.csv")
    assert cli(LINE + "--max-age 4 --fail-on breach").code == 0
    assert cli(LINE + "--max-age 4 --fail-on breach --missing exception").code == 3
    desk.assign(var=desk["var"][:-30]).to_csv("desk.csv")
    assert cli(LINE + "--max-age 4").code == 2


def test_columns_that_look_wrong_are_pointed_out(cli, prices):
    pnl = prices["A"].diff()[1:]
    seen = 2.33 * (pnl**2).ewm(alpha=0.06).mean() ** 0.5
    pd.DataFrame({"pnl": pnl, "var": seen, "low": 0.7 * seen}).to_csv("desk.csv")
    assert "as if it knew" in cli(LINE).err
    assert "warning" not in cli(LINE + "--lag 1").err
    assert "swapped" in cli("evaluate desk.csv --pnl pnl --var var,low -c 95,99 --lag 1").err
    assert "never changes sign" in cli("evaluate desk.csv --pnl low --var var -c 99").err
    assert "--pnl" in cli("evaluate desk.csv -c 99").err


def test_the_conclusion_names_a_failed_es_and_the_basel_zone(cli, desk):
    desk.assign(var=1.974 * desk["var"] / 2.326, es=2 * desk["var"] / 2.326).to_csv("desk.csv")
    assert "ES looks too low for pnl" in cli("evaluate desk.csv --pnl pnl --es es -c 95").out
    assert "250 days, pnl (var, 99.5%) is in the red zone" in " ".join(
        cli("evaluate desk.csv --pnl pnl -c 99.5").out.split()
    )


def test_run_json_repeats_an_evaluation(cli, desk):
    first = cli(LINE + "--es es --lag 1 --out o --charts none").rows
    Path("again.yaml").write_text(json.dumps(json.loads(Path("o/run.json").read_text())["config"]))
    assert cli("evaluate --config again.yaml -f json").rows == first


def test_an_output_that_served_as_input_can_still_be_replaced(cli, prices):
    line = "compare prices.csv -m normal --out a --charts none"
    assert [cli(line).code, cli("evaluate a/forecasts.csv --out a --forecasts none --charts none").code] == [
        0,
        0,
    ]
    assert Path("a/forecasts.csv").exists()
    assert cli(line).code == 0
