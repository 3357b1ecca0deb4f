"""The choice of a method at one confidence and horizon, in words.

The backtest comes first: a rejected method is not recommended, however low its loss. Among the methods
that pass, those whose ES holds come first, and then the lowest quantile loss wins.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from varcli.validation.conclusions.by_method import Standing
from varcli.validation.conclusions.phrases import joined, share_of_series
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.verdict import FEWEST_EXPECTED, OVERLAPPING
from varcli.validation.statistics.false_alarms import oversized
from varcli.validation.track import tail_probability
from varcli.words import level_name

# A method is a contender if it passes on nearly as many series as any: within this share of all series.
_PASS_MARGIN = 0.1
# With fewer breaches expected, the verdict misses a doubled breach rate about one time in four, or more.
_WEAK_BELOW = 10
_NOTABLE_FALLBACKS = 0.01
_MOST_NAMED = 3


class Pick(NamedTuple):
    """The method that a statement is about."""

    standing: Standing
    # "best choice" if none passes on most series; empty if the statement recommends nothing.
    title: Literal["recommended", "best choice", ""]


def _contests(standings: Sequence[Standing]) -> dict[tuple[int, float], list[Standing]]:
    groups: dict[tuple[int, float], list[Standing]] = {}
    for standing in standings:
        groups.setdefault((standing.horizon, standing.confidence), []).append(standing)
    return groups


def picks(standings: Sequence[Standing]) -> list[Pick]:
    """What `recommend` says, as data: its choice at each confidence and horizon, or else the lowest loss."""
    fields = ([rival for rival in rivals if rival.tested] for rivals in _contests(standings).values())
    return [_Field(ran, level=0, some_skipped=False).pick() for ran in fields if ran]


def recommend(standings: Sequence[Standing], level: float = 0.05, next_step: str = "") -> tuple[str, ...]:
    """Which method to use and why: one statement for each confidence and horizon.

    `next_step` follows them if at one of those every method failed.
    """
    groups = _contests(standings)
    name_horizon = any(horizon != 1 for horizon, _ in groups)
    statements = []
    for (horizon, confidence), rivals in sorted(groups.items()):
        span = f" over {horizon} period{'s' * (horizon != 1)}" if name_horizon else ""
        statements.append(f"At {level_name(confidence)}{span}, {_advise(rivals, level)}.")
    if next_step and any(map(_all_fail, groups.values())):
        statements.append(next_step)
    return tuple(statements)


def _all_fail(rivals: list[Standing]) -> bool:
    """Each method that could be judged is rejected at least as often as it passes."""
    records = [(rival.count("pass"), rival.count("reject")) for rival in rivals]
    return any(rejected for _, rejected in records) and all(
        passed <= rejected for passed, rejected in records
    )


def _advise(rivals: list[Standing], level: float) -> str:
    """The statement without its opening ("At 99%, ") or its last full stop."""
    ran = [rival for rival in rivals if rival.tested]
    if not ran:
        return "there are no forecasts to compare"
    return ". ".join(filter(None, _Field(ran, level, some_skipped=len(ran) < len(rivals)).sentences()))


def _faults(rival: Standing) -> str:
    """The commonest reason for its rejections, in brackets."""
    reasons = Counter(rival.rows("reject").cells("reason"))
    return f"({'most often ' * (len(reasons) > 1)}{reasons.most_common(1)[0][0]})"


def _record(rival: Standing) -> str:
    (row,) = rival.tested
    count, expected = row["breaches"], round(row["expected"], 1)
    return (
        f"({count:,} breach{'es' * (count != 1)} in {row['observations']:,} periods, {expected:,g} expected)"
    )


def _predictable(choice: Standing, level: float) -> list[str]:
    """The verdict sees only next-day clustering. The dynamic quantile test looks further back, and at VaR."""
    passes = choice.rows("pass")
    column = "dq_sim_p" if passes.filled("dq_sim_p").any() else "dq_p"
    low = passes[passes.column(column) < level]
    if not (doubted := sorted(zip(*map(low.cells, (column, "series", "observations")), strict=True))):
        return []
    shaky = column in oversized(doubted[0][2], tail_probability(choice.confidence), level)
    where = _where(choice, [series for _, series, _ in doubted])
    return [
        f"Its breaches look predictable{where} (dynamic quantile test)",
        "That may be a false alarm: check with --tests full" * shaky,
    ]


def _where(choice: Standing, names: list[str]) -> str:
    if len(choice.tested) == 1:
        return ""
    named = len(names) <= _MOST_NAMED and len(names) < len(choice.tested)
    return f" on {joined(names) if named else share_of_series(len(names), len(choice.tested))}"


def _cautions(choice: Standing, level: float) -> list[str]:
    """What the reader should know before trusting the choice, which must be the last method named."""
    rows, cautions = choice.tested, _predictable(choice, level)
    share = sum(filter(None, rows.cells("fallbacks"))) / sum(rows.cells("observations"))
    if share >= _NOTABLE_FALLBACKS:
        cautions.append(f"A fallback made {share:.0%} of its forecasts")
    if rows.column("expected").max() < _WEAK_BELOW:
        cautions.append("A pass on so short a sample is weak evidence")
    return cautions


class _Field:
    """The methods that ran, lowest loss first."""

    def __init__(self, ran: list[Standing], level: float, some_skipped: bool) -> None:
        self.ran, self.level, self.some_skipped = (
            sorted(ran, key=lambda rival: rival.loss),
            level,
            some_skipped,
        )
        self.leader = self.ran[0]
        self.series = len({series for rival in ran for series in rival.tested.cells("series")})
        self.windows = Counter(rival.method for rival in ran)

    def name(self, rival: Standing) -> str:
        several = self.windows[rival.method] > 1 and rival.window is not None
        return f"{rival.method} (window {rival.window})" if several else rival.method

    def listed(self, rivals: list[Standing]) -> str:
        return joined([self.name(rival) for rival in rivals], "others")

    def sentences(self) -> list[str]:
        passing = [rival for rival in self.ran if rival.count("pass")]
        if not passing and any(rival.count("inconclusive") for rival in self.ran):
            return self.untestable()
        if len(self.ran) == 1:
            return self.alone()
        if not passing:
            return self.all_rejected()
        return self.one_series(passing) if self.series == 1 else self.many_series(passing)

    def contenders(self, passing: list[Standing]) -> list[Standing]:
        most = max(rival.count("pass") for rival in passing)
        return [rival for rival in passing if rival.count("pass") >= most - _PASS_MARGIN * self.series]

    def convincing(self, choice: Standing) -> bool:
        """Some method passes on more than half of the series on which the choice can be tested."""
        most = max(rival.count("pass") for rival in self.ran)
        return 2 * most > self.series - choice.count("inconclusive")

    def pick(self) -> Pick:
        passing = [rival for rival in self.ran if rival.count("pass")]
        if not passing or len(self.ran) == 1:
            return Pick(self.leader, "")
        choice = self.with_sound_es(self.contenders(passing))[0]
        if self.series == 1 and len(passing) > 1 and not choice.ranked:
            return Pick(choice, "")
        return Pick(choice, "recommended" if self.convincing(choice) else "best choice")

    def untestable(self) -> list[str]:
        unknown = ResultColumns.joined(
            [rival.rows("inconclusive") for rival in self.ran], self.leader.tested.kinds
        )
        if OVERLAPPING in unknown.cells("reason"):
            opening = "no method can be passed or rejected, because the periods overlap"
            if len(self.ran) == 1 or not self.leader.ranked:
                return [opening]
            lowest = f"The most accurate is {self.name(self.leader)}"
            return [opening, lowest, self.ties(self.leader, self.ran)]
        failed = [rival for rival in self.ran if rival.count("reject")]
        if self.series > 1 and failed:
            short = share_of_series(len(unknown.distinct("series")), self.series)
            return [
                f"no method passes the backtest, but the sample is too short on {short}",
                f"Even so, {self.listed(failed)} {'are' if failed[1:] else 'is'} rejected on at least one",
            ]
        aim = "choose a method" if len(self.ran) > 1 else f"judge {self.leader.method}"
        most = f"{'at most ' * (self.series > 1)}{unknown.column('expected').max():.3g}"
        return [
            f"the sample is too short to {aim}",
            f"A pass needs {FEWEST_EXPECTED} expected breaches, and it has {most}",
            f"Even so, {self.listed(failed)} {'are' if failed[1:] else 'is'} rejected" if failed else "",
        ]

    def alone(self) -> list[str]:
        rival, passes = self.leader, self.leader.count("pass")
        if self.series > 1 and not passes:
            result = f"is rejected on {share_of_series(rival.count('reject'), self.series)} {_faults(rival)}"
        elif self.series > 1:
            result = f"passes the backtest on {share_of_series(passes, self.series)}"
            if rejected := rival.count("reject"):
                result += f". It is rejected on {rejected:,} {_faults(rival)}"
        else:
            result = f"passes the backtest {_record(rival)}" if passes else f"is rejected {_faults(rival)}"
        only = "It is the only method that ran" * self.some_skipped
        return [f"{rival.method} {result}", only, *(_cautions(rival, self.level) if passes else [])]

    def all_rejected(self) -> list[str]:
        opening = f"no method passes the backtest{' on any series' * (self.series > 1)}"
        if not self.leader.ranked:
            return [opening]
        lowest = f"The most accurate is {self.name(self.leader)}"
        return [opening, f"{lowest}, but it is rejected {_faults(self.leader)}"]

    def ties(self, choice: Standing, contenders: list[Standing]) -> str:
        """The contenders in the confidence set with the choice on most series, or else the next best."""
        others = [rival for rival in contenders if rival is not choice and rival.ranked]
        if not others:
            return ""
        if choice.mean("mcs_p") is None:
            return "Its lead may be chance: the sample is too short to tell"
        own = choice.in_confidence_set()
        if tied := [rival for rival in others if 2 * len(own & rival.in_confidence_set()) > self.series]:
            return f"Its lead over {self.listed(tied)} may be chance{' on most series' * (self.series > 1)}"
        gap = others[0].loss / choice.loss - 1
        return (
            f"Next is {self.name(others[0])}, whose quantile loss is {gap:.1%} higher"
            if gap < math.inf
            else ""
        )

    def outscored(self, choice: Standing, contenders: list[Standing]) -> str:
        """Why the method with the lowest loss is not the choice."""
        leader = self.leader
        if leader.loss >= choice.loss:
            return ""
        if leader in contenders:
            fault = f"its ES looks too low{_where(leader, leader.es_too_low())}"
        elif self.series > 1:
            fault = f"it passes on {share_of_series(leader.count('pass'), self.series)}"
        else:
            fault = (
                f"it is rejected {_faults(leader)}" if leader.count("reject") else "its record is too short"
            )
        return f"The most accurate is {self.name(leader)}, but {fault}"

    def with_sound_es(self, contenders: list[Standing]) -> list[Standing]:
        """Those whose ES is rejected about as seldom as any's."""
        lows = [len(rival.es_too_low()) for rival in contenders if rival.has_es()]
        allowed = min(lows, default=0) + _PASS_MARGIN * self.series
        sound = [len(rival.es_too_low()) <= allowed for rival in contenders]
        # A method without an ES overtakes none by it.
        return [
            rival for at, rival in enumerate(contenders) if sound[at] and (rival.has_es() or all(sound[:at]))
        ]

    def afterword(self, contenders: list[Standing], finalists: list[Standing]) -> list[str]:
        """What follows the choice, which is the first finalist."""
        choice, low = finalists[0], finalists[0].es_too_low()
        return [
            f"Its ES looks too low{_where(choice, low)}" if low else "",
            *_cautions(choice, self.level),
            self.ties(choice, finalists),
            self.outscored(choice, contenders),
        ]

    def merit(self, choice: Standing, contenders: list[Standing], those: str) -> str:
        """Among which methods the choice has the lowest loss."""
        if choice.ranked and choice.loss == self.leader.loss:
            return "It is also the most accurate"
        if not choice.ranked or len(contenders) == 1:
            return ""
        those = those if choice is contenders[0] else "that do best on VaR and ES"
        return f"It is the most accurate of those {those}"

    def one_series(self, passing: list[Standing]) -> list[str]:
        finalists = self.with_sound_es(passing)
        choice = finalists[0]
        if len(passing) > 1 and not choice.ranked:
            return [f"{self.listed(passing)} pass the backtest, but there is no common date to rank them on"]
        alone = "alone " * (len(passing) == 1)
        return [
            f"use {self.name(choice)}: it {alone}passes the backtest {_record(choice)}",
            self.merit(choice, passing, "that pass"),
            *self.afterword(passing, finalists),
        ]

    def many_series(self, passing: list[Standing]) -> list[str]:
        contenders = self.contenders(passing)
        finalists = self.with_sound_es(contenders)
        choice = finalists[0]
        short, merit = (
            choice.count("inconclusive"),
            self.merit(choice, contenders, "that pass about as often"),
        )
        why = share_of_series(choice.count("pass"), self.series)
        why += f" ({short:,} too short to test)" * bool(short)
        why += ", more than any other method" * (len(contenders) == 1 and not merit)
        if self.convincing(choice):
            opening = [f"use {self.name(choice)}: it passes the backtest on {why}"]
        else:
            best = f"The best choice is {self.name(choice)}: it passes on {why}"
            opening = ["no method passes the backtest on more than half of the series", best]
        return [*opening, merit, *self.afterword(contenders, finalists)]
