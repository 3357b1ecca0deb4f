"""What each position lost on each breach, and whether one position or the whole market did it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats, Row
from varcli.engine.fund.components import ComponentVar, ExplainRequest, VarPath
from varcli.engine.requests import backtest_request
from varcli.errors import CannotRun
from varcli.notices import note, note_cell
from varcli.portfolio.decompose import TOTAL
from varcli.validation.rows.result_columns import date_text

BREACH_COLUMNS: dict[str, type] = {
    "date": str,
    "asset": str,
    "pnl": float,
    "share": float,
    "component_var": float,
    "sigmas": float,
    "kind": str,
    "cause": str,
    "explanation": str,
    "note": str,
}
# A move is measured against RiskMetrics' volatility of the periods before it, whatever the method.
_DECAY, _PERIODS = 0.94, 250
_UNUSUAL = 2.0  # volatilities
_BROAD = 2 / 3  # of the parts that move


class _Outcome(NamedTuple):
    """One period's P&L by part. All is (K,) but the last."""

    names: list[str]
    pnl: Floats
    sigmas: Floats  # the move of one long unit over its volatility; NaN for what has never moved
    total_sigmas: float
    rest_sigmas: float  # of all but the part that lost most


def _pnl(asked: ExplainRequest, origin: int) -> tuple[dict[str, float], Floats]:
    """Each part's P&L over the horizon, as the backtest takes it, and the factors' moves."""
    subject, book, horizon = asked.subject, asked.book, asked.horizon
    move = book.moves[origin]
    for step in book.moves[origin + 1 : origin + horizon]:
        move = book.then(move, step)
    if not book.weighted:
        parts = asked.parts(book.ahead(horizon), origin)
        return dict(zip(parts.names, parts.sizes * parts.unit_pnl(move[None])[0], strict=True)), move
    # Weights are those of each period, and each period's P&L is earned on what the ones before have left.
    pnl: dict[str, float] = {}
    for period in range(origin, origin + horizon):
        compounds = subject.series.kind == "returns"
        worth = 1 + compounds * (-1 if subject.short else 1) * sum(pnl.values())
        parts = asked.parts(book, period)
        for name, gain in zip(
            parts.names, parts.sizes * parts.unit_pnl(book.moves[[period]])[0], strict=True
        ):
            pnl[name] = pnl.get(name, 0.0) + worth * gain
    return pnl, move


def _outcome(asked: ExplainRequest, origin: int) -> _Outcome:
    book = asked.book
    parts, (by_name, move) = asked.parts(book, origin), _pnl(asked, origin)
    past = parts.unit_pnl(book.moves[max(origin - _PERIODS, 0) : origin])
    weights = _DECAY ** np.arange(len(past))[::-1]

    def sigmas(gain: Floats | float, history: Floats) -> Floats:
        volatility = np.sqrt(asked.horizon * weights @ history**2 / weights.sum())
        return gain / np.where(volatility > 0, volatility, np.nan)

    own = dict(zip(parts.names, sigmas(parts.unit_pnl(move[None])[0], past), strict=True))
    held = {name for name, size in zip(parts.names, parts.sizes, strict=True) if size}
    names = sorted((name for name, gain in by_name.items() if gain or name in held), key=by_name.__getitem__)
    pnl, others = np.array([by_name[name] for name in names]), np.array(parts.names) != names[0]
    return _Outcome(
        names,
        pnl + 0.0,
        np.array([own.get(name, np.nan) for name in names]),
        float(sigmas(pnl.sum(), past @ parts.sizes)),
        float(sigmas(pnl[1:].sum(), past @ (parts.sizes * others))),
    )


def _cause(outcome: _Outcome, asked: ExplainRequest) -> tuple[str, str]:
    """`position` if one made over half the loss while the rest had a usual day; `market` if most lost."""
    name, share, moving = outcome.names[0], outcome.pnl[0] / outcome.pnl.sum(), ~np.isnan(outcome.sigmas)
    size = (
        ""
        if math.isnan(outcome.sigmas[0])
        else f", on a move of {abs(outcome.sigmas[0]):.1f} times its volatility"
    )
    largest = f"{name} lost {asked.amount(-outcome.pnl[0])}, {share:.0%} of it{size}"
    part = asked.config.by or "position"
    if share > 0.5 and not outcome.rest_sigmas < -_UNUSUAL:
        return "position", f"One {part} did it: {largest}."
    losers, count = moving & (outcome.pnl < 0), int(moving.sum())
    breadth = f"{losers.sum():,} of {count:,} lost"
    if losers.any() and losers.sum() >= _BROAD * count:
        typical = float(np.median(np.abs(outcome.sigmas[losers])))
        return (
            "market",
            f"The whole market did it: {breadth}, typically {typical:.1f} times their volatility. {largest}.",
        )
    return "several", f"Neither one {part} nor the whole market did it: {breadth}. {largest}."


def _rows(asked: ExplainRequest, origin: int, actual: float, split: ComponentVar) -> list[Row]:
    subject, outcome = asked.subject, _outcome(asked, origin)
    shared = {
        "date": date_text(subject.series.dates[origin]),
        "note": note_cell((*subject.notes, *split.notes)),
    }
    missing = 0.0 if split.parts else None
    rows = [
        asked.row(name, {"pnl": pnl, "component_var": split.parts.get(name, missing)})
        | {"share": pnl / actual + 0.0 if actual else None, "sigmas": sigmas}
        for name, pnl, sigmas in zip(outcome.names, outcome.pnl, outcome.sigmas, strict=True)
    ]
    total = asked.row(TOTAL, {"pnl": actual, "component_var": split.var})
    total |= {"share": 1.0, "sigmas": outcome.total_sigmas}
    if actual < 0:  # a VaR that is a gain can be breached by a smaller gain
        total["cause"], words = _cause(outcome, asked)
        opening = f"Lost {asked.amount(-actual)} against a VaR of {asked.amount(split.var)}."
        total["explanation"] = f"{opening} {words}"
    return [row | shared for row in (*rows, total)]


def breach_rows(asked: ExplainRequest) -> list[Row]:
    """The backtest's breaches in the config's `last` periods: each one's parts, worst first, and total."""
    subject, horizon = asked.subject, asked.horizon
    origins = backtest_request(subject, asked.candidate, horizon, asked.config).origins
    origins = origins[origins + horizon > len(subject.series.returns) - asked.config.last]
    if not len(origins):
        return []
    path, outcomes, rows = VarPath(asked, origins), subject.outcomes(origins, horizon), []
    for column in np.flatnonzero(outcomes < -path.var).tolist():
        try:
            split = path.components(column)
        except CannotRun as error:  # what each part lost is known all the same
            why = note("no_components", "component_var is empty, as {why}", why=error.message)
            split = ComponentVar(path.var[column], {}, (why,))
        rows += _rows(asked, int(origins[column]), outcomes[column], split)
    return rows
