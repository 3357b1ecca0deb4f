"""The `portfolios` block: weights, or holdings and positions in assets, options and bonds."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from varcli.config.values import Day, Fraction, parse_fraction, to_number
from varcli.errors import InputError
from varcli.schema import Many, Settings, keyword


class _Listed(Settings):
    currency: str | None = Field(None, description="as under `currencies`")
    label: str | None = Field(None, description="name in `decompose`")


class AssetPosition(_Listed):
    asset: str = Field(description="price column")
    type: Literal["asset", "future", "bond"] = Field("asset", description="a bond's quantity is its face")
    multiplier: float = Field(1.0, gt=0, description="units in one contract")
    quantity: float | None = Field(None, description="units held; negative is short")
    value: float | None = Field(None, description="money held, the same every period")

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.quantity is None) == (self.value is None):
            raise InputError("an asset position needs one size.", "Give either quantity or value.")
        if self.value is not None and self.multiplier != 1:
            raise InputError("a value is money already.", "Remove multiplier, or give quantity.")
        return self


def _number_or_column(value: Any) -> float | str:
    try:
        number = float(parse_fraction(value))
    except (TypeError, ValueError):
        if isinstance(value, str):
            return value
        raise InputError("expected a number or the name of a column.") from None
    if not 0 < number < 5:
        raise InputError(f"{value} is not a yearly volatility.", "Write 20% as 0.2 or as 20%.")
    return number


Rate: TypeAlias = Annotated[Fraction, Field(gt=-0.5, lt=0.5)]
Quoted: TypeAlias = Literal["auto", "fraction", "percent", "bp"]


class CashPosition(_Listed):
    cash: float = Field(description="amount; negative is a loan")


class SensitivityPosition(_Listed):
    aliases: ClassVar[Mapping[str, str]] = {"cs01": "dv01", "asset": "factor"}

    factor: str = Field(description="yield or spread column")
    dv01: float = Field(description="loss when it rises by a basis point; also written `cs01`")
    units: Quoted = Field("auto", description="unit of the column")


class OptionPosition(_Listed):
    aliases: ClassVar[Mapping[str, str]] = {"vol": "volatility", "implied_volatility": "volatility"}

    option: Literal["call", "put"] = Field(description="a European call or put")
    underlying: str = Field(description="price column")
    quantity: float = Field(description="options held; negative is short")
    multiplier: float = Field(1.0, gt=0, description="units of the underlying in one option")
    maturity: float | None = Field(None, gt=0, le=30, description="years to expiry, which never pass")
    expiry: Day | None = Field(None, description="its date, instead of maturity; the option then decays")
    moneyness: Fraction | None = Field(
        None, gt=0, lt=10, description="strike / spot; 1 unless strike is given"
    )
    strike: float | None = Field(None, gt=0, description="strike; sets the moneyness at the last price")
    volatility: Annotated[float | str, PlainValidator(_number_or_column)] = Field(
        description="yearly implied volatility: a number or a column"
    )
    units: Quoted = Field("auto", description="unit of the volatility column")
    rate: Rate = Field(0.0, description="continuous yearly interest rate")
    dividend: Rate = Field(0.0, description="continuous yearly dividend yield")

    @model_validator(mode="after")
    def _one_strike(self) -> Self:
        if self.strike is not None and self.moneyness is not None:
            raise InputError("strike and moneyness say the same thing.", "Keep one of them.")
        if (self.maturity is None) == (self.expiry is None):
            raise InputError("an option needs one life.", "Give either expiry or maturity.")
        return self


class BondPosition(_Listed):
    aliases: ClassVar[Mapping[str, str]] = {"yield": "bond"}

    bond: str = Field(description="yield column; also written `yield`")
    face: float = Field(description="face amount; negative is short")
    coupon: Fraction = Field(ge=0, lt=0.5, description="yearly coupon rate, such as 0.04 or 4%")
    maturity: float = Field(gt=0, le=100, description="years to redemption")
    frequency: int = Field(2, ge=1, le=12, description="coupons, and compounding periods, a year")
    units: Quoted = Field("auto", description="unit of the yield column")


Position: TypeAlias = AssetPosition | CashPosition | SensitivityPosition | OptionPosition | BondPosition


def _position(given: Any) -> Position:
    if isinstance(given, Position):
        return given
    keys = {keyword(key) for key in given} if isinstance(given, Mapping) else set()
    if "option" in keys:
        return OptionPosition.model_validate(given)
    if keys & {"bond", "yield"}:
        return BondPosition.model_validate(given)
    if keys & {"dv01", "cs01"}:
        return SensitivityPosition.model_validate(given)
    if "cash" in keys:
        return CashPosition.model_validate(given)
    if "asset" in keys:
        return AssetPosition.model_validate(given)
    raise InputError(
        "a position needs one of the keys asset, option, bond, dv01 or cash.",
        "Write {asset: SPY, value: 1000}.",
    )


def parse_pairs(text: str, what: str = "WEIGHT", example: str = "SPY=0.6,IEF=0.4") -> dict[str, str]:
    """`SPY=0.6,IEF=0.4` as a mapping. Tickers such as EURUSD=X hold the sign too, on either side."""
    pairs: dict[str, str] = {}
    for pair in text.split(","):
        found = re.fullmatch(r"(.+)=(?![XF]\s*$)(.*)", pair) or re.fullmatch(r"(.+)=(.*)", pair)
        if not found or not (name := found[1].strip()):
            raise InputError(f'"{pair.strip()}" is not NAME={what}.', f"Write it like {example}.")
        if name in pairs:
            raise InputError(f'"{name}" is given twice.', "Keep one of them.")
        pairs[name] = found[2].strip()
    return pairs


def text_mapping(what: str, example: str) -> BeforeValidator:
    """A validator for a mapping of texts that may also be written A=x,B=y, or come as a pandas Series."""

    def parse(given: Any) -> Any:
        if isinstance(given, list | tuple) and all(isinstance(item, str) for item in given):
            given = ",".join(given) or {}
        if isinstance(given, str):
            return parse_pairs(given, what, example)
        return {str(key): str(text) for key, text in given.items()} if hasattr(given, "items") else given

    return BeforeValidator(parse)


Proxies: TypeAlias = Annotated[dict[str, str], text_mapping("COLUMN", "NEW=SP500 or NEW=1.5*SP500")]


def parse_proxy(text: str, columns: Collection[str]) -> tuple[float, str]:
    """The beta and the column of `1.5*SP500`."""
    before, star, after = text.partition("*")
    if not star or text in columns:
        return 1.0, text
    beta, column = (
        (to_number(before), after) if math.isfinite(to_number(before)) else (to_number(after), before)
    )
    if not math.isfinite(beta) or not beta:
        raise InputError(f'"{text}" is not a proxy.', "Write a column, or a beta times one: NEW=1.5*SP500.")
    return beta, column.strip()


def parse_changes(text: str) -> dict[str, float]:
    changes = {}
    for name, size in parse_pairs(text).items():
        changes[name] = to_number(parse_fraction(size))
        if not math.isfinite(changes[name]):
            raise InputError(f'"{size}" is not a weight for {name}.', "Write it like GLD=0.2.")
    return changes


@dataclass(frozen=True, eq=False)
class InMemory:
    """A pandas table of weights or holdings, given where the path of a file could stand."""

    frame: Any


Sizes: TypeAlias = dict[str, float] | str | InMemory
_ByAsset: TypeAlias = dict[
    Annotated[str, BeforeValidator(str)], Annotated[Fraction, Field(allow_inf_nan=False)]
]


def _sizes(given: Any, what: str, example: str) -> Sizes:
    if isinstance(given, InMemory):
        return given
    if hasattr(given, "columns") or getattr(getattr(given, "index", None), "nlevels", 1) > 1:
        return InMemory(given)
    if isinstance(given, PurePath) or (isinstance(given, str) and "=" not in given and "," not in given):
        return str(given)
    if isinstance(given, str):
        given = parse_pairs(given, what.upper(), example)
    elif getattr(getattr(given, "index", None), "has_duplicates", False):
        return InMemory(given)
    sizes: dict[str, float] = TypeAdapter(_ByAsset).validate_python(
        dict(given) if hasattr(given, "keys") else given
    )
    if not any(sizes.values()):
        raise InputError(f"every {what} is zero.", f"Give at least one asset a {what}.")
    return sizes


def _weights(given: Any) -> Sizes:
    if isinstance(given, str) and keyword(given) == "equal":
        return "equal"
    if isinstance(given, str) and keyword(given) == "buy_and_hold":
        raise InputError(
            "buy-and-hold needs starting weights.", "Give them, with rebalance: never or --buy-and-hold."
        )
    return _sizes(given, "weight", "SPY=0.6,IEF=0.4")


def _holdings(given: Any) -> Sizes:
    return _sizes(given, "quantity", "SPY=100,IEF=-50")


def _table(given: Any) -> str | InMemory:
    if isinstance(given, str | PurePath):
        return str(given)
    if isinstance(given, InMemory) or hasattr(given, "columns"):
        return given if isinstance(given, InMemory) else InMemory(given)
    raise InputError("expected the path of a file.", "In Python, a DataFrame will do too.")


PositionType: TypeAlias = Literal["asset", "cash", "future", "bond", "dv01", "cs01"]
_Name: TypeAlias = Annotated[str, BeforeValidator(str)]
RECORDED = PlainSerializer(lambda sizes: "a table in memory" if isinstance(sizes, InMemory) else sizes)


class PortfolioConfig(Settings):
    weights: Annotated[Any, PlainValidator(_weights), RECORDED] | None = Field(
        None, description="a mapping of asset to weight, `equal`, or a file of weights"
    )
    assets: Many[str] = Field(
        (), description="the assets of `weights: equal`; default: every selected series"
    )
    rebalance: Literal["always", "never"] = Field("always", description="`never` is buy-and-hold")
    value: float | None = Field(None, gt=0, description="the portfolio's worth; adds money columns")
    holdings: Annotated[Any, PlainValidator(_holdings), RECORDED] | None = Field(
        None, description="a mapping of asset to quantity, or a file of them, instead of weights"
    )
    positions: Many[
        Annotated[
            Position, PlainValidator(_position), PlainSerializer(lambda p: p.model_dump(exclude_none=True))
        ]
    ] = Field((), description="assets, options, bonds, sensitivities and cash, instead of weights")
    currencies: Annotated[dict[str, str], text_mapping("CURRENCY", "SP500=USD")] = Field(
        default_factory=dict, description="asset to currency; the others are in the base currency"
    )
    rates: Annotated[dict[str, str], text_mapping("COLUMN", "USD=1/EURUSD")] = Field(
        default_factory=dict, description="base currency per unit: a column, 1/column or a number"
    )
    groups: dict[str, Annotated[dict[str, str], text_mapping("GROUP", "SPY=America")]] = Field(
        default_factory=dict, description="for `--by`: each a mapping of asset to group"
    )
    trades: Annotated[Any, PlainValidator(_table), RECORDED] | None = Field(
        None, description="a file of dated trades, instead of holdings"
    )
    splits: Annotated[Any, PlainValidator(_table), RECORDED] | None = Field(
        None, description="a file of date, asset and ratio"
    )
    account: _Name | None = Field(None, description="the one account of the file to use; default: all, added")
    asset_column: _Name | None = Field(None, description="the file's column that names the assets")
    quantity_column: _Name | None = Field(None, description="its column of quantities, or of weights")
    multipliers: Annotated[
        dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]], text_mapping("NUMBER", "ES=50")
    ] = Field(default_factory=dict, description="asset to the units in one contract")
    types: Annotated[dict[str, PositionType], text_mapping("TYPE", "ES=future")] = Field(
        default_factory=dict, description="asset to what it is, where the file does not say"
    )
    proxy: Proxies = Field(default_factory=dict, description="asset to the column that stands in for it")
    unpriced: Literal["error", "skip"] = Field(
        "error", description="what to do with assets that have no prices"
    )
    reconcile: Literal["error", "warn"] = Field(
        "error", description="what to do if the file's values disagree"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.holdings is not None and self.trades is not None:
            raise InputError(
                "holdings and trades each give the whole portfolio.",
                "Add the opening positions to the trades.",
            )
        if (self.weights is None) != self.in_money:
            raise InputError(
                "a portfolio needs either weights or positions, which may be given as holdings.",
                "Write {weights: {SPY: 0.6, IEF: 0.4}}.",
            )
        if self.assets and self.weights != "equal":
            raise InputError("assets goes with `weights: equal`.", "Remove it.")
        if self.in_money and (self.value is not None or self.rebalance == "never"):
            raise InputError(
                "holdings and positions are already money amounts.", "Remove value and rebalance."
            )
        return self

    @property
    def in_money(self) -> bool:
        return self.holdings is not None or self.trades is not None or bool(self.positions)

    @property
    def files(self) -> dict[str, str]:
        """The keys that name a file."""
        given = {"weights": None if self.weights == "equal" else self.weights, "holdings": self.holdings}
        given |= {"trades": self.trades, "splits": self.splits}
        return {key: path for key, path in given.items() if isinstance(path, str)}
