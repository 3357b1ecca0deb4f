"""The long tables' CSV is what formatting every cell of every row would give."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.report.drawn import summary_of
from tests.validation.tracks import simulated_track, track_of
from varcli.kernels import tiered
from varcli.report import streams
from varcli.report.csv_format import can_format, long_table_rows, table_rows
from varcli.report.long_table import LongTable, breach_table, forecast_table
from varcli.report.tables import csv_header, from_frame, to_csv
from varcli.validation.panel import Panel
from varcli.validation.track import Key

CALENDARS = {
    "days": np.busday_offset("2001-01-01", np.arange(300)),
    "seconds": np.datetime64("2001-01-01T09:00:00") + np.arange(300).astype("timedelta64[m]"),
    "rows": np.arange(300),
}


def tracks_on(dates):
    rng = np.random.default_rng(0)
    returns = rng.standard_normal(300) * 10.0 ** rng.integers(-9, 12, 300)
    steps = np.repeat([0.0, -0.0, 1.5, np.inf, np.nan, 1e-7], 50)
    whole = track_of(returns, rng.random(300), steps, series='=a,"b"', dates=dates)
    other = replace(whole, key=whole.key._replace(series="B", window=None), es=None, overlap=True)
    return [
        whole.take(slice(40, None)),
        replace(whole, fallback=rng.random(300) < 0.3),
        whole.take(slice(7, None)),
        whole.take(slice(100)),
        replace(whole.take(slice(100)), returns=returns[:100] + 1),
        other,
    ]


def plain_rows(track, worth, breaches):
    es = np.nan * track.var if track.es is None else track.es
    cells = {"date": track.dates, "return": track.returns, "var": track.var, "es": es}
    if track.dates.dtype.kind == "M":
        cells["date"] = [str(date).replace("T", " ") for date in track.dates]
    if breaches:
        cells["excess"] = -track.returns - track.var
    else:
        fallback = 0 if track.fallback is None else 1 * track.fallback
        cells |= {"breach": 1 * track.breaches, "fallback": fallback, "overlap": 1 * track.overlap}
    if worth:
        value = worth.get(track.key.series, np.nan)
        cells |= {f"{name}_amount": cells[name] * value for name in ("return", "var", "es")}
    table = pd.DataFrame(track.key._asdict() | cells).astype({"window": object})
    return table[track.breaches] if breaches else table


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("worth", [{}, {"B": 1e6}])
@pytest.mark.parametrize("breaches", [True, False])
@pytest.mark.parametrize("compiled", [True, False])
def test_shared_cells_read_as_if_each_were_formatted(calendar, worth, breaches, compiled, monkeypatch):
    monkeypatch.setattr(tiered, "WORTH_COMPILING", 0 if compiled else np.inf)
    monkeypatch.setattr(streams, "ROWS_AT_ONCE", 128)
    tracks, file = tracks_on(CALENDARS[calendar]), io.BytesIO()
    long_table = (
        breach_table(Panel(tracks), worth) if breaches else forecast_table(tracks, worth, overlap=True)
    )
    with streams.LongTableWriter(file, "csv", 2) as writer:
        writer.append(long_table)
    assert file.getvalue() == to_csv(pd.concat([plain_rows(track, worth, breaches) for track in tracks]))


def one_column(values):
    return LongTable([Key("s", "m", None, 0.5, 1)], [len(values)], {"cell": [values]})


def formatted(values):
    long_table = one_column(values)
    assert can_format(long_table)
    return [
        line.removeprefix("s,m,,0.5,1,")
        for line in b"".join(long_table_rows(long_table)).decode().splitlines()
    ]


def test_the_compiled_loop_spells_every_float_as_arrow_does():
    rng = np.random.default_rng(0)
    edges = np.array([*2.0 ** np.arange(-1074, 1024), *(float(f"1e{power}") for power in range(-323, 309))])
    kinds = [
        rng.integers(-(2**63), 2**63 - 1, 50_000).view(np.float64),
        *(edges, np.nextafter(edges, 0), -np.nextafter(edges, np.inf), 5e-324 * np.arange(300)),
        rng.standard_normal(50_000) * 10.0 ** rng.integers(-9, 23, 50_000),
        rng.integers(10**6, size=20_000) * 10.0 ** rng.integers(-12, 9, 20_000),
        rng.integers(2**53, size=20_000) / 2.0 ** rng.integers(12, size=20_000),  # halfway between two texts
        [np.inf, -np.inf, np.nan, -0.0, 1.0, -1.0, np.finfo(float).max],
    ]
    values = np.concatenate(kinds)
    assert formatted(values) == pa.array(values, from_pandas=True).cast(pa.string()).fill_null("").to_pylist()


def test_the_compiled_loop_spells_every_day_and_count():
    first, last = np.array(["1000-01-01", "9999-12-31"], "datetime64[D]")
    days = np.array([*np.arange(first, last, 97), *np.arange("1899", "2101", dtype="datetime64[D]"), last])
    assert formatted(days) == days.astype(str).tolist()
    counts = [*range(1200), *(10**power - less for power in range(19) for less in (0, 1)), 2**63 - 1]
    assert formatted(np.array(counts)) == list(map(str, counts))


@pytest.mark.parametrize(
    "values",
    [
        [-1],
        *(np.array([day], "datetime64[D]") for day in ("0999-12-31", "10000-01-01", "NaT")),
        CALENDARS["seconds"],
    ],
)
def test_other_cells_are_left_to_arrow(values):
    assert not can_format(one_column(np.array(values)))


def test_a_wide_table_is_formatted_as_arrow_formats_it(monkeypatch):
    monkeypatch.setattr(tiered, "WORTH_COMPILING", 0)
    skipped = [Key('=a,"b"', "m", "expanding", 0.975, 10), Key("日経", "-m", None, 0.5, 1)]
    table = summary_of([simulated_track(n, series=f"S\n{n}") for n in (3, 40, 700)], skipped)
    assert csv_header(table.columns) + table_rows(from_frame(table)) == to_csv(table)
    assert table_rows(from_frame(table[:0])) == b""
