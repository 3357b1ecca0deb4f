"""Encodings, separators, what surrounds the table, numbers and dates."""

import numpy as np
import pytest

from tests.data.helpers import DATES, DAYS, A, B, assert_prices, choices, read, refusal, tidy
from varcli.data.files import tidy_text

LINES = tidy().splitlines()


def edited(line, text, insert=False):
    return "\n".join([*LINES[: line - 1], text, *LINES[line - insert :]]) + "\n"


def dated(cells, values=A):
    return "date,A\n" + "".join(f'"{cell}",{value}\n' for cell, value in zip(cells, values, strict=False))


def values(tmp_path, cells, separator="\t", **options):
    text = f"date{separator}A\n" + "".join(f"{d}{separator}{c}\n" for d, c in zip(DATES, cells, strict=False))
    return read(tmp_path, text, kind="pnl", **options).column("A")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    prices = {"Nestlé": A, "Møller": B}
    assert_prices(read(tmp_path, tidy(**prices).encode(encoding)), **prices)


def test_encoding_is_told_by_known_words_or_set(tmp_path):
    text = tidy(收盘价=A, 成交量=B).encode("gbk")
    assert choices(read(tmp_path, text))["encoding"] == "gb18030"
    assert read(tmp_path, tidy(Łódź=A).encode("cp1250"), encoding="cp1250").names == ("Łódź",)
    assert "line 1: the text is not valid utf-8" in refusal(tmp_path, text, encoding="utf-8")
    assert "not a text encoding" in refusal(tmp_path, text, encoding="hex")


@pytest.mark.parametrize(
    "text",
    [
        "sep=|\n" + tidy().replace(",", "|"),
        tidy().replace(",", " "),
        tidy().replace(",", " , "),
        tidy().replace("\n", "\r"),
        tidy().replace("\n", "\r\r\n"),
        tidy().replace("\n", ",,\n"),
        tidy() + "\x1a",
        "# " + tidy(),
        'Prices, as of 2021-03-01, in "USD\nRows,40\n\n' + tidy() + "\nSource: us, 2021\n",
        "Base date,2020-01-02,100.0\n" + tidy().replace("date,A,B", "x,date,A,B").replace("\n2", "\nx,2"),
        "".join(f'"{line}"\n' for line in LINES),
        edited(1, "2021-03-01,A,B"),
        edited(1, 'date,"\nA",B'),
        edited(10, "", insert=True),
        edited(10, "# checked to here, 2 of 3", insert=True),
        edited(10, "\nPage 2\ndate,A,B", insert=True),
    ],
)
def test_what_surrounds_the_table_changes_nothing(tmp_path, text):
    dataset = read(tmp_path, text)
    assert_prices(dataset)
    assert dataset.reading.warnings == ()


@pytest.mark.parametrize(
    "below",
    [
        "\nAnnual\n,A,B\n2020,1.5,2.5\n2021,1.6,2.6\n",
        "\nEqual weighted\n" + tidy(A=B, B=A),
        "date,C,D\n2022-01-03,1.5,2.5\n",
        "Average,1200.5,45.5\n",
    ],
)
def test_a_second_table_or_a_total_is_left_with_a_notice(tmp_path, below):
    dataset = read(tmp_path, tidy() + below)
    assert_prices(dataset)
    assert "data.csv line 4" in dataset.reading.notices[0].sentence


def test_short_rows_are_missing_and_long_rows_are_refused(tmp_path):
    assert read(tmp_path, edited(5, f"{DATES[3]},{A[3]}")).series("B").missing == 1
    assert "line 5 has 4 fields" in refusal(tmp_path, edited(5, f"{DATES[3]},1,204.5,45.5"))
    assert "line 2 has 3 fields" in refusal(tmp_path, tidy(A=A).replace(".", ","))
    assert "line 5 has 2 fields" in refusal(tmp_path, edited(5, f"{DATES[3]},45.5").replace(",", " "))


def test_header_row_can_be_set(tmp_path):
    assert read(tmp_path, edited(2, "x,C,D", insert=True), header_row=2).names == ("C", "D")
    assert read(tmp_path, "\n".join(LINES[1:]), header_row=0).names == ("column 2", "column 3")
    assert read(tmp_path, edited(1, "date,7203,0005")).names == ("7203", "0005")
    assert read(tmp_path, edited(1, ",0.25,0.5")).names == ("0.25", "0.5")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "1.234", "12", "-0,5", "2,25"], [1234.5, 1234, 12, -0.5, 2.25]),
        (["1,234.5", "1,234", "12,34,567.5", "1e3", ".5"], [1234.5, 1234, 1234567.5, 1000, 0.5]),
        (["1 234,5", "1\xa0234,5", "1\u202f234"], [1234.5, 1234.5, 1234]),
        (["1'234.5", "1’234"], [1234.5, 1234]),
        (
            ["$1.50", "-$2.50", "$-3.50", "(4.50)", "($5.50)", "6.50-", "−7.5"],
            [1.5, -2.5, -3.5, -4.5, -5.5, -6.5, -7.5],
        ),
        (["1,5 €", "EUR 2,5", "R$ 3,5", "４，５"], [1.5, 2.5, 3.5, 4.5]),
        (["987", "1,012", "1,020"], [987, 1012, 1020]),
        (["12", "11,987", "12,013"], [12, 11.987, 12.013]),
        (["1.5", "null", ".", "N/A", "#N/A", "-", "#N/A N/A", "ND", "2.5"], [1.5, *[np.nan] * 7, 2.5]),
    ],
)
def test_numbers(tmp_path, cells, expected):
    np.testing.assert_array_equal(values(tmp_path, cells), expected)


@pytest.mark.parametrize("form", ["{!r}", "${!r}"])
def test_numbers_are_correctly_rounded(tmp_path, form):
    numbers = (np.random.default_rng(0).random(40) * 10.0 ** np.arange(-20, 20)).tolist()
    np.testing.assert_array_equal(values(tmp_path, [form.format(number) for number in numbers]), numbers)


def test_a_mark_that_nothing_settles_is_asked_for(tmp_path):
    cells = ["1,234", "1,301", "1,287"]
    with pytest.raises(ValueError, match="--decimal"):
        values(tmp_path, cells, ";")
    assert values(tmp_path, cells, ";", decimal=",")[0] == 1.234
    assert values(tmp_path, cells, ";", decimal=".")[0] == 1234
    with pytest.raises(ValueError, match="--decimal"):
        values(tmp_path, ["1.234"] * 30 + ["1,25"])


def test_another_column_settles_the_mark(tmp_path):
    text = "date;A;B\n" + "".join(f"{DATES[i]};1.23{i};4,{i}\n" for i in range(5))
    assert read(tmp_path, text).column("A")[0] == 1230


@pytest.mark.parametrize("cell", ["4l2.5", "1.2.3", "--5", "(5", "12.5K", '"45,5"', "45.5%", "0x1F"])
@pytest.mark.parametrize("line", [2, 30, 41])
def test_other_text_is_an_error_with_its_place(tmp_path, cell, line):
    text = edited(line, f"{DATES[line - 2]},{A[line - 2]},{cell}")
    assert f'data.csv line {line}, column "B"' in refusal(tmp_path, text)
    dataset = read(tmp_path, text, columns=["A"])
    assert_prices(dataset, A=A)
    with pytest.raises(ValueError, match=f"line {line}"):
        dataset.column("B")


def test_further_missing_values(tmp_path):
    assert (
        read(tmp_path, edited(5, f"{DATES[3]},halted,0.00"), missing_values=["halted", "0"])
        .series("B")
        .missing
        == 1
    )


def test_blocks_and_late_surprises_give_the_same_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(tidy_text, "BLOCK_BYTES", 500)
    monkeypatch.setattr(tidy_text, "BATCH_BYTES", 1)
    days, numbers = np.busday_offset(DATES[0], np.arange(300)), np.linspace(900.25, 1100, 300).round(2)
    rows = [f'{day},"{number:,}",{number}' for day, number in zip(days, numbers, strict=True)]
    rows[250] = f"{days[250]},#N/A,n/a"
    dataset = read(tmp_path, "\n".join(["date,A,B", *rows]))
    numbers[250] = np.nan
    np.testing.assert_array_equal(dataset.column("A"), numbers)
    np.testing.assert_array_equal(dataset.column("B"), numbers)
    rows[280] += "x"
    assert "line 283" in refusal(tmp_path, "\n".join(["date,A,B", "", *rows]))


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y/%m/%d", "%Y%m%d", "%d%m%Y", "%d%b%Y", "%d-%b-%y"),
        *("%A, %B %d, %Y", "%Y年%m月%d日", "%m/%d/%Y 4:00:00 PM", "%a %b %d 16:00:00 EST %Y", "%Y%m%d160000"),
    ],
)
def test_date_forms(tmp_path, form):
    assert_prices(read(tmp_path, dated(day.strftime(form) for day in DAYS)), A=A)


@pytest.mark.parametrize(
    "cells",
    [
        ["202001", "202002", "202003"],
        ["2020-01", "2020-02", "2020-03"],
        ["2020M01", "2020M02", "2020M03"],
        ["Jan 20", "Feb 20", "Mar 20"],
        ["31 janv. 2020", "29 févr. 2020", "31 März 2020"],
        ["43861", "43890", "43921"],
        ["2020-01-31 00:00:00+09:00", "2020-02-29 23:00:00-05:00", "2020-03-31T00:00:00+02:00"],
    ],
)
def test_month_ends(tmp_path, cells):
    assert_prices(
        read(tmp_path, dated(cells)), np.array(["2020-01-31", "2020-02-29", "2020-03-31"], "M8[D]"), A=A[:3]
    )


def test_day_and_month_are_settled_by_spacing_or_asked_for(tmp_path):
    months = np.arange("2020-01", "2022-01", dtype="M8[M]").astype("M8[D]")
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert_prices(read(tmp_path, dated(day.strftime(form) for day in months.tolist())), months, A=A[:24])
    few = dated(["01/02/2020", "01/03/2020", "01/04/2020"])
    assert "could be 2020-02-01 or 2020-01-02" in refusal(tmp_path, few)
    assert str(read(tmp_path, few, date_format="%d/%m/%Y").dates[-1]) == "2020-04-01"


@pytest.mark.parametrize("cell", ["2021-02-30", "2O21-01-05", "2021-01", "0202-01-05", ""])
@pytest.mark.parametrize("line", [2, 20, 41])
def test_a_damaged_date_is_never_passed_over(tmp_path, cell, line):
    text = edited(line, f"{cell},1201.5,45.5")
    if (cell, line) == ("", 41):  # it could be a row of totals
        assert "line 41" in read(tmp_path, text).reading.warnings[0]
    else:
        assert f"line {line}" in refusal(tmp_path, text)


def test_dates_that_contradict_each_other(tmp_path):
    assert "line 4" in refusal(tmp_path, dated(["13/01/2020", "14/01/2020", "01/15/2020"]))
    swapped = ["2020-10-01", "13/01/2020", "14/01/2020"]
    assert "swapped" in refusal(tmp_path, dated(swapped))
    assert "no year" in refusal(tmp_path, dated(day.strftime("%d-%b") for day in DAYS))
    assert "--date-format" in refusal(tmp_path, dated(f"2021 wk {week:02}" for week in range(1, 30)))


def test_intraday_stamps_and_the_hour_that_repeats(tmp_path):
    text = "Date,Time,A\n" + "".join(f"2021-01-04,9:{30 + i},{A[i]}\n" for i in range(9))
    assert_prices(read(tmp_path, text), np.datetime64("2021-01-04T09:30:00") + 60 * np.arange(9), A=A[:9])
    stamps = ["2021-10-31 01:00:00+02:00", "2021-10-31 02:00:00+02:00", "2021-10-31 02:00:00+01:00"]
    assert_prices(
        read(tmp_path, dated(stamps)), np.datetime64("2021-10-30T23:00:00") + 3600 * np.arange(3), A=A[:3]
    )


@pytest.mark.parametrize("head", ["", "A\n"])
@pytest.mark.parametrize("mark", ".,")
def test_no_dates(tmp_path, head, mark):
    dataset = read(tmp_path, head + "\n".join(str(price).replace(".", mark) for price in A))
    assert_prices(dataset, np.arange(1, 41), **{head.strip() or "data": A})


def test_prices_that_could_be_serials_are_not_dates(tmp_path):
    prices = np.round(A * 36)
    text = "BTC,B\n" + "".join(f"{a:.0f},{b}\n" for a, b in zip(prices, B, strict=True))
    assert_prices(read(tmp_path, text), np.arange(1, 41), BTC=prices, B=B)


def test_duplicate_and_shuffled_rows(tmp_path):
    dataset = read(tmp_path, tidy() + LINES[5])
    assert_prices(dataset)
    assert "dropped 1 row" in dataset.reading.notices[0].sentence
    assert "line 42" in (message := refusal(tmp_path, tidy() + f"{DATES[4]},1.5,{B[4]}"))
    assert "also on line 6" in message
    assert_prices(read(tmp_path, "\n".join([LINES[0], *np.random.default_rng(0).permutation(LINES[1:])])))
