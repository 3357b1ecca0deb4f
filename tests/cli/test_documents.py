"""--format latex and markdown, and --show."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from varcli.cli.app import COMMANDS
from varcli.cli.options import Options
from varcli.config.flags import flags_of
from varcli.report.cells import column_texts

RIVALS = "prices.csv -m normal,fhs -w 100 -c 99"
HOSTILE = [r"[a]\input{x}&5%", "*b*_c_|$d$#~^", "<i>`e`--f</i>", "two\nlines"]
KEY = ["series", "method"]


def markdown_rows(text):
    header, rule, *rows = (
        [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in text.splitlines()
    )
    assert all(re.fullmatch("-+:?", cell) for cell in rule)
    return pd.DataFrame(rows, columns=header)


def latex_rows(text):
    begin, top, header, middle, *rows, bottom, end = text.splitlines()
    assert (top, middle, bottom, end) == (r"\toprule", r"\midrule", r"\bottomrule", r"\end{tabular}")
    assert begin.startswith(r"\begin{tabular}{")
    header, *rows = (
        [cell.strip() for cell in line.removesuffix(r"\\").split(" & ")] for line in [header, *rows]
    )
    return pd.DataFrame(rows, columns=[name.replace(r"\_", "_") for name in header])


@pytest.fixture
def hostile(prices, tmp_path):
    prices.assign(D=prices["A"] + prices["B"]).set_axis(HOSTILE, axis=1).to_csv(tmp_path / "hostile.csv")


def test_every_command_that_prints_a_table_takes_both_flags():
    printing = [name for name in COMMANDS if {("format",), ("show",)} <= flags_of(Options, name).keys()]
    assert set(COMMANDS) - set(printing) == {"init", "compile"}


@pytest.mark.parametrize(
    "line",
    [
        f"compare {RIVALS}",
        f"forecast {RIVALS}",
        "decompose prices.csv --weights A=0.5,B=0.5",
        "stress prices.csv --weights A=0.5,B=0.5 --shock A=-10%",
        "explain prices.csv --weights A=0.5,B=0.5 -m ewma",
        "inspect prices.csv",
        "inspect prices.csv --holdings A=10,B=20",
        "methods normal ewma",
    ],
)
def test_a_document_has_the_rows_of_the_csv(cli, prices, line):
    table = cli(f"{line} -f json").table
    for name, read in (("markdown", markdown_rows), ("latex", latex_rows)):
        printed = read(cli(f"{line} -f {name}").out)
        assert 2 <= len(printed.columns) <= 20 and set(printed) <= set(table)
        assert printed.iloc[:, 0].tolist() == table.iloc[:, 0].tolist()


def test_a_paper_table_takes_columns_from_the_summary_and_the_ranking(cli, prices):
    result = cli(f"compare {RIVALS} -f json --show series,method,rank,duration_p,breaches,summary.breaches")
    assert "duration_p, summary.breaches came from the other table" in result.err
    assert cli(f"compare {RIVALS} --charts none --out out").code == 0
    ranking, summary = (pd.read_csv(f"out/{name}.csv") for name in ("ranking", "summary"))
    own = summary[[*KEY, "duration_p", "breaches"]].rename(columns={"breaches": "summary.breaches"})
    merged = ranking[[*KEY, "rank", "breaches"]].merge(own, on=KEY)
    pd.testing.assert_frame_equal(result.table, merged[result.table.columns])
    assert (merged["breaches"] != merged["summary.breaches"]).any()

    printed = latex_rows(cli(f"compare {RIVALS} -q -f latex --show method,hit_ratio,quantile_loss").out)
    assert printed["hit_ratio"].tolist() == [rf"{100 * rate:.2f}\%" for rate in ranking["hit_ratio"]]
    assert printed["quantile_loss"].astype(float).tolist() == pytest.approx(
        ranking["quantile_loss"], rel=5e-3
    )


def test_show_on_the_screen_says_what_tells_the_rows_apart(cli, prices):
    result = cli(f"forecast {RIVALS} --show method,var")
    assert result.out.split()[:2] == ["method", "var"] and len(result.out.splitlines()) == 8
    assert "rows also differ in series, which --show leaves out" in result.err


def test_an_unknown_column_is_refused_with_the_nearest(cli, prices):
    result = cli(f"compare {RIVALS} --show method,kupiec")
    assert (result.code, result.out) == (2, "")
    assert '--show: there is no column "kupiec".\nDid you mean "kupiec_p"?' in result.err


def test_names_stay_text(cli, hostile):
    assert markdown_rows(cli("inspect hostile.csv -f markdown").out)["series"].tolist() == [
        r"\[a\]\\input{x}&amp;5%",
        r"\*b\*\_c\_\|\$d\$#\~^",
        r"&lt;i&gt;\`e\`--f&lt;/i&gt;",
        "two lines",
    ]
    assert latex_rows(cli("inspect hostile.csv -f latex").out)["series"].tolist()[:2] == [
        r"{[}a]\textbackslash{}input\{x\}\&5\%",
        r"{*}b{*}\_c\_\textbar{}\$d\$\#\textasciitilde{}\textasciicircum{}",
    ]


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_typesets_the_names_as_they_are(cli, hostile):
    table = cli("compare hostile.csv -m normal -c 99 -f latex --show series,hit_ratio,cc_exact_p,fz_loss").out
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)
    text = subprocess.run(["pdftotext", "paper.pdf", "-"], check=True, capture_output=True, text=True).stdout
    assert HOSTILE[0] in text and "--f</i>" in text


def test_numbers_of_like_size_share_their_decimals():
    assert column_texts([0.1234567, None, 0.001234567, 0], "number") == ["0.12346", "", "0.00123", "0.00000"]
    assert column_texts([1234567.8, 0.0123456], "number") == ["1,234,568", "0.01235"]
