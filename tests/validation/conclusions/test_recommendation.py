import numpy as np
import pytest

from tests.validation.tracks import normal_track, simulated_track
from varcli.engine.assessment import ranking_of, stability_of
from varcli.report.tables import as_frame
from varcli.validation.conclusions import by_method
from varcli.validation.conclusions.adequacy import beyond_chance, chance_rejections
from varcli.validation.conclusions.caveats import hindsight_caveats
from varcli.validation.conclusions.method_table import method_table
from varcli.validation.conclusions.recommendation import recommend
from varcli.validation.rows.columns import ranking_columns, summary_columns
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.rows.stability import STABILITY_COLUMNS
from varcli.validation.track import Checks, Key

MANY = "too many breaches"
GJR = "garch:model=gjr:dist=t"
KINDS = KEY_COLUMNS | summary_columns(full=True) | ranking_columns(full=True) | STABILITY_COLUMNS
NO_SUMMARY = ResultColumns(0, {})


def entry(method, loss, verdict="pass", beaten=False, series="A", **more):
    rejected = verdict == "reject"
    row = Key(series, method, 250, 0.99, 1)._asdict()
    row |= {"status": "ok", "observations": 2000, "breaches": 22, "expected": 20.0, "hit_ratio": 0.011}
    row |= {"verdict": verdict, "reason": MANY * rejected, "cc_exact_p": 0.01 if rejected else 0.5}
    row |= {"quantile_loss": loss, "in_mcs": not beaten, "mcs_p": 0.01 if beaten else 0.5}
    return row | {"fallbacks": 0, "mean_change": 0.04} | more


def skipped(method, series="A"):
    return Key(series, method, None, 0.99, 1)._asdict() | {"status": "skipped"}


def panel(method, loss, passes, total=500, **more):
    return [
        entry(method, loss, "pass" if i < passes else "reject", series=f"S{i}", **more) for i in range(total)
    ]


def standings(*rows, **more):
    ran, lowest = [row for row in rows if row["status"] == "ok"], {}
    for row in ran:
        lowest.setdefault(row["series"], []).append(row["quantile_loss"])
    ranked = [row | {"rank": 1 + sorted(lowest[row["series"]]).index(row["quantile_loss"])} for row in ran]
    tables = (ResultColumns.of(own, KINDS) for own in (rows, ranked, ran))
    return by_method.standings(*tables, **more)


def choice(*rows, **more):
    (found,) = recommend(standings(*rows, **more))
    assert len(found.sentences) <= 3
    return found


def chosen(*rows, **more):
    found = choice(*rows, **more)
    return found.method if found.recommended else None


def of_tracks(tracks):
    return recommend(by_method.standings(NO_SUMMARY, ranking_of(tracks, Checks(), {}), stability_of(tracks)))


def test_the_method_table():
    methods = standings(
        entry("a", 2.0, hit_ratio=0.02),
        entry("b", 3.0, "reject", True, window="expanding", cc_exact_p=1e-6),
        skipped("c"),
        entry("a", 5.0, "inconclusive", series="B", hit_ratio=0.04),
        entry("b", 4.0, series="B", window="expanding"),
    )
    table = as_frame(method_table(methods, recommend(methods)))
    assert table["window"].tolist() == [250, "expanding", None]
    assert table["series_count"].tolist() == [2, 2, 0]
    assert table.iloc[0, 5:11].tolist() == pytest.approx([0.03, 0.01**2 + 0.03**2, 0.5, 1.5, 1.125, 1])
    assert table.iloc[1, 5:11].tolist() == pytest.approx([0.011, 2e-6, 0.5, 1.5, 1.25, 0.5])
    assert table.iloc[2, 5:-1].isna().all()
    assert table["recommended"].tolist() == [1, 0, 0]


def test_a_clear_winner_displaces_the_best_record():
    assert choice(entry("pooled", 1.1, beaten=True), entry("b", 1.0)).text == (
        "At 99%, use b: it is adequate (22 breaches in 2,000 periods, 20 expected). "
        "It is also the most accurate."
    )


def test_equals_that_cannot_be_told_apart():
    found = choice(entry("a", 1.01), entry("b", 1.0), entry("c", 1.02), entry("d", 2.0, beaten=True))
    assert found.method == "b" and found.text.endswith("though the sample cannot separate it from a and c.")


def test_the_record_across_markets_breaks_a_tie():
    rows = entry("historical", 0.98), entry("mine", 0.99), entry(GJR, 1.0), entry("pooled", 1.02)
    assert [chosen(*rows[:count]) for count in (2, 3, 4)] == ["mine", GJR, "pooled"]
    assert choice(*rows).sentences[1] == (
        "The sample cannot separate it from historical, which scores 3.9% better,"
        " and it has the better record across markets."
    )
    assert chosen(entry("a", 1.0), entry("ours", 1.02), specs={"ours": "pooled:inputs=close"}) == "ours"


def test_a_desk_keeps_its_model_while_that_leads_steadily():
    desks = [
        entry("desk", loss, window=None, mean_change=change)
        for loss, change in ((1, 0.03), (1, 0.08), (1.1, 0.03))
    ]
    assert [chosen(desk, entry("pooled", 1.05)) for desk in desks] == ["desk", "pooled", "pooled"]


def test_a_lead_on_nearly_every_series_is_no_chance():
    assert chosen(*panel("pooled", 1.05, 5, 5), *panel("normal", 1.0, 5, 5)) == "pooled"
    assert chosen(*panel("pooled", 1.05, 6, 6), *panel("normal", 1.0, 6, 6)) == "normal"


def test_a_glaring_gap_needs_no_test():
    short = {"expected": 2.5, "mcs_p": None}
    winners = [chosen(entry("pooled", loss, **short), entry("b", 1.0, **short)) for loss in (1.3, 1.6)]
    assert winners == ["pooled", "b"]


def test_once_the_best_record_is_beaten_the_sample_decides():
    assert chosen(entry("ewma", 1.02), entry("normal", 1.0)) == "ewma"
    assert chosen(entry("ewma", 1.02), entry("normal", 1.0), entry("pooled", 1.1, beaten=True)) == "normal"


def test_the_cost_of_passing_over_the_most_accurate_is_given():
    found = choice(entry("a", 1.0, "reject"), entry("b", 1.2, beaten=True))
    assert found.method == "b"
    assert found.sentences[1] == f"The most accurate is a, but it fails ({MANY}); b scores 20.0% worse."
    assert choice(entry("a", 1.0, "reject"), entry("b", 1.02)).text.endswith("worse, which may be chance.")


def test_a_worse_method_gains_nothing_by_varying_too_much_to_be_beaten():
    assert chosen(entry("a", 1.0, "reject"), entry("b", 1.05, beaten=True), entry("c", 1.1)) == "b"


def test_none_is_adequate():
    found = choice(entry("a", 1.1, "reject"), entry("b", 1.0, dq_p=1e-9))
    assert (found.method, found.recommended, found.none_adequate) == ("b", False, True)
    assert found.text == (
        "At 99%, no method is adequate. The most accurate is b, but it fails (predictable breaches)."
    )
    found = choice(entry("pooled", 1.01, "reject"), entry("b", 1.0, "reject"))
    assert (found.method, found.recommended) == ("pooled", False)
    assert "most accurate is b" in found.text and "cannot separate it from pooled" in found.text


@pytest.mark.parametrize(
    ("tests", "adequate"),
    [
        ({"dq_p": 0.03, "observations": 100_000}, True),
        ({"dq_p": 0.01, "observations": 100_000}, False),
        ({"dq_p": 0.001, "observations": 250}, True),  # a false alarm, most likely
        ({"dq_p": 1e-9, "observations": 250}, False),
        ({"dq_p": 1e-9, "dq_sim_p": 0.2}, True),
        ({"dq_p": 0.2, "dq_sim_p": 0.01}, False),
        ({"cc_exact_p": 0.03, "verdict": "reject"}, True),
        ({"cc_exact_p": 0.02, "verdict": "reject"}, False),
    ],
)
def test_each_test_has_half_the_level(tests, adequate):
    found = choice(entry("a", 1.0, **tests))
    assert found.recommended == adequate
    assert ("narrow rejection" in found.text) == (adequate and "verdict" in tests)


def test_one_chance_rejection_does_not_decide():
    found = choice(*panel("pooled", 1.0, 5, 6), *panel("fhs", 1.03, 6, 6, dq_p=1e-8))
    assert found.series == ("S5",) and found.sentences[0] == (
        "At 99%, use pooled: it is adequate on 5 of 6 series, and chance can explain its rejection on S5."
    )


def test_what_chance_gives_across_series():
    assert [chance_rejections(count, 0.05) for count in (1, 2, 6, 20, 500)] == [0, 1, 1, 4, 58]
    assert not beyond_chance(np.array([0.02, 0.5]), 0.05)
    assert beyond_chance(np.array([1e-6, 0.5]), 0.05)
    assert chosen(*panel("a", 1.1, 480, beaten=True), *panel("b", 1.0, 450), *panel("c", 0.99, 400)) == "b"


def test_a_method_that_seldom_runs_does_not_win():
    assert chosen(*panel("a", 0.5, 3, total=3), *panel("b", 1.0, 480)) == "b"


def test_too_short():
    short = {"verdict": "inconclusive", "expected": 0.6, "mcs_p": None}
    found = choice(entry("a", 1.0, **short), entry("b", 1.1, "reject", expected=0.6))
    assert not found.recommended
    assert "too short to choose" in found.text and "0.6" in found.text and "b is rejected" in found.text
    found = choice(entry("a", 1.0, **short), entry("pooled", 1.1, **short))
    assert found.recommended and found.text.endswith("pooled, which has the best record across markets.")
    assert chosen(entry("pooled", 1.0, **short), entry("b", 1.1, mcs_p=None)) == "b"


def test_one_year_is_weak_evidence():
    text = choice(
        *(entry(name, loss, expected=2.5, mcs_p=None) for name, loss in (("a", 1), ("b", 1.1)))
    ).text
    assert "too short to separate it from b" in text and "weak evidence" in text


def test_overlapping_periods_are_judged_by_their_own_test():
    overlap = {"verdict": "inconclusive", "horizon": 10, "cc_exact_p": None, "expected": 50, "breaches": 90}
    found = choice(entry("a", 1.0, overlap_p=0.01, **overlap), entry("b", 1.1, overlap_p=0.4, **overlap))
    assert found.text.startswith("At 99% over 10 periods, use b") and f"fails ({MANY})" in found.text


def test_one_method():
    assert (
        choice(entry("a", 1.0)).text == "At 99%, a is adequate (22 breaches in 2,000 periods, 20 expected)."
    )
    assert choice(*panel("a", 1.0, 0)).text == f"At 99%, a is not adequate on all 500 series ({MANY})."
    assert "It is the only method that ran" in choice(entry("a", 1, "reject"), skipped("b")).text


def test_nothing_ran():
    assert choice(skipped("a")).text == "At 99%, there are no forecasts to compare."
    assert recommend(standings()) == ()


def test_windows_are_named_where_they_tell_methods_apart():
    assert "use a (window 500):" in choice(entry("a", 1.1), entry("a", 1.0, window=500)).text


def test_fallbacks_are_not_passed_off_as_the_model():
    assert "a fallback made 25% of its" in choice(entry("a", 1.0, fallbacks=500), entry("b", 1.1)).text


def test_many_series_and_many_methods_stay_short():
    rows = [row for i in range(12) for row in panel(f"m{i}", 1 + i / 1000, 46, total=50)]
    rows = [row | {"quantile_loss": 1.0} if row["series"] < "S2" else row for row in rows]  # some ties
    text = choice(*rows).text
    assert "m1, m2 and 9 others" in text and len(text) < 200


def test_a_sound_es_breaks_a_tie_but_is_not_worth_a_clear_loss():
    low = entry("a", 1.0, es_verdict="reject", es_p=0.001)
    found = choice(low, entry("b", 1.01, es_verdict="pass", es_p=1.0))
    assert found.method == "b" and "a, but it has too low an ES" in found.text
    found = choice(low, entry("b", 1.2, beaten=True, es_verdict="pass", es_p=1.0))
    assert found.method == "a" and found.text.endswith("But its ES looks too low.")
    assert chosen(low, entry("without", 1.01)) == "a"


def test_a_far_steadier_close_rival_is_mentioned():
    jumpy = entry("pooled", 1.0, mean_change=0.1)
    text = choice(jumpy, entry("b", 1.03, "reject", True)).text
    assert text.endswith("But its VaR is far jumpier than that of b (10.0% a period, against 4.0%).")
    assert "jumpier" not in choice(jumpy, entry("b", 1.2, beaten=True)).text
    assert "jumpier" not in choice(jumpy, entry("b", 1.01, mean_change=0.08)).text


def test_a_sweep_and_learnt_constants_flatter():
    def said(*rows):
        methods = standings(*rows)
        return " ".join(hindsight_caveats(methods, recommend(methods)))

    assert said(entry("ewma", 1.0), entry("pooled", 1.2, beaten=True)) == ""
    assert "may flatter pooled" in said(entry("ewma", 1.0), entry("pooled", 1.0))
    assert "settings of ewma is flattered" in said(entry("ewma", 1.0), entry("ewma:decay=0.9", 1.1))


@pytest.mark.parametrize("days", [250, 500, 3000])
def test_a_noisy_forecast_with_the_right_count_is_never_recommended(days):
    for seed in range(8):
        true = simulated_track(days, 0.99, seed, method="true")
        noisy = true.var * np.exp(0.3 * np.random.default_rng(100 + seed).standard_normal(days))
        noisy *= np.quantile(-true.returns / noisy, 0.99)  # with hindsight, exactly 1% are breached
        gamed = normal_track(true.returns, noisy / 2.3263478740, method="gamed")
        for rivals in [[gamed, true], [gamed]][: 1 + (days >= 500)]:
            (found,) = of_tracks(rivals)
            assert not (found.recommended and found.method == "gamed")


def test_jumps_that_the_outcomes_follow_are_no_fault():
    sigma = np.where(np.arange(2000) % 5, 0.01, 0.03)
    returns = sigma * np.random.default_rng(0).standard_normal(2000)
    flat = np.quantile(-returns, 0.99) / 2.3263478740
    (found,) = of_tracks(
        [normal_track(returns, sigma, method="true"), normal_track(returns, flat, method="pooled")]
    )
    assert found.recommended and found.method == "true"


def test_methods_without_a_common_date_are_not_ranked():
    rows = [entry(name, 1.0) for name in "ab"]
    unranked = ResultColumns.of([row | {"mcs_p": None} for row in rows], KINDS)
    (found,) = recommend(by_method.standings(ResultColumns.of(rows, KINDS), unranked, NO_SUMMARY))
    assert not found.recommended and "no common date" in found.text
