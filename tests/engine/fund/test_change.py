"""What is not a trade, when `explain` splits a change of VaR."""

import pandas as pd

import varcli


def test_an_expiry_is_no_trade(market):
    first, expiry, last = market.index[[260, -10, -3]]
    shares = ("A", "stock", 10, None, None, None)
    statement = pd.DataFrame(
        [(first, *shares), (first, "A", "put", 10, 100, expiry, 0.2), (last, *shares)],
        columns=["date", "asset", "type", "quantity", "strike", "expiry", "implied volatility"],
    )
    table = varcli.explain(market, holdings=statement, methods="historical", since=market.index[-20])
    assert (table["trades"] == 0).all() and table["var_after"].tolist()[1] == 0 != table["var_before"][1]


def test_a_split_is_no_trade(market):
    held = pd.DataFrame({"A": [10, 30], "B": 5}, market.index[[260, -1]])
    market.iloc[-1, 0] /= 3
    total = varcli.explain(market, holdings=held, methods="ewma").iloc[-1]
    assert total["trades"] == 0 and abs(total["market"]) < 0.2 * total["var_before"]


def test_accounts_on_earlier_dates_are_not_taken_for_known(market):
    statement = pd.DataFrame(
        {
            "date": market.index[[260, 260, -1, -1]],
            "account": ["x", "y"] * 2,
            "asset": "A",
            "quantity": [9, 9, 9, 4],
        }
    )
    table = varcli.explain(market, holdings=statement, methods="ewma", by="account")
    assert table["asset"].tolist() == ["x", "y", "TOTAL"] and "--account" in table["note"][0]
