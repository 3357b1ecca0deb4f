"""Why VaR moved between two dates: what the market did to the earlier holdings, and what trades added.

    market = VaR today, had nothing been traded since, less VaR then
    trades = VaR today, less that VaR without the trades

By position, each is the change in component VaR.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Floats, Row
from varcli.data.series.returns import when
from varcli.engine.fund.components import ExplainRequest, VarPath
from varcli.engine.requests import can_forecast
from varcli.engine.subject import Subject
from varcli.errors import CannotRun
from varcli.notices import note_cell
from varcli.portfolio.decompose import TOTAL
from varcli.portfolio.positions import PricedBook
from varcli.validation.rows.result_columns import date_text

CHANGES = ("var_before", "market", "trades", "var_after")
CHANGE_COLUMNS: dict[str, type] = (
    {"asset": str}
    | dict.fromkeys(CHANGES, float)
    | {"since": str, "as_of": str, "kind": str, "explanation": str, "note": str}
)


def _earlier_origin(asked: ExplainRequest) -> int:
    """The origin of the last prices up to the config's `since`; by default, the one before today's."""
    subject, since = asked.subject, asked.config.since
    dates, now = subject.series.dates, len(subject.series.dates)
    if since is None:
        origin = now - 1
    elif dates.dtype.kind != "M":
        raise CannotRun("--since needs dated data.", "Leave it out, to explain the last period.")
    elif (
        origin := int(dates.astype("datetime64[D]").searchsorted(np.datetime64(since), side="right"))
    ) == now:
        raise CannotRun(f"its last prices are those {when(dates[-1])}.", "Give an earlier date to --since.")
    if not can_forecast(subject, asked.candidate, np.array([origin]))[0]:
        later = np.arange(origin + 1, now)
        able = later[can_forecast(subject, asked.candidate, later)]
        raise CannotRun(
            f"it has no VaR {f'on {since}' if since else 'before today'}, for lack of holdings or history.",
            f"The first date after it with one is {date_text(dates[able[0] - 1])}: give that to --since."
            if len(able)
            else "Give earlier holdings, or use a shorter window.",
        )
    return origin


def _untraded(asked: ExplainRequest, origin: int) -> Subject | None:
    """The subject had it kept the holdings of `origin`; None if it did. Weights may drift on."""
    subject, book = asked.subject, asked.book
    if len(book.holdings) == 1:
        return None
    holdings, sign = book.holdings.copy(), -1 if subject.short else 1
    holdings[origin:] = holdings[origin]
    for place, leg in book.legs.items() if isinstance(book, PricedBook) else ():
        if leg.decays:  # an expiry is no trade
            holdings[:, place] *= leg.lives > 0
    if asked.drifts:
        held = sign * holdings[origin]
        values = held * np.cumprod(1 + book.unit_pnl(origin, book.moves[origin:]), axis=0)
        holdings[origin + 1 :] = sign * values / (1 - held.sum() + values.sum(axis=1, keepdims=True))
    if np.allclose(holdings[origin:], book.holdings[origin:], rtol=1e-10, atol=0):
        return None
    book, returns = book.traded_to(holdings), subject.series.returns.copy()
    returns[origin:] = [book.revalue(t, book.moves[t : t + 1])[0] for t in range(origin, len(returns))]
    return replace(subject, book=book, series=replace(subject.series, returns=returns))


def _cause(name: str, assets: list[str], changes: Floats, asked: ExplainRequest) -> str:
    """Gives "trades +2.04m, mostly NVDA". The asset named made over half of the changes in that direction."""
    total = float(changes.sum())
    along = np.maximum(changes * np.sign(total), 0.0)
    mostly = f", mostly {assets[along.argmax()]}" if len(assets) > 1 and along.max() > along.sum() / 2 else ""
    return f"{name} {asked.amount(total, '+')}{mostly}"


def _sentence(assets: list[str], figures: Floats, traded: bool, asked: ExplainRequest) -> str:
    before, market, trades, after = figures.sum(axis=0)
    old, new = asked.amount(before), asked.amount(after)
    move = f"stayed at {new}" if old == new else f"{'rose' if after > before else 'fell'} from {old} to {new}"
    causes = [
        _cause("market", assets, figures[:, 1], asked),
        _cause("trades", assets, figures[:, 2], asked) if traded else "no trades",
    ]
    return f"VaR {move}: {'; '.join(causes[::-1] if abs(trades) > abs(market) else causes)}."


def change_rows(asked: ExplainRequest) -> list[Row]:
    """A row per part that was held on either date, then the total."""
    subject = asked.subject
    subject.check()
    origin, now = _earlier_origin(asked), len(subject.series.returns)
    before, after = map(VarPath(asked, np.array([origin, now])).components, (0, 1))
    untraded = _untraded(asked, origin)
    kept = VarPath(replace(asked, subject=untraded), np.array([now])).components(0) if untraded else after

    assets = list(dict.fromkeys((*after.parts, *before.parts)))
    old, middle, new = (
        np.array([*(split.parts.get(asset, 0.0) for asset in assets), split.var])
        for split in (before, kept, after)
    )
    figures = np.column_stack((old, middle - old, new - middle, new))
    shared = {
        "since": date_text(subject.series.dates[origin - 1]),
        "as_of": date_text(subject.series.dates[-1]),
        "note": note_cell((*subject.notes, *subject.valuation, *after.notes)),
    }
    rows = [
        asked.row(asset, dict(zip(CHANGES, own, strict=True))) | shared
        for asset, own in zip((*assets, TOTAL), figures.tolist(), strict=True)
    ]
    rows[-1]["explanation"] = _sentence(assets, figures[:-1], untraded is not None, asked)
    return rows
