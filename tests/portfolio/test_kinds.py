"""Worth and exposure of each kind of position, splits, trades and proxies, against plain arithmetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import varcli
from varcli.portfolio.statements.options import option_terms

CASES = Path(__file__).parent / "cases" / "statements"
HISTORICAL = {"methods": "historical", "confidence": 99}


def read(name):
    return pd.read_csv(CASES / f"{name}.csv", index_col=0, parse_dates=True)


def var(data, **settings):
    return varcli.forecast(data, **HISTORICAL | settings)["var"].iloc[-1]


def black_scholes(sign, spot, strike, years, volatility=0.2):
    spread = volatility * np.sqrt(years)
    d1 = np.log(spot / strike) / spread + spread / 2
    return sign * (spot * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - spread)))


def straddle(**life):
    legs = [{"option": right, "underlying": "STEEL", "strike": 175, **life} for right in ("call", "put")]
    return {"book": {"positions": [leg | {"quantity": 10, "multiplier": 100, "vol": 0.2} for leg in legs]}}


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_straddle_decays_over_the_horizon(horizon):
    data = read("underlying")
    spot, moves = data["STEEL"].iloc[-1], data["STEEL"].pct_change().iloc[-250:]
    later = spot * (1 + moves) ** np.sqrt(horizon)
    pnl = sum(
        black_scholes(sign, later, 175, 21 / 365 - horizon / 252) - black_scholes(sign, spot, 175, 21 / 365)
        for sign in (1, -1)
    )
    expected, settings = (
        -1000 * pnl.quantile(0.01),
        {"portfolios": straddle(expiry="2024-07-19"), "horizons": horizon},
    )
    assert var(data, **settings) == pytest.approx(expected)
    assert varcli.stress(data, confidence=99, **settings)["today_var"][0] == pytest.approx(expected)


def test_an_option_with_a_maturity_says_that_it_does_not_decay():
    row = varcli.forecast(read("underlying"), portfolios=straddle(maturity=21 / 365), **HISTORICAL).iloc[-1]
    assert "decay is left out" in row["note"]
    assert row["var"] < var(read("underlying"), portfolios=straddle(expiry="2024-07-19")) / 10


def test_an_option_in_dated_holdings_ages_and_expires():
    data = read("underlying")
    held = {"date": "2024-03-01", "underlying": "STEEL", "type": ["put", "stock"], "quantity": [3, 1]}
    terms = {
        "strike": [180, None],
        "expiry": ["2024-05-17", None],
        "implied_vol": [0.2, None],
        "multiplier": [100, 1],
    }
    pnl = varcli.backtest(data, holdings=pd.DataFrame(held | terms), **HISTORICAL).forecasts.set_index(
        "date"
    )["return"]
    before, after = data["STEEL"]["2024-04-09":"2024-04-10"]
    put = black_scholes(-1, after, 180, 38 / 365 - 1 / 252) - black_scholes(-1, before, 180, 38 / 365)
    assert pnl["2024-04-10"] == pytest.approx(300 * put + after - before)
    assert pnl.iloc[-1] == pytest.approx(data["STEEL"].diff().iloc[-1])


@pytest.mark.parametrize(
    "name",
    [
        *("XYZ   210716P00045500", "-XYZ210716P45.5", "XYZ 07/16/2021 45.50 P", "XYZ 16JUL21 45.5 P"),
        *(
            "XYZ Jul16'21 45.5 PUT",
            "XYZ JUL 16 2021 $45.50 PUT",
            "XYZ P45.50 16JUL21",
            "XYZ 2021-07-16 put 45.5",
        ),
    ],
)
def test_an_option_is_read_from_its_name(name):
    root, right, strike, expiry = option_terms(name)
    assert (root, right, strike, str(expiry)) == ("XYZ", "put", 45.5, "2021-07-16")


@pytest.mark.parametrize(
    "name", ["NASDAQ 100 COVERED CALL ETF", "ALPHABET INC CLASS C", "S&P 500 EMINI SEP 21"]
)
def test_a_name_without_terms_is_no_option(name):
    assert option_terms(name) is None


@pytest.mark.parametrize(
    ("data", "flags", "positions", "rates"),
    [
        (
            "future",
            {"holdings": {"NOTEFUT": 20}, "types": "NOTEFUT=future", "multipliers": "NOTEFUT=1000"}
            | {"currencies": "NOTEFUT=USD"},
            [{"asset": "NOTEFUT", "type": "future", "quantity": 20, "multiplier": 1000, "currency": "USD"}],
            {"USD": "1/EURUSD"},
        ),
        (
            "par",
            {"holdings": {"GOV34": 200_000, "SHOP": 3000}, "types": "GOV34=bond"},
            [{"asset": "GOV34", "type": "bond", "quantity": 200_000}, {"asset": "SHOP", "quantity": 3000}],
            {},
        ),
        (
            "pence",
            {"holdings": {"BREW.L": 2000, "USCO": 400}, "currencies": "BREW.L=GBp,USCO=USD"},
            [
                {"asset": "BREW.L", "quantity": 2000, "currency": "GBX"},
                {"asset": "USCO", "quantity": 400, "currency": "USD"},
            ],
            {"USD": "1/GBPUSD"},
        ),
        (
            "cash_row",
            {"holdings": {"RAIL": 500, "MILL": 1200, "Cash": 18_000}},
            [{"asset": "RAIL", "quantity": 500}, {"asset": "MILL", "quantity": 1200}, {"cash": 18_000}],
            {},
        ),
    ],
)
def test_files_flags_and_yaml_give_one_book(data, flags, positions, rates):
    prices, expected = read(data), var(read(data), holdings=CASES / f"{data}_holdings.csv", rates=rates)
    assert var(prices, **flags, rates=rates) == pytest.approx(expected)
    assert var(prices, portfolios={"book": {"positions": positions, "rates": rates}}) == pytest.approx(
        expected
    )


def test_a_loan_in_a_foreign_currency_bears_its_rate():
    data = read("yen_loan")
    loss = 1e6 / data["USDJPY"].iloc[-1] * (1 / data["USDJPY"]).pct_change().iloc[-250:]
    assert var(data, holdings={"Cash JPY": -1e6}, rates="JPY=1/USDJPY") == pytest.approx(loss.quantile(0.99))


def test_sensitivities_take_shocks_in_basis_points_whatever_the_unit_of_the_column():
    data = read("yields").assign(CDX=lambda frame: 40 * frame["UST10Y"])
    book = pd.DataFrame({"factor": ["UST2Y", "CDX"], "dv01": [2000, None], "cs01": [None, 300]})
    totals = varcli.stress(data, holdings=book, shock="UST2Y=+100bp,CDX=+10bp")
    assert totals["pnl"].iloc[-1] == pytest.approx(-2000 * 100 - 300 * 10)
    loss = 2000 * 100 * data["UST2Y"].diff() + 300 * data["CDX"].diff()
    assert var(data, holdings=book) == pytest.approx(loss.iloc[-250:].quantile(0.99))


def monthly(holdings):
    return pd.DataFrame(
        [(date, "CHIP", quantity) for date, quantity in holdings], columns=["date", "asset", "quantity"]
    )


SPLITS = pd.DataFrame({"date": ["2023-12-04"], "asset": ["CHIP"], "ratio": ["4:1"]})
BOUGHT = monthly([("2022-07-01", 1000)])


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        ("split_raw", {"holdings": monthly([("2022-07-01", 1000), ("2023-12-29", 4000)])}),
        ("split_raw", {"holdings": BOUGHT, "splits": SPLITS}),
        ("split_adjusted", {"holdings": BOUGHT, "splits": SPLITS}),
        ("split_raw", {"trades": monthly([("2022-07-01", 1000), ("2023-12-04", 3000)])}),
        ("split_adjusted", {"trades": BOUGHT, "splits": SPLITS}),
        ("both", {"holdings": BOUGHT}),
    ],
)
def test_a_split_is_neither_a_loss_nor_a_purchase(data, settings):
    adjusted = read("split_adjusted")
    if data == "both":
        fields = {"Close": read("split_raw"), "Adj Close": adjusted}
        prices = pd.concat(
            {key: frame.stack().rename_axis(["date", "ticker"]) for key, frame in fields.items()}, axis=1
        )
    else:
        prices = read(data)
    found = varcli.backtest(prices, **settings, **HISTORICAL)
    expected = varcli.backtest(adjusted, holdings=monthly([("2022-07-01", 4000)]), **HISTORICAL)
    for column in ("var", "return"):
        np.testing.assert_allclose(found.forecasts[column], expected.forecasts[column], atol=10)
    assert "unadjusted" not in found.summary["note"][0]


def test_trades_build_the_holdings_of_each_date(prices):
    trades = pd.DataFrame({"date": ["2021-03-01", "2021-03-01", "2021-06-01"], "asset": list("ABA")})
    trades = trades.assign(action=["Buy", "Sell", "Sell"], quantity=[10, 3, 10])
    held = pd.DataFrame({"A": [10, 0], "B": [-3, -3]}, pd.to_datetime(["2021-03-01", "2021-06-01"]))
    found, expected = (
        varcli.backtest(prices, **book, **HISTORICAL).forecasts
        for book in ({"trades": trades}, {"holdings": held})
    )
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("command", ["forecast", "compare", "decompose", "stress", "inspect"])
def test_a_proxy_serves_every_command(cli, command):
    flags = f"{CASES / 'new_listing.csv'} --holdings NEWCO=1000 --proxy NEWCO=1.5*INDEX -f json"
    result = cli(f"{command} {flags}" + " -m historical" * (command in ("forecast", "compare")))
    assert result.rows[0].get("status", "ok") == "ok"
    assert "1.5*INDEX for NEWCO" in result.err + str(result.rows)


def test_an_asset_without_prices_takes_the_statements_or_else_its_proxys(prices):
    stated = pd.DataFrame({"asset": ["NEW"], "quantity": [10], "price": [25.0]})
    loss = -250 * 2 * prices["A"].pct_change().iloc[-250:]
    assert var(prices, holdings=stated, proxy="NEW=2*A") == pytest.approx(loss.quantile(0.99))
    assert varcli.stress(prices, holdings=stated, proxy="NEW=2*A", shock="A=-10%")["pnl"][0] == pytest.approx(
        -50
    )
    assert var(prices, holdings={"A.N": 10}, proxy="A.N=A") == var(prices, holdings={"A": 10})
    with pytest.raises(varcli.InputError, match="no price"):
        var(prices, holdings={"NEW": 10}, proxy="NEW=2*A")


def test_a_proxy_fills_returns_too(prices):
    returns = prices.pct_change().iloc[1:]
    short = returns.assign(B=returns["B"].where(returns.index >= returns.index[-50]))
    expected = var(short.assign(B=short["B"].fillna(0.5 * returns["A"])), weights={"B": 1})
    assert var(short, weights={"B": 1}, proxy="B=0.5*A") == pytest.approx(expected)


def test_a_short_history_names_the_proxy(cli):
    assert "--proxy" in cli(f"forecast {CASES / 'new_listing.csv'} --holdings NEWCO=1000 -m historical").err


def test_a_listed_option_takes_its_rate_and_dividend_from_the_file():
    data, terms = (
        read("underlying"),
        {"underlying": "STEEL", "strike": 170, "expiry": "2024-12-20", "quantity": 5},
    )
    listed = pd.DataFrame(
        [terms | {"Put/Call": "P", "Mult": 100, "IV": "22%", "rate": 4.5, "dividend": 0.02}]
    )
    position = terms | {"option": "put", "multiplier": 100, "vol": 0.22, "rate": 0.045, "dividend": 0.02}
    assert var(data, holdings=listed) == pytest.approx(
        var(data, portfolios={"book": {"positions": [position]}})
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"asset": "UST2Y", "quantity": 1e6, "dv01": 190}, "--types UST2Y=dv01"),
        ({"asset": "UST2Y", "dv01": 190, "cs01": 180}, "two sensitivities"),
        ({"asset": "CDX", "cs01": 180}, "percent or in basis points"),
        ({"asset": "UST2Y", "name": "2y receiver swap", "quantity": 5}, "2y receiver swap"),
        ({"asset": "T 4 2030", "quantity": 5000, "price": 100.02, "value": 5001}, "no prices"),
    ],
)
def test_what_could_be_valued_in_two_ways_is_refused(row, message):
    with pytest.raises(varcli.InputError, match=message):
        var(read("yields").assign(CDX=lambda frame: 10 * frame["UST10Y"]), holdings=pd.DataFrame([row]))
