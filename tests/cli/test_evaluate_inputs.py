"""The sign of the P&L, and records that are spread over several files."""

import re

import numpy as np
import pandas as pd
import pytest

import varcli

OPTIONS = " --pnl pnl --var a,b -c 95 -f json"


@pytest.fixture
def book(cli):
    rng = np.random.default_rng(2)
    sigma = np.exp(rng.normal(size=120) / 4)
    columns = {"pnl": sigma * (rng.normal(size=120) - 0.3), "a": 1.6 * sigma, "b": 1.9 * sigma}
    frame = pd.DataFrame(columns, pd.bdate_range("2021-01-01", periods=120, name="date")).round(4)
    frame.to_csv("whole.csv")
    return frame


def counts(book):
    lower, upper = int((book["pnl"] < -book["a"]).sum()), int((book["pnl"] > book["a"]).sum())
    assert lower > upper > 0
    return lower, upper


def evaluated(cli, frame, pnl, options=""):
    frame.to_csv("desk.csv")
    result = cli(f"evaluate desk.csv --pnl '{pnl}' --var a -c 95 -f json {options}")
    return result.rows[0], result.err


@pytest.mark.parametrize("header", ["loss", "Pérdida real", "ActualLoss_USD", "Verlust", "实际损失"])
def test_a_header_that_says_loss_gets_both_counts(cli, book, header):
    lower, upper = counts(book)
    frame = pd.DataFrame({header: -book["pnl"], "a": book["a"]})
    row, err = evaluated(cli, frame, header)
    assert row["breaches"] == upper
    assert all(
        f"gives {upper} breach" in text and f"--losses gives {lower}" in text for text in (err, row["note"])
    )
    for option, expected in (("--losses", lower), ("--gains", upper)):
        row, err = evaluated(cli, frame, header, option)
        assert row["breaches"] == expected and "says loss" not in err + row["note"]


@pytest.mark.parametrize(
    "header", ["Profit and Loss", "Gain/Loss", "Gewinn/Verlust", "Glossy fund", "strategy"]
)
def test_other_headers_raise_no_doubt(cli, book, header):
    assert "warning" not in evaluated(cli, book.rename(columns={"pnl": header}), header)[1]


@pytest.mark.parametrize("losses", [True, False])
@pytest.mark.parametrize(
    ("header", "name", "marks"),
    [
        ("loss", "violation", (True, False)),
        ("loss", "I", (1, 0)),
        ("L", "estado", ("Exceso", "Bien")),
        ("actual", "within_var", (0, 1)),
        ("loss", "Exception?", ("x", "")),
    ],
)
def test_the_files_own_flags_settle_the_sign(cli, book, header, name, marks, losses):
    flags = np.where(book["pnl"] < -book["a"], *marks)
    frame = pd.DataFrame({header: -book["pnl"] if losses else book["pnl"], "a": -book["a"], name: flags})
    row, err = evaluated(cli, frame, header)
    assert row["breaches"] == counts(book)[0]
    assert name in err and "warning" not in err and (name in row["note"]) == losses
    row, err = evaluated(cli, frame, header, "--gains" if losses else "--losses")
    assert row["breaches"] == counts(book)[1] and "mark the other tail" in row["note"]


def test_flags_of_another_level_or_after_a_lag_still_settle_it(cli, book):
    frame = pd.DataFrame({"loss": -book["pnl"], "a": book["a"], "breach99": book["pnl"] < -book["b"]})
    assert evaluated(cli, frame, "loss")[0]["breaches"] == counts(book)[0]
    frame = frame.assign(a=book["a"].shift(-1), breach99=None, z=book["pnl"] < -book["a"])
    assert evaluated(cli, frame, "loss", "--lag 1")[0]["breaches"] == counts(book[1:])[0]


def test_columns_that_are_no_breach_flags_change_nothing(cli, book):
    best = book["pnl"] == book["pnl"].max()
    extras = {"hit": book["pnl"] > 0, "comment": np.where(best, "record", ""), "violation": 0}
    extras |= {"upper_breach": book["pnl"] > book["a"], "exceeds": book["pnl"].abs() > book["a"]}
    assert evaluated(cli, book.assign(**extras), "pnl")[0] == evaluated(cli, book, "pnl")[0]


@pytest.mark.parametrize("options", ["", " --lag 1", " --missing exception --start 2021-03-01"])
def test_joined_files_give_the_rows_of_one(cli, book, options):
    book[["pnl"]].to_csv("returns.csv")
    book[["b"]][20:][::-1].to_csv("b.csv", date_format="%d %b %Y")
    book[["a", "pnl"]][20:70].to_csv("a1.csv")
    book[["a", "pnl"]][70:].to_csv("a2.csv")
    book[20:].to_csv("whole.csv")
    joined = cli("evaluate a2.csv returns.csv b.csv a1.csv" + OPTIONS + options)
    assert joined.rows == cli("evaluate whole.csv" + OPTIONS + options).rows
    assert "Joined" in joined.err and "warning" not in joined.err


def test_no_model_shortens_another_and_gaps_are_counted(cli, book):
    tables = [book["pnl"], book[["a"]], book["b"][50:].drop(book.index[[60, 119]])]
    results = varcli.evaluate(tables, pnl="pnl", var=["a", "b"], confidence=95)
    assert results.summary["observations"].tolist() == [120, 68]
    assert "left out: 2 dates" in results.summary["note"][1]
    with pytest.raises(varcli.InputError, match="mixes"):
        varcli.evaluate([book, "whole.csv"])


def test_files_of_the_same_columns_are_stacked(cli, book):
    book[:70].to_csv("1.csv")
    book[60:].to_csv("2.csv")
    stacked = cli("evaluate 2.csv 1.csv" + OPTIONS)
    assert stacked.rows == cli("evaluate whole.csv" + OPTIONS).rows
    assert "Dropped 10 rows" in stacked.err and "Joined" not in stacked.err


def test_models_whose_columns_share_a_name(cli, book):
    book[["pnl"]].to_csv("returns.csv")
    for name in "ab":
        book[name].rename("VaR").to_csv(f"{name}.csv")
    line = "evaluate returns.csv a.csv b.csv --pnl pnl -c 95 -f json --var "
    refused = cli(line + "VaR")
    assert refused.code == 2
    names = re.search(r'call them "(.*)" and "(.*)"', refused.err).groups()
    expected = cli("evaluate whole.csv" + OPTIONS).table["quantile_loss"]
    assert cli(line + ",".join(names)).table["quantile_loss"].equals(expected)


def test_desks_are_joined_on_their_name_and_one_pnl_serves_every_model(cli, book):
    expected = cli("evaluate whole.csv" + OPTIONS).table["quantile_loss"].tolist()
    pd.concat([book[name].rename("var").to_frame().assign(key=name) for name in "ab"]).to_csv("var.csv")
    line = "evaluate pnl.csv var.csv --pnl pnl --by key -c 95 -f json"
    book[["pnl"]].to_csv("pnl.csv")
    assert cli(line).table["quantile_loss"].tolist() == expected
    pd.concat([book[["pnl"]].assign(key="a"), (0 * book[["pnl"]]).assign(key="b")]).to_csv("pnl.csv")
    assert cli(line).table["breaches"].tolist() == [counts(book)[0], 0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda book: book[["a"]], 'no column "b" in returns.csv, other.csv'),
        (lambda book: book[["a", "b"]].shift(400, "D"), "share dates"),
        (lambda book: book[["a", "b"]].reset_index(drop=True), "no dates"),
        (lambda book: book.assign(pnl=-book["pnl"]), "Rows differ on 120 dates"),
    ],
)
def test_files_that_do_not_fit_are_refused(cli, book, other, message):
    book[["pnl"]].to_csv("returns.csv")
    other(book).to_csv("other.csv")
    result = cli("evaluate returns.csv other.csv" + OPTIONS)
    assert result.code == 2 and message in result.err


def test_conflicting_rows(cli, book):
    pd.concat([book, book[:3].assign(pnl=-99)]).to_csv("twice.csv")
    line, plain = "evaluate twice.csv" + OPTIONS, "evaluate whole.csv" + OPTIONS
    assert "3 dates" in cli(line).err and "--duplicates" in cli(line).err
    first = cli(line + " --duplicates first").table
    assert first.drop(columns="note").equals(cli(plain).table.drop(columns="note"))
    assert first["note"].str.startswith("Rows differ on 3 dates").all()
    last = cli(line + " --duplicates last")
    assert last.rows[0]["breaches"] == counts(book[3:])[0] + 3 and "3 dates" in last.err
    assert cli(line + " --start 2021-02-01").rows == cli(plain + " --start 2021-02-01").rows


def test_a_lag_keeps_the_first_day_after_start(cli, book):
    desks = [
        book.assign(desk="x"),
        book.drop(pd.Timestamp("2021-02-26")).assign(desk="y"),
        book[:9].assign(desk="z"),
    ]
    pd.concat(desks).to_csv("whole.csv")
    line = "evaluate whole.csv --by desk --start 2021-03-01" + OPTIONS
    lagged = cli(line + " --lag 1").rows
    pd.concat([desk.assign(a=desk["a"].shift(), b=desk["b"].shift()) for desk in desks]).to_csv("whole.csv")
    assert lagged == cli(line).rows
    assert {row["start"] for row in lagged} == {"2021-03-01"}
