"""The choice of a method at each confidence and horizon, as a record and in at most three sentences."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from varcli.validation.conclusions.by_method import Standing
from varcli.validation.conclusions.phrases import joined, share_of_series
from varcli.validation.conclusions.selection import Selection
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.verdict import FEWEST_EXPECTED
from varcli.words import counted, level_name

_NOTABLE_FALLBACKS = 0.01
_MOST_NAMED = 3
_MOST_SENTENCES = 3


@dataclass(frozen=True)
class Recommendation:
    confidence: float
    horizon: int
    method: str  # the one to use if `recommended`, else the one to fall back on; empty if none ran
    window: int | str | None
    recommended: bool
    none_adequate: bool
    series: tuple[str, ...]  # those that the sentences name
    sentences: tuple[str, ...]

    @property
    def text(self) -> str:
        return " ".join(self.sentences)

    def is_about(self, standing: Standing) -> bool:
        fields = "method", "window", "confidence", "horizon"
        return all(getattr(self, name) == getattr(standing, name) for name in fields)


def recommend(standings: Sequence[Standing]) -> tuple[Recommendation, ...]:
    """A recommendation for each horizon and confidence, in that order."""
    groups: dict[tuple[int, float], list[Standing]] = defaultdict(list)
    for standing in standings:
        groups[standing.horizon, standing.confidence].append(standing)
    name_horizon, found = any(horizon != 1 for horizon, _ in groups), []
    for (horizon, confidence), methods in sorted(groups.items()):
        opening = f"At {level_name(confidence)}" + f" over {counted(horizon, 'period')}" * name_horizon
        if not (ran := [method for method in methods if method.tested]):
            sentence = f"{opening}, there are no forecasts to compare."
            found.append(Recommendation(confidence, horizon, "", None, False, False, (), (sentence,)))
            continue
        choice = Selection(ran)
        writer = _Writer(choice, some_skipped=len(ran) < len(methods))
        first, *rest = filter(None, writer.sentences())
        sentences = tuple(f"{sentence}." for sentence in (f"{opening}, {first}", *rest))
        subject = choice.subject
        state = choice.best is not None, not choice.adequate
        found.append(
            Recommendation(
                confidence, horizon, subject.method, subject.window, *state, tuple(writer.named), sentences
            )
        )
    return tuple(found)


def _counts(method: Standing) -> str:
    (row,) = method.tested
    breaches = counted(row["breaches"], "breach", "breaches")
    return f"({breaches} in {row['observations']:,} periods, {round(row['expected'], 1):,g} expected)"


class _Writer:
    """Puts a choice into sentences, which lack the opening ("At 99%, ") and their full stops."""

    def __init__(self, choice: Selection, some_skipped: bool) -> None:
        self.choice, self.some_skipped = choice, some_skipped
        self.windows = Counter(method.method for method in choice.ran)
        self.named: dict[str, None] = {}

    def name(self, method: Standing) -> str:
        several = self.windows[method.method] > 1 and method.window is not None
        return f"{method.method} (window {method.window})" if several else method.method

    def listed(self, methods: list[Standing]) -> str:
        return joined(list(map(self.name, methods)), "others")

    def where(self, method: Standing, rows: ResultColumns) -> str:
        """The series of these rows, by name if they are few. Empty if the method has only one."""
        names, total = rows.cells("series"), len(method.tested)
        if total == 1:
            return ""
        if len(names) > _MOST_NAMED or len(names) == total:
            return f" on {share_of_series(len(names), method.tested.cells('series'))}"
        self.named |= dict.fromkeys(names)
        return f" on {joined(names)}"

    def sentences(self) -> list[str]:
        choice = self.choice
        if not choice.adequate:
            return self.none_adequate()
        if not choice.finalists[0].judged:
            return self.too_short()
        if choice.best is None:
            return [f"{self.listed(choice.finalists)} are adequate, but have no common date to be ranked on"]
        cautions = list(self.cautions(choice.best))
        warning = [f"But {', and '.join(cautions)}"] if cautions else []
        if len(choice.ran) == 1:
            return [f"{choice.best.method} {self.adequacy(choice.best)}", self.only(), *warning]
        opening = f"use {self.name(choice.best)}: it {self.adequacy(choice.best)}"
        return [*[opening, *self.accuracy(choice.best)][: _MOST_SENTENCES - len(warning)], *warning]

    def only(self) -> str:
        return "It is the only method that ran" * self.some_skipped

    def none_adequate(self) -> list[str]:
        choice, leader, subject = self.choice, self.choice.leader, self.choice.subject
        if len(choice.ran) == 1:
            return [f"{leader.method} {self.objection(leader, 'is not adequate')}", self.only()]
        erratic = any(method.adequate for method in choice.rivals)
        sentences = ["no method is both adequate and steady" if erratic else "no method is adequate"]
        if leader.ranked:
            sentences.append(f"The most accurate is {self.name(leader)}, but it {self.objection(leader)}")
        if leader.ranked and subject is not leader:
            sentences.append(
                f"The sample cannot separate it from {self.name(subject)},"
                " which has the better record across markets"
                if leader in choice.steady
                else f"The best of the others is {self.name(subject)}"
            )
        return sentences

    def too_short(self) -> list[str]:
        choice, best, first = self.choice, self.choice.best, self.choice.finalists[0]
        aim = "choose a method" if len(choice.ran) > 1 else f"judge {first.method}"
        most = f"{'at most ' * (len(first.tested) > 1)}{first.independent_breaches.max():.3g}"
        need = f"a pass needs {FEWEST_EXPECTED} expected breaches, and it has {most}"
        failed = [method for method in choice.ran if not method.adequate]
        return [
            f"the sample is too short to {aim}: {need}",
            f"Even so, {self.listed(failed)} {'are' if failed[1:] else 'is'} rejected" if failed else "",
            f"Prefer {self.name(best)}, which has the best record across markets" if best else "",
        ]

    def adequacy(self, method: Standing) -> str:
        total, rejections = len(method.tested), method.rejections
        if total == 1:
            return f"is adequate {_counts(method)}"
        adequate = share_of_series(method.judged - len(rejections), method.tested.cells("series"))
        text = f"is adequate on {adequate}"
        text += f" ({total - method.judged:,} too short to test)" * (method.judged < total)
        if len(rejections) > _MOST_NAMED:
            return f"{text}, and chance can explain the rest"
        return (
            text + f", and chance can explain its rejection{self.where(method, rejections)}"
            if rejections
            else text
        )

    def objection(self, method: Standing, fails: str = "fails") -> str:
        """Why the method is not among the finalists, to follow "it"."""
        if not method.adequate:
            return f"{fails}{self.where(method, method.rejections)} ({method.fault})"
        if self.choice.is_erratic(method):
            return f"is erratic (its VaR jumps by {method.mean_change:.0%} a period)"
        if not method.judged:
            return "has too short a record"
        return f"has too low an ES{self.where(method, method.tested.where('es_verdict', 'reject'))}"

    def accuracy(self, best: Standing) -> Iterator[str]:
        """What choosing it costs, and which methods the sample cannot tell from it."""
        choice, leader = self.choice, self.choice.leader
        if best.score > leader.score and leader not in choice.finalists:
            chance = "" if choice.is_beaten(best) else ", which may be chance"
            yield (
                f"The most accurate is {self.name(leader)}, but it {self.objection(leader)};"
                f" {self.name(best)} scores {best.score / leader.score - 1:.1%} worse{chance}"
            )
        ties = [method for method in choice.finalists if method is not best and method.ranked]
        unable = "is too short to" if best.mean("mcs_p") is None else "cannot"
        if ties and ties[0].score < best.score:
            yield (
                f"The sample {unable} separate it from {self.name(ties[0])}, which scores"
                f" {1 - ties[0].score / best.score:.1%} better, and it has the better record across markets"
            )
        elif best.ranked and best.score == leader.score:
            though = f", though the sample {unable} separate it from {self.listed(ties)}" if ties else ""
            yield f"It is also the most accurate{though}"

    def cautions(self, best: Standing) -> Iterator[str]:
        rows = best.tested
        if len(rows) == 1 and best.count("reject"):
            yield f"its verdict is a narrow rejection ({rows.column('reason')[0]})"
        if best.es_too_low:
            yield f"its ES looks too low{self.where(best, rows.where('es_verdict', 'reject'))}"
        if steadier := self.choice.steadier_rival(best):
            yield (
                f"its VaR is far jumpier than that of {self.name(steadier)}"
                f" ({best.mean_change:.1%} a period, against {steadier.mean_change:.1%})"
            )
        share = sum(filter(None, rows.cells("fallbacks"))) / sum(rows.cells("observations"))
        if share >= _NOTABLE_FALLBACKS:
            yield f"a fallback made {share:.0%} of its forecasts"
        if best.weakly_tested:
            yield "so short a sample is weak evidence"
