"""Puts a portfolio's columns on the dates that its holdings share, before returns are taken."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.data.dataset import Dataset
from varcli.data.series.calendar import DAYS, period_starts
from varcli.data.series.returns import QUOTED, check_values, when
from varcli.errors import CannotRun
from varcli.models.books.book import UNKNOWN, UNPRICED, Gaps
from varcli.notices import Notice, note, warning
from varcli.portfolio.factors import Factor
from varcli.portfolio.periods import BookRows, book_rows

# Whether each span, from one array of dates to another, has too many missing values for one factor.
_TooLong = Callable[[Dates, Dates], Bools]
_YEAR = 250
_CARRY = "--holidays carry values it whenever one of them trades"


@dataclass(frozen=True)
class Aligned:
    """Every period between shared dates. Those before `start`, or that cannot be used, are not `kept`."""

    dates: Dates  # (n,) the end of each period
    starts: Dates  # (n + 1,) the date at which each period begins; the last is the period after the data
    rows: Ints  # (n + 1,) the data's last row before each period, perhaps a blank one; -1 before the first
    moves: Floats  # (n, F) simple returns, or differences for money and levels; 0 without a price
    levels: Floats  # (n + 1, F) the latest at `starts`, or 0; meaningful for prices and levels only
    gaps: Gaps  # (n, F)
    kept: Bools  # (n,)
    notices: tuple[Notice, ...]
    late: tuple[str, ...]  # the factors for want of which it ends before the data does

    @property
    def kept_origins(self) -> Bools:
        return np.append(self.kept, True)

    def latest(self, values: Floats) -> Floats:
        """(n + 1,) a column of the data as it last stood at each of `starts`; NaN before its first value."""
        known = np.flatnonzero(~np.isnan(values))
        return np.asarray(np.append(np.nan, values[known])[known.searchsorted(self.rows, "right")])

    def kept_moves(self) -> tuple[Floats, Gaps | None]:
        """No move may reach across a period that is left out."""
        if not self.gaps.any():
            return self.moves[self.kept], None
        gaps = self.gaps.copy()
        for own in () if self.kept.all() else gaps.T:
            # Periods without a price count as one with the period in which it resumes.
            moves = np.cumsum(np.append(False, own[:-1] != UNPRICED))
            own[np.isin(moves, moves[~self.kept])] = UNKNOWN
        return np.where(gaps == UNKNOWN, 0.0, self.moves)[self.kept], gaps[self.kept]


def _checked(factor: Factor, book: BookRows, index: int, ruin: int | None) -> Floats:
    """The values, less faults on which no return depends: before a listing or `start`, or after a sale."""
    values: Floats = book.values[index]
    is_price = factor.kind == "prices" and not factor.signed
    faulty = (np.abs(values) > 1e100) | (is_price & (values <= 1e-50))
    if ruin is not None:
        faulty[ruin:] = False
    if not faulty.any():
        return values
    if len(held := np.flatnonzero(book.held[index])):
        first = max(min(int(np.argmax(np.nan_to_num(values) != 0)), held[0]), book.first)
        # Up to the first of its values after the sale.
        used = first + np.flatnonzero(~np.isnan(values[first:ruin]))
        used = used[: used.searchsorted(held[-1], "right") + 1] if held[-1] >= book.first else used[:0]
        try:
            check_values(values[used], book.dates[used], "prices" if is_price else "levels")
        except CannotRun as error:
            raise CannotRun(f"{factor.name}: {error.message}", error.fix) from None
    return np.where(faulty, np.nan, values)


def _required(held: Bools, present: Bools, dates: Dates, too_long: _TooLong) -> Bools:
    """(rows,) held, or sold on a holiday: the sale then waits for the next price."""
    rows = np.arange(len(held))
    before = np.maximum.accumulate(np.where(present, rows, 0))
    after = np.minimum.accumulate(np.where(present, rows, len(rows))[::-1])[::-1]
    waits = ~held & ~present & present[before] & held[before] & (after < len(rows))
    waits[waits] = ~too_long(dates[before[waits]], dates[after[waits]])
    return np.asarray(held | waits)


def _quoted_moves(
    factor: Factor, quotes: Floats, dates: Dates, too_long: _TooLong
) -> tuple[Floats, Floats, Gaps]:
    """Moves, levels and gaps from the (n + 1,) quotes at the periods' boundaries."""
    priced, gaps = ~np.isnan(quotes), np.zeros(len(quotes) - 1, dtype=np.int8)
    if not priced.all():
        latest = np.maximum.accumulate(np.where(priced, np.arange(len(quotes)), 0))
        quotes = quotes[latest]
        resumes = np.flatnonzero(~priced[:-1] & priced[1:])
        gaps[resumes[too_long(dates[latest[resumes]], dates[resumes + 1])]] = UNKNOWN
        gaps[np.isnan(quotes[:-1])] = UNKNOWN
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


def align(factors: Sequence[Factor], dataset: Dataset, held: Bools | None = None) -> Aligned:
    """`held` is (F, rows): whether a factor is held over the period that would begin there. Default: all."""
    if held is None:
        held = np.ones((len(factors), len(dataset.dates)), dtype=bool)
    return _Alignment(factors, dataset, book_rows(factors, dataset, held)).aligned()


class _Alignment:
    """Rows here are the book's: the data's, or its weeks or months."""

    def __init__(self, factors: Sequence[Factor], dataset: Dataset, book: BookRows) -> None:
        self.factors, self.dataset, self.book, self.config = factors, dataset, book, dataset.config
        self.ruins = [None if one.ruin is None else int(book.rows.searchsorted(one.ruin)) for one in factors]
        self.columns = [_checked(one, book, index, self.ruins[index]) for index, one in enumerate(factors)]
        self.too_long = [
            partial(calendar.too_long, max_gap=dataset.max_gap, frequency=self.config.frequency)
            for calendar in book.calendars
        ]
        self.present = ~np.isnan(self.columns)
        self.required = book.held.copy()
        for index in np.flatnonzero(~self.present.all(axis=1) & ~book.held.all(axis=1)):
            own = book.held[index], self.present[index], book.dates, self.too_long[index]
            self.required[index] = _required(*own)
        traded = book.traded & self.present
        self.active: Bools = np.asarray((traded & self.required).any(axis=0))
        # While it holds nothing that trades, it keeps the dates of what it has held, or else of what it will.
        markets = traded.any(axis=1, keepdims=True)
        so_far = np.logical_or.accumulate(book.held & markets, axis=1)
        clock = np.where(so_far.any(axis=0), so_far, book.held.any(axis=1, keepdims=True) | ~so_far.any())
        trades = np.where((self.required & markets).any(axis=0), self.active, (traded & clock).any(axis=0))
        self.complete = (self.present | ~self.required).all(axis=0) & trades
        self.shared = np.flatnonzero(self.complete)
        if (count := np.count_nonzero(self.shared >= book.first)) < 3:
            sparsest = factors[int((self.required & ~self.present)[:, book.first :].sum(axis=1).argmax())]
            fix = f"Check {sparsest.name}, which has the fewest."
            if len(factors) > 1 and book.dates.dtype.kind == "M" and book.dates.dtype != DAYS:
                fix += " --frequency daily joins their closes."
            elif len(factors) > 1 and self.config.holidays == "drop":
                fix += f" {_CARRY}."
            raise CannotRun(f"its assets have {count} dates in common.", fix)

    def _opens(self, index: int, rows: Ints) -> Bools:
        """Whether a factor trades on the weekday of each row."""
        if self.config.frequency in ("weekly", "monthly") or not len(self.book.calendars[index].dates):
            return np.ones(len(rows), dtype=bool)
        return self.book.calendars[index].opens(self.book.dates[rows])

    def aligned(self) -> Aligned:
        factors, book, shared, required = self.factors, self.book, self.shared, self.required
        quoted = np.array([factor.kind in QUOTED for factor in factors])
        # Prices spend their first row as the base; returns do not.
        based = bool((quoted & required[:, shared[0]]).any())
        rows = shared if based else np.insert(shared, 0, shared[0] - 1)
        boundaries = np.maximum(rows, 0)
        starts, held = book.dates[boundaries], book.held[:, boundaries[:-1]]
        if not based:
            starts[:1] = period_starts(starts[1:2], self.config.frequency)
            starts.view(np.int64)[0] -= 1

        def inside_each_period(marks: Bools) -> Bools:
            return np.diff(np.append(0, np.cumsum(marks))[rows + 1]) > 0

        # A blank return on a day that its asset trades may hide a move, so nothing may be carried across it.
        blanks = ~self.present & ~quoted[:, None] & (self.active | self.complete)
        for index in np.flatnonzero(blanks.any(axis=1)).tolist():
            blanks[index, blanks[index].copy()] = self._opens(index, np.flatnonzero(blanks[index]))
        holes = np.asarray((blanks & required).any(axis=0))
        moves, gaps = np.empty(held.shape), np.zeros(held.shape, np.int8)
        levels = np.zeros((len(factors), len(rows)))
        for index, (factor, values) in enumerate(zip(factors, self.columns, strict=True)):
            if quoted[index]:
                quotes = np.where(rows < 0, np.nan, values[boundaries])
                found = _quoted_moves(factor, quotes, starts, self.too_long[index])
                moves[index], levels[index], gaps[index] = found
            else:
                moves[index] = _summed_moves(factor, values, rows, holes)
                gaps[index, ~self.present[index, rows[1:]]] = UNPRICED
                gaps[index, inside_each_period(blanks[index] & ~holes)] = UNKNOWN

        priced = (required[:, boundaries[:-1]] & quoted[:, None]).any(axis=0)
        dropped = self._too_long(starts, held) | (priced & inside_each_period(holes))
        for index, ruin in enumerate(self.ruins):
            # A suspension often comes before a total loss, and must not hide it.
            if ruin is not None and 0 <= (period := int(rows.searchsorted(ruin)) - 1) < len(dropped):
                dropped[period] &= not held[index, period]
        used = np.where(priced, boundaries[:-1], rows[1:]) >= book.first
        unvalued = (gaps != 0) & held & used
        late = self._late()
        notices = (*self._losses(dropped & used, unvalued, starts), *book.notices, *self._ending(late))
        return Aligned(
            book.dates[rows[1:]],
            starts,
            np.where(rows < 0, -1, book.rows[boundaries]),
            *(moves.T.copy(), levels.T.copy(), gaps.T.copy()),
            kept=used & ~dropped & ~unvalued.any(axis=0),
            notices=notices,
            late=late,
        )

    def _too_long(self, starts: Dates, held: Bools) -> Bools:
        """(n,) the periods that are too long on the calendar of everything held over them."""
        held = held & self.book.traded.any(axis=1, keepdims=True)
        found = np.asarray(held.any(axis=0))
        for index, too_long in enumerate(self.too_long):
            if len(periods := np.flatnonzero(found & held[index])):
                found[periods] = too_long(starts[periods], starts[periods + 1])
        return found

    def _losses(self, dropped: Bools, unvalued: Bools, starts: Dates) -> list[Notice]:
        """Warnings of the rows and periods that are left out."""
        notices, shared = [], self.shared[self.shared >= self.book.first]
        lost = np.flatnonzero(self.active & ~self.complete)
        if len(lost := lost[lost >= self.book.first]):
            words = "uses the {dates:,} dates on which every asset held has a value, and loses {lost:# row}"
            # Nothing is carried before an asset's first price, or through a whole month.
            if self.config.holidays == "drop" and lost[-1] > shared[0] and self.config.frequency != "monthly":
                words += f" ({_CARRY})"
            # A few holidays are routine, unless they are many among the dates behind today's figure.
            recent = shared[-_YEAR:]
            many = 100 * len(lost) >= len(shared) or 100 * np.count_nonzero(lost > recent[0]) >= len(recent)
            notices.append((warning if many else note)("lost_rows", words, dates=len(shared), lost=len(lost)))
        if count := int(dropped.sum()):
            words = "drops {dropped:# return} across a blank one or over {max_gap} missing rows"
            notices.append(warning("dropped_returns", words, dropped=count, max_gap=self.config.max_gap))
        if unvalued.any():
            period, index = np.argwhere(unvalued.T)[0].tolist()
            words = "leaves out {periods:# period} in which an asset was held without a price, first {first}"
            first = f"{self.factors[index].name} after its close {when(starts[period])}"
            notices.append(warning("unpriced", words, periods=int(unvalued.any(axis=0).sum()), first=first))
        return notices

    def _late(self) -> tuple[str, ...]:
        """What has no value on the first later row on which everything held should have one."""
        later = np.arange(self.shared[-1] + 1, len(self.book.dates))
        lacking = (self.required & ~self.present)[:, later]
        due = np.asarray(lacking.any(axis=0))
        for index in np.flatnonzero(lacking.any(axis=1)).tolist():
            due &= ~lacking[index] | self._opens(index, later)
        if not due.any():
            return ()
        place, end = int(due.argmax()), self.dataset.dates[-1:]
        # The data may go on for other columns alone, in hours or days on which this one does not trade.
        return tuple(
            self.factors[index].name
            for index in np.flatnonzero(lacking[:, place]).tolist()
            if self.active[later[place:]].any()
            or not len((calendar := self.book.calendars[index]).dates)
            or calendar.exceeds(calendar.dates[-1:], end, 0)[0]
        )

    def _ending(self, late: tuple[str, ...]) -> list[Notice]:
        """Warnings that the book ends before its data does, or on values that are older than its date."""
        book, last, dates = self.book, int(self.shared[-1]), self.dataset.dates
        notices, end = [], book.dates[last : last + 1]
        if late:
            words = (
                "the portfolio ends {end}, before the data does {last}, for want of a later value of {assets}"
                " (--proxy lets another series stand in)"
            )
            notices.append(warning("ends_early", words, end=when(end[0]), last=when(dates[-1]), assets=late))
        older = []
        for index in np.flatnonzero(book.held[:, last] & (end.dtype == DAYS)).tolist():
            own = book.calendars[index].dates
            own = own[: own.searchsorted(end[0], "right")][-1:]
            if book.calendars[index].exceeds(own, end[: len(own)], 0).any():
                older.append(f"{self.factors[index].name} {when(own[0])}")
        if older:
            words = "the latest values are older than {end} for {found}"
            notices.append(warning("older_values", words, end=str(end[0]), found=older))
        return notices
