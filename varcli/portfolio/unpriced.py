"""Positions that nothing prices: the run says which they are, or leaves them out if it is asked to."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.data.dataset import Dataset
from varcli.errors import InputError
from varcli.notices import warning
from varcli.portfolio.instruments import Instrument, Statement
from varcli.portfolio.market import Market
from varcli.words import counted, listing

_MOST_NAMED = 50


def without_unpriced(statement: Statement, held: Sequence[bool], market: Market) -> Statement:
    """What is never `held` needs no prices."""
    lacking = [not one.column and one.type != "cash" for one in statement.instruments]
    places = [place for place, (lacks, ever) in enumerate(zip(lacking, held, strict=True)) if lacks and ever]
    priced = statement.keeping([place for place, lacks in enumerate(lacking) if not lacks])
    if not places:
        return priced
    absent = [statement.instruments[place] for place in places]
    if market.config.unpriced == "error" or not priced.sizes.any():
        raise _no_prices(absent, market.dataset, skippable=bool(priced.sizes.any()))
    largest = zip(statement.instruments, _largest(statement).tolist(), strict=True)
    gross = np.array([_gross(one, size, market) for one, size in largest])
    share = gross[places].sum() / (np.nansum(gross) or math.nan)
    size = f"{share:.1%} of the book" if share == share else "of a worth that the statement does not give"
    words = "leaves out {count:# position} without prices, {size}: {assets}"
    said = warning("left_out", words, count=len(absent), size=size, assets=[one.name for one in absent])
    left_out = tuple(zip(absent, statement.sizes[-1, places].tolist(), strict=True))
    return replace(priced, left_out=(*priced.left_out, *left_out)).noting(said)


def _largest(statement: Statement) -> Floats:
    """(P,) the last sizes; or, of a position that is closed by then, its largest."""
    sizes = np.abs(statement.sizes)
    priced = np.array([bool(one.column) for one in statement.instruments])
    return np.asarray(np.where(priced | (sizes[-1] > 0), sizes[-1], sizes.max(axis=0)))


def _gross(one: Instrument, size: float, market: Market) -> float:
    if not market.config.in_money or one.by_value or not size:
        return size
    if math.isnan(worth := abs(one.stated_value)):
        price = 1.0 if one.type == "cash" else one.stated_price
        price = market.last_price(one.column) if math.isnan(price) and one.terms is None else price
        worth = size * price * one.point
    return worth * market.rate(one.currency)


def _no_prices(absent: Sequence[Instrument], dataset: Dataset, skippable: bool) -> InputError:
    columns = {name.casefold(): name for name in dataset.columns}

    def nearest(one: Instrument) -> str:
        # "AAPL US Equity" and "AAPL.O" are AAPL with a suffix.
        stem = re.split(r"[ .:]", wanted := one.name.casefold())[0]
        near = [stem] if stem in columns else difflib.get_close_matches(wanted, columns, n=1)
        return columns[near[0]] if near and one.type == "asset" and not one.note else ""

    near = {one: nearest(one) for one in absent[:_MOST_NAMED]}
    hints = {one: f'did you mean "{name}"?' if name else one.note for one, name in near.items()}
    named = [f'"{one.name}"' + f" ({hint})" * bool(hint) for one, hint in hints.items()]
    more = f" and {len(absent) - len(named):,} more" * (len(absent) > len(named))
    first = max(near, key=lambda one: (bool(near[one]), not one.note))
    example = f"{'NEW' if first.note else first.name}={near[first] or 'COLUMN'}"
    example = example if re.fullmatch(r"[\w.=-]+", example) else f'"{example}"'
    return InputError(
        f"the data has no prices for {counted(len(absent), 'asset')}: {', '.join(named)}{more}.",
        f"Add the prices, or name a series to stand in, as in --proxy {example} (proxy)"
        f"{', or leave them out with --unpriced skip' * skippable}."
        f" The data has {listing(list(dataset.columns), 8)}.",
    )
