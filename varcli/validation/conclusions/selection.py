"""The rule that chooses a method at one confidence and horizon. `benchmarks.recommendation` tests it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varcli.validation.conclusions.by_method import Standing
from varcli.validation.rows.stability import JUMPY

# How the methods have done across markets, best first: docs/tests.md has the figures. Those not named, which
# include users' own, stand with the other methods that follow volatility.
_RECORD = {
    "pooled_dcc": 0,  # on one series and one day it is `pooled`
    "pooled": 1,
    "blend": 2,
    "ensemble": 3,
    **dict.fromkeys(("normal", "lognormal", "historical", "student_t", "cornish_fisher", "evt"), 5),
    **dict.fromkeys(("monte_carlo", "variance_covariance"), 5),
}
_FAT_TAILED_GARCH, _UNKNOWN = 3, 4
# A method that ran on fewer than this share of the series of the widest is no answer for the run.
_LEAST_COVERAGE = 0.9
_GLARING = 1.5  # times the lowest score: in no year of the benchmark was `pooled` so far behind
_FEWEST_SERIES, _NEARLY_ALL = 6, 0.9
_MOST_NOISE = 0.1  # which the built-in methods hardly ever pass on real markets
_PERIODS_TO_SEE_NOISE = 1000
_FAR_JUMPIER = 2  # times the mean change
_CLOSE_SCORE = 1.05


def record(method: Standing) -> int:
    """The method's place across markets; the lowest is best."""
    if method.name == "garch" and ":dist=" in method.spec:  # the default, a normal tail, is not spelt out
        return _FAT_TAILED_GARCH
    return _RECORD.get(method.name, _UNKNOWN)


class Selection:
    """The steps from the methods that ran to the one to use. Each list has the most accurate first."""

    def __init__(self, ran: Sequence[Standing]) -> None:
        self.ran = sorted(ran, key=lambda method: method.score)
        widest = max(len(method.tested) for method in ran)
        self.rivals = [method for method in self.ran if len(method.tested) >= _LEAST_COVERAGE * widest]
        self.leader = self.rivals[0]
        self._beaten = set(filter(self._loses_clearly, self.rivals))
        self.steady = [method for method in self.rivals if not self.is_erratic(method)]
        self.adequate = [method for method in self.steady if method.adequate]
        judged = [method for method in self.adequate if method.judged] or self.adequate
        # The most accurate of them stays even if an inadequate method beats it.
        tied = [method for method in judged if method is judged[0] or not self.is_beaten(method)]
        # A method without an ES gains nothing by it.
        some_es_holds = any(method.has_es() and not method.es_too_low for method in tied)
        self.finalists = [method for method in tied if not (some_es_holds and method.es_too_low)]
        self.best = self._best() if self.finalists else None

    @property
    def subject(self) -> Standing:
        """The method to use or, if there is none, the one to fall back on."""
        if self.best:
            return self.best
        proven = [one for one in self.steady if record(one) < _UNKNOWN and not self.is_beaten(one)]
        return min(proven, key=record) if proven else (self.steady or self.rivals)[0]

    def _best(self) -> Standing | None:
        # Where the best record is clearly beaten, the data is unlike the markets that it comes from.
        typical = not self.is_beaten(min(self.rivals, key=record))
        first, best = self.finalists[0], min(self.finalists, key=record)
        # A desk's own model has no such record, and knows its positions. It stays while it leads steadily.
        incumbent = best.window and not first.window and first.mean_change <= best.mean_change
        if incumbent or not typical:
            best = first
        sample_can_choose = best.judged and (best.ranked or len(self.finalists) == 1)
        # Without evidence from the sample, a record across markets does not displace a desk's own model.
        proven = len(self.ran) > 1 and record(best) < _UNKNOWN and all(one.window for one in self.finalists)
        return best if sample_can_choose or proven else None

    def is_beaten(self, method: Standing) -> bool:
        """Is it less accurate than the leader by more than chance?"""
        return method in self._beaten

    def _loses_clearly(self, method: Standing) -> bool:
        if not self.leader.score < method.score < math.inf:
            return False
        too_short_to_test = method.mean("mcs_p") is None and method.judged
        if method.outscored or (too_short_to_test and method.score > _GLARING * self.leader.score):
            return True
        # A lead that no one series can show may be plain from them all.
        best = self.leader.series_scores
        worse = [score > best[name] for name, score in method.series_scores.items() if name in best]
        everywhere = len(worse) >= _FEWEST_SERIES and sum(worse) >= _NEARLY_ALL * len(worse)
        return everywhere and bool(method.judged)

    def is_erratic(self, method: Standing) -> bool:
        """Is its VaR partly noise? A short sample cannot show that, so there a newcomer's jumps must pay."""
        jumps = method.mean_change > JUMPY * math.sqrt(method.horizon)
        short = method.tested.column("observations").max() < _PERIODS_TO_SEE_NOISE
        suspect = jumps and short and record(method) >= _UNKNOWN
        steadier = (rival for rival in self.rivals if method.mean_change > _FAR_JUMPIER * rival.mean_change)
        return method.noise > _MOST_NOISE or (suspect and not all(map(self.is_beaten, steadier)))

    def steadier_rival(self, method: Standing) -> Standing | None:
        """The most accurate of the close rivals whose VaR moves far less."""
        for rival in self.rivals:
            inseparable = rival in self.finalists and rival.mean("mcs_p") is not None
            close = inseparable or rival.score < _CLOSE_SCORE * method.score
            if close and method.mean_change > _FAR_JUMPIER * rival.mean_change:
                return rival
        return None
