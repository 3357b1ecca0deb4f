"""What each chart draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from tests.report.drawn import (
    AWKWARD,
    business_days,
    layout_faults,
    plots,
    summary_of,
    tagged,
    tracks_of,
    words,
)
from varcli.report.charts.plan import decomposition_chart, histogram_chart, overview_charts, series_charts
from varcli.report.tables import from_frame
from varcli.validation.track import Key

FIFTEEN = [*AWKWARD, "x" * 150 + "A" + "x" * 150, "x" * 150 + "B" + "x" * 150, "quantile_regression"]
FIVE_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.9999)


def first(charts, kind):
    figure = next(chart for chart in charts if chart.kind == kind).figure()
    assert layout_faults(figure) == []
    return figure


def xy(figure, gid, index=0):
    return tagged(figure, gid)[index].get_xydata().T


def ticks(figure, axis):
    return {label.words: label.at["xy".index(axis)] for label in tagged(figure, f"{axis} tick")}


def test_the_charts_of_a_default_run():
    assert [chart.filename for chart in series_charts(tracks_of())] == [
        *("SPY-methods-c99.png", "SPY-basel-c99.png", "SPY-years-c99.png"),
        *("SPY-methods-c95.png", "SPY-years-c95.png", "SPY-var-ewma-w250.png", "SPY-var-normal-w250.png"),
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {"n": 249},
        {"horizon": 10},
        {"levels": [0.95]},
        {"overlap": True},
        {"dates": np.datetime64("1990-01-05") + 7 * np.arange(600)},
    ],
)
def test_no_basel_chart_where_the_zones_do_not_apply(changes):
    assert "zones" not in {chart.kind for chart in series_charts(tracks_of(**changes))}


def test_record_draws_losses_below_zero_and_marks_exactly_the_breaches():
    tracks = tracks_of(methods=["ewma"])
    tracks[1].returns[5] = -tracks[1].var[5]  # on the line is no breach
    figure = first(series_charts(tracks), "record")
    for track, level in zip(tracks, ("95%", "99%"), strict=True):
        days, hit = track.dates.astype(float), track.returns < -track.var
        np.testing.assert_array_equal(xy(figure, f"var {level}"), [days, -track.var])
        np.testing.assert_array_equal(xy(figure, f"es {level}"), [days, -track.es])
        np.testing.assert_array_equal(xy(figure, f"breaches {level}"), [days[hit], track.returns[hit]])
        assert f"{hit.sum()} breaches\n({600 * track.tail:.1f} expected)" in words(figure)
    assert len({tagged(figure, f"breaches {level}")[0].get_marker() for level in ("95%", "99%")}) == 2
    assert ticks(figure, "y")["−2%"] == pytest.approx(-0.02)
    assert ticks(figure, "x")["2002-01"] == np.datetime64("2002-01-01").astype(float)


def test_money_has_thousands_marks_and_forecasts_without_es_do_not_mention_it():
    tracks = tracks_of(unit=1e11, kind="pnl", window=None, es=np.full(600, np.nan))
    figure = first(series_charts(tracks), "record")
    assert ticks(figure, "y")["−2,000,000,000"] == -2e9
    assert "ES" not in words(figure)
    assert "window" not in words(figure)
    assert "missing days" in words(first(series_charts(tracks), "zones"))


def test_a_wild_es_is_declared_and_does_not_flatten_the_chart():
    (track,) = tracks_of(methods=["evt"], levels=[0.99])
    track.es[:6] = [np.inf, np.inf, np.nan, 1e300, 50, 50]
    figure = first(series_charts([track]), "record")
    assert "of 600 ES values: 2 infinite, 1 missing, 3 off the scale" in words(figure)
    assert -0.3 < plots(figure)[0].get_ylim()[0] < track.returns.min()
    assert np.isnan(xy(figure, "es 99%")[1][:3]).all()


def test_a_long_record_is_thinned_but_keeps_its_extremes_and_every_breach():
    (track,) = tracks_of(methods=["ewma"], levels=[0.99], n=100_000, dates=np.arange(100_000))
    figure = first(series_charts([track]), "record")
    for gid, values in (("outcomes", track.returns), ("var 99%", -track.var)):
        drawn = xy(figure, gid)[1]
        assert len(drawn) < 4000
        assert (np.nanmin(drawn), np.nanmax(drawn)) == (values.min(), values.max())
    assert xy(figure, "breaches 99%").shape[1] == track.breaches.sum()
    assert ticks(figure, "x")["40,000"] == 40_000


@pytest.mark.parametrize("n", [100, 600])
def test_no_line_crosses_a_long_gap(n):
    dates = business_days(n) + 400 * (np.arange(n) >= 50)
    x, _ = xy(first(series_charts(tracks_of(n=n, dates=dates)), "record"), "var 99%")
    assert np.isnan(x).sum() == 1
    assert np.nanmax(np.diff(x)) < 10


def test_intraday_ticks_name_the_observation_above_them():
    dates = (business_days(4).astype("M8[s]")[:, None] + (570 + 5 * np.arange(78)) * 60).ravel()
    labelled = ticks(first(series_charts(tracks_of(n=312, dates=dates)), "record"), "x")
    assert len(labelled) >= 3
    assert all(dates[int(place)] == np.datetime64(label) for label, place in labelled.items())


@pytest.mark.parametrize(
    "changes",
    [
        {"n": 1},
        {"n": 10, "dates": np.arange(10)},
        {"n": 10, "returns": np.zeros(10), "var": np.zeros(10), "es": np.zeros(10)},
        {"n": 10, "var": np.full(10, -1.0), "es": None},
        {"n": 10, "dates": np.datetime64("2020-01-01T09:30:00.000") + np.arange(10)},
        {"n": 480, "dates": np.arange("1970-02", "2010-02", dtype="M8[M]").astype("M8[D]") - 1},
        {"unit": 1e-9, "overlap": True, "horizon": 10},
    ],
    ids=["one row", "no dates", "zeros", "all breaches", "milliseconds", "monthly", "tiny"],
)
def test_odd_records_are_laid_out_cleanly(changes):
    for chart in {chart.kind: chart for chart in series_charts(tracks_of(**changes))}.values():
        figure = first([chart], chart.kind)
        assert chart.kind == "years" or ticks(figure, "x")


def test_overlay_gives_fifteen_methods_their_own_pen_name_and_breaches():
    tracks = tracks_of("y" * 300, FIFTEEN, [0.99])
    tracks[3] = replace(
        tracks[3], **{name: getattr(tracks[3], name)[250:] for name in ("dates", "returns", "var")}
    )
    figure = first(series_charts(tracks), "overlay")
    names = [entry.words for entry in tagged(figure, "legend")][1:]
    assert names[:11] == AWKWARD[:11]
    assert len(set(names)) == 15
    assert len({(line.get_color(), str(line._unscaled_dash_pattern)) for line in tagged(figure, "var")}) == 15
    for row, track in enumerate(tracks):
        np.testing.assert_array_equal(xy(figure, "var", row), [track.dates.astype(float), -track.var])
        np.testing.assert_array_equal(
            xy(figure, "breaches", row)[0], track.dates[track.breaches].astype(float)
        )
    assert "99% VaR by method" in words(figure)


def test_more_rivals_than_fit_go_on_a_second_chart():
    tracks = [
        track for size in (250, "expanding") for track in tracks_of("A", "abcdefgh", [0.99], window=size)
    ]
    parts = [chart for chart in series_charts(tracks) if chart.kind == "overlay"]
    assert [track.key for chart in parts for track in chart.arguments[0]] == [track.key for track in tracks]
    assert [chart.filename for chart in parts] == ["A-methods-c99-part1.png", "A-methods-c99-part2.png"]


def test_five_levels_and_fifteen_basel_panels_fit():
    first(series_charts(tracks_of(methods=["ewma"], levels=FIVE_LEVELS)), "record")
    assert len(tagged(first(series_charts(tracks_of("A", FIFTEEN, [0.99])), "zones"), "count")) == 15


def test_basel_chart_is_the_trailing_count_over_the_published_zones():
    tracks = tracks_of(levels=[0.99])
    figure = first(series_charts(tracks), "zones")
    for row, track in enumerate(tracks):
        counts = pd.Series(track.breaches).rolling(250).sum().to_numpy()[249:]
        x, y = xy(figure, "count", row)
        np.testing.assert_array_equal(y[x.searchsorted(track.dates[249:].astype(float), "right") - 1], counts)
        assert f"Latest {counts[-1]:.0f}, " in words(figure)
        # On the page, a count of 4 lies in this panel's green and 5 in its yellow; 10 is red.
        for count, zone in ((4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")):
            place = (tagged(figure, "count")[row].get_transform() - plots(figure)[0].data).transform(
                (x[0], count)
            )
            assert tagged(figure, zone)[0].get_paths()[row].contains_point(place)


def test_basel_chart_counts_the_missing_days_that_are_exceptions():
    track = tracks_of(levels=[0.99], window=None)[0]
    absent = (np.arange(600) >= 592) | (np.arange(600) == 400)
    figure = first(series_charts([replace(track.take(~absent), missed=track.dates[absent])]), "zones")
    assert f"Latest {(track.breaches | absent)[-250:].sum()}, " in words(figure)
    assert xy(figure, "count", 0)[0][-1] == track.dates[-1].astype(float)


def test_years_show_each_count_in_its_zone_and_star_part_years():
    returns = np.zeros(600)
    returns[[*range(3), *range(300, 312), 599]] = -1
    figure = first(series_charts(tracks_of(methods=["ewma"], levels=[0.99], returns=returns)), "years")
    (zones,) = tagged(figure, "zones")
    cells = {cell.at[0]: cell.words for cell in tagged(figure, "count")}
    assert cells == {2001: "3", 2002: "12", 2003: "1*"}
    lightness = zones.get_facecolor()[:, :3].mean(axis=1)
    assert lightness[0] == lightness[2] > 2 * lightness[1]


def hit_ratio_table(count, methods=("a", "b", "c")):
    rng = np.random.default_rng(count)
    n = np.repeat(rng.choice([500, 1000, 4750], count), len(methods))
    table = pd.DataFrame({"series": np.repeat([f"S{i}" for i in range(count)], len(methods))})
    ratios = rng.binomial(n, 0.013) / n
    fixed = {"window": 250, "confidence": 0.99, "horizon": 1, "zone": "green"}
    return table.assign(method=list(methods) * count, observations=n, hit_ratio=ratios, **fixed)


@pytest.mark.parametrize("count", [1, 11, 500, 5000])
def test_every_hit_ratio_is_drawn_and_is_in_its_band_when_the_binomial_test_accepts_it(count):
    table = hit_ratio_table(count)
    figure = first(overview_charts(from_frame(table), []), "hit_ratios")
    dots = np.concatenate([line.get_xydata() for line in tagged(figure, "hit ratios")])
    np.testing.assert_array_equal(np.sort(dots[:, 0]), np.sort(table["hit_ratio"]))
    cases = table.value_counts(["observations", "hit_ratio"]).items()
    rejected = sum(rows for (n, ratio), rows in cases if binomtest(round(n * ratio), n, 0.01).pvalue < 0.05)
    inside = np.zeros(len(dots), bool)
    for box in tagged(figure, "bands")[0].get_paths():
        inside |= ((dots >= box.vertices.min(axis=0)) & (dots <= box.vertices.max(axis=0))).all(axis=1)
    assert (~inside).sum() == rejected
    assert f"{rejected:,} of {len(table):,} outside their band" in words(figure)
    assert list(xy(figure, "target")[0]) == [0.01, 0.01]
    rows = [label.words for label in tagged(figure, "row")]
    assert rows == ([f"S{i}" for i in range(11)] if count == 11 else ["a", "b", "c"])


def test_hit_ratios_declare_what_is_skipped_unbanded_or_off_the_scale():
    tracks = [track for name in "ABC" for track in tracks_of(name, levels=[0.99], overlap=True, horizon=5)]
    summary = summary_of(tracks, [Key("flat", "ewma", 250, 0.99, 5), Key("flat", "ewma", 250, 0.9, 5)])
    summary.loc[0, "hit_ratio"] = 0.5
    (chart,) = overview_charts(from_frame(summary), [])
    figure = first([chart], "hit_ratios")
    assert tagged(figure, "bands")[0].get_paths() == []
    for remark in ("no band", "1 skipped backtest", "1 hit ratio off the scale, up to 50.0%"):
        assert remark in words(figure)


def test_small_multiples_stop_at_twelve_and_share_only_percent_scales():
    featured = [tracks_of(name, ["ewma"], seed=seed) for seed, name in enumerate(FIFTEEN[::-1])]
    featured[4] = tracks_of("book", ["ewma"], unit=1e8, kind="pnl")
    figure = first(overview_charts(from_frame(hit_ratio_table(500)), featured), "multiples")
    assert "12 of 500 series" in words(figure)
    assert len(plots(figure)) == 12
    assert len({plot.get_ylim() for plot in plots(figure)}) == 2
    for index, (_, track) in enumerate(featured[:12]):
        np.testing.assert_array_equal(xy(figure, "var", index)[1], track.var)
        np.testing.assert_array_equal(xy(figure, "es", index)[1], track.es)


def forecasts_of(tracks):
    last = [{"as_of": "2003-04-21", "var": track.var[-1], "es": track.es[-1]} for track in tracks]
    return pd.DataFrame([track.key._asdict() | row for track, row in zip(tracks, last, strict=True)])


@pytest.mark.parametrize(
    ("methods", "levels"), [(["ewma"], [0.99]), ("abc", FIVE_LEVELS), (FIFTEEN, FIVE_LEVELS)]
)
def test_histogram_has_every_outcome_and_a_line_at_minus_each_var(methods, levels):
    tracks = tracks_of("A", methods, levels)
    table = forecasts_of(tracks)
    figure = first([histogram_chart("A", tracks[0].returns, "returns", 1, from_frame(table))], "histogram")
    assert tagged(figure, "histogram")[0].get_data().values.sum() == 600
    assert [line.get_xdata()[0] for line in tagged(figure, "var line")] == list(-table["var"])
    assert [dot.get_xdata()[0] for dot in tagged(figure, "es")] == list(-table["es"])


@pytest.mark.parametrize("returns", [np.array([0.01]), np.zeros(5), 0.01 + np.arange(3) * 2e-18, np.empty(0)])
def test_histogram_of_next_to_nothing_with_an_infinite_es(returns):
    table = forecasts_of(tracks_of(levels=[0.99])).assign(var=[0.0234, np.nan], es=[np.inf, np.nan])
    figure = first([histogram_chart("A", returns, "returns", 1, from_frame(table))], "histogram")
    assert "2.34% / ∞" in words(figure)
    bars = tagged(figure, "histogram")[0].get_data()
    low, high = plots(figure)[0].get_xlim()
    assert bars.values.sum() == len(returns)
    assert not len(returns) or low < bars.edges[0] < bars.edges[-1] < high


def decomposed(names, var):
    var = np.append(var, np.sum(var))
    columns = {"standalone_var": np.abs(var) * 1.5, "component_var": var, "component_es": var * 1.2}
    return pd.DataFrame({"asset": [*names, "TOTAL"], **columns})


def test_decomposition_draws_hedges_left_of_zero_and_an_asset_may_be_called_total():
    table = decomposed(["IEF", "TOTAL", "_x"], [-0.002, 0.015, 0.007])
    figure = first([decomposition_chart(table, "Risk", "returns")], "decomposition")
    assert [label.words for label in tagged(figure, "row")] == ["TOTAL", "_x", "IEF", "Total"]
    assert [bar.get_width() for bar in tagged(figure, "var")] == pytest.approx([0.015, 0.007, -0.002])
    assert [bar.get_width() for bar in tagged(figure, "es")] == pytest.approx([0.018, 0.0084, -0.0024])
    assert "−0.20% −10.0% −0.24% 2.00% 100.0% 2.40%" in words(figure)


def test_decomposition_of_a_thousand_assets_accounts_for_those_it_does_not_draw():
    var = np.append(np.arange(999.0) * 1000, -5e6)
    figure = first(
        [decomposition_chart(decomposed(map(str, range(1000)), var), "Book", "pnl")], "decomposition"
    )
    drawn = [bar.get_width() for bar in tagged(figure, "var")]
    assert drawn == [*var[998:979:-1], -5e6]
    assert "980 others" in words(figure)
    assert f"{var.sum() - sum(drawn):,.0f}" in words(figure)
