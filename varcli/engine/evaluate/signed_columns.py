"""The P&L, VaR and ES columns of `evaluate` with varcli's signs, and the words for how they were read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.config.evaluation import Evaluation
from varcli.data.dataset import Records
from varcli.data.names import quoted
from varcli.engine.evaluate.pnl_sign import Pairing, PnlSign, settle_sign
from varcli.errors import InputError
from varcli.notices import Notice, note, warning
from varcli.words import counted


class SignedColumns:
    def __init__(self, records: Records, options: Evaluation, own: bool) -> None:
        """`own` is true for a file that varcli wrote."""
        self.records, self.options, self.own = records, options, own
        self.signs: dict[tuple[str, str], None] = {}
        self.pnl_sign = PnlSign(options.losses)

    def settle_pnl_sign(self, desks: Sequence[tuple[str, Ints]]) -> None:
        """Lets the file's breach flags decide which sign is a loss. `desks` has each name and its rows."""
        options, pairings = self.options, []
        for column in options.var if self.records.flags and desks else ():
            var = np.concatenate([self.loss(column, rows, series) for series, rows in desks])
            pairings.append(Pairing(np.concatenate([rows[options.lag :] for _, rows in desks]), var))
        self.pnl_sign = settle_sign(options, self.records.numbers[options.pnl], self.records.flags, pairings)

    def outcome(self, column: str, rows: Ints) -> Floats:
        values = self.records.numbers[column][rows]
        if np.isinf(values).any():
            raise InputError(f'"{column}" holds an infinite P&L.', "Fix the cell, or leave it empty.")
        return -values if self.pnl_sign.losses else values

    def loss(self, column: str, rows: Ints, series: str) -> Floats:
        """The column as positive losses, moved to the row that it forecasts."""
        values = self.records.numbers[column][rows[: max(len(rows) - self.options.lag, 0)]]
        positive, negative = np.count_nonzero(values > 0), np.count_nonzero(values < 0)
        sign = "positive" if self.own and self.options.var_sign == "auto" else self.options.var_sign
        if sign == "auto":
            if min(positive, negative) > 0.2 * (positive + negative):
                raise InputError(
                    f'{series}: "{column}" has {positive:,} positive and {negative:,} negative values.',
                    "Check that it is the right column, or say which sign is a loss with --var-sign.",
                )
            sign = "negative" if negative > positive else "positive"
        if positive or negative:
            self.signs[column, sign] = None
        return values if sign == "positive" else 0.0 - values

    def gain_warnings(self, losses: dict[str, Floats]) -> Iterator[Notice]:
        """`losses` has a VaR or an ES by its column."""
        for column, values in () if self.own else losses.items():
            if gains := int(np.count_nonzero(values < 0)):
                words = '{gains:,} values of "{column}" have the other sign, so they forecast a gain.'
                yield warning("forecast_gain", words, gains=gains, column=column)

    def sign_notes(self, pnl: Floats, var: Floats) -> list[Notice]:
        sign = self.pnl_sign
        if not sign.doubt:
            return [note("pnl_sign", self._sign_note)] if sign.witness and sign.losses else []
        found, other = int((pnl < -var).sum()), int((pnl > var).sum())
        words = (
            "{doubt}, but a positive value is read as a {reading}:"
            " that gives {breaches:,} breach" + "es" * (found != 1) + ", and {flag} gives {other:,}."
        )
        words += "" if self.options.losses or self.options.gains else " Say which with --losses or --gains."
        values = {"doubt": sign.doubt, "reading": "loss" if sign.losses else "gain", "flag": sign.other_flag}
        return [warning("pnl_sign", words, breaches=found, other=other, **values)]

    @property
    def meaning(self) -> str:
        columns = {sign: [f'"{name}"' for name, own in self.signs if own == sign] for _, sign in self.signs}
        found = "Losses are " + " and ".join(
            f"{sign} in {', '.join(names)}" for sign, names in columns.items()
        )
        if self.pnl_sign.witness:
            found += f", and {self._sign_note}"
        if self.records.joined and self.records.dates.dtype.kind == "M":
            found = f"Joined the files on date, from the first with both P&L and VaR. {found}"
        if self.options.lag:
            return f"{found}. Each VaR is for the P&L {counted(self.options.lag, 'row')} later."
        return f"{found}. Each VaR is taken to be for its own row's P&L; --lag 1 makes it the next row's."

    @property
    def _sign_note(self) -> str:
        reading, witness = "loss" if self.pnl_sign.losses else "gain", quoted(self.pnl_sign.witness)
        return f"a positive {quoted(self.options.pnl)} is read as a {reading}, as the flags in {witness} show"
