"""Which columns were computed from a given one. Only a few pairs pass a first look at their ups and downs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.data.cells.vocabulary import Role, role
from varcli.data.columns.helpers import formulas
from varcli.data.columns.helpers.formulas import Basis, shifted
from varcli.data.columns.helpers.patterns import ENOUGH, is_drawn_from, rounding

_LOOK = 250  # rows of the first look; a match is then proved on all of them
_LAGS = (0, 1, -1)
# Share classes and inverse funds can be exact multiples too, so a multiple needs a header that agrees.
_WORKED = re.compile(
    r"(?i)(?<![a-z])(p/?[ebs]|per|ratio|yield|yld|(mkt|market)\W?(cap|val\w*)|mv|dy|position|holdings?"
    r"|rebased|normali[sz]ed|indexed|scaled|cum\w*|wealth|growth of|loss(es)?|p&l|pnl|p/l"
    r"|excess|deviation|demeaned|z|prev\w*|lag\w*)(?![a-z])"
)
_INSTRUMENT = re.compile(r"(?i:bench|index|\betf\b|fund|class|inverse|short)|^\^?[A-Z&]{3,4}\W?\d*$")


@dataclass(frozen=True, eq=False)
class CandidateColumn:
    title: str
    place: int  # among the columns, from the left
    values: Floats  # (rows,) on the calendar of the file

    @cached_property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @cached_property
    def scatters(self) -> bool:
        """Whether it moves like returns: with both signs, and no memory of the last value."""
        some = self.known[-_LOOK:]
        if len(some) < ENOUGH or not some.min() < 0 < some.max():
            return False
        return bool(np.mean(abs(np.diff(some))) > 0.8 * np.mean(abs(some - np.median(some))))

    @cached_property
    def is_plain(self) -> bool:
        """Whether it moves like a price or its returns. A moving statistic is smoother, or moves in jumps."""
        recent = self.known[-_LOOK:]
        steps = directions(recent)
        momentum = np.mean(steps[1:] * steps[:-1])
        if self.scatters:
            return bool(momentum < -0.15)  # returns tend to turn at each step; their sums do not
        sizes = abs(np.diff(recent))
        even = np.median(sizes) > 0.62 * sizes.mean()
        return bool(even and recent.min() > 0 and max(abs(momentum), abs(steps.mean())) < 0.25)

    @property
    def is_price_field(self) -> bool:
        return (found := role(self.title)) is not None and found < Role.RETURN

    @property
    def starts_from_zero(self) -> bool:
        step = np.median(abs(np.diff(self.known)))
        return bool(min(abs(self.known[[0, -1]])) <= 8 * step and self.known.min() <= 0)


def directions(values: Floats) -> Floats:
    """1, -1, or 0 where a value is unchanged or missing, along the last axis."""
    steps = np.diff(values)
    return np.subtract(steps > 0, steps < 0, dtype=np.float32)


def agreement(first: Floats, second: Floats) -> Floats:
    """(first, second) 1 for rows of directions that always move together or always apart, 0 for chance."""
    both = abs(first) @ abs(second).T
    return np.where(both >= ENOUGH / 2, abs(first @ second.T) / np.maximum(both, 1), 0)


@dataclass(frozen=True)
class SourceColumn:
    """A column that others may have been computed from, and the search for those."""

    source: CandidateColumn
    changes_wanted: bool  # the user says that the series are returns or P&L
    windows: Ints  # to try; none in a table too wide to have been worked in by hand

    def derived(self, others: list[CandidateColumn]) -> dict[CandidateColumn, str]:
        rows = np.flatnonzero(~np.isnan(self.source.values))
        # A column with a history of its own is never a mere function of this one.
        others = [
            c for c in others if np.count_nonzero(abs(c.values[rows]) > 0) >= 0.9 * np.count_nonzero(c.known)
        ]
        found: dict[CandidateColumn, str] = {}
        # In a sheet with the newest row first, formulas often run against time.
        for step in (1, -1):
            basis = Basis(self.source.values[rows[::step]], self._unit())
            if columns := {c: c.values[rows[::step]] for c in others if c not in found}:
                found |= dict(self._row_by_row(basis, columns))
            # A window leaves blank cells where it starts, unless someone has cut them off.
            columns = {
                c: values
                for c, values in columns.items()
                if c not in found and (np.isnan(values[0]) or (step == 1 and not c.is_plain))
            }
            if columns and len(self.windows):
                found |= dict(self._moving(basis, columns))
        return {column: what for column, what in found.items() if what}

    def _unit(self) -> float:
        if not self.source.scatters:
            return 0.0
        size = float(np.mean(abs(self.source.known)))
        return 1.0 if size < 0.12 else 100.0 if size < 12 else 1e4 * size

    def _row_by_row(
        self, basis: Basis, columns: dict[CandidateColumn, Floats]
    ) -> Iterator[tuple[CandidateColumn, str]]:
        """Each column that is a formula of the source's own row, with the formula's name.

        An empty name marks a series that follows the source closely, and must stay.
        """
        table = formulas.OF_RETURNS if basis.unit else formulas.OF_LEVELS
        tried = [(name, formula) for name, variants in table.items() for formula in variants]
        scores = _scores(columns, np.array([formula(basis)[-_LOOK:] for _, formula in tried]))
        # In the order of the returns, a function of them keeps its direction and anything else zigzags.
        order = np.argsort(basis.simple[-_LOOK:])
        steps = directions(np.array([values[-_LOOK:][order] for values in columns.values()]))
        smooth = (steps[:, 1:] * steps[:, :-1] < 0).mean(axis=1) < 0.1
        for (column, values), score, curved in zip(columns.items(), scores, smooth, strict=True):
            verdict = None
            for index, lag in np.argwhere(score > 0.85):
                name, formula = tried[index]
                if slope := formulas.multiple(values, formula, basis, _LAGS[lag]):
                    verdict = self._verdict(column, name, slope, _LAGS[lag], basis)
                    break
            if not verdict and column.place > self.source.place:
                if score[0, 0] > 0.8 and not basis.unit and self._is_ratio(column, values, basis.values):
                    verdict = "a ratio to"
                elif verdict is None and curved and formulas.is_curve(values, basis.simple):
                    verdict = "a function of the return of"
                elif column.scatters and not basis.unit and formulas.is_longer_return(values, basis.values):
                    verdict = "a longer return of"
            if verdict is not None:
                yield column, verdict

    def _is_ratio(self, column: CandidateColumn, values: Floats, price: Floats) -> bool:
        likely = self._is_described(column) or formulas.is_restated(values, price)
        return likely and formulas.is_ratio(values, price)

    def _is_described(self, column: CandidateColumn) -> bool:
        again = re.fullmatch(re.escape(self.source.title) + r"(\.\d)?", column.title)
        field = self.source.is_price_field and not (column.is_price_field or _INSTRUMENT.search(column.title))
        copy = role(self.source.title) is Role.RETURN and not _INSTRUMENT.search(column.title)
        return column.place > self.source.place and bool(
            again or field or copy or _WORKED.search(column.title)
        )

    def _verdict(self, column: CandidateColumn, name: str, slope: float, lag: int, basis: Basis) -> str:
        """What a column that is `slope` times the named formula is; "" if it may be a series all the same."""
        later = column.place > self.source.place
        if name == "total":
            first = column.known[0]
            starts = first, first / (1 + basis.simple[0]), first - basis.values[0]
            made = column.starts_from_zero or (
                later and any(_is_round(x, rounding(column.known)) for x in starts)
            )
            return "the running total of" if made or self.changes_wanted else ""
        if name == "copy" and lag:
            marked = len(column.known) < len(self.source.known) or self._is_described(column)
            return "a shifted copy of" if marked and abs(slope - 1) < 0.01 else ""
        if name == "copy" and basis.unit:
            percent = later and abs(abs(np.log10(abs(slope))) - 2) < 0.01
            described = self._is_described(column) and not _is_geared(slope)
            money = later and abs(slope) > 500
            shifted_up = not column.scatters and column.known.min() > 0 and self.source.is_plain
            return "a multiple of" if percent or described or money or shifted_up else ""
        if name == "copy":
            return self._multiple_of_level(column, slope)
        if name == "return" and basis.unit and (_is_geared(slope / basis.unit) or not later):
            return ""
        if name == "return" and not basis.unit and _is_geared(slope) and (_is_gearing(slope) or not later):
            return "the return of" if _WORKED.search(column.title) else ""
        return f"the {name} of"

    def _multiple_of_level(self, column: CandidateColumn, slope: float) -> str:
        own, level = column.values, self.source.values
        if np.nanmax(abs(own - np.log(level))) <= max(rounding(own), 1e-6):
            return "the logarithm of"  # of a price so steady that its logarithm is a straight line
        if column.starts_from_zero:
            return "" if column.scatters else "the gain so far of"
        if np.nanmedian(abs(own - slope * level)) > 0.02 * np.median(abs(column.known)):
            return ""
        first = column.known[0]
        chosen = (first in (1, 100) or (first >= 1000 and _is_round(first) and first % 100 == 0)) and (
            not _is_round(self.source.known[0])
        )
        # A whole number of shares, to the last digit.
        held = slope > 4.5 and np.nanmax(abs(own - round(slope) * level)) < 1e-9 * first
        # A share class that was launched at 100 drifts away by its fee.
        slack = 2 * (rounding(own) + abs(slope) * rounding(level)) + 1e-6 * column.known[0]
        steady = np.nanmax(abs(own - np.nanmedian(own / level) * level)) <= slack
        rebased = (held or (chosen and steady)) and column.place > self.source.place
        return "a multiple of" if rebased or self._is_described(column) else ""

    def _moving(
        self, basis: Basis, columns: dict[CandidateColumn, Floats]
    ) -> Iterator[tuple[CandidateColumn, str]]:
        if abs(directions(basis.values).sum()) > 0.9 * np.count_nonzero(np.diff(basis.values)):
            return  # one steady rise fits any other
        windows = self.windows[self.windows < len(basis.values) - ENOUGH]
        head = Basis(basis.values[-formulas.RECENT - 1 - int(windows.max(initial=0)) :], basis.unit)
        left, columns = dict(columns), {c: values[-formulas.RECENT :] for c, values in columns.items()}
        for name, statistic, terms in formulas.moving(head, windows) if len(windows) else ():
            scores = _scores(columns, statistic)
            for (column, values), score in zip(columns.items(), scores, strict=True):
                if column not in left or score.max() < 0.5:
                    continue
                own = np.diff(values)
                for best in np.argsort(-score, axis=None)[:4]:
                    index, lag = divmod(int(best), len(_LAGS))
                    steps = [np.diff(shifted(term[index], _LAGS[lag])) for term in (statistic, *terms)]
                    if formulas.regress(own, steps, rounding(values)) is not None:
                        del left[column]
                        yield column, f"a {name} of"
                        break
        for column, values in left.items():
            if name := self._recursive(values, head) or self._stepped(values, basis, windows):
                yield column, f"a {name} of"

    def _recursive(self, values: Floats, head: Basis) -> str:
        own = values[-len(head.values) :]
        steps = directions(own)
        # A volatility decays on most days, and an average keeps its direction; a price does neither.
        moving = max(1, int(np.count_nonzero(steps)))
        if abs(steps.sum()) < 0.2 * moving and steps[1:] @ steps[:-1] < 0.2 * moving:
            return ""
        return formulas.recursion(own, head, 0) or formulas.recursion(own, head, 1)

    def _stepped(self, values: Floats, basis: Basis, windows: Ints) -> str:
        known = values[~np.isnan(values)]
        steps = np.diff(known)
        ordered = (steps >= 0).all() or (steps <= 0).all()
        if not ordered and (steps == 0).mean() < 0.4:
            return ""
        own = np.sort(basis.values)
        if ordered and np.count_nonzero(np.diff(directions(basis.values))) > ENOUGH / 2:
            ends = own[: len(known)], own[-len(known) :]
            if any(np.array_equal(np.sort(known), end) for end in ends):
                return "sorted copy"
        if is_drawn_from(known, own) or is_drawn_from(-known, own):
            return "moving extreme"
        return (
            "moving quantile" if len(windows) and formulas.is_moving_quantile(values, basis, windows) else ""
        )


def _scores(columns: dict[CandidateColumn, Floats], features: Floats) -> Floats:
    """(columns, features, lags) the agreement of their directions."""
    own = directions(np.array([values[-features.shape[1] :] for values in columns.values()]))
    theirs = directions(features)
    return np.stack([agreement(np.roll(own, -lag, axis=1), theirs) for lag in _LAGS], axis=2)


def _is_round(value: float, slack: float = 0) -> bool:
    """Whether a value is a start that someone chose, such as 100 or 250,000."""
    return value > 0 and abs(float(f"{value:.2g}") - value) <= min(0.6 * slack, 1e-3 * value) + 1e-5 * value


def _is_gearing(slope: float) -> bool:
    """Whether a slope is a leverage that funds offer, unlike a weight or the root of a horizon."""
    return any(
        abs(abs(slope) / (k * unit) - 1) < 0.02 for k in (1.25, 1.5, 1.75, 2, 3, 4, 5) for unit in (1, 100)
    )


def _is_geared(slope: float) -> bool:
    size = abs(slope)
    return (0.1 < size < 10 and abs(size - 1) > 0.05) or any(
        abs(size / k - 1) < 0.02 for k in (150, 200, 300)
    )
