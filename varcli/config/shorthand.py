"""Flags and keywords that stand for a whole block of the config: one portfolio."""

from __future__ import annotations

from typing import Annotated, Any

from varcli.config.flags import (
    MODELLING,
    WEIGHTED,
    Flag,
)
from varcli.config.values import Money
from varcli.errors import InputError
from varcli.schema import Settings

BOOK_KEYS = ("weights", "holdings", "currencies", "rates", "groups")


class Shorthand(Settings):
    weights: Annotated[
        Any,
        Flag("WEIGHTS", "Use this portfolio: SPY=0.6,IEF=0.4, equal, or a file of weights.", MODELLING),
    ] = None
    holdings: Annotated[
        Any,
        Flag("FILE", "Use these quantities: a file, with or without dates, or SPY=100,IEF=-50.", MODELLING),
    ] = None
    currencies: Annotated[
        Any, Flag("PAIRS", "Assets that are not in the base currency, such as SP500=USD.", MODELLING)
    ] = None
    rates: Annotated[
        Any, Flag("PAIRS", "Base currency per unit, as a column or 1/column: USD=1/EURUSD.", MODELLING)
    ] = None
    groups: Any = None
    buy_and_hold: Annotated[
        bool, Flag("", "Let --weights drift instead of rebalancing every period.", MODELLING)
    ] = False
    value: Annotated[
        Money | None, Flag("MONEY", "Worth of the holding, such as 1e6; adds money amounts.", WEIGHTED)
    ] = None

    def overrides(self) -> dict[str, Any]:
        given = {key: value for key in BOOK_KEYS if (value := getattr(self, key)) is not None}
        if self.weights is not None and self.holdings is not None:
            raise InputError("--weights and --holdings each give the whole portfolio.", "Keep one of them.")
        if self.weights is not None:
            given |= {"rebalance": "never" if self.buy_and_hold else "always", "value": self.value}
        elif self.holdings is not None and self.value is not None:
            raise InputError("holdings are already money amounts.", "Remove --value.")
        elif self.buy_and_hold:
            raise InputError(
                "--buy-and-hold needs --weights.", "In a config, set rebalance: never on the portfolio."
            )
        elif given and self.holdings is None:
            key = next(iter(given))
            raise InputError(
                f"{key} needs --weights or --holdings.", f"In a config, set {key} on the portfolio."
            )
        return {"portfolios": {"portfolio": given}, "portfolios_only": True} if given else {}

    def require_weights_for_value(self) -> None:
        """Refuses --value without --weights, as a backtest has no amounts for single series."""
        if self.value is not None and self.weights is None:
            raise InputError("--value needs --weights here.", "For one asset, use --weights NAME=1.")
