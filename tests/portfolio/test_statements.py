"""Files of weights and holdings, as people and systems write them."""

from pathlib import Path

import pandas as pd
import pytest

import varcli

DOWNLOAD = """Some World Fund
Fund Holdings as of,"Sep 06, 2022"
Inception Date,"May 15, 2000"
Shares Outstanding,"900,150,000.00"
Stock,"-"

Ticker,Name,Asset Class,Market Value,Weight (%),Shares,Maturity
"A","ALPHA INC","Equity","6,000.00","60.00","1,200.00","-"
"B","BETA INC","Equity","3,900.00","39.00","80.00","-"
"XTSLA","TREASURY FUND","Money Market","100.00","1.00","100.00","-"

"The content is provided for information only, and is no advice."
"""


def sizes(cli, flag, text, data="prices.csv"):
    Path("book.csv").write_text(text)
    table = cli(f"decompose {data} --{flag} book.csv -f json").table[:-1]
    return dict(zip(table["asset"], table["weight"], strict=True))


@pytest.mark.parametrize("name", ["weights_list.csv", "weights_fund_holdings.csv"])
def test_weights_without_dates(cases, name):
    table = varcli.forecast(
        cases / "weights_returns.csv", weights=cases / name, methods="normal", window=50, confidence=99
    )
    assert table["var"][0] == pytest.approx(0.0192199, abs=5e-8)


@pytest.mark.parametrize(
    "text",
    [
        "A,0.6\nB,0.39\n",
        ",0\nA,0.6\nB,0.39\n",
        "A,B\n0.6,0.39\n",
        "symbol;weight\na;0,6\nb;0,39\n",
        "Ticker,Weight\nA,60%\nB,39%\nTotal,99%\n",
        "asset,weight\nA,60\nB,39\nGONE,0\n,99\n",
        "No,Name,Code,% of net assets,Benchmark weight\n1,Alpha,A,60,10\n2,Beta,B,39,20\n",
        "date,ticker,weight\n2021-01-04,C,1\n2021-06-01,A,0.6\n2021-06-01,B,0.39\n",
        "#,Company,Symbol,Portfolio%,Price\n1,Alpha,A,60%,3\n2,Beta,B,39%,4\n",
        "date,fund,ticker,weight (%)\n06/04/2031,X,A,60.00%\n06/04/2031,X,B,39.00%\n",
        'Fund\nShares Outstanding,"1,000.00"\nStock,"-"\n\nTicker,Weight (%),Price\nA,60.00,2\nB,39.00,3\n',
        'Ticker,Name,MarketValue,Weight\nA,a,"6,000",60\nB,b,"3,900",39\nUSD,USD CASH,"1,000",1\n',
        DOWNLOAD,
    ],
)
def test_layouts_of_weights(cli, prices, text):
    found = {name: weight for name, weight in sizes(cli, "weights", text).items() if weight}
    assert found == pytest.approx({"A": 0.6, "B": 0.39})


@pytest.mark.parametrize(
    "text",
    [
        "asset,quantity\nA,1200\nB,-99\n",
        'Symbol,Qty,Price,Market Value\nA,"1,200.00",77.5,93000\nB,(99),100.5,-9949.5\n',
        "account,ticker,shares\nx,A,1000\ny,A,200\nx,B,-99\n",
        "asset,side,quantity\nA,Long,1200\nB,Short,99\n",
        "asset,contracts,multiplier\nA,12,100\nB,-99,\n",
        "asset,purchase date,units\nA,2020-03-02,1200\nB,2021-05-03,-99\n",
        "date,A,B,C\n2022-01-03,1200,-99,0\n2021-01-04,1,-99,7\n",
        "date,asset,quantity\n2021-01-04,C,5\n2021-01-04,A,5\n2022-01-03,B,-99\n2022-01-03,A,1200\n",
        "date,A,B,C\n2020-06-01,5,,1\n2021-01-04,5,,0\n2022-01-03,1200,-99,\n",
        "date,A,B,LATER\n2021-01-04,1200,-99,0\n2030-01-04,1,1,1\n",
    ],
)
def test_layouts_of_holdings(cli, prices, text):
    assert sizes(cli, "holdings", text) == {"A": 1200, "B": -99}


def test_a_snapshot_from_after_the_prices_applies_on_every_date_and_says_so(prices):
    def summary(date):
        book = pd.DataFrame({"date": date, "asset": ["A", "B"], "quantity": [1, 2]})
        return varcli.backtest(prices, holdings=book, methods="normal").summary.iloc[0]

    late = summary("2030-01-04")
    assert (late["observations"], summary(prices.index[-101])["observations"]) == (449, 100)
    assert "holdings of 2030-01-04 are applied on every date" in late["note"]


def test_tickers_that_are_numbers_stay_text(cli, prices):
    prices.set_axis(["0005", "7203", "C"], axis=1).to_csv("codes.csv")
    assert sizes(cli, "holdings", "code,quantity\n0005,1.5\n7203,2.5\n", "codes.csv") == {
        "0005": 1.5,
        "7203": 2.5,
    }


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        (
            "holdings",
            "asset,quantity\nA,1\nB US Equity,2\nZZZ,3\n",
            ["2 assets", 'did you mean "B"', '"ZZZ"'],
        ),
        ("holdings", "asset,weight\nA,1\n", ["--weights"]),
        ("weights", "asset,shares\nA,1\n", ["--holdings"]),
        ("holdings", "asset,value\nA,1000\nB,50\n", ["no clear column"]),
        ("holdings", "asset,market value\nA,1000\nB,50\n", ["no clear column", "asset and quantity"]),
        ("holdings", "asset,quantity\nA,1\nB,\nC,2\n", ["line 3", '"B" has no quantity']),
        ("holdings", "asset,quantity\nA,1\nB,1o\nC,2\n", ["line 3", "not a number"]),
        ("holdings", "asset,side,quantity\nA,short,1\nB,short,-2\n", ["side is unclear"]),
        ("holdings", "date,A\n2021-01-04,1\n2021-01-04,2\n", ["2021-01-04 comes again"]),
        ("holdings", "date,A\n2030-01-04,1\n", ["after the data ends", "remove the dates"]),
        (
            "holdings",
            "asset,quantity,currency\nA,1,USD\nB,1,EUR\n",
            ["no exchange rate for USD, EUR", "--rates"],
        ),
        ("weights", "ticker,name,weight\nA,a,0.5\nCSH,Cash America,0.5\n", ['"CSH"']),
        ("weights", DOWNLOAD.replace('"B"', '"BB"'), ['"BB" (did you mean "B"?)']),
    ],
)
def test_a_statement_that_cannot_be_read_says_why(cli, prices, flag, text, words):
    Path("book.csv").write_text(text)
    result = cli(f"forecast prices.csv --{flag} book.csv")
    assert result.code == 2
    assert [word for word in words if word not in " ".join(result.err.split())] == []


def test_the_fix_for_an_unclear_number_works(cli, prices):
    Path("book.csv").write_text('asset,quantity\nA,"1,200"\n')
    assert "--decimal" in cli("decompose prices.csv --holdings book.csv").err
    assert cli("decompose prices.csv --holdings book.csv --decimal . -f json").rows[0]["weight"] == 1200


def test_pandas_objects_serve_as_files_do(prices, tmp_path):
    series = pd.Series({"A": 10, "B": -5})
    long = series.rename_axis("asset").reset_index(name="quantity").assign(date=prices.index[0])
    long.to_excel(tmp_path / "book.xlsx", index=False)
    given = [
        series,
        series.to_frame("quantity"),
        series.to_frame().T,
        long,
        long.set_index(["date", "asset"])["quantity"],
    ]
    expected = varcli.forecast(prices, holdings={"A": 10, "B": -5}, methods="normal")["var"][0]
    for holdings in (*given, tmp_path / "book.xlsx"):
        assert varcli.forecast(prices, holdings=holdings, methods="normal")["var"][0] == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    "text",
    [
        "asset,quantity,Price Date\nA,10,2022-09-06\nB,-5,2022-09-05\n",
        "asset,quantity,Ex Date\nA,10,2021-01-20\nB,-5,2022-01-20\n",
        "asset,quantity,Locked until\nA,10,2021-01-20\nC,0,\nB,-5,2022-01-20\n",
        "asset,quantity,maturity\nA,10,\nB,-5,2030-01-20\n",
        "asset,quantity,lot,cost\nA,10,,\nB,-2,1,30\nB,-3,2,31\n",
        "Settlement Date,asset,quantity\n2021-01-04,A,7\n2021-06-01,A,10\n2021-06-01,B,-5\n",
        "Price Date,asset,quantity\n2021-01-04,A,7\n2021-06-01,A,10\n2021-06-01,B,-5\n",
        "date,asset,quantity\n2021-01-04,A,7\n2021-06-01,A,10\n,B,-5\n",
        "date,asset,quantity\n2021-01-04,A,7\n2021-06-01,A,10\n2021-06-01,B,-5\nTotal,,12\n",
        "date,asset,quantity\n2021-01-04,A,7\n,B,1\n,C,2\n2021-06-01,A,10\n,B,-5\n,C,0\n,Total,5\n",
        "Trade Date,asset,quantity\n2021-01-04,A,7\n2021-01-04,C,2\n2021-06-01,A,10\n2021-06-01,B,-5\n",
    ],
)
def test_no_position_is_lost_to_its_date(cli, prices, text):
    assert {"C": 0} | sizes(cli, "holdings", text) == {"A": 10, "B": -5, "C": 0}


def test_a_history_with_merged_dates(prices, tmp_path):
    index = pd.MultiIndex.from_product([prices.index[[0, 300, 400]], list("ABC")], names=["date", "asset"])
    history = pd.DataFrame({"quantity": [5, 3, 2, 6, 3, 1, 10, -5, 4]}, index)
    history.to_excel(tmp_path / "book.xlsx")
    assert varcli.decompose(prices, holdings=tmp_path / "book.xlsx")["weight"][:3].tolist() == [10, -5, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,quantity\nA,10\nB,\n", 'line 3: "B" has no quantity'),
        (
            "asset,type,strike,quantity\nA,Stock,,100\nA,Put,90,-5\n",
            "line 3: an option without prices of its own",
        ),
        ("Trade Date,asset,quantity\n2021-02-01,A,6\n2021-03-01,B,-5\n2021-06-01,A,4\n", "list of trades"),
        ("date,asset,action,quantity\n2021-02-01,A,Buy,6\n2021-03-01,B,Buy,5\n", "list of trades"),
    ],
)
def test_a_list_that_is_not_the_whole_book_is_refused(prices, tmp_path, text, message):
    (tmp_path / "book.csv").write_text(text)
    with pytest.raises(varcli.InputError, match=message):
        varcli.decompose(prices, holdings=tmp_path / "book.csv")
