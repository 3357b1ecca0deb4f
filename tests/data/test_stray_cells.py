"""Fields beside a close, words above the values, rows that are no observations, and other counts of days."""

import csv
import datetime as dt
import io
import pickle
from pathlib import Path

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from tests.data.helpers import assert_prices, read, refusal, simple, walk

STRAY = Path(__file__).parent / "stray"  # invented data
CASES = {row["file"]: row for row in csv.DictReader((STRAY / "expected.csv").read_text().splitlines())}
N = 120
DATES = np.busday_offset("2021-01-04", np.arange(N))
A, B, C = walk(1, rows=N), walk(2, 45.0, N), walk(3, 80.0, N)
RANDOM = np.random.default_rng(0)
VARIANCE = (1.2e-4 * np.exp(RANDOM.normal(0, 0.5, N))).round(9)
FIELDS = {
    "ticks": RANDOM.integers(1400, 1600, N),
    "last_trade_at": RANDOM.choice([130004, 150001, 160002], N),
    "overnight": RANDOM.normal(0, 0.004, N).round(6),
    "kernel": VARIANCE,
}


def sheet(**columns):
    return pd.DataFrame({"date": DATES, **columns}).to_csv(index=False)


def said(dataset, kind):
    return [notice.sentence for notice in dataset.reading.notices if notice.kind == kind]


@pytest.mark.parametrize("name", CASES)
def test_the_series_is_found_and_the_junk_is_not(cli, name):
    case, rows = CASES[name], cli("inspect --format json", STRAY / name).rows
    assert {row["observations"] for row in rows} == {int(case["observations"])}
    assert pytest.approx(float(case["stdev"]), rel=1e-7) in [row["stdev"] for row in rows]
    assert not {row["series"] for row in rows} & set(case["junk"].split("|"))
    assert rows[0]["start"] in ("2020-01-07", "2021-03-02")


@pytest.mark.parametrize("close", ["Close", "adj_close", "Schlusskurs", "PX_LAST", "Settle"])
def test_columns_beside_the_only_close_are_its_fields(tmp_path, close):
    text = sheet(**{close: A}, **FIELDS)
    dataset = read(tmp_path, text)
    assert_prices(dataset, DATES, **{close: A})
    assert "--realized kernel" in said(dataset, "realized_variance")[0]

    advised = read(tmp_path, text, realized="kernel")
    np.testing.assert_array_equal(advised.intraday(advised.series(*advised.names))["realized"], VARIANCE[1:])
    assert not said(advised, "realized_variance")
    assert read(tmp_path, text, columns=["ticks"]).names == ("ticks",)


def test_a_price_beside_the_close_is_a_field_only_where_the_table_is_about_one_instrument(tmp_path):
    assert_prices(read(tmp_path, sheet(Close=A, Index=B, **FIELDS)), DATES, Close=A, Index=B)
    assert_prices(read(tmp_path, sheet(Open=A + 1, Close=A, Index=B, **FIELDS)), DATES, Close=A)
    assert_prices(read(tmp_path, sheet(symbol="X", close=A, index=B, **FIELDS)), DATES, X=A)
    both = sheet(Open=A + 1, Close=A, **{"Gold Close": B}, **FIELDS)
    assert_prices(read(tmp_path, both), DATES, **{"Close": A, "Gold Close": B})


def test_fields_may_carry_their_ticker_and_a_ticker_may_look_like_a_close(tmp_path):
    fields = {f"SPY.{name}": values for name, values in {"Close": A, **FIELDS}.items()}
    assert read(tmp_path, sheet(**fields)).names == ("SPY.Close",)
    assert_prices(
        read(tmp_path, sheet(SON=A, LOW=B, C=C, D=A[::-1], E=B[::-1])),
        DATES,
        SON=A,
        LOW=B,
        C=C,
        D=A[::-1],
        E=B[::-1],
    )


def test_a_time_of_day_as_a_number_is_not_the_date(tmp_path):
    frame = pd.DataFrame({"open_time": RANDOM.choice([70001, 70004, 70010], N), "close": A}, index=DATES)
    assert_prices(read(tmp_path, frame.to_csv()), DATES, data=A)


def headed(top, scale, **more):
    """A's returns, times `scale`, under the lines of `top`."""
    return top + pd.DataFrame({"A": simple(A) * scale, **more}, DATES[1:]).to_csv(header=False)


@pytest.mark.parametrize("top", ["Date,Return (%)\n", "Date,Percent gain\n", "Unit,Percent\nDate,A\n"])
def test_values_outrank_a_word_for_percent(tmp_path, top):
    def returns(scale, **options):
        dataset = read(tmp_path, headed(top, scale), **options)
        return dataset.series(dataset.names[0]), bool(said(dataset, "percent_header"))

    for scale, options, factor, warned in [
        (1, {}, 1, True),
        (100, {}, 1, False),
        (1, {"units": "fraction"}, 1, False),
        (1, {"units": "percent"}, 0.01, False),
        (5, {"units": "percent"}, 0.05, False),
    ]:
        series, warning = returns(scale, **options)
        np.testing.assert_allclose(series.returns, factor * simple(A))
        assert warning == warned
    assert "--units" in returns(5)[0].problem


def test_a_quiet_series_shares_the_percent_of_its_neighbour(tmp_path):
    dataset = read(tmp_path, headed("Date,Peg %,Stock %\n", 1, B=100 * simple(B)))
    np.testing.assert_allclose(dataset.series("Peg %").returns, simple(A) / 100)


@pytest.mark.parametrize("time", ["16:00", "9:31", "4:00 PM ET", "As of 15:42:10", f"{DATES[-1]} 15:42"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_live_quote_is_passed_over(tmp_path, time, newest_first):
    header, *rows = [*sheet(A=A).splitlines(), f"{time},999.5"]
    dataset = read(tmp_path, "\n".join([header, *rows[:: -1 if newest_first else 1]]))
    assert_prices(dataset, DATES, A=A)
    assert time in said(dataset, "live_quote")[0]
    assert not dataset.reading.warnings


def test_a_time_without_its_date_in_an_intraday_table_is_an_error(tmp_path):
    times = list(pd.date_range("2021-01-04 09:00", periods=N, freq="min").strftime("%Y-%m-%d %H:%M"))
    times[60] = "10:00"
    assert '"10:00" is not a date' in refusal(
        tmp_path, pd.DataFrame({"time": times, "A": A}).to_csv(index=False)
    )


def under(top, date=str(DATES[0])):
    returns = pd.DataFrame({"A": simple(A), "B": simple(B), "C": simple(C)}, index=DATES[1:]).round(8)
    header, rest = returns.to_csv(index_label="date").split("\n", 1)
    return f"{header}\n{date},{top}\n{rest}"


@pytest.mark.parametrize(
    ("top", "date"),
    [
        ("0.4,0.35,0.25", DATES[0]),
        ("0.98,0.02,0", DATES[0]),
        ("1.3,-0.5,0.2", DATES[0]),
        ("40,35,25", DATES[0]),
        ("5000,2500,1000", DATES[0]),
        ("0.4,0.35,0.25", ""),
        ("0.4,0.35,0.25", "w 2021"),
    ],
)
def test_weights_above_the_returns_are_passed_over(tmp_path, top, date):
    dataset = read(tmp_path, under(top, date))
    for name, prices in {"A": A, "B": B, "C": C}.items():
        np.testing.assert_allclose(dataset.series(name).returns, simple(prices), atol=1e-8)
    assert said(dataset, "weights_row" if date == DATES[0] else "captioned_row")


def test_the_total_of_the_weights_above_a_portfolios_returns(tmp_path):
    dataset = read(tmp_path, sheet(A=A, Portfolio=[1, *simple(B)]))
    np.testing.assert_allclose(dataset.series("Portfolio").returns, simple(B))


@pytest.mark.parametrize(("caption", "warned"), [("Live", False), ("Mean", False), ("", True)])
def test_a_last_row_without_a_date_is_a_warning_unless_it_has_a_caption(tmp_path, caption, warned):
    dataset = read(tmp_path, sheet(A=A) + f"{caption},999.5\n")
    assert (len(said(dataset, "unread_rows")), bool(dataset.reading.warnings)) == (1, warned)


@pytest.mark.parametrize("top", ["-0.2,-0.25,-0.18", "0.9,0.01,-0.01", "0.11,0.12,0.09"])
def test_a_wild_first_day_is_kept(tmp_path, top):
    assert read(tmp_path, under(top)).series("A").returns[0] == float(top.split(",")[0])


@pytest.mark.parametrize("gap", [[], [""]], ids=["adjoining", "apart"])
@pytest.mark.parametrize("above", [[], [["", ""]], [["My fund", ""], ["", ""]]], ids=["1", "2", "titled"])
def test_a_side_table_may_start_lower(tmp_path, gap, above):
    main = [["Date", "A"], *zip(DATES, A, strict=True)]
    side = [["", ""], *above, ["Date", "Fund"], *zip(DATES, B, strict=True)]
    main += [["", ""]] * (len(side) - len(main))
    rows = (",".join(map(str, [*left, *gap, *right])) for left, right in zip(main, side, strict=True))
    dataset = read(tmp_path, "\n".join(rows))
    assert_prices(dataset, DATES, A=A, Fund=B)
    assert said(dataset, "side_header")


def test_a_bad_first_cell_is_not_a_header(tmp_path):
    text = sheet(A=A, **{" ": ""}, B=["halted", *B[1:]])
    assert '"halted" is not a number' in refusal(tmp_path, text)


def workbook(suffix, serials, from_1904):
    file = io.BytesIO()
    if suffix == "xlsx":
        book = xlsxwriter.Workbook(file, {"date_1904": from_1904})
        page = book.add_worksheet()
    else:
        book = xlwt.Workbook()
        book.dates_1904, page = from_1904, book.add_sheet("prices")
    for row, cells in enumerate([("date", "A"), *zip(serials.tolist(), A.tolist(), strict=True)]):
        for column, cell in enumerate(cells):
            page.write(row, column, cell)
    book.close() if suffix == "xlsx" else book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
@pytest.mark.parametrize(
    ("start", "from_1904"), [("1904-01-01", True), ("1899-12-30", False), ("1899-12-30", True)]
)
def test_bare_serials_count_from_the_workbooks_own_start_unless_pasted_in(tmp_path, suffix, start, from_1904):
    serials = (DATES - np.datetime64(start)).astype(int)
    assert_prices(read(tmp_path, workbook(suffix, serials, from_1904), f"data.{suffix}"), DATES, A=A)


@pytest.mark.filterwarnings("ignore:Encountered %tC")
@pytest.mark.parametrize(("first", "leaps"), [("1971-01-04", 0), ("2004-01-05", 22), ("2021-01-04", 27)])
def test_statas_clock_with_leap_seconds(tmp_path, first, leaps):
    dates, file = np.busday_offset(first, np.arange(N)), io.BytesIO()
    frame = pd.DataFrame({"when": dates + np.timedelta64(leaps, "s"), "A": A})
    frame.to_stata(file, write_index=False, convert_dates={"when": "tc"})
    assert_prices(read(tmp_path, file.getvalue().replace(b"%tc", b"%tC"), "data.dta"), dates, A=A)


@pytest.mark.parametrize("protocol", [2, 5])
@pytest.mark.parametrize("offset", [32400, dt.timedelta(hours=-5, minutes=-30)])
def test_a_pickle_with_a_dateutil_offset(tmp_path, offset, protocol):
    index = pd.DatetimeIndex(DATES).tz_localize(dateutil.tz.tzoffset("local", offset))
    assert_prices(
        read(tmp_path, pickle.dumps(pd.DataFrame({"A": A}, index), protocol), "data.pkl"), DATES, A=A
    )
