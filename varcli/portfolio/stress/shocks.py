"""Invented moves of some risk factors. The others stay still, or move by their regression on them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from varcli.arrays import Floats
from varcli.config.portfolio import parse_proxy
from varcli.config.scenarios import Shock, parse_shock
from varcli.data.dataset import Dataset
from varcli.data.names import loose
from varcli.errors import CannotRun, InputError, suggest
from varcli.notices import note
from varcli.portfolio.factors import Factor, asset_factor, quoted_factor
from varcli.portfolio.stress.episodes import Move
from varcli.portfolio.stress.today import FIXED_VOLATILITY, Today


def _named(name: str, shock: Shock, factors: Sequence[Factor], dataset: Dataset) -> Factor | None:
    """What the name stands for: a currency or a column, the right way up. None for every volatility."""
    for factor in factors:
        if (
            factor.role == "rate"
            and loose(factor.name) == loose(name)
            and loose(factor.column) != loose(name)
        ):
            return factor
    columns = {loose(column) for column in dataset.columns}
    if loose(name) == FIXED_VOLATILITY and FIXED_VOLATILITY not in columns:
        return None
    try:
        column = dataset.resolve(name)
    except InputError:
        valid = [*(factor.name for factor in factors), *dataset.columns]
        raise InputError(f'there is no risk factor "{name}" to shock.', suggest(name, valid)) from None
    if own := [factor for factor in factors if factor.column == column and not factor.inverse]:
        return own[0]
    if shock.unit in ("bp", "pt") and not any(factor.column == column for factor in factors):
        return quoted_factor(dataset, column, "auto", "yield" if shock.unit == "bp" else "volatility")
    return asset_factor(dataset, column)


def _move(name: str, text: str, factor: Factor, level: float) -> float:
    size, unit = parse_shock(text)

    def refuse(cause: str, fix: str) -> InputError:
        return InputError(f"the shock {name}={text} {cause}.", fix)

    if factor.role == "yield":
        if unit != "bp":
            raise refuse("is to a yield", f"Give it in basis points, such as {name}=+100bp.")
        if abs(size) > 5000 and size < 0:
            raise refuse("takes the yield far below zero", "Check its size.")
        return size / 1e4
    if factor.role == "volatility":
        if unit not in ("%", "pt"):
            raise refuse("is to a volatility", "Write +50% for a relative move, or +10pt for points.")
        if (change := size / 100 / (math.exp(level) if unit == "pt" else 1)) <= -1:
            raise refuse(f"leaves nothing of a volatility of {math.exp(level):.1%}", "Use a smaller fall.")
        return math.log1p(change)
    if factor.role == "change":
        if unit == "%" and factor.signed:
            return size / 100 * abs(level)
        if unit:
            raise refuse(f"is to a column of {factor.kind}", "Give a plain number, in the column's own unit.")
        return size
    if unit in ("pt", "bp") or (not unit and abs(size) > 1):
        raise refuse("is to a price", f"Give it in percent, such as {name}=-20%.")
    change = size / 100 if unit else size
    if change < -1 or (change == -1 and factor.role == "rate"):
        raise refuse("takes a price below zero, or a rate to it", "Use a smaller fall.")
    return change


def _latest(factor: Factor) -> float:
    known = factor.values[~np.isnan(factor.values)]
    return float(known[-1]) if len(known) else 0.0


def _direct(
    today: Today, shocks: Mapping[str, str], known: Sequence[Factor]
) -> tuple[list[Factor], dict[int, float]]:
    """The `held` factors and then those that are only shocked; and the moves that the shocks set."""
    factors, moves = today.held, dict[int, float]()
    levels = getattr(today.book, "levels", None)
    for name, text in shocks.items():
        named = _named(name, parse_shock(text), [*today.held, *known], today.dataset)
        if named is None:
            places = [place for place, factor in enumerate(today.held) if factor.role == "volatility"]
        else:
            places = [
                place
                for place, factor in enumerate(factors)
                if (factor.column, factor.column or factor.name) == (named.column, named.column or named.name)
            ]
            if not places:
                places, factors = [len(factors)], [*factors, named]
        for place in places:
            factor = factors[place]
            if place in moves:
                raise InputError(f"{factor.name} is shocked twice.", "Keep one of the shocks.")
            held = levels is not None and place < len(today.used)
            level = (
                levels[today.origin, today.used[place]] if levels is not None and held else _latest(factor)
            )
            moves[place] = _move(name, text, factor, level)
            if named is not None and factor.inverse != named.inverse:
                moves[place] = 1 / (1 + moves[place]) - 1
    return factors, moves


def _follow_proxies(today: Today, factors: Sequence[Factor], moves: dict[int, float]) -> set[str]:
    """Gives an asset without prices its proxy's shock, unless it has its own. Returns those proxies."""
    shocks, followed = {factors[place].name: move for place, move in moves.items()}, set()
    for place, factor in enumerate(today.held):
        if factor.name in today.stand_ins and place not in moves:
            beta, column = parse_proxy(today.stand_ins[factor.name], today.dataset.columns)
            if (column := today.dataset.resolve(column)) in shocks:
                moves[place] = max(beta * shocks[column], -1.0)
                followed.add(column)
    return followed


def _regressed(past: Floats, moves: Mapping[int, float]) -> Floats:
    """(factors,) C_os C_ss^-1 x, for the shocked factors s, their moves x, and the others o."""
    shocked, sizes = list(moves), np.array(list(moves.values()))
    centred = past - past[0]
    centred -= centred.mean(axis=0)
    # In units of their own volatility, so that a yield counts as much as a price when two are collinear.
    scale = np.linalg.norm(centred[:, shocked], axis=0)
    scale[scale == 0] = np.inf
    blend = np.linalg.lstsq((centred[:, shocked] / scale).T, sizes / scale, rcond=1e-8)[0]
    return np.asarray(np.einsum("m,mf->f", blend, centred))


def shocked(
    today: Today,
    shocks: Mapping[str, str],
    window: int | None,
    proxies: Mapping[str, str],
    known: Sequence[Factor],
) -> Move:
    """The others are regressed over `window` returns, or else still. `known` are the run's other factors."""
    factors, direct = _direct(today, shocks, known)
    moves, held, notes = np.zeros(len(factors)), len(today.used), []
    followed = _follow_proxies(today, factors, direct)
    if window is None or not direct:
        if outside := [factor.name for factor in factors[held:] if factor.name not in followed]:
            words = "nothing held depends on {factors} (--others correlated passes a shock on)"
            notes.append(note("not_held", words, factors=outside))
    elif len(direct) < len(factors):
        past = today.past(proxies, window, factors[held:])
        recent = past.moves[-window:]
        still = [factors[place].name for place in direct if not np.ptp(recent[:, place])]
        if len(still) == len(direct):
            raise CannotRun(
                f"{still[0]} has not moved in the last {window:,} returns, so nothing is correlated with it.",
                "Use --others still.",
            )
        moves = _regressed(recent, direct)
        moves = np.where(
            [factor.role in ("return", "rate") for factor in factors], np.maximum(moves, -1), moves
        )
        words = "the other factors move by their regression on those shocked, over {returns:,} returns"
        notes.append(note("correlated", words, returns=window))
        notes += [notice for notice in past.notes if notice.kind == "proxies"]
    if not direct:
        notes.append(note("not_held", "nothing held depends on a volatility"))
    for place, move in direct.items():
        moves[place] = move
        if (factor := factors[place]).role == "volatility":
            before = math.exp(_latest(factor))
            words, after = "{factor} goes from {before:.1%} to {after:.1%}", before * math.exp(move)
            notes.append(note("volatility_shock", words, factor=factor.name, before=before, after=after))
    return Move(today.on_all_factors(moves[None]), {}, tuple(notes))
