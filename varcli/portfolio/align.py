"""Puts a portfolio's columns on the dates that its holdings share, before returns are taken."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.data.series.returns import to_returns, when
from varcli.data.series.weekdays import trading_days
from varcli.errors import CannotRun
from varcli.models.books.book import UNKNOWN, UNPRICED, Gaps
from varcli.notices import Notice, warning
from varcli.portfolio.factors import Factor

_QUOTED = ("prices", "levels")  # the other kinds are changes already


@dataclass(frozen=True)
class Aligned:
    """Every period between shared dates. Those that cannot be used are there too, but not `kept`."""

    dates: Dates  # (n,) the end of each period
    starts: Dates  # (n + 1,) the date at which each period begins; the last is the period after the data
    rows: Ints  # (n + 1,) the data's row at `starts`; -1 before the first
    moves: Floats  # (n, F) simple returns, or differences for money and levels; 0 without a price
    levels: Floats  # (n + 1, F) the latest at `starts`, or 0; meaningful for prices and levels only
    gaps: Gaps  # (n, F)
    kept: Bools  # (n,)
    notices: tuple[Notice, ...]

    @property
    def kept_origins(self) -> Bools:
        return np.append(self.kept, True)

    def kept_moves(self) -> tuple[Floats, Gaps | None]:
        """No move may reach across a period that is left out."""
        if not self.gaps.any():
            return self.moves[self.kept], None
        gaps, unpriced = self.gaps.copy(), self.gaps == UNPRICED
        gaps[1:][unpriced[:-1] & ~self.kept[:-1, None]] = UNKNOWN
        gaps[:-1][unpriced[:-1] & ~self.kept[1:, None]] = UNKNOWN
        return np.where(gaps == UNKNOWN, 0.0, self.moves)[self.kept], gaps[self.kept]


def _checked(factor: Factor, dates: Dates, held: Bools) -> Floats:
    """The values, without what no holding can depend on: zeros before a listing, and faults after a sale."""
    values = factor.values
    is_price = factor.kind == "prices" and not factor.signed
    faulty = (np.abs(values) > 1e100) | (is_price & (values <= 1e-50))
    if factor.ruin is not None:
        faulty[factor.ruin :] = False
    if not faulty.any():
        return values
    rows = np.flatnonzero(held)
    first = min(int(np.argmax(np.nan_to_num(values) != 0)), rows[0]) if len(rows) else 0
    used = slice(first, min(rows[-1] + 2, factor.ruin or len(values)) if len(rows) else 0)
    try:
        to_returns(values[used], dates[used], "levels" if factor.signed else factor.kind)
    except CannotRun as error:
        raise CannotRun(f"{factor.name}: {error.message}", error.fix) from None
    return np.where(faulty, np.nan, values)


def _required(held: Bools, present: Bools, missed: Ints, max_gap: int) -> Bools:
    """(rows,) held, or sold on a holiday: the sale then waits for the next price."""
    rows = np.arange(len(held))
    before = np.maximum.accumulate(np.where(present, rows, 0))
    after = np.minimum.accumulate(np.where(present, rows, len(rows))[::-1])[::-1]
    reopens = (after < len(rows)) & (missed[np.minimum(after, len(rows) - 1)] - missed[before] <= max_gap)
    return np.asarray(held | (~present & held[before] & reopens))


def _quoted_moves(factor: Factor, quotes: Floats, missed: Ints, max_gap: int) -> tuple[Floats, Floats, Gaps]:
    """Moves, levels and gaps from the (n + 1,) quotes at the periods' boundaries."""
    priced, gaps = ~np.isnan(quotes), np.zeros(len(quotes) - 1, dtype=np.int8)
    if not priced.all():
        latest = np.maximum.accumulate(np.where(priced, np.arange(len(quotes)), 0))
        stale = ~priced[:-1] & (missed[1:] - missed[latest[:-1]] > max_gap)
        quotes = quotes[latest]
        gaps[np.isnan(quotes[:-1]) | stale] = UNKNOWN
        gaps[~priced[1:]] = UNPRICED
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = quotes[1:] / quotes[:-1] - 1 if factor.kind == "prices" else np.diff(quotes)
    return np.where(np.isfinite(moves), moves, 0.0), np.where(np.isnan(quotes), 0.0, quotes), gaps


def _summed_moves(factor: Factor, values: Floats, rows: Ints, holes: Bools) -> Floats:
    """Bitcoin's weekend returns belong to the portfolio's Monday."""
    own = np.where(holes, 0.0, np.nan_to_num(values))[: rows[-1] + 1]
    moves: Floats = np.add.reduceat(own, rows[:-1] + 1)
    if factor.kind == "returns":
        moves = np.where(np.diff(rows) > 1, np.multiply.reduceat(1 + own, rows[:-1] + 1) - 1, moves)
    return np.expm1(moves) if factor.kind == "log_returns" else moves


def align(factors: Sequence[Factor], dates: Dates, max_gap: int, held: Bools | None = None) -> Aligned:
    """`held` is (F, rows): whether a factor is held over the period that would begin there. Default: all."""
    if held is None:
        held = np.ones((len(factors), len(dates)), dtype=bool)
    columns = [_checked(factor, dates, own) for factor, own in zip(factors, held, strict=True)]
    present = ~np.isnan(columns)
    open_days = np.array([trading_days(dates, known) for known in present])
    missed = np.cumsum(open_days & ~present, axis=1)
    required, traded = held.copy(), present.copy()
    for index, factor in enumerate(factors):
        if not present[index].all() and not held[index].all():
            required[index] = _required(held[index], present[index], missed[index], max_gap)
        if factor.ruin is not None:
            traded[index, factor.ruin + 1 :] = False
    complete = (present | ~required).all(axis=0) & traded[held.any(axis=1) | ~held.any()].any(axis=0)
    shared = np.flatnonzero(complete)
    if len(shared) < 3:
        sparsest = factors[int((required & ~present).sum(axis=1).argmax())].name
        raise CannotRun(
            f"its assets have {len(shared)} dates in common.", f"Check {sparsest}, which has the fewest."
        )
    quoted = np.array([factor.kind in _QUOTED for factor in factors])
    # Prices spend their first row as the base; returns do not.
    based = bool((quoted & required[:, shared[0]]).any())
    rows = shared if based else np.insert(shared, 0, shared[0] - 1)
    boundaries = np.maximum(rows, 0)

    def inside_each_period(marks: Bools) -> Ints:
        return np.diff(np.append(0, np.cumsum(marks))[rows + 1])

    # A blank return on a day that its asset does trade may hide a move, so nothing may be carried across it.
    blanks = open_days & ~present & ~quoted[:, None]
    holes = np.asarray((blanks & required).any(axis=0))
    moves, gaps = np.empty((len(factors), len(rows) - 1)), np.zeros((len(factors), len(rows) - 1), np.int8)
    levels = np.zeros((len(factors), len(rows)))
    for index, (factor, values) in enumerate(zip(factors, columns, strict=True)):
        if quoted[index]:
            quotes = np.where(rows < 0, np.nan, values[boundaries])
            moves[index], levels[index], gaps[index] = _quoted_moves(
                factor, quotes, missed[index, boundaries], max_gap
            )
        else:
            moves[index] = _summed_moves(factor, values, rows, holes)
            gaps[index, ~present[index, rows[1:]]] = UNPRICED
            gaps[index, inside_each_period(blanks[index] & ~holes) > 0] = UNKNOWN

    all_open = np.asarray((open_days | ~required).all(axis=0))
    kept = inside_each_period(all_open & ~complete) <= max_gap
    if based:
        kept &= inside_each_period(holes) == 0
    for index, factor in enumerate(factors):
        # A suspension often comes before a total loss, and must not hide it.
        if factor.ruin is not None and 0 <= (period := int(np.searchsorted(rows, factor.ruin)) - 1) < len(
            kept
        ):
            kept[period] |= held[index, boundaries[period]]
    notices = []
    if lost := int(np.count_nonzero((traded & required).any(axis=0) & ~complete)):
        words = "uses the {dates:,} dates on which every asset held has a value, and loses {lost:# row}"
        notices.append(warning("lost_rows", words, dates=len(shared), lost=lost))
    if not kept.all():
        words = "drops {dropped:# return} across a blank one or over {max_gap} missing rows"
        notices.append(warning("dropped_returns", words, dropped=int((~kept).sum()), max_gap=max_gap))
    unvalued = (gaps != 0) & held[:, boundaries[:-1]]
    if unvalued.any():
        period, index = np.argwhere(unvalued.T)[0].tolist()
        words = "leaves out {periods:# period} in which an asset was held without a price, first {first}"
        first = f"{factors[index].name} after its close {when(dates[boundaries[period]])}"
        notices.append(warning("unpriced", words, periods=int(unvalued.any(axis=0).sum()), first=first))
        kept &= ~unvalued.any(axis=0)
    later = shared[-1] + 1 + np.flatnonzero(all_open[shared[-1] + 1 :])
    if len(later) and (lacking := np.flatnonzero((required & ~present)[:, later[0]])).size:
        words = "the portfolio ends {end}, before the data does {last}, for want of a later value of {assets}"
        assets = [factors[index].name for index in lacking.tolist()]
        notices.append(
            warning("ends_early", words, end=when(dates[shared[-1]]), last=when(dates[-1]), assets=assets)
        )
    starts = dates[boundaries]
    if rows[0] < 0:
        starts[0] -= 1
    moves, levels, gaps = moves.T.copy(), levels.T.copy(), gaps.T.copy()
    return Aligned(dates[rows[1:]], starts, rows, moves, levels, gaps, kept, tuple(notices))
