"""Leaves the helper columns of a table out of its series, and says so."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.config.data import DataConfig
from varcli.data.columns.bars import MOST_FIELDS
from varcli.data.columns.helpers.derived import CandidateColumn, SourceColumn, agreement, directions
from varcli.data.columns.helpers.draws_and_products import draws_and_products
from varcli.data.columns.helpers.formulas import WINDOWS, WINDOWS_OF_YEARS
from varcli.data.columns.helpers.patterns import CONSTANT, ENOUGH, ORDERED, pattern
from varcli.data.dataset import DatedColumn, on_calendar, union
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.data.series.meaning import interpret
from varcli.notices import fact
from varcli.words import listing

_EDGE = 6  # columns at each side of a universe of series, where any workings would be
_CURRENCY = re.compile(r"[A-Z]{3}(\W?[A-Z]{3})?(=X?| Curncy)?|DEX[A-Z]{4}")
_PEG = re.compile(r"(?<![A-Z])((USD|EUR)\W?[A-Z]{3}|[A-Z]{3}\W?(USD|EUR))(?![A-Z])|(?i:\bpeg|^cash$)")
_SIMULATED = re.compile(
    r"(?i)simul|monte.?carlo|randn?\("
    r"|(?<![a-z])(sim(?! [a-z])|random|draws?|bootstrap\w*|norm\.?s?\.?inv)(?![a-z])"
)
_RISK = re.compile(
    r"(?<![A-Za-z])C?VaR(?![a-z])|(?i:value.at.risk|expected.shortfall|(?<![a-z])(c?var|es)[ _(]*9\d)"
)
_STATISTIC = re.compile(
    r"(?i)(?<![a-z])(ratio|beta|eps|rsi|macd|z.?score|signal|st\.?d(ev)?|variance|[se]ma|drawdown)(?![a-z])"
)
_STRATEGY = re.compile(
    r"(?i)(?<![a-z])(high|low|min|minimum|smart|equal|equally|value|cap)\W?(beta|var|weight)"
)
_PARAMETER = re.compile(
    r"(?i)(?<![a-z])(const\w*|mean|average|avg|weights?|shares|units|quantity|strike|days|window|horizon"
    r"|confidence|multiplier|ones?|zeros?|c?var)(?![a-z])"
)
_LOSS = re.compile(r"(?i)(?!.*(profit|gain)).*(?<![a-z])loss(es)?(?![a-z])")
_SHARE = re.compile(r"(?i)(?<![a-z])(weights?|prob(ability)?|[cp]df|density|percentile)(?![a-z])")
_MNEMONIC = re.compile(r"(?!.*_(INDEX|EQUITY|CURNCY|COMDTY)$)[A-Z][A-Z0-9]+(_[A-Z0-9]+)+")


def without_helpers(columns: list[DatedColumn], config: DataConfig) -> list[DatedColumn]:
    """The same columns, with `helper` set on those that are not series. Some series always stays."""
    places = [i for i, column in enumerate(columns) if column.default]
    if len(places) < 2:
        return columns
    dates = union([column.dates for column in columns])
    wide = len(places) > MOST_FIELDS
    if wide and not _has_prices_and_returns([columns[i].values for i in places]):
        places = [*places[:_EDGE], *places[-_EDGE:]]
    candidates = [_candidate(columns[i], i, dates) for i in places]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a formula that does not apply gives NaN
        found = _alone(candidates, dates, wide)
        # A bad cell is reported, unless it closes a list such as the bins of a histogram.
        found = {c: what for c, what in found.items() if what in ORDERED or not columns[c.place].error}
        derived: dict[CandidateColumn, str] = {}
        rest = [c for c in candidates if c not in found and len(c.known) >= ENOUGH]
        if len(rest) > 1 and not _are_peers(rest):
            derived = _derived(rest, config, wide)
        found |= derived
        if not wide:
            if derived:
                unclear = _unclear([c for c in candidates if c not in found], columns, config)
                left = [c for c in candidates if c in derived or c not in found]
                found |= draws_and_products(left, set(derived), unclear)
            found |= _shares([c for c in rest if c not in found])
            found |= _by_header([c for c in candidates if c not in found], derived)
    if all(what == CONSTANT and _could_be_frozen(candidate, candidates) for candidate, what in found.items()):
        return columns
    if len(found) == len(places) and not wide:
        return columns
    helpers = {candidate.place: what for candidate, what in found.items()}
    return [
        replace(c, default=False, helper=helpers[i]) if i in helpers else c for i, c in enumerate(columns)
    ]


def report(columns: list[DatedColumn], origin: str, config: DataConfig, log: DecisionLog) -> None:
    helpers = [
        f"{quoted(column.label or column.name)} ({column.helper})" for column in columns if column.helper
    ]
    if helpers:
        log.decide("helper columns", listing(helpers, 40), "workings, not series", "columns")
    if helpers and not config.columns:
        words = "{file}: left out {columns:8}. To use one, name it with {option}."
        log.add(fact("helper_columns", words, file=origin, columns=helpers, option=option("columns")))


def _candidate(column: DatedColumn, place: int, dates: Dates) -> CandidateColumn:
    values = on_calendar(column.values, column.dates, dates)
    values[abs(values) > 1e100] = np.nan
    return CandidateColumn(column.label or column.name, place, values)


def _has_prices_and_returns(columns: list[Floats]) -> bool:
    """Whether a wide table has a block of returns beside its prices.

    Judged on a few rows, to cost a wide file nothing. One series gone negative is not enough.
    """
    middle = min(map(len, columns)) // 2
    rows = np.array([values[middle : middle + 16] for values in columns])
    return bool(min((rows < 0).any(axis=1).sum(), (rows > 0).all(axis=1).sum()) > len(columns) / 5)


def _alone(candidates: list[CandidateColumn], dates: Dates, wide: bool) -> dict[CandidateColumn, str]:
    found = {}
    most = max((len(c.known) for c in candidates), default=0)
    rates = sum(bool(_CURRENCY.fullmatch(c.title)) for c in candidates)
    for candidate in candidates:
        what = pattern(candidate.values, dates)
        if what == CONSTANT:
            pegged = _PEG.search(candidate.title) or (rates > 1 and _CURRENCY.fullmatch(candidate.title))
            what = "" if wide or pegged or most < ENOUGH else what
        if not len(candidate.known) and not any(map(str.isalnum, candidate.title)):
            what = "empty"
        if not what and not wide and _is_scrap(candidate, most):
            what = "only a few cells"
        if what:
            found[candidate] = what
    return found


def _could_be_frozen(constant: CandidateColumn, candidates: list[CandidateColumn]) -> bool:
    """Whether a constant could be a price that stands still, or its returns: a series that failed."""
    if _PARAMETER.search(constant.title) or not any(map(str.isalpha, constant.title)):
        return False
    value = constant.known[0]
    others = [c.known for c in candidates if len(c.known) and np.ptp(c.known) and not c.scatters]
    if any(np.isclose(value, [v.mean(), v.min(), v.max()], rtol=1e-5).any() for v in others):
        return False
    return bool(value == 0 if any(c.scatters for c in candidates) else 1 <= value < 1000)


def _is_scrap(candidate: CandidateColumn, most: int) -> bool:
    """Whether a column holds only a few results.

    A few results under a header. A late listing runs to the last date, and moves as a series does.
    """
    rows, known = np.flatnonzero(~np.isnan(candidate.values)), candidate.known
    if not 0 < len(rows) < min(ENOUGH, most / 4) or np.ptp(rows) > 2 * ENOUGH:
        return False
    if rows[-1] < len(candidate.values) - 1 or np.ptp(rows) >= len(rows):
        return True
    smooth = known.min() > 0 and (abs(np.diff(np.log(known))) < 0.4).all()
    return not (smooth or abs(known).max() < 0.5 or known.min() < 0 < known.max())


def _are_peers(candidates: list[CandidateColumn]) -> bool:
    """Whether all are plain prices, or all plain returns, and none the echo of another."""
    if len({c.scatters for c in candidates}) > 1 or not all(c.is_plain for c in candidates):
        return False
    table = np.array([c.values for c in candidates])
    recent = table[:, -250:]
    steps = directions(recent if np.isnan(recent).mean(axis=1).max() < 0.5 else table)
    together = np.maximum(np.triu(agreement(steps, steps), 1), agreement(steps[:, 1:], steps[:, :-1]))
    return bool(together.max() < 0.8)


def _derived(candidates: list[CandidateColumn], config: DataConfig, wide: bool) -> dict[CandidateColumn, str]:
    changes_wanted = config.kind in ("returns", "log_returns", "pnl")
    # A window shows in the blank cells before a formula has enough rows.
    longest = max(len(c.known) for c in candidates)
    blanks = {longest - len(c.known) + more for c in candidates for more in (-1, 0, 1, 2)}
    windows = {*WINDOWS, *WINDOWS_OF_YEARS, *sorted(w for w in blanks if 1 < w <= 1000)[:20]}
    tried = np.array([] if wide else sorted(windows), dtype=np.int64)
    found: dict[CandidateColumn, str] = {}
    for source in sorted(candidates, key=lambda c: changes_wanted and not c.scatters):
        if source in found or (not source.scatters and source.starts_from_zero):
            continue
        others = [c for c in candidates if c is not source and c not in found]
        if len(candidates) > 2 * _EDGE and wide:
            others = [c for c in others if c.scatters and not source.scatters and not changes_wanted]
        derived = SourceColumn(source, changes_wanted, tried).derived(others)
        found |= {column: f"{what} {quoted(source.title)}" for column, what in derived.items()}
    return found


def _unclear(
    candidates: list[CandidateColumn], columns: list[DatedColumn], config: DataConfig
) -> set[CandidateColumn]:
    if len(candidates) < 2:
        return set()
    read = interpret([columns[c.place] for c in candidates], config, DecisionLog())
    return {candidate for candidate, column in zip(candidates, read, strict=True) if column.doubt}


def _shares(candidates: list[CandidateColumn]) -> dict[CandidateColumn, str]:
    """Columns that add up to 1 on every row."""
    parts = [c for c in candidates if c.known.min() >= 0 and c.known.max() <= 1]
    if not 1 < len(parts) < len(candidates):
        return {}
    whole = np.nanmedian(abs(np.sum([c.values for c in parts], axis=0) - 1)) < 2e-4
    return dict.fromkeys(parts, "weights or probabilities") if whole else {}


def _by_header(
    candidates: list[CandidateColumn], derived: dict[CandidateColumn, str]
) -> dict[CandidateColumn, str]:
    """Helper columns that only a header shows, such as draws or a vendor's beta, with what each is."""
    prices = [c for c in candidates if c.is_price_field]
    prices = prices or [c for c in candidates[:1] if derived and not c.scatters]
    found = {}
    for candidate in candidates:
        title = candidate.title
        if _STRATEGY.search(title):
            continue
        if _SIMULATED.search(title) and (candidate.scatters or " " in title):
            found[candidate] = "simulated"
        elif _RISK.search(title) and not candidate.scatters:
            found[candidate] = "a risk figure"
        elif _LOSS.match(title) and candidate.scatters and not candidates[0].scatters:
            found[candidate] = "a loss"
        elif _SHARE.search(title) and ((candidate.known >= 0) & (candidate.known <= 1)).all():
            found[candidate] = "weights or probabilities"
        elif len(prices) == 1 and candidate is not prices[0]:
            mnemonic = prices[0].title.startswith("PX_") and _MNEMONIC.fullmatch(title)
            if mnemonic or (
                _STATISTIC.search(title)
                and (prices[0].is_price_field or candidate.place > min(c.place for c in derived))
            ):
                found[candidate] = f"a detail of {quoted(prices[0].title)}"
    return found if any(len(c.known) and c not in found for c in candidates) else {}
