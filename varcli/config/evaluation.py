"""Which columns `evaluate` tests, and how they are to be read."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from varcli.config.flags import EVALUATE, Flag
from varcli.config.methods import MethodList
from varcli.config.values import Confidence
from varcli.errors import InputError
from varcli.schema import Many, Settings


class Evaluation(Settings):
    pnl: Annotated[str, Flag("COL", "Actual P&L or returns, gains positive. Default: return.", EVALUATE)] = (
        "return"
    )
    var: Annotated[Many[str], Flag("LIST", "VaR columns. Default: var.", EVALUATE)] = Field(
        ("var",), min_length=1
    )
    es: Annotated[Many[str], Flag("LIST", "ES columns. Each goes with the VaR of its level.", EVALUATE)] = ()
    confidence: Annotated[
        Many[Confidence], Flag("LIST", "One level per VaR, or one for all.", EVALUATE, short="-c")
    ] = ()
    es_confidence: Annotated[
        Many[Confidence], Flag("LIST", "Levels of the ES. Default: its header's, else its VaR's.", EVALUATE)
    ] = ()
    pit: Annotated[
        Many[str],
        Flag("LIST", "Column of each day's forecast probability (p-value), or one per VaR.", EVALUATE),
    ] = ()
    challengers: Annotated[
        MethodList,
        Flag("LIST", "Methods to run on the P&L and rank with the VaR, such as pooled,fhs.", EVALUATE),
    ] = ()
    by: Annotated[Many[str], Flag("LIST", "Columns that name the desk.", EVALUATE)] = ()
    hypothetical: Annotated[
        str | None, Flag("COL", "Hypothetical P&L; the greater count rules.", EVALUATE)
    ] = None
    theoretical: Annotated[
        str | None, Flag("COL", "Risk-theoretical P&L, for the attribution test.", EVALUATE)
    ] = None
    var_sign: Annotated[
        Literal["auto", "positive", "negative"],
        Flag("auto|positive|negative", "The sign with which VaR writes a loss.", EVALUATE),
    ] = "auto"
    losses: Annotated[bool, Flag("", "The P&L columns write a loss as positive.", EVALUATE)] = False
    gains: Annotated[
        bool, Flag("", "They write a gain as positive, whatever the file suggests.", EVALUATE)
    ] = False
    lag: Annotated[int, Flag("N", "1 if each VaR is dated the day before its P&L.", EVALUATE)] = Field(
        0, ge=0
    )
    missing: Annotated[
        Literal["skip", "exception"],
        Flag("skip|exception", "A day without P&L or VaR; FRTB says exception.", EVALUATE),
    ] = "skip"
    horizon: Annotated[int, Flag("N", "Periods that each VaR and P&L covers.", EVALUATE)] = Field(1, ge=1)
    overlap: Annotated[bool, Flag("", "Those periods overlap from row to row.", EVALUATE)] = False

    @model_validator(mode="after")
    def _paired(self) -> Self:
        count = len(self.var)
        if self.losses and self.gains:
            raise InputError("--losses and --gains contradict each other.", "Keep one of them.")
        if len(self.es_confidence) not in (0, min(len(self.es), 1), len(self.es)):
            message = (
                f"--es names {len(self.es)} columns and --es-confidence {len(self.es_confidence)} levels."
            )
            raise InputError(message, "Give one level for each ES, or one for all.")
        if len(self.pit) not in (0, 1, count):
            message = f"--var names {count} columns and --pit {len(self.pit)}."
            raise InputError(message, "Give one PIT for each VaR, or one for all.")
        if count > 1 and len(self.confidence) not in (0, 1, count):
            message = f"--var names {count} columns and --confidence {len(self.confidence)} levels."
            raise InputError(message, "Give one level for each VaR, or one for all.")
        if len(set(self.var)) < count or self.pnl in (*self.var, *self.es):
            raise InputError("a column is named twice in --pnl, --var and --es.", "Give each its own column.")
        return self
