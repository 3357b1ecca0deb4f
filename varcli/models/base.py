"""What every forecasting method has: its parameters, the data that it needs, and a distribution to give."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, TypeAlias, get_args

from pydantic import Field, field_validator, model_validator

from varcli.models.books.book import Book
from varcli.models.distributions.base import Distribution, OnDemand
from varcli.models.own.attributes import PluginAttributes
from varcli.models.request import Forecast as Forecast
from varcli.models.request import Request as Request

Mean: TypeAlias = Annotated[Literal["zero", "sample"], Field(description="expected return of the window")]
# "outcomes": the driver hands over overlapping outcomes as if they were returns. "own": the method does it.
DirectRule: TypeAlias = Literal["outcomes", "own"] | None
# `--reuse` keeps the forecasts of all but "light" methods. Threads can share the dates of a "compiled" one.
Workload: TypeAlias = Literal["light", "interpreted", "compiled"]
Runner: TypeAlias = Callable[["Method", Request], Distribution]
_PLAIN = frozenset({str, float, int, bool, type(None)})


class DataNeeds(NamedTuple):
    """What a method reads besides the returns in its window."""

    columns: tuple[str, ...] = ()  # of the data, which arrive in `Request.regressors`
    intraday: bool = False  # `Request.intraday`
    # "past": older returns too, as a recursion does. "record": also a book's earlier holdings and outcomes.
    history: Literal["window", "past", "record"] = "window"


class Method(PluginAttributes):
    """A forecasting method. Its fields are its parameters; its docstring's first line describes it.

    A subclass defines `forecast_distribution`, or else `forecast` if it can only give the levels asked for.
    """

    name: ClassVar[str]
    workload: ClassVar[Workload] = "light"
    # True: nothing is fitted, and VaR falls only as old returns leave or fade.
    cannot_collapse: ClassVar[bool] = False
    # True: the driver never puts other figures in place of its own.
    user_defined: ClassVar[bool] = False

    calibrate: Literal["none", "adaptive"] = Field(default="none", description="rescale by past breaches")
    calibrate_rate: float = Field(
        default=0.05, gt=0, le=1, description="step of the log factor after a breach"
    )
    horizon_rule: Literal["sqrt", "direct"] = Field(
        default="sqrt", description="direct: estimate on the window's overlapping multi-period outcomes"
    )

    def forecast_distribution(self, request: Request) -> Distribution:
        """The distribution of a series' outcome at each origin. The driver takes one period to the horizon.

        Raises `CannotRun` when the method does not apply to this series or these settings.
        """
        return OnDemand(request, self.forecast)

    def book_distribution(self, request: Request, book: Book) -> Distribution | None:
        """The same for a portfolio, over the horizon. None: its revalued past is forecast as one series."""
        return None

    def forecast(self, request: Request) -> Forecast:
        """A series' VaR and ES at the request's levels."""
        return self.forecast_distribution(request).forecast(request.tails)

    def data_needs(self) -> DataNeeds:
        return DataNeeds()

    def first_origin(self, window: int) -> int:
        """Observations needed before the first forecast, given the first window's size."""
        return window

    def level_note(self, tail: float, window: int) -> str:
        """A warning for a level that a window of this size cannot support."""
        return ""

    def direct_rule(self) -> DirectRule:
        """How `horizon_rule: direct` is met. A model of how one period leads to the next cannot meet it."""
        return "outcomes" if self.data_needs().history == "window" else None

    @field_validator("horizon_rule", mode="before")
    @classmethod
    def _paths_applies(cls, rule: object) -> object:
        if rule == "paths" and rule not in get_args(cls.model_fields["horizon_rule"].annotation):
            raise ValueError(
                "paths applies only to pooled, blend and pooled_dcc. Remove it, or use one of them"
            )
        return rule

    @model_validator(mode="after")
    def _direct_applies(self) -> Self:
        if self.horizon_rule == "direct" and not self.direct_rule():
            raise ValueError(
                f"horizon_rule direct does not apply to {self.name} as it is set up. Remove it,"
                " or use it on a method such as historical or fhs, alone or as an ensemble's member"
            )
        return self

    def inner_methods(self) -> list[Method]:
        """The methods among its parameters, such as an ensemble's members."""
        values = [value for value in vars(self).values() if type(value) not in _PLAIN]
        groups = (value if isinstance(value, tuple) else (value,) for value in values)
        return [item for items in groups for item in items if isinstance(item, Method)]

    def fingerprint(self) -> str | None:
        """A digest of the users' code in it: empty for none, None if a change could go unseen."""
        inner = [method.fingerprint() for method in self.inner_methods()]
        return None if None in inner else "".join(filter(None, inner))
