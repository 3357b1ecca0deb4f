"""Sheets that someone has worked in: the workings are left out, and no series is."""

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import read, write
from tests.simulate import garch_returns
from varcli.config.data import DataConfig
from varcli.data.load import from_pandas, load

ROWS = 400
DAYS = pd.bdate_range("2020-01-01", periods=ROWS, name="Date")


def returns(seed):
    return pd.Series(garch_returns(ROWS, seed), DAYS)


def grown(changes, start=137.0, places=2):
    return (start * (1 + changes).cumprod()).round(places)


def noise(size, seed=9):
    return pd.Series(np.random.default_rng(seed).normal(0, size, ROWS), DAYS)


def column(values):
    return pd.Series(values, DAYS[: len(values)], dtype=float)


def names(frame, **options):
    return list(from_pandas(frame, DataConfig(**options)).names)


def garch_volatility(changes):
    variance = [1e-4]
    for change in changes.fillna(0)[:-1]:
        variance.append(2e-6 + 0.08 * change**2 + 0.9 * variance[-1])
    return column(np.sqrt(variance))


P, OTHER, R = grown(returns(1)), grown(returns(2), 48.0), returns(1).round(6)
COUNT = np.arange(ROWS)
# Of the simple returns r and the price p. No header says what they are.
OF_RETURNS = {
    "percent": lambda r: (100 * r).round(2),
    "log return": np.log1p,
    "squared": lambda r: r**2,
    "squared deviation": lambda r: ((r - r.mean()) ** 2).round(8),
    "absolute": abs,
    "downside": lambda r: r.clip(upper=0),
    "sorted": lambda r: column(np.sort(r.dropna())),
    "worst twenty": lambda r: column(np.sort(-r.dropna())[::-1][:20]),
    "rank": lambda r: r.rank(),
    "percentile": lambda r: r.rank(pct=True),
    "index": lambda r: (100 * (1 + r.fillna(0)).cumprod()).round(2),
    "cumulative return": lambda r: (1 + r).cumprod() - 1,
    "cumulative sum": lambda r: r.cumsum(),
    "drawdown": lambda r: (lambda w: w / w.cummax() - 1)((1 + r.fillna(0)).cumprod()),
    "volatility": lambda r: (r.rolling(21).std() * 252**0.5).round(4),
    "odd window": lambda r: r.rolling(47).std(),
    "variance": lambda r: r.rolling(60).var(),
    "normal VaR": lambda r: (r.rolling(100).mean() - 2.33 * r.rolling(100).std()).shift(),
    "historical VaR": lambda r: -r.rolling(50).quantile(0.05).shift(),
    "EWMA VaR": lambda r: 1.645 * (r**2).ewm(alpha=0.06, adjust=False).mean().shift() ** 0.5,
    "GARCH": garch_volatility,
    "breach": lambda r: (r < -0.015).astype(float),
    "breaches so far": lambda r: (r < -0.015).cumsum().astype(float),
    "lagged": lambda r: r.shift(),
    "cubed": lambda r: (r - r.mean()) ** 3,
    "density": lambda r: 33 * np.exp(-((r / 0.012) ** 2) / 2),
    "tail": lambda r: r.where(r < r.quantile(0.1)),
    "money": lambda r: -1e6 * r,
    "scenario value": lambda r: 1e6 * (1 + r),
    "sorted scenario values": lambda r: column(np.sort(1e6 * (1 + r.dropna()))),
}
OF_PRICES = {
    "return": lambda p: p.pct_change().round(4),
    "return against time": lambda p: p / p.shift(-1) - 1,
    "return a row early": lambda p: p.pct_change().shift(-1),
    "with a wrong last cell": lambda p: (p / p.shift(-1) - 1).fillna(-1),
    "gross return": lambda p: p / p.shift(),
    "ten-day return": lambda p: np.log(p).diff(10),
    "loss in money": lambda p: (-1e6 * p.pct_change()).round(),
    "change": lambda p: p.diff(),
    "logarithm": lambda p: np.log(p).round(4),
    "common logarithm": np.log10,
    "previous": lambda p: p.shift(),
    "moving average": lambda p: p.rolling(50).mean().round(2),
    "average against time": lambda p: p[::-1].rolling(20).mean()[::-1],
    "exponential average": lambda p: p.ewm(span=12, adjust=False).mean(),
    "Bollinger band": lambda p: p.rolling(20).mean() + 2 * p.rolling(20).std(),
    "peak": lambda p: p.cummax(),
    "quarter's high": lambda p: p.rolling(63).max(),
    "sorted prices": lambda p: column(np.sort(p)),
    "return with dividends": lambda p: (p + 1.1 * (COUNT % 63 == 9)) / p.shift() - 1,
    "weighted return": lambda p: 0.6 * p.pct_change(),
    "weekly return": lambda p: p.pct_change(5)[::5],
    "shares held": lambda p: 250 * p,
    "sum invested": lambda p: 250_000 * p / p.iloc[0],
    "ratio to earnings": lambda p: (p / np.repeat([3.1, 3.4, 2.9, 3.3], 100)).round(2),
} | {name: lambda p, formula=formula: formula(p.pct_change()) for name, formula in OF_RETURNS.items()}
ALONE = {
    "counter": COUNT + 1,
    "countdown": COUNT[::-1],
    "probability": (COUNT + 0.5) / ROWS,
    "age weights": 0.005 * 0.995**COUNT,
    "constant": np.full(ROWS, 0.99),
    "Excel serial": (DAYS - pd.Timestamp("1899-12-30")).days,
    "year fraction": DAYS.year + (DAYS.day_of_year - 1) / 365,
    "month": DAYS.month,
    "weekday": DAYS.day_of_week + 1,
    "compact date": DAYS.strftime("%Y%m%d").astype(int),
    "uniform draws": np.random.default_rng(3).uniform(size=ROWS),
    "years to expiry": (600 - COUNT) / 252,
    "year and month": DAYS.year + DAYS.month / 100,
    "dividends": 1.1 * (COUNT % 63 == 9),
    "bell curve": np.exp(-(np.linspace(-3, 3, 61) ** 2)),
    "results": [0.0004, 0.012, -0.027],
}


@pytest.mark.parametrize("helper", OF_PRICES)
def test_what_is_computed_from_a_price(helper):
    assert names(pd.DataFrame({"ABC": P, "XYZ": OTHER, "w": OF_PRICES[helper](P)})) == ["ABC", "XYZ"]


@pytest.mark.parametrize("helper", OF_RETURNS)
def test_what_is_computed_from_returns(helper):
    dataset = from_pandas(pd.DataFrame({"ABC": R, "w": OF_RETURNS[helper](R)}), DataConfig())
    assert dataset.names == ("ABC",)
    np.testing.assert_array_equal(dataset.series("ABC").returns, R)


@pytest.mark.parametrize("helper", ALONE)
def test_what_gives_itself_away(helper):
    assert names(pd.DataFrame({"ABC": P, "XYZ": OTHER, "w": column(ALONE[helper])})) == ["ABC", "XYZ"]


def test_ratios_under_a_header_that_agrees():
    earnings = np.repeat([3.1, 3.4, 2.9, 3.3], 100)
    frame = pd.DataFrame(
        {"ABC": P, "P/E": (P / earnings).round(2), "Div yield": (earnings * 40 / P).round(4)}
    )
    assert names(frame) == ["ABC"]


def test_positions_and_weights_under_a_header_that_says_so():
    frame = pd.DataFrame({"ABC": P, "XYZ": OTHER, "ABC.1": 300 * P, "ABC weight": P / (P + OTHER)})
    assert names(frame) == ["ABC", "XYZ"]


INDEX = returns(1)
GENUINE = {
    "3x fund": {"index": P, "fund": grown(3 * INDEX, 100.0)},
    "3x fund's returns": {"index": R, "fund": 3 * R, "inverse": -R},
    "3x returns beside a price": {"index": P, "fund": 3 * P.pct_change()},
    "tracker's returns beside a price": {"index": P, "fund": INDEX + noise(3e-4)},
    "share classes": {"A": P, "B": (P / 7).round(2), "C": grown(INDEX - 4e-5, 100.0)},
    "share class launched at 100": {"A": P, "B": grown((P.pct_change() - 2e-5).fillna(0), 100.0)},
    "share class beside a NAV": {"NAV": P, "B": grown(INDEX + noise(2e-4), 90.0)},
    "pegs": {
        "EUR": P / 120,
        "DKK": P / 120 / 7.46,
        "HKD": (7.8 + noise(0.002)).round(4),
        "SAR": 3.75 + 0 * P,
    },
    "managed rate": {"A": P, "peg": column(np.repeat([8.28, 8.11, 8.07, 7.99], 100))},
    "stablecoin": {"A": P, "B": (1 + noise(4e-4)).round(4)},
    "inverse quote": {"EURUSD": P / 120, "USDEUR": 120 / P},
    "deposit": {"A": P, "cash": column(100 * 1.0001**COUNT).round(4), "bills": column(50 + 0.01 * COUNT)},
    "late listings": {"A": P, "B": OTHER[-5:], "C": grown(returns(3))[-30:]},
    "delisting": {"A": P, "B": OTHER[:15]},
    "monthly fund": {"A": P, "B": OTHER[::42]},
    "backfilled fund": {"index": P, "fund": pd.concat([P.pct_change()[:300], returns(4)[300:]])},
    "longer history": {"index": P[200:], "fund": P.pct_change()},
    "portfolio": {"A": P, "B": OTHER, "both": grown((returns(1) + returns(2)) / 2, 100.0)},
    "smoothed fund": {"A": R, "B": INDEX.rolling(3).mean() + noise(0.002)},
    "volatility index": {"A": P, "VIX": (garch_volatility(INDEX) * 1600 * (1 + noise(0.03))).round(2)},
    "simulated only": {"Simulated 1": R, "Simulated 2": returns(2)},
    "tickers": {"Close": P, "VAR": OTHER, "ES": grown(returns(3)), "RAND": grown(returns(4))},
    "names": {
        "Close": P,
        "SA Rand": OTHER,
        "Monte Paschi": grown(returns(3)),
        "High Beta": grown(returns(4)),
    },
    "the rand's returns": {"Euro": R, "Rand": returns(2)},
    "benchmark": {"NAV": P, "Benchmark": grown(P.pct_change().fillna(0) + noise(3e-5), 1000.0)},
    "distributing class": {"A": P, "B": (P * np.repeat([1, 0.96, 0.92, 0.88], 100)).round(2)},
    "money fund": {"A": P, "B": grown(abs(noise(1e-4)), 100.0, 4)},
    "a frozen feed": {"A": P, "B": 0 * P + 25},
    "a peg's returns": {"JPY": R, "BGN": 0 * R, "CHF": returns(2)},
    "a failed download": {"A": P, "B": P * np.nan},
}


@pytest.mark.parametrize("case", GENUINE)
def test_genuine_series_stay(case):
    assert names(pd.DataFrame(GENUINE[case])) == list(GENUINE[case])


CHANGES = P.pct_change()
VOLATILITY = garch_volatility(CHANGES)
DRAWS = noise(1.0, 4)
FURTHER = {
    "standard draws": {"a": DRAWS, "b": 137 * np.exp((0.01 * DRAWS).cumsum())},
    "scaled draws": {"a": CHANGES.std() * DRAWS},
    "resampled": {"a": column(np.random.default_rng(1).choice(CHANGES[1:], ROWS))},
    "standardised": {"a": VOLATILITY, "b": CHANGES / VOLATILITY},
    "likelihood": {"a": VOLATILITY**2, "b": -np.log(VOLATILITY**2) - (CHANGES / VOLATILITY) ** 2},
    "expanding": {"a": CHANGES.expanding().mean(), "b": CHANGES.expanding().std()},
    "by horizon": {"a": column(23_000 * np.arange(1, 31) ** 0.5)},
    "a portfolio's loss": {"Loss": -1e4 * (CHANGES + OTHER.pct_change())},
}


@pytest.mark.parametrize("case", FURTHER)
def test_what_follows_proved_workings(case):
    assert names(pd.DataFrame({"ABC": P, "r": CHANGES} | FURTHER[case])) == ["ABC"]


@pytest.mark.parametrize(
    "series",
    [
        OTHER,
        OTHER[-40:] / 100,
        3 * CHANGES,
        0.7 * CHANGES + noise(0.007),
        noise(0.03),
        column(100 * 1.0001**COUNT),
    ],
)
def test_series_to_the_right_of_workings_stay(series):
    assert names(pd.DataFrame({"ABC": P, "r": CHANGES, "s": VOLATILITY, "x": series})) == ["ABC", "x"]


def test_weights_that_add_up():
    assert names(pd.DataFrame({"A": P, "B": OTHER, "x": P / (P + OTHER), "y": OTHER / (P + OTHER)})) == [
        "A",
        "B",
    ]


def test_workings_at_the_edges_of_a_universe():
    prices = pd.DataFrame({f"S{i}": grown(noise(0.01, i)) for i in range(45)})
    left = pd.DataFrame({"y": DAYS.year, "m": DAYS.month, "w": DAYS.day_of_week, "n": COUNT + 5}, DAYS)
    assert names(left.join(prices).assign(x=np.log(prices["S0"]))) == list(prices)


def long_table():
    return pd.concat({"A": P, "B": OTHER}, names=["Ticker"]).rename("Close").reset_index()


def test_workings_in_a_long_table_are_not_its_values():
    table = long_table().rename(columns={"Close": "Kurz"})
    dataset = from_pandas(table.assign(x=np.log(table["Kurz"])), DataConfig())
    np.testing.assert_array_equal(dataset.column("B"), OTHER)


def test_a_return_filled_down_across_series_gives_way_to_the_price():
    table = long_table()
    dataset = from_pandas(table.assign(Return=table["Close"].pct_change()), DataConfig())
    np.testing.assert_array_equal(dataset.column("B"), OTHER)
    assert '"Return" runs from one' in dataset.reading.notices[0].sentence
    right = table.assign(Return=table.groupby("Ticker")["Close"].pct_change())
    assert from_pandas(right, DataConfig()).source_kind("B") == "returns"


def test_a_row_of_weights_under_the_names(tmp_path):
    dataset = read(tmp_path, sheet([]).replace("\n", "\nWeight,0.6,0.4,\n", 1))
    np.testing.assert_array_equal(dataset.column("XYZ"), OTHER[:60])
    assert '("Weight") has numbers but no date' in dataset.reading.notices[0].sentence


def test_a_helper_is_announced_and_can_be_named(cli, tmp_path):
    frame = pd.DataFrame({"ABC": P, "pct": 100 * P.pct_change(), "n": COUNT[::-1] + 5})
    frame[::-1].to_csv(tmp_path / "sheet.csv")
    assert 'left out "pct" (the return of "ABC"), "n" (a counter)' in " ".join(
        cli("inspect sheet.csv").err.split()
    )
    line = "forecast sheet.csv -m historical -c 99 --format json"
    named = cli(line, "--columns", "pct")
    assert "left out" not in named.err
    assert named.rows[0]["var"] == pytest.approx(cli(line).rows[0]["var"])


def test_the_kind_that_is_set_picks_between_a_price_and_its_return():
    frame = pd.DataFrame({"ABC": P, "r": P.pct_change()})
    assert names(frame, kind="returns") == ["r"]
    assert names(frame[["r", "ABC"]]) == ["ABC"]


def test_a_wide_block_of_returns_beside_its_prices():
    prices = pd.DataFrame({f"S{i}": grown(noise(0.01, i)) for i in range(30)})
    assert names(prices.join(prices.pct_change().add_suffix(" r"))) == list(prices)


def sheet(*boxes, rows=60, newest_first=False):
    """Two series, then the given columns from the header down."""
    lines = pd.DataFrame({"ABC": P, "XYZ": OTHER})[:rows][:: -1 if newest_first else 1].to_csv().splitlines()
    lines += [",,"] * (max(map(len, boxes)) - len(lines))
    cells = ([str(box[row]) if row < len(box) else "" for box in boxes] for row in range(len(lines)))
    return "\n".join(",".join([line, *more]) for line, more in zip(lines, cells, strict=True))


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "boxes",
    [
        ([], ["", "", "Weights", "Value", "VaR"], ["", "ABC", 0.6, 6000, "n/a yet"], ["", "XYZ", 0.4, 4000]),
        (["Statistic", "Mean", "Deviation", "Low"], ["Result", 0.001, 0.0012, 0.0013]),
        ([], ["Bin", *np.arange(-7, 8) / 100], ["Frequency", 1, 0, 2, 3, 5, 9, 14, 9, 7, 4, 3, 1, 1, 0, 1]),
        ([], ["Trial", *range(1, 101)], ["Outcome", *noise(0.01)[:100]]),
        (["Outcome", *noise(0.03)[:200]],),
        (["Bin", *np.arange(-12, 13) / 300, "More"],),
        ([], ["Strike", 120, 125, 130], ["Premium", 9.5, 7.25, 5.5]),
    ],
)
def test_side_tables(tmp_path, boxes, newest_first):
    dataset = read(tmp_path, sheet(*boxes, newest_first=newest_first))
    assert dataset.names == ("ABC", "XYZ")
    np.testing.assert_array_equal(dataset.column("XYZ"), OTHER[:60])


def test_series_beyond_a_blank_column_or_a_column_of_notes_stay(tmp_path):
    late = ["NEW", *grown(returns(5))[:8]]
    assert "NEW" in read(tmp_path, sheet(["Notes", "", "split"], late, newest_first=True)).names
    assert "NEW" in read(tmp_path, sheet([], late, newest_first=True)).names
    assert "NEW" in read(tmp_path, sheet([], ["NEW", *grown(returns(5))[:25]])).names


def test_worked_sheets_are_joined_by_share_or_by_year(tmp_path):
    def save(name, prices):
        return write(tmp_path, pd.DataFrame({"Fund": prices, "ln": np.log(prices)}).to_csv(), name)

    assert load(DataConfig(path=[save("a.csv", P), save("b.csv", OTHER)])).names == ("a", "b")
    years = load(DataConfig(path=[save("2020.csv", P[:200]), save("2021.csv", P[200:])]))
    np.testing.assert_array_equal(years.column("Fund"), P)
