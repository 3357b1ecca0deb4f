"""A random book, in a random layout, language and order, gives the VaR of its plain list or a refusal."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

import varcli

FIELDS = ("asset", "name", "quantity", "price", "cost", "value", "currency", "gain")
# The headers, and the words for cash and for a total. The reader knows no word of the last three.
LANGUAGES = [
    (
        "Symbol|Description|Quantity|Last Price|Average Cost|Market Value|Currency|Gain",
        "Cash",
        "Account Total",
    ),
    ("Ticker|Bezeichnung|Stück|Kurs|Einstand|Wert|Währung|Gewinn", "Guthaben", "Summe"),
    ("Code|Libellé|Quantité|Cours|PRU|Valeur|Devise|Plus-value", "Liquidités", "Total"),
    ("Tunnus|Nimi|Määrä|Viimeisin|Hankinta|Arvo||Tuotto", "Käteinen", "Yhteensä"),
    ("Papír|Név|Darab|Árfolyam|Bekerülés|Érték|Deviza|Nyereség", "Készpénz", "Összesen"),
    ("銘柄|銘柄名|株数|現在値|取得単価|評価額|通貨|損益", "預り金", "計"),
]
NAMES = [f"T{letter}X" for letter in "ABCDEFGH"]


@pytest.fixture(scope="module")
def market():
    rng = np.random.default_rng(0)
    paths = np.exp(rng.normal(0, 0.01, (80, len(NAMES) + 1)).cumsum(axis=0))
    paths *= np.append(rng.uniform(3, 900, len(NAMES)), 1.3) / paths[-1]
    return pd.DataFrame(paths.round(4), pd.bdate_range("2021-01-01", periods=80), [*NAMES, "FX"])


def written(rng, market):
    """A statement, the units that it holds, and the assets that are foreign."""
    words, cash, total = rng.choice(LANGUAGES)
    headers = dict(zip(FIELDS, words.split("|"), strict=True))
    foreign = set(rng.sample(NAMES, 3)) if rng.random() < 0.4 else set()
    optional = ["name", "price", "cost", "gain", *["currency"] * (not foreign)]
    fields = [field for field in FIELDS if field not in optional or rng.random() < 0.6]
    rng.shuffle(fields)
    mark, thousands = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])

    def line(**cells):
        def text(cell):
            shown = cell if isinstance(cell, str) else f"{cell:_.{2 * isinstance(cell, float)}f}"
            return shown if isinstance(cell, str) else shown.replace(".", mark).replace("_", thousands)

        return [text(cells.get(field, blank)) for field in fields]

    blank, rows, units = (
        rng.choice(["", "--", "n/a"]),
        [["Statement of 23 April"], []] * rng.randint(0, 1),
        {},
    )
    multipliers = {name: rng.choice([1, 1, 1, 1, 1, 50, 100]) for name in NAMES}
    for account in range(rng.choice([1, 1, 2, 3])):
        rows += [[], [f"Account {'ABC'[account]}"], [headers[field] for field in fields]]
        worth = 0.0
        for name in rng.sample(NAMES, rng.randint(1, 6)):
            quantity, price = (
                rng.choice([1, 1, 1, -1]) * rng.randint(1, 3000),
                round(market[name].iloc[-1], 2),
            )
            size = quantity * multipliers[name]
            cost, units[name] = price * rng.uniform(0.5, 1.5), units.get(name, 0) + size
            cells = {
                "asset": name,
                "name": f"{name.title()} Corp, class A",
                "quantity": quantity,
                "cost": cost,
            }
            cells |= {"price": price, "value": size * price, "gain": size * (price - cost)}
            rows.append(line(**cells, currency="EUR" if name in foreign else "USD"))
            worth += size * price
        if rng.random() < 0.5:
            worth += (amount := round(rng.uniform(-1e4, 1e4), 2))
            rows.append(line(asset=cash, value=amount, currency="USD"))
        rows += [line(asset=total, value=worth)] * (not foreign and rng.random() < 0.6)
    if rng.random() < 0.3:
        rows += [[], ["Date", "Symbol", "Quantity", "Price", "Commission"], ["2021-03-01", NAMES[0], 5, 9, 1]]
    rows += [[], ["Prices are delayed by 15 minutes, and are no advice."]] * rng.randint(0, 1)
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue(), units, foreign & set(units)


def outcomes(market, path, seeds):
    """For each seed, whether the statement was read. It must then give the right figure."""
    for seed in seeds:
        text, units, foreign = written(random.Random(seed), market)
        path.write_text(text, encoding="utf-8")
        settings = {"methods": "historical", "window": 60, "confidence": 95, "kind": "prices"}
        settings |= {"rates": {"EUR": "FX"}} if foreign else {}
        try:
            found = varcli.forecast(market, holdings=path, **settings)["var"][0]
        except varcli.InputError:
            yield False
            continue
        moves = market.iloc[-61:] / market.iloc[-61:].shift()
        pnl = 0
        for name, size in units.items():
            rate, move = (market["FX"].iloc[-1], moves["FX"]) if name in foreign else (1, 1)
            pnl += size * market[name].iloc[-1] * rate * (moves[name] * move - 1)
        assert found == pytest.approx(-pnl.quantile(0.05), rel=1e-9), f"seed {seed}:\n{text}"
        yield True


def test_a_random_statement_gives_its_book_or_a_refusal(market, tmp_path):
    assert sum(outcomes(market, tmp_path / "book.csv", range(8))) == 8


@pytest.mark.slow
def test_many_random_statements(market, tmp_path):
    assert sum(outcomes(market, tmp_path / "book.csv", range(8, 208))) >= 190
