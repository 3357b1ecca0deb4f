import pandas as pd
import pytest

from tests.validation.tracks import simulated_track
from varcli.report.tables import sheet_frame
from varcli.validation.conclusions import by_method
from varcli.validation.conclusions.method_table import method_table as method_sheet
from varcli.validation.conclusions.recommendation import recommend
from varcli.validation.rows.ranking import rank, ranking_columns
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.rows.summary import summarise, summary_columns
from varcli.validation.track import Checks, Key

MANY = "too many breaches"


def standings(*tables):
    kinds = KEY_COLUMNS | summary_columns(full=False) | ranking_columns(full=True)
    rows = (table.astype(object).where(table.notna(), None).to_dict("records") for table in tables)
    return by_method.standings(*(ResultColumns.of(own, kinds) for own in rows))


def method_table(field):
    return sheet_frame(method_sheet(field))


def frame(rows):
    table = pd.DataFrame(rows)
    return table.assign(window=pd.Series([row["window"] for row in rows], dtype=object))


def entry(method, loss, verdict="pass", in_mcs=1, series="A", **more):
    row = Key(series, method, 250, 0.99, 1)._asdict()
    row |= {"status": "ok", "observations": 2000, "breaches": 22, "expected": 20.0, "hit_ratio": 0.011}
    row |= {"verdict": verdict, "reason": MANY if verdict == "reject" else "", "fallbacks": 0}
    return row | {"quantile_loss": loss, "in_mcs": in_mcs, "mcs_p": 0.5 * in_mcs} | more


def skipped(method, series="A"):
    return Key(series, method, None, 0.99, 1)._asdict() | {"status": "skipped"}


def tables(*rows):
    summary = frame(rows)
    ranking = summary[summary["status"] == "ok"]
    if len(ranking):
        losses = ranking.groupby(["series", "confidence", "horizon"])["quantile_loss"]
        ranking = ranking.assign(rank=losses.rank(method="min"))
    return summary, ranking


def advice(*rows):
    (statement,) = recommend(standings(*tables(*rows)))
    return statement


def panel(method, loss, passes, total=500, **more):
    return [
        entry(method, loss, "pass" if i < passes else "reject", series=f"S{i}", **more) for i in range(total)
    ]


def test_the_method_table():
    table = method_table(
        standings(
            *tables(
                entry("a", 2.0, hit_ratio=0.02),
                entry("b", 3.0, "reject", 0, window="expanding"),
                skipped("c"),
                entry("a", 5.0, "inconclusive", series="B", hit_ratio=0.04),
                entry("b", 4.0, series="B", window="expanding"),
            )
        )
    )
    assert table["window"].tolist() == [250, "expanding", None]
    assert table["series_count"].tolist() == [2, 2, 0]
    assert table.iloc[0, 5:11].tolist() == pytest.approx([0.03, 0.01**2 + 0.03**2, 0.5, 1.5, 1.125, 1])
    assert table.iloc[1, 5:11].tolist() == pytest.approx([0.011, 2e-6, 0.5, 1.5, 1.25, 0.5])
    assert table.iloc[2, 5:].isna().all()


def test_a_clear_winner():
    assert advice(entry("a", 1.1, in_mcs=0), entry("b", 1.0)) == (
        "At 99%, use b: it passes the backtest (22 breaches in 2,000 periods, 20 expected). "
        "It is also the most accurate. "
        "Next is a, whose quantile loss is 10.0% higher."
    )


def test_leaders_that_cannot_be_told_apart():
    text = advice(entry("a", 1.01), entry("b", 1.0), entry("c", 1.02), entry("d", 2.0, in_mcs=0))
    assert text.startswith("At 99%, use b")
    assert text.endswith("Its lead over a and c may be chance.")


def test_a_rejected_method_is_not_recommended_however_low_its_loss():
    assert advice(entry("a", 1.0, "reject"), entry("b", 1.2, in_mcs=0)) == (
        "At 99%, use b: it alone passes the backtest (22 breaches in 2,000 periods, 20 expected). "
        f"The most accurate is a, but it is rejected ({MANY})."
    )


def test_none_passes():
    text = advice(entry("a", 1.1, "reject"), entry("b", 1.0, "reject"))
    assert text.startswith("At 99%, no method passes the backtest. The most accurate is b")


def test_too_short():
    text = advice(entry("a", 1.0, "inconclusive", expected=0.6), entry("b", 1.1, "reject", expected=0.6))
    assert "too short to choose" in text and "0.6" in text and "b is rejected" in text


def test_a_pass_on_one_year_is_qualified():
    text = advice(*(entry(name, loss, expected=2.5, mcs_p=None) for name, loss in (("a", 1.0), ("b", 1.1))))
    assert "may be chance: the sample is too short" in text and "weak evidence" in text


def test_overlap():
    rows = [entry(name, 1.0, "inconclusive", reason="overlapping periods", horizon=10) for name in "ab"]
    assert advice(*rows).startswith("At 99% over 10 periods, no method can be passed or rejected")


def test_one_method():
    assert (
        advice(entry("a", 1.0))
        == "At 99%, a passes the backtest (22 breaches in 2,000 periods, 20 expected)."
    )
    assert advice(*panel("a", 1.0, 0)) == f"At 99%, a is rejected on all 500 series ({MANY})."
    assert f"a is rejected ({MANY}). It is the only method that ran" in advice(
        entry("a", 1, "reject"), skipped("b")
    )
    assert "on 400 of 500 series. It is rejected on 100" in advice(*panel("a", 1.0, 400))


def test_nothing_ran():
    assert advice(skipped("a")) == "At 99%, there are no forecasts to compare."
    assert recommend(standings(pd.DataFrame(), pd.DataFrame())) == ()


def test_windows_are_named_where_they_tell_methods_apart():
    assert "use a (window 500):" in advice(entry("a", 1.1), entry("a", 1.0, window=500))


def test_fallbacks_are_not_passed_off_as_the_model():
    assert "A fallback made 25% of its forecasts" in advice(entry("a", 1.0, fallbacks=500), entry("b", 1.1))


def test_on_many_series_a_few_more_passes_do_not_outweigh_a_lower_loss():
    text = advice(*panel("a", 1.1, 480, in_mcs=0), *panel("b", 1.0, 470), *panel("c", 0.99, 100))
    assert text.startswith("At 99%, use b: it passes the backtest on 470 of 500 series")
    assert text.endswith("The most accurate is c, but it passes on 100 of 500 series.")


def test_a_method_that_seldom_runs_does_not_win():
    assert "use b" in advice(*panel("a", 0.5, 3, total=3), *panel("b", 1.0, 400))


def test_many_series_and_many_methods_stay_short():
    text = advice(*(row for i in range(12) for row in panel(f"m{i}", 1 + i / 1000, 20, total=50)))
    assert text.startswith("At 99%, no method passes the backtest on more than half of the series.")
    assert "m1, m2 and 9 others may be chance on most series" in text
    assert len(text) < 300


def real_tables(groups):
    def rows(compute):
        return frame(
            [t.key._asdict() | row for g in groups for t, row in zip(g, compute(g, Checks()), strict=True)]
        )

    return rows(summarise), rows(rank)


def test_from_tracks_with_or_without_a_summary():
    summary, ranking = real_tables(
        [
            [
                simulated_track(3000, level, scale=scale, method=name)
                for name, scale in (("low", 0.7), ("true", 1))
            ]
            for level in (0.975, 0.95)
        ]
    )
    statements = recommend(standings(summary, ranking))
    assert [text.partition(":")[0] for text in statements] == ["At 95%, use true", "At 97.5%, use true"]
    assert recommend(standings(pd.DataFrame(), ranking)) == statements


def test_methods_without_a_common_date_are_not_ranked():
    first, second = (simulated_track(3000, method=name) for name in "ab")
    summary, ranking = real_tables([[first.take(slice(1500)), second.take(slice(1500, None))]])
    assert "no common date" in recommend(standings(summary, ranking))[0]
    assert method_table(standings(summary, ranking))["mean_rank"].isna().all()


def test_a_sound_es_outweighs_a_lower_loss():
    text = advice(entry("a", 1.0, es_verdict="reject"), entry("b", 1.1, es_verdict="pass"))
    assert text.startswith("At 99%, use b") and text.endswith("is a, but its ES looks too low.")
    text = advice(*panel("a", 1.0, 9, 9, es_verdict="reject"), *panel("b", 1.1, 9, 9, es_verdict="pass"))
    assert text.startswith("At 99%, use b") and text.endswith("its ES looks too low on all 9 series.")
    text = advice(*(entry(name, loss, es_verdict="reject") for name, loss in (("a", 1.0), ("b", 1.1))))
    assert text.startswith("At 99%, use a") and text.endswith(
        "Its ES looks too low. Its lead over b may be chance."
    )


@pytest.mark.parametrize(
    ("tests", "doubted", "hedged"),
    [
        ({"dq_p": 0.3}, False, False),
        ({"dq_p": 0.01}, True, True),
        ({"dq_p": 0.01, "observations": 5000}, True, False),
        ({"dq_p": 0.01, "dq_sim_p": 0.2}, False, False),
        ({"dq_p": 0.2, "dq_sim_p": 0.01}, True, False),
    ],
)
def test_predictable_breaches_are_held_against_the_choice(tests, doubted, hedged):
    text = advice(entry("a", 1.0, **tests), entry("b", 1.1, dq_p=0.001))
    assert ("dynamic quantile" in text, "false alarm" in text) == (doubted, hedged)


@pytest.mark.parametrize(("verdict", "offered"), [("reject", True), ("pass", False)])
def test_a_next_step_is_offered_only_when_all_fail(verdict, offered):
    statements = recommend(
        standings(*tables(entry("a", 1.0, "reject"), entry("b", 1.1, verdict))), next_step="Try."
    )
    assert ("Try." in statements) == offered


def test_having_no_es_overtakes_nothing():
    low, none = entry("a", 1.0, es_verdict="reject"), entry("b", 1.1, es_verdict=None)
    assert advice(low, none).startswith("At 99%, use a")
    assert advice(low, none, entry("c", 1.2, es_verdict="pass")).startswith("At 99%, use c")
