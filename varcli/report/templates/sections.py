"""The report's full tables: their order, their introductions, and the columns that each shows first."""

from __future__ import annotations

from typing import NamedTuple


class Section(NamedTuple):
    """A table of `Results`, with the columns that decide."""

    name: str
    heading: str
    lead: str
    deciding: tuple[str, ...]
    on_paper: bool = True  # printed although the reader has not unfolded it
    most_rows: int | None = None
    needed: tuple[str, ...] = ()  # further columns that the views cannot do without, however long the table


_OTHER_DATES = ("on_own_dates", "on_shared_dates")

SECTIONS = (
    Section(
        "today",
        "Next period's VaR and ES",
        "Each method's forecast for the period after the data, beside its VaR one period before.",
        (
            "as_of",
            "var",
            "es",
            "var_amount",
            "es_amount",
            "var_share",
            "relative_var",
            "previous_var",
            "recommended",
        ),
        on_paper=False,
        needed=("status", "kind", "value", "nav"),
    ),
    Section(
        "limits",
        "Limits",
        "Each limit, by its own method, level and horizon. They are no claim of compliance.",
        ("limit", "as_of", "value", "bound", "unit", "used", "days_over", "status"),
    ),
    Section(
        "book",
        "The book as it was read",
        "Today's positions, in the base currency. Value adds to NAV, and exposure is what moves.",
        (
            "asset",
            "type",
            "quantity",
            "multiplier",
            "currency",
            "price",
            "value",
            "exposure",
            "stated_value",
            "note",
        ),
        on_paper=False,
    ),
    Section(
        "methods",
        "Methods",
        "Each method over all the series on which it ran. The hit ratio should be near 100% less the level;"
        " a lower rank and a lower quantile loss are better.",
        (
            "series_count",
            "hit_ratio",
            "share_passing",
            "share_passing_es",
            "mean_rank",
            "relative_loss",
            "share_in_mcs",
        ),
    ),
    Section(
        "ranking",
        "Ranking",
        "The methods of each series on the dates they share, ranked by quantile loss. Where a method is"
        " indistinguishable from the leader (in the Model Confidence Set), the sample cannot tell the two"
        " apart. That does not show that either is good: read the verdicts, which are those of Backtests.",
        (
            "rank",
            "observations",
            "quantile_loss",
            "dm_p",
            "in_mcs",
            "verdict",
            "es_verdict",
            *_OTHER_DATES,
        ),
    ),
    Section(
        "summary",
        "Backtests",
        "The verdict follows the exact p-value of the conditional coverage"
        " test, which looks at the number of breaches and at breaches on consecutive days. The zone covers"
        " the whole record, and only flags too many breaches. The ES verdict rejects an ES that looks too"
        " low; Loss / ES compares the two on the days of a breach.",
        (
            "observations",
            "breaches",
            "expected",
            "hit_ratio",
            "cc_exact_p",
            "zone",
            "verdict",
            "reason",
            "es_verdict",
            "es_ratio",
            *_OTHER_DATES,
        ),
    ),
    Section(
        "stability",
        "Stability",
        "How far and how fast each VaR moves, on its own dates. Margins and limits move with it.",
        ("peak_to_trough", "largest_rise_1", "largest_rise_5", "largest_rise_30", "mean_change"),
        on_paper=False,
    ),
    Section(
        "basel",
        "Basel traffic light",
        "Exceptions in the last 250 forecasts, or in all where there are fewer, and in the worst such"
        " stretch. The regulatory figures need 250 daily forecasts at 99% (the desk rule, also 97.5%)."
        " Zones and multipliers belong to the bank-wide test at 99%, and the desk rule to single desks."
        " They are no claim of compliance.",
        (
            *("observations", "exceptions", "zone", "addon_1996", "frtb_multiplier"),
            *("worst_exceptions", "worst_end", "desk_rule", "missing_days"),
        ),
    ),
    Section(
        "attribution",
        "P&L attribution",
        "Whether the risk model's P&L tracks the hypothetical P&L, over the last 250 days that have both.",
        ("observations", "spearman", "ks", "zone", "note"),
    ),
    Section(
        "stress",
        "Stress scenarios",
        "Today's holdings under past and invented moves. worst_window is the run of past returns with the"
        " highest VaR. VaR and ES here are by historical simulation. In P&L a loss is negative.",
        ("scenario", "start", "end", "var", "es", "today_var", "pnl", "pnl_amount", "note"),
    ),
    Section(
        "stress_positions",
        "Stress by position",
        "Each position's part of the figures above, the largest loss first. VaR and ES are by historical"
        " simulation. A currency's row has all that its exchange rate adds.",
        ("scenario", "asset", "weight", "pnl_amount", "pnl", "var_amount", "var", "es"),
        on_paper=False,
        most_rows=10_000,
    ),
    Section(
        "explain_change",
        "Why VaR moved, by position",
        "Each position's component VaR before and today, and what the market and the trades added.",
        ("asset", "var_before", "market", "trades", "var_after"),
        on_paper=False,
        needed=("since", "explanation"),
    ),
    Section(
        "explain_breaches",
        "Recent breaches, by position",
        "What each position gained or lost on each breach of the last 250 periods, on that day's holdings.",
        ("date", "asset", "pnl", "share", "component_var", "sigmas"),
        on_paper=False,
        needed=("kind", "explanation"),
    ),
    Section(
        "years",
        "Breaches by year",
        "Each backtest on its own dates, a calendar year at a time.",
        ("year", "observations", "breaches", "expected", "hit_ratio"),
        on_paper=False,
        most_rows=10_000,  # by far the longest table, and the least consulted
    ),
)
