"""Flags and keywords that stand for a whole block of the config: one portfolio."""

from __future__ import annotations

from typing import Annotated, Any

from varcli.config.flags import READING_SERIES, WEIGHTED, Flag
from varcli.config.values import Money
from varcli.errors import InputError
from varcli.schema import Settings

BOOK_KEYS = (
    *("weights", "holdings", "trades", "currencies", "rates", "groups", "splits", "account", "asset_column"),
    *("quantity_column", "multipliers", "types", "unpriced", "reconcile"),
)


class Shorthand(Settings):
    weights: Annotated[
        Any,
        Flag("WEIGHTS", "Use this portfolio: SPY=0.6,IEF=0.4, equal, or a file of weights.", READING_SERIES),
    ] = None
    holdings: Annotated[
        Any,
        Flag(
            "FILE", "Use these quantities: a file, with or without dates, or SPY=100,IEF=-50.", READING_SERIES
        ),
    ] = None
    trades: Annotated[
        Any,
        Flag("FILE", "Use what these dated trades leave: signed, or marked buy and sell.", READING_SERIES),
    ] = None
    currencies: Annotated[
        Any, Flag("PAIRS", "Assets that are not in the base currency, such as SP500=USD.", READING_SERIES)
    ] = None
    rates: Annotated[
        Any, Flag("PAIRS", "Base currency per unit, as a column or 1/column: USD=1/EURUSD.", READING_SERIES)
    ] = None
    groups: Any = None
    splits: Annotated[Any, Flag("FILE", "Splits, as rows of date,asset,ratio.", READING_SERIES)] = None
    account: Annotated[Any, Flag("NAME", "The one account to use. Default: all, added.", READING_SERIES)] = (
        None
    )
    asset_column: Annotated[
        Any, Flag("NAME", "Column of the statement that names the assets. Default: inferred.", READING_SERIES)
    ] = None
    quantity_column: Annotated[
        Any, Flag("NAME", "Its column of quantities or weights. Default: inferred.", READING_SERIES)
    ] = None
    multipliers: Annotated[Any, Flag("PAIRS", "Units in one contract, such as ES=50.", READING_SERIES)] = None
    types: Annotated[
        Any, Flag("PAIRS", "What positions are: ES=future; or asset, cash, bond, dv01, cs01.", READING_SERIES)
    ] = None
    unpriced: Annotated[
        Any,
        Flag("error|skip", "skip leaves out assets without prices, and notes their share.", READING_SERIES),
    ] = None
    reconcile: Annotated[
        Any, Flag("error|warn", "warn goes on where a statement's own values disagree.", READING_SERIES)
    ] = None
    buy_and_hold: Annotated[
        bool, Flag("", "Let --weights drift instead of rebalancing every period.", READING_SERIES)
    ] = False
    value: Annotated[
        Money | None, Flag("MONEY", "Worth of the holding, such as 1e6; adds money amounts.", WEIGHTED)
    ] = None

    def overrides(self) -> dict[str, Any]:
        given = {key: value for key in BOOK_KEYS if (value := getattr(self, key)) is not None}
        books = [f"--{key}" for key in ("weights", "holdings", "trades") if key in given]
        if len(books) > 1:
            raise InputError(f"{books[0]} and {books[1]} each give the whole portfolio.", "Keep one of them.")
        if self.weights is not None:
            given |= {"rebalance": "never" if self.buy_and_hold else "always", "value": self.value}
        elif books and self.value is not None:
            raise InputError("holdings are already money amounts.", "Remove --value.")
        elif self.buy_and_hold:
            raise InputError(
                "--buy-and-hold needs --weights.", "In a config, set rebalance: never on the portfolio."
            )
        elif given and not books:
            key = next(iter(given))
            raise InputError(
                f"{key} needs --weights, --holdings or --trades.", f"In a config, set {key} on the portfolio."
            )
        return {"portfolios": {"portfolio": given}, "portfolios_only": True} if given else {}

    def require_weights_for_value(self) -> None:
        """Refuses --value without --weights, as a backtest has no amounts for single series."""
        if self.value is not None and self.weights is None:
            raise InputError("--value needs --weights here.", "For one asset, use --weights NAME=1.")
