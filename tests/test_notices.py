"""A warning reaches every place that its figure does, and a routine fact is no warning."""

import json
import logging
import pickle
from pathlib import Path

import pandas as pd
import pytest

import varcli
from varcli.notices import fact, merged, note, note_cell, notices_in, warning

QUICK = "--methods normal --window 100"
SPLIT = "Likely unadjusted split: A ("


@pytest.fixture
def split(prices):
    """A splits four for one, in split.csv."""
    frame = prices.copy()
    frame.iloc[400:, 0] /= 4
    frame.to_csv("split.csv")
    return frame


def manifest():
    return json.loads(Path("out/run.json").read_text())


def test_a_notice_is_worded_from_its_values():
    lost = warning("lost", "loses {rows:# row} of {assets}.", rows=1200, assets=["{a}", "b", "c", "d"])
    assert str(lost) == "loses 1,200 rows of {a}, b, c and 1 more"
    assert lost.about("fund").sentence == f"fund: {lost}."
    assert lost.counts == {"rows": 1200}
    assert str(note("plain", "a {brace}")) == "a {brace}"


def test_notices_that_differ_only_in_their_lists_become_one():
    def stale(name, days):
        return warning("stale", "{names}: {days} days", names=[name], days=days).of(name)

    both, other = merged([stale("A", 3), stale("C", 9), stale("B", 3), stale("A", 3)])
    assert (str(both), both.series, str(other)) == ("A, B: 3 days", ("A", "B"), "C: 9 days")


def test_a_note_keeps_its_records_on_the_way_from_a_worker():
    cell = note_cell([fact("fx", "converts"), warning("gap", "a gap"), "a plug-in's", ""], ["", "dq empty"])
    sent = pickle.loads(pickle.dumps(cell))
    assert sent == "a gap; a plug-in's; dq empty"
    assert [(one.kind, one.level) for one in notices_in(sent)] == [("gap", "warning"), ("remark", "note")]


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (f"backtest run.yaml {QUICK}", ["summary", "ranking", "basel"]),
        (f"compare split.csv {QUICK}", ["summary", "ranking", "basel"]),
        (f"forecast split.csv {QUICK}", ["forecast"]),
        ("stress split.csv --window 100", ["stress"]),
    ],
)
def test_a_warning_is_in_the_rows_of_its_series_and_no_others(cli, split, command, files):
    Path("run.yaml").write_text("data: {path: split.csv}")
    done = cli(f"{command} --out out --charts none --quiet --fail-on warning")

    assert done.code == 3
    assert done.err.count(f"warning: {SPLIT}") == 1
    for name in files:
        table = pd.read_csv(f"out/{name}.csv").fillna({"note": ""})
        assert [SPLIT in text for text in table["note"]] == list(table["series"] == "A"), name
    (record,) = (record for record in manifest()["notices"] if record["kind"] == "split")
    assert (record["level"], record["series"]) == ("warning", ["A"])
    assert record["text"] in manifest()["warnings"]
    assert "summary" not in files or SPLIT in Path("out/report.html").read_text()


@pytest.mark.parametrize("command", ["compare", "forecast", "decompose", "stress"])
@pytest.mark.parametrize(("weights", "touched"), [("A=0.5,B=0.5", True), ("B=0.5,C=0.5", False)])
def test_a_book_has_the_warnings_of_what_it_holds(cli, split, command, weights, touched):
    methods = "" if command == "stress" else "--methods normal"
    done = cli(
        f"{command} split.csv --weights {weights} {methods} --window 200 --format json --fail-on warning"
    )

    assert (done.code, SPLIT in done.err) == (3 * touched, touched)
    assert {SPLIT in row["note"] for row in json.loads(done.out)} == {touched}


def test_a_held_asset_is_checked_though_it_is_not_selected(cli, split):
    Path("run.yaml").write_text(
        "data: {path: split.csv, columns: [B]}\nportfolios: {fund: {weights: {A: 1}}}"
    )
    table = cli(f"forecast --config run.yaml {QUICK} --confidence 99 --format json").table
    assert {row.series: SPLIT in row.note for row in table.itertuples()} == {"B": False, "fund": True}


def test_a_book_is_not_warned_of_a_split_that_it_allows_for(cli, split):
    Path("splits.csv").write_text(f"date,asset,ratio\n{split.index[400]:%Y-%m-%d},A,4\n")
    book = "portfolios: {fund: {holdings: {A: 10}, splits: splits.csv}}"
    Path("run.yaml").write_text(f"data: {{path: split.csv, columns: [A]}}\n{book}")
    table = cli(f"forecast --config run.yaml {QUICK} --confidence 99 --format json").table
    assert {row.series: SPLIT in row.note for row in table.itertuples()} == {"A": True, "fund": False}


@pytest.mark.parametrize(
    ("book", "code"),
    [
        ("positions: [{bond: DGS10, face: 100, coupon: 3%, maturity: 10}]", 0),
        ("weights: {DGS10: 1}", 3),
        ("weights: {A: 1, B: -1}", 0),
        ("weights: {A: 0.5, B: 0.4}", 3),
    ],
)
def test_only_a_book_that_may_be_wrong_fails_on_a_warning(cli, prices, book, code):
    prices.assign(DGS10=prices["C"] / 30).to_csv("prices.csv")
    Path("run.yaml").write_text(
        f"data: {{path: prices.csv}}\nportfolios_only: true\nportfolios: {{fund: {{{book}}}}}"
    )
    done = cli(f"forecast --config run.yaml {QUICK} --fail-on warning")
    assert done.code == code, done.err


def test_a_warning_about_one_file_stays_with_its_series(cli, prices):
    prices[["A"]].to_csv("one.csv")
    Path("two.csv").write_text(prices[["B"]].to_csv() + ",101.5\n")
    table = cli(f"forecast one.csv two.csv {QUICK} --confidence 99 --format json").table
    assert {row.series: "but no date" in row.note for row in table.itertuples()} == {
        "one": False,
        "two": True,
    }


def test_a_warning_about_one_method_is_said_once_for_all_series(cli, prices):
    done = cli("forecast prices.csv --methods normal,historical --window 50 --confidence 99 --out out -q")
    assert done.err.startswith("warning: A, B, C (historical): ")
    assert [f"warning: {text}\n" for text in manifest()["warnings"]] == [done.err]


def test_a_conversion_is_a_fact_and_no_warning(cli, prices):
    book = "--weights A=0.5,B=0.5 --currencies A=EUR --rates EUR=C"
    done = cli(f"forecast prices.csv {book} {QUICK} --out out --charts none --format json --fail-on warning")

    assert "converts EUR" in done.err
    assert "warning" not in done.err
    assert not any("converts" in row["note"] for row in done.rows)
    assert manifest()["warnings"] == []
    assert [(record["kind"], record["level"]) for record in manifest()["notices"]] == [("conversion", "fact")]


def test_a_desk_has_its_own_warnings(cli, prices):
    pnl = prices["A"].diff().dropna()
    desks = [
        pd.DataFrame({"desk": name, "pnl": pnl, "var": var}) for name, var in (("a", 3.0), ("b", 3000.0))
    ]
    pd.concat(desks).to_csv("desks.csv")
    columns = "--pnl pnl --var var --by desk --confidence 99"
    done = cli(f"evaluate desks.csv {columns} --out out --charts none -q --fail-on warning")

    assert (done.code, done.err.count("Are the units different?")) == (3, 1)
    for name in ("summary", "basel"):
        notes = pd.read_csv(f"out/{name}.csv")["note"].fillna("")
        assert ["units" in text for text in notes] == [False, True]
    assert [(record["kind"], record["series"]) for record in manifest()["notices"]] == [("units", ["b"])]


def test_a_command_refuses_a_condition_that_it_cannot_see(cli, prices):
    done = cli("stress prices.csv --fail-on reject")
    assert (done.code, "--fail-on" in done.err) == (2, True)


def test_the_python_api_logs_notes_and_gates_a_warning(cli, split, caplog):
    with caplog.at_level(logging.WARNING, "varcli"):
        results = varcli.backtest(split, methods="normal", window=100, fail_on="warning", jobs=1)

    assert caplog.text.count(SPLIT) == 1
    assert len(results.failures) == len(results.manifest["warnings"]) == 1
    assert list(results.summary["note"].str.contains(SPLIT, regex=False)) == list(
        results.summary["series"] == "A"
    )
    assert b"varcli" not in pickle.dumps(results.summary)
    assert not varcli.backtest(split[["B"]], methods="normal", window=100, fail_on="warning", jobs=1).failures
