"""The frozen, validated description of a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from varcli.config.conditions import CONDITIONS, UNTESTED_CONDITIONS, parse_conditions
from varcli.config.data import DataConfig
from varcli.config.evaluation import Evaluation
from varcli.config.flags import (
    BACKTESTING,
    DECOMPOSE,
    EVALUATE,
    EXPLAIN,
    FORECASTING,
    FUNDS,
    MODELLING,
    READING_SERIES,
    STRESS,
    TESTING,
    WRITING,
    Flag,
)
from varcli.config.fund import Benchmark, FundConfig, LimitSets, Nav
from varcli.config.methods import MethodList
from varcli.config.portfolio import Proxies
from varcli.config.scenarios import WORST_WINDOW, Others, Replays, Scenario, Shocks
from varcli.config.values import Confidence, Day, Fraction, Window, WindowSize
from varcli.errors import InputError
from varcli.models.base import Method
from varcli.models.own.base import OwnMethod, own_parts
from varcli.schema import BadKey, Many, Settings

DEFAULT_METHODS = ("normal", "historical", "ewma", "fhs")
# A config's own are meant for its backtest, so `decompose` takes these unless it is given others.
DECOMPOSE_DEFAULTS = {"windows": "all", "confidence": 0.99, "horizons": 1}


class OutputConfig(Settings):
    aliases: ClassVar[Mapping[str, str]] = {"directory": "dir", "excel": "workbook"}

    dir: Annotated[str, Flag("DIR", "Write files to this directory.", WRITING, name="out", short="-o")] = (
        Field("results", min_length=1)
    )
    charts: Annotated[
        Literal["auto", "all", "none"], Flag("auto|all|none", "Which charts to draw.", WRITING)
    ] = "auto"
    chart_series: int = Field(6, ge=0, description="series that get their own charts under `auto`")
    forecasts: Annotated[
        Literal["csv", "parquet", "none"],
        Flag("csv|parquet|none", "Format of the table of all forecasts.", TESTING),
    ] = "csv"
    workbook: Annotated[bool, Flag("", "Also write the tables as results.xlsx.", TESTING)] = False
    chart_format: Annotated[
        Literal["png", "svg", "pdf"], Flag("png|svg|pdf", "Format of the chart files. Default: png.", WRITING)
    ] = "png"


class Candidate(NamedTuple):
    """One method at one window."""

    label: str
    method: Method
    window: WindowSize
    min_periods: int


class RunConfig(Settings):
    aliases: ClassVar[Mapping[str, str]] = {
        "method": "methods",
        "window": "windows",
        "confidences": "confidence",
        "confidence_level": "confidence",
        "confidence_levels": "confidence",
        "horizon": "horizons",
        "portfolio": "portfolios",
        "proxies": "proxy",
    }

    data: DataConfig = Field(
        default_factory=lambda: DataConfig.model_validate({}), description="what to read"
    )
    methods: Annotated[
        MethodList,
        Flag(
            "LIST",
            f"Methods, such as pooled,ewma:decay=0.97. Default: {','.join(DEFAULT_METHODS)}.",
            FORECASTING,
            short="--method -m",
        ),
        Flag(
            "LIST",
            "Any but caviar. Default: normal, or historical for positions.",
            DECOMPOSE,
            short="--method -m",
        ),
        Flag("LIST", "Methods. Default: the config's, or pooled.", EXPLAIN, short="--method -m"),
    ] = Field(DEFAULT_METHODS, validate_default=True)
    windows: Annotated[
        Many[Window],
        Flag(
            "LIST",
            "Window sizes, or expanding. Default: 250.",
            (*FORECASTING, *EXPLAIN),
            name="window",
            short="-w",
        ),
        Flag("LIST", "Use the last N returns. Default: all.", DECOMPOSE, name="window", short="-w"),
        Flag("LIST", "Windows of the challengers. Default: 250.", EVALUATE, name="window", short="-w"),
        Flag("LIST", "Returns in a window. Default: 250.", STRESS, name="window", short="-w"),
    ] = (250,)
    min_periods: Annotated[
        int, Flag("N", "Size of the first expanding window. Default: 60.", (*FORECASTING, *EXPLAIN))
    ] = Field(60, ge=2)
    confidence: Annotated[
        Many[Confidence],
        Flag("LIST", "Levels, as 0.99 or 99. Default: 0.95,0.99.", FORECASTING, short="-c"),
        Flag("LIST", "Levels. Default: 0.99.", (*DECOMPOSE, *STRESS, *EXPLAIN), short="-c"),
    ] = (0.95, 0.99)
    horizons: Annotated[
        Many[Annotated[int, Field(ge=1, le=100_000)]],
        Flag("LIST", "Periods that a forecast covers. Default: 1.", MODELLING, name="horizon"),
    ] = (1,)
    overlap: Annotated[
        bool, Flag("", "Multi-period outcomes overlap: one forecast every period.", BACKTESTING)
    ] = False
    side: Annotated[
        Literal["long", "short", "both"],
        Flag("long|short|both", "short measures the loss from a rise. Default: long.", MODELLING),
    ] = "long"
    portfolios: dict[Annotated[str, BeforeValidator(str)], FundConfig] = Field(
        default_factory=dict, description="each becomes one more series"
    )
    portfolios_only: bool = Field(False, description="leave out the single series")
    # These three pass to the portfolios as the config is built.
    nav: Annotated[
        Nav | None,
        Flag("NAV", "The portfolio's NAV: a file, a column or a number. Default: its worth.", FUNDS),
    ] = None
    benchmark: Annotated[
        Benchmark | None,
        Flag("WEIGHTS", "Compare its VaR with that of SP500, or of SP500=0.6,IEF=0.4.", FUNDS),
    ] = None
    limits: Annotated[
        LimitSets,
        Flag(
            "LIMITS...", "Its limits: var=20%,horizon=20, or ucits or sec_18f4, also with _relative.", FUNDS
        ),
    ] = ()
    since: Annotated[
        Day | None, Flag("DATE", "Explain the change since then. Default: over the last period.", EXPLAIN)
    ] = None
    breaches: Annotated[bool, Flag("", "Explain the breaches instead.", EXPLAIN)] = False
    last: Annotated[int, Flag("N", "Periods in which to explain them. Default: 250.", EXPLAIN)] = Field(
        250, ge=1
    )
    scenarios: dict[Annotated[str, BeforeValidator(str)], Scenario] = Field(
        default_factory=dict, description="named stress scenarios"
    )
    replay: Annotated[
        Replays,
        Flag(
            "FROM:TO...", "Apply the moves from one close to another, such as 2008-09-12:2008-10-10.", STRESS
        ),
    ] = ()
    shock: Annotated[
        Shocks,
        Flag("PAIRS...", "Apply these moves together, such as SP500=-20%,AAA=+100bp,VIX=+10pt.", STRESS),
    ] = Field(default_factory=dict)
    others: Annotated[
        Others, Flag("still|correlated", "What the factors that are not shocked do. Default: still.", STRESS)
    ] = "still"
    proxy: Annotated[
        Proxies,
        Flag(
            "PAIRS...", "Stand-in where an asset has no prices: NEW=SP500 or NEW=1.5*SP500.", READING_SERIES
        ),
    ] = Field(default_factory=dict)
    tests: Annotated[
        Literal["standard", "full"],
        Flag("standard|full", "full adds the tests that need simulation.", TESTING),
    ] = "standard"
    test_from: Annotated[
        Day | None, Flag("DATE", "Test from this date, with the history before it as warm-up.", TESTING)
    ] = None
    test_level: Annotated[
        Fraction, Flag("P", "Significance level of the verdicts. Default: 0.05.", TESTING)
    ] = Field(0.05, gt=0, lt=0.5)
    fail_on: Annotated[
        Many[str],
        AfterValidator(parse_conditions),
        Flag("LIST", f"Exit with 3 on any of: {', '.join(CONDITIONS)}.", TESTING),
        Flag(
            "LIST",
            f"Exit with 3 on any of: {', '.join(UNTESTED_CONDITIONS)}.",
            ("forecast", *DECOMPOSE, *STRESS),
        ),
    ] = ()
    by: Annotated[
        str | None,
        Flag("GROUP", "Add up by a grouping, such as sector or currency.", (*DECOMPOSE, *EXPLAIN)),
        Flag("GROUP", "Print the P&L by position, or by a grouping such as sector.", STRESS),
    ] = None
    seed: Annotated[int, Flag("N", "Seed of simulations and bootstraps. Default: 0.", WRITING)] = Field(
        0, ge=0, lt=2**32
    )
    reuse: Annotated[
        bool,
        Flag("", "Take from the last run what has not changed, and report restated data.", ("backtest",)),
    ] = False
    evaluate: Evaluation = Field(
        default_factory=lambda: Evaluation.model_validate({}), description="the flags of `evaluate`"
    )
    output: OutputConfig = Field(
        default_factory=lambda: OutputConfig.model_validate({}), description="what to write"
    )

    @field_validator("methods", "windows", "confidence", "horizons")
    @classmethod
    def _distinct(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        if not values:
            raise InputError("the list is empty.", "Give at least one value, or remove the key.")
        return tuple(dict.fromkeys(values))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen = set()
        for label, _, window, _ in self.candidates:
            if (label, window) in seen:
                message = f'two methods are both called "{label}" at window {window}.'
                raise BadKey(message, "Remove one, or give each its own label.").at("methods")
            seen.add((label, window))
        if self.test_from and self.data.end and self.test_from > self.data.end:
            message = f"{self.test_from} is after the last date to use, {self.data.end}."
            raise BadKey(message, "Change --test-from or --end.").at("test_from")
        if WORST_WINDOW in self.scenarios:
            raise BadKey(f"{WORST_WINDOW} is the name of the search.", "Rename the scenario.").at("scenarios")
        if self.portfolios_only and not self.portfolios:
            raise BadKey("there is no portfolio.", "Add one, or remove portfolios_only.").at(
                "portfolios_only"
            )
        return self

    def sides(self, name: str) -> dict[str, bool]:
        """The names under which a series or portfolio is reported, and whether each is the short."""
        named = {"long": {name: False}, "short": {f"{name} (short)": True}}
        return named.get(self.side, named["long"] | named["short"])

    @property
    def has_scenarios(self) -> bool:
        return bool(self.scenarios or self.replay or self.shock)

    @property
    def portfolio_names(self) -> list[str]:
        return [side for name in self.portfolios for side in self.sides(name)]

    @property
    def charted_portfolios(self) -> list[str]:
        most = {"auto": self.output.chart_series, "all": None, "none": 0}[self.output.charts]
        return self.portfolio_names[:most]

    @property
    def has_limits(self) -> bool:
        return any(entry.limits for entry in self.portfolios.values())

    @property
    def used_methods(self) -> list[Method]:
        """Those that are tested, and those by which limits are measured."""
        of_limits = (limits.method for entry in self.portfolios.values() for limits in entry.limits)
        return [entry.method for entry in (*self.methods, *self.evaluate.challengers, *of_limits) if entry]

    @property
    def own_methods(self) -> list[OwnMethod]:
        """The methods that users wrote, including those inside ensembles."""
        return list(dict.fromkeys(part for method in self.used_methods for part in own_parts(method)))

    @property
    def candidates(self) -> list[Candidate]:
        return [
            Candidate(entry.name, entry.method, window, entry.min_periods or self.min_periods)
            for entry in self.methods
            for window in entry.window or self.windows
        ]
