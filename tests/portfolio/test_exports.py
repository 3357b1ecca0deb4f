"""Made-up statements in the layouts that brokers and funds use, and the book that each must give."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli

EXPORTS = Path(__file__).parent / "cases" / "exports"
LAST = {"AAA": 50, "BBB": 120, "CCC": 30, "DDD SEP2021": 2000, "ESU1": 2000, "912810FS2": 98.484}
LAST |= {"NL0010273215": 50, "US02079K3059": 120, "GB0010273215": 1500, "EURUSD": 1.2, "GBPEUR": 1.16}
HEADER = "Symbol,Quantity,Price,Market Value\n"


@pytest.fixture
def market(tmp_path):
    steps = np.random.default_rng(1).normal(0, 0.008, (300, len(LAST)))
    paths = np.exp(steps.cumsum(axis=0) - steps.sum(axis=0)) * list(LAST.values())
    frame = pd.DataFrame(paths, pd.bdate_range(end="2021-06-04", periods=300, name="date"), list(LAST))
    frame.to_csv(tmp_path / "market.csv")
    return frame


def inspect(cli, flags, text=None):
    if text is not None:
        Path("book.csv").write_text(text)
    return cli(f"inspect market.csv -f json {flags}")


def book(cli, flags, text=None, column="value"):
    return {row["asset"]: row[column] for row in inspect(cli, flags, text).rows[:-1]}


@pytest.mark.parametrize(
    ("name", "flags", "values"),
    [
        ("sections_with_lots", "--rates EUR=EURUSD --holdings", [5000, 5760, -100, 0, 120, 1000]),
        ("sections_with_lots", "--rates EUR=EURUSD --trades", [5000, 5760]),
        ("flat_query", "--rates EUR=EURUSD --holdings", [5000, -5760, 120]),
        ("platform_with_balances", "--holdings", [5000, 101.44, 0, 500]),
        ("sweeps_and_pending", "--holdings", [900, 10000, -60, 4.2, 43332.96]),
        ("sweeps_and_pending", "--account 222222222 --holdings", [4.2, 43332.96]),
        ("isins_unnamed_currency", "--rates USD=1/EURUSD --holdings", [343.69, 100, 5000, 4000]),
        ("currency_in_the_amount", "--rates USD=1/EURUSD,GBP=GBPEUR --holdings", [343.69, 5000, 1740, 4000]),
        ("many_currency_columns", "--rates USD=EURUSD --holdings", [5000, 5760]),
        ("fund_with_futures", "--holdings", [5e6, 4.8e6, 1.5e5, 4e4, 1e4, 0]),
        ("fund_with_futures", "--weights", [0.5, 0.48, 0, 0.015, 0.004, 0.001]),
        ("fund_without_values", "--holdings", [5e6, 4.8e6, 60000.12, 4e4]),
        ("fund_without_values", "--weights", [0.505, 0.485, 0.006, 0.004]),
        ("fund_in_sections", "--holdings", [5e6, 4.8e6, 300, 1.9e5, 1e4]),
        ("fund_in_sections", "--weights", [0.5, 0.48, 3e-5, 0.019, 0.001]),
        ("fund_dated", "--holdings", [5e6, 4.8e6, 2e5]),
        ("fund_dated", "--weights", [0.5, 0.48, 0.02]),
        ("trades_below", "--holdings", [500, 1, 12000]),
        ("lots_named_by_date", "--holdings", [5000, 1200, 50, 96.82]),
        ("unknown_language", "--holdings", [50000, 1200, 300]),
    ],
)
def test_an_export_gives_its_book(cli, market, name, flags, values):
    assert list(book(cli, f"{flags} {EXPORTS / name}.csv").values()) == pytest.approx(values, rel=1e-5)


def test_a_future_has_exposure_and_no_worth(cli, market):
    path = EXPORTS / "fund_with_futures.csv"
    assert book(cli, f"--holdings {path}", column="exposure")["ESU1"] == pytest.approx(200_000)
    assert book(cli, f"--weights {path}", column="exposure")["ESU1"] == pytest.approx(0.02)


def test_a_fund_that_restates_its_prices_is_converted_only_if_the_data_is_not(cli, market):
    market.assign(BBB=market["BBB"] / 1.2).to_csv("market.csv")
    flags = f"--rates EUR=EURUSD --holdings {EXPORTS / 'fund_with_futures.csv'}"
    assert (book(cli, flags, column="currency")["BBB"], book(cli, flags)["BBB"]) == (
        "EUR",
        pytest.approx(4.8e6),
    )


@pytest.mark.parametrize(
    ("text", "words", "mend", "value"),
    [
        (HEADER + "AAA,100,50,20000\n", ["line 2", "20,000.00", "5,000.00"], "--multipliers AAA=4", 20000),
        (
            HEADER + "AAA,100,50,5000\nTotal,,,9800\n",
            ["line 3", "9,800.00", "5,000.00"],
            "--reconcile warn",
            5000,
        ),
        (HEADER + "AAA,25,200,5000\n", ["line 2", "200", "the data has 50"], "--reconcile warn", 1250),
        (HEADER + "AAA,100,50,5000\nZZZ,10,25,250\n", ['"ZZZ"', "--proxy ZZZ="], "--unpriced skip", 5000),
        (HEADER + "AAA,100,50,5000\nZZZ,10,25,250\n", ['"ZZZ"'], "--proxy ZZZ=2*BBB", 5250),
        (
            HEADER + "AAA,100,50,5000\nBBB,40,120,5760\n",
            ["line 3"],
            "--currencies BBB=EUR --rates EUR=EURUSD",
            10760,
        ),
        (HEADER + "AAA,100,$50,$5000\nBBB,40,€120,€4800\n", ["USD, EUR"], "--rates EUR=EURUSD", 10760),
        (
            "Symbol,Units,Held,Value\nAAA,7,100,5000\nBBB,9,1,120\n",
            ["line 2"],
            "--quantity-column Held",
            5120,
        ),
        ("Symbol,Lent,Own\nAAA,7,100\n", ["no clear column"], "--quantity-column Own", 5000),
        (
            "asset,type,quantity\nAAA,Equity Swap,100\nBBB,Stock,1\n",
            ['"Equity Swap"'],
            "--unpriced skip",
            120,
        ),
        ("asset,type,quantity\nAAA,put,100\nBBB,Stock,1\n", ["no strike or expiry"], "--unpriced skip", 120),
        ("Date,Side,Symbol,Qty\n2021-01-13,Buy,AAA,100\n2021-03-15,Sell,AAA,30\n", [], "--trades", 3500),
        (
            "Date,Symbol,Qty,Price,Net\n2021-01-13,AAA,60,48,-2880\n2021-03-15,AAA,10,49,-490\n",
            [],
            "--trades",
            3500,
        ),
        ("Date,Symbol,Qty,Price\n2021-01-13,AAA,100,48\n2021-03-15,AAA,-30,49\n", [], "--trades", 3500),
    ],
)
def test_a_refusal_names_a_flag_that_works(cli, market, text, words, mend, value):
    refused = inspect(cli, "--holdings book.csv", text)
    assert refused.code == 2
    assert [word for word in (*words, mend.split()[0]) if word not in " ".join(refused.err.split())] == []
    flags = "--trades book.csv" if mend == "--trades" else f"--holdings book.csv {mend}"
    assert inspect(cli, flags).rows[-1]["value"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "AAA,100,50,5000\nBBB,--,--,4800\n", 'line 3: "BBB" has no quantity'),
        (HEADER + "AAA,100,50,5000\n\nName,Worth,Share\nBBB,4801,7\n", 'line 5: "BBB" is in a table'),
        (
            "As of 05/04/2021\nSymbol,Qty\nAAA,100\nAs of 06/04/2021\nSymbol,Qty\nAAA,120\n",
            "as of 05/04/2021",
        ),
        ("asset,quantity\nAAA,1,200\nBBB,5\n", "line 2 has 3 fields"),
    ],
)
def test_no_priced_row_is_passed_over(cli, market, text, message):
    assert message in " ".join(inspect(cli, "--holdings book.csv", text).err.split())


def test_accounts_are_a_grouping_even_where_they_share_an_asset(cli, market):
    text = f"Main\n{HEADER}AAA,100,50,5000\nBBB,10,120,1200\n\nPension\n{HEADER}AAA,20,50,1000\n"
    assert book(cli, "--holdings book.csv --account pension", text) == {"AAA": pytest.approx(1000)}
    assert "Pension" in inspect(cli, "--holdings book.csv --account Pensoin").err
    parts = cli("decompose market.csv --holdings book.csv --by account -f json").table.set_index("asset")
    assert parts["weight"][["Main", "Pension"]].tolist() == pytest.approx([6200, 1000])
    assert parts["component_var"][["Main", "Pension"]].sum() == pytest.approx(parts["component_var"]["TOTAL"])


def test_every_sheet_of_a_workbook_is_read(cli, market):
    with pd.ExcelWriter("book.xlsx") as writer:
        for name, asset, quantity in (("Main", "AAA", 100), ("Pension", "BBB", 10)):
            pd.DataFrame({"Symbol": [asset], "Qty": [quantity]}).to_excel(writer, sheet_name=name, startrow=2)
    assert book(cli, "--holdings book.xlsx") == pytest.approx({"AAA": 5000, "BBB": 1200})
    assert list(book(cli, "--holdings book.xlsx --account Pension")) == ["BBB"]


def test_the_funds_own_ticker_prices_none_of_its_rows(cli, market):
    text = "Fund Ticker,Ticker,Name,Weight\nCCC,AAA,Alpha,60\nCCC,BBB,Beta,38\nCCC,,Cash,2\n"
    assert book(cli, "--weights book.csv", text, "type") == {"AAA": "asset", "BBB": "asset", "Cash": "cash"}


@pytest.mark.parametrize(("middle", "message"), [("1o,", "not a number"), ("1,200,", "has 5 fields")])
def test_a_fault_in_the_middle_of_a_history_is_not_hidden_by_later_rows(cli, market, middle, message):
    later = "2021-02-16,AAA,,Dividend\n2021-03-15,AAA,5,Buy\n"
    text = f"Date,Symbol,Qty,Action\n2021-01-13,AAA,{middle}Buy\n{later}"
    assert message in " ".join(inspect(cli, "--trades book.csv", text).err.split())


def test_the_asset_column_can_be_named(cli, market):
    text = "Ticker,Hedge,Qty\nAAA,BBB,10\n"
    assert list(book(cli, "--holdings book.csv", text)) == ["AAA"]
    assert list(book(cli, "--holdings book.csv --asset-column hedge")) == ["BBB"]


def test_what_is_left_out_is_in_the_note(market, tmp_path):
    (tmp_path / "book.csv").write_text(HEADER + "AAA,60,50,3000\nZZZ,-40,25,-1000\n")
    row = varcli.forecast(market, holdings=tmp_path / "book.csv", unpriced="skip", methods="normal").iloc[0]
    assert "25.0% of the book: ZZZ" in row["note"]
    assert row["var"] == varcli.forecast(market, holdings={"AAA": 60}, methods="normal")["var"][0]


def test_inspect_lists_the_rows_passed_over_and_init_writes_a_config_that_runs(cli, market):
    Path("book.csv").write_text((EXPORTS / "sections_with_lots.csv").read_text())
    shown = " ".join(cli("inspect market.csv --holdings book.csv --rates EUR=EURUSD").out.split())
    assert "line 31: it is part of the row above" in shown
    assert "line 50 to 54: it lists trades" in shown
    Path("run").mkdir()
    assert cli("init market.csv --holdings book.csv --rates EUR=EURUSD --out run/config.yaml").code == 0
    direct = cli(
        "forecast market.csv --holdings book.csv --rates EUR=EURUSD -m historical -w 60 -f json"
    ).rows
    assert (
        cli("forecast --config run/config.yaml -m historical -w 60 -f json").rows[-1]["var"]
        == direct[-1]["var"]
    )


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        ("--holdings", "Symbol,Qty,Mult,ReportDate\nAAA,70,1,20210602\nAAA,100,1,20210604\n"),
        ("--holdings", "ReportDate,Symbol,Qty\n44349,AAA,70\n44351,AAA,100\n"),
        ("--holdings", "Symbol;Stück;Kaufdatum\nAAA;60;13.01.2021\nAAA;40;14.04.2021\n"),
        (
            "--holdings",
            "Symbol,Qty,Level\nAAA,100,SUMMARY\nBBB,5,SUMMARY\nAAA,60,LOT\nAAA,40,LOT\nBBB,5,LOT\n",
        ),
        ("--trades", "Date,Action,Symbol,Qty\n2021-05-03,Market buy,AAA,120\n2021-05-04,Limit sell,AAA,20\n"),
    ],
)
def test_rows_of_one_asset_are_not_just_added(cli, market, flag, text):
    assert book(cli, f"{flag} book.csv", text, "quantity")["AAA"] == 100


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--holdings", 'Symbol,Qty\nAAA,50\nBBB,"12,345"\n', "decimals or thousands"),
        ("--holdings", "Symbol,Book,Qty\nAAA,Long,50\nBBB,Short,10\n", 'if "Book" gives the sign'),
        ("--trades", "Date,Typ,Symbol,Qty\n2021-05-03,Köp,AAA,9\n2021-05-04,Sälj,AAA,2\n", '"Typ" gives'),
        (
            "--rates USD=EURUSD --holdings",
            "Symbol,Qty,Price,Local value,Value in EUR\nAAA,10,50,EUR 500,500\nBBB,10,120,USD 1200,1000\n",
            "1 USD = 0.8333 EUR, but --rates gives 1.2",
        ),
    ],
)
def test_a_doubtful_size_sign_or_rate_is_not_taken_in_silence(cli, market, flag, text, message):
    assert message in " ".join(inspect(cli, f"{flag} book.csv", text).err.split())


@pytest.mark.parametrize("text", ['Symbol,Qty\nAAA,50\nBBB,"12,000"\n', "Symbol;Qty\nAAA;50\nBBB;12.000\n"])
def test_a_small_position_makes_no_decimals_of_thousands(cli, market, text):
    assert book(cli, "--holdings book.csv", text, "quantity") == {"AAA": 50, "BBB": 12_000}


@pytest.mark.parametrize("text", ["Symbol,Qty\nAAA,50\nBBB,12.500\n", "Symbol;Qty\nAAA;50\nBBB;12,500\n"])
def test_a_fraction_of_a_share_stays_one(cli, market, text):
    assert book(cli, "--holdings book.csv", text, "quantity") == {"AAA": 50, "BBB": 12.5}


def test_a_price_in_pounds_meets_data_in_pence(cli, market):
    text = "Code,Units held,Price,Value (GBP)\nGB0010273215,100,15,1500\n"
    assert book(cli, "--holdings book.csv", text) == {"GB0010273215": pytest.approx(1500)}


def test_a_price_factor_is_a_multiplier(cli, market):
    text = "asset,quantity,Price Factor\nESU1,2,50\nAAA,100,1\n"
    assert book(cli, "--holdings book.csv", text, "exposure") == pytest.approx({"ESU1": 200_000, "AAA": 5000})


def test_a_summarys_cash_is_not_the_ticker(cli, market):
    market.rename(columns={"CCC": "CASH"}).to_csv("market.csv")
    text = f"Asset Class,Prior,Change\nCash,40,10\nStock,4000,1000\n\n{HEADER}AAA,100,50,5000\n"
    assert book(cli, "--holdings book.csv", text) == {"AAA": pytest.approx(5000)}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("asset,quantity,Lot Size\nESU1,2,50\nAAA,100,1\n", "multiplier"),
        ("Stichtag,Symbol,Quantity\n44349,AAA,70\n44349,BBB,50\n44351,AAA,100\n", "date"),
        ("asset,quantity,Rang\nESU1,2,37\nAAA,100,1\n", None),
    ],
)
def test_an_unread_column_that_would_change_the_book_is_a_warning(cli, market, text, meaning):
    Path("book.csv").write_text(text)
    note = cli("forecast market.csv --holdings book.csv -m historical -f json").rows[0]["note"]
    assert f'head it "{meaning}"' in note if meaning else "is not read" not in note
