"""What the numbers are: prices, returns or money; fractions or percent.

Each series is judged by its own values. Only the unit of returns is settled for a whole file,
because a quiet series in percent looks like a lively one in fractions.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from varcli.arrays import Dates
from varcli.config.data import DataConfig
from varcli.data.dataset import DatedColumn
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import loose, quoted
from varcli.data.series.profile import Profile, is_income, is_noise, upper_median
from varcli.data.series.returns import SourceKind
from varcli.notices import warning
from varcli.words import listing

Size: TypeAlias = Literal["fraction", "fraction or percent", "percent", "percent or money", "money"]

MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.99, -99999.0)
_RETURN_NAME = re.compile(r"(?i)(?<![a-z])(log)?(ret|returns?|rendite|rendement)(?![a-z])|^rf$|收益率")
_LOG_NAME = re.compile(r"(?i)(?<![a-z])(log|ln)[ _.-]?(ret|r\b|diff|change)")
_PNL_NAME = re.compile(r"(?i)(?<![a-z])(pnl|p&l|p/l|profit|gain.?loss)(?![a-z])")
_PERCENT_NAME = re.compile(r"(?i)%|percent|(?<![a-z])pct(?![a-z]|.?change)")
_BASIS_POINT_NAME = re.compile(r"(?i)[ _(\[](bps?|basis points)[)\]]?$")
_BILL_NAME = re.compile(r"(?i)(?<![a-z])(t?bills?|risk.?free|rf|cash|deposit|money.?market)(?![a-z])")
_KIND = option("kind")


def _largest_fraction(dates: Dates) -> float:
    """The median absolute return of the wildest plausible asset: 6% a day, by the root of time."""
    if dates.dtype.kind != "M" or len(dates) < 2:
        return 0.06
    days = upper_median(np.diff(dates[:1000]) / np.timedelta64(1, "D"))
    return float(np.clip(0.06 * days**0.5, 0.006, 0.2 if days < 80 else 0.4))


def _size(profile: Profile, limit: float) -> Size:
    if profile.low < -100 or profile.size > 400 * max(limit, 0.06):
        return "money"
    if profile.size > 130 * max(limit, 0.06):
        return "percent or money"
    if (profile.size > 2 * limit and not profile.ticks) or (profile.size > limit and profile.low < -1):
        return "percent"
    # A simple return cannot lose more than everything.
    return (
        "fraction"
        if profile.size <= limit and (profile.low >= -1 or profile.size < limit / 2)
        else "fraction or percent"
    )


def _is_headed_percent(column: DatedColumn) -> bool:
    """Whether a word above the column says percent, where its cells have no percent signs to prove it."""
    return not column.percent and (column.marked or bool(_PERCENT_NAME.search(_title(column))))


def _title(column: DatedColumn) -> str:
    return column.label or column.name


def interpret(columns: list[DatedColumn], config: DataConfig, log: DecisionLog) -> list[DatedColumn]:
    """The columns of one file with their kind and unit, or with the doubt that an option would settle."""
    result = _interpret(columns, config, log)
    if not any(column.helper for column in columns):
        return result
    # Helpers have no say in the unit of the series, and need not share it.
    return [
        replace(_interpret([replace(given, default=True)], config, DecisionLog())[0], default=False)
        if given.helper
        else found
        for given, found in zip(columns, result, strict=True)
    ]


def _interpret(columns: list[DatedColumn], config: DataConfig, log: DecisionLog) -> list[DatedColumn]:
    cleaned = [column if config.kind == "pnl" else _without_codes(column) for column in columns]
    profiles = [Profile.of(column.values) for column in cleaned]
    limit = _largest_fraction(next((column for column in columns if column.default), columns[0]).dates)
    file = _File.of(cleaned, profiles, limit, config)
    result = []
    coded = []
    for original, column, profile in zip(columns, cleaned, profiles, strict=True):
        marked = column.percent or _is_headed_percent(column)
        found = replace(file.interpret(column, profile), level=profile.level, marked=marked)
        if found.kind == "pnl":  # any amount of money is possible
            found = replace(found, values=original.values)
        elif column is not original and column.default:
            coded.append(quoted(column.name))
        result.append(found)
    inferred = [
        profile.size
        for column, profile in zip(result, profiles, strict=True)
        if column.default and column.kind in ("returns", "log_returns") and not column.percent
    ]
    if config.units == "auto" and inferred and min(inferred) > limit / 2:
        words = (
            "Returns were read as fractions, which makes a typical move {move:.1%} or more. "
            "If they are in percent, use --units percent."
        )
        log.add(warning("large_fractions", words, move=min(inferred)))
    for column, found in zip(columns, result, strict=True) if config.units == "auto" else ():
        if _is_headed_percent(column) and found.kind in ("returns", "log_returns") and not found.percent:
            words = (
                "Headed as percent, but read as fractions, which the size of the values shows: {names}. "
                "Confirm it with --units fraction, or set --units percent."
            )
            log.add(warning("percent_header", words, names=[column.name]).of(column.name))
    if coded:
        log.decide("missing codes", "-99.99, -999 and the like", f"found in {listing(coded)}", "kind")
    return result


def _without_codes(column: DatedColumn) -> DatedColumn:
    if not np.fmin.reduce(column.values) <= max(MISSING_CODES):
        return column
    coded = np.isin(column.values, MISSING_CODES)
    # Among other values that low, as a spread or a running total has, these are values too.
    if not coded.any() or (column.values[~coded] < -100).any():
        return column
    return replace(column, values=np.where(coded, np.nan, column.values))


@dataclass(frozen=True)
class _File:
    config: DataConfig
    limit: float
    sizes: Counter[Size]  # of the series that scatter round zero
    largest: float  # the largest typical size among those
    loudest: float  # the same, with the series that are headed as percent
    asked: frozenset[str]  # the selected columns, where there are others

    @classmethod
    def of(
        cls, columns: list[DatedColumn], profiles: list[Profile], limit: float, config: DataConfig
    ) -> _File:
        voters = [
            profile
            for column, profile in zip(columns, profiles, strict=True)
            if column.default and profile.count and not profile.level
            if not (column.percent or _is_headed_percent(column) or _PNL_NAME.search(_title(column)))
        ]
        sizes = Counter(_size(profile, limit) for profile in voters)
        largest = max(
            (profile.size for profile in voters if "money" not in _size(profile, limit)), default=0.0
        )
        asked = frozenset(map(loose, config.columns if len(columns) > 1 else ()))
        headed = (
            profile.size
            for column, profile in zip(columns, profiles, strict=True)
            if column.default and not profile.level and _is_headed_percent(column)
        )
        return cls(config, limit, sizes, largest, max([largest, *headed]), asked)

    def interpret(self, column: DatedColumn, profile: Profile) -> DatedColumn:
        kind = self.config.kind
        if kind == "prices" or kind == "levels" or kind == "pnl":
            return replace(column, kind=kind, percent=False)
        if kind == "auto":
            return self._level(column, profile) if profile.level else self._change(column, profile)
        # A price or an implied volatility that is not among the selected returns stays what it is.
        asked = not self.asked.isdisjoint(map(loose, (column.name, column.label)))
        bystander = not asked and (bool(self.asked) or not column.default)
        if bystander and profile.wanders and self._level(column, profile).kind == "prices":
            return replace(column, kind="prices")
        return self._returns(column, profile, kind)

    def _level(self, column: DatedColumn, profile: Profile) -> DatedColumn:
        title = _title(column)
        named = bool(_RETURN_NAME.search(title))
        small = profile.size < 130 * self.limit
        if named and small and (not profile.wanders or (title.upper() == "RF" and self.sizes.total())):
            return self._returns(column, profile, "returns")
        if self.config.units != "auto" and small and not profile.wanders:
            return self._returns(column, profile, "returns")
        if _PNL_NAME.search(title):
            if not profile.wanders or profile.count < 20:
                return replace(column, kind="pnl", percent=False)
            return _doubt(column, "It could be P&L or its running total.", f"Set {_KIND} to pnl or levels.")
        if column.percent or column.marked:
            if not profile.wanders:
                return replace(column, kind="returns", percent=True)
            return _doubt(
                column, "It is in percent but drifts like a yield.", f"Set {_KIND} to levels or returns."
            )
        either = f"Set {_KIND} to prices, returns or levels."
        if profile.size < 1.5 * self.largest or (named and profile.size < 0.5):
            return _doubt(column, "It drifts like a price but is the size of a return.", either)
        if (
            profile.low > 0
            and profile.step > 0.25 * profile.size
            and (profile.count >= 20 or profile.high < 1)
        ):
            return _doubt(column, "It is never negative, but jumps too much for a price.", either)
        if small and is_income(column.values, profile):
            return _doubt(column, "It is always positive, but scatters like returns.", either)
        if _is_bill(column, profile, monthly=self.limit >= 0.2):
            return _doubt(column, "It drifts like a price but is the size of a bill's return.", either)
        if profile.count >= 20 and abs(profile.size - 1) < 0.02 and is_noise(column.values, profile):
            return _doubt(
                column,
                "It scatters round 1 like gross returns.",
                f"Subtract 1, or set {_KIND} to prices if they are prices.",
            )
        return column if column.kind == "prices" else replace(column, kind="prices")

    def _change(self, column: DatedColumn, profile: Profile) -> DatedColumn:
        title = _title(column)
        if not profile.count:  # empty, or all zeros
            return replace(
                column, kind="returns" if self.sizes.total() or (column.values == 0).any() else "prices"
            )
        if self.config.units == "auto" and not column.percent and not _is_headed_percent(column):
            size = _size(profile, self.limit)
            if _PNL_NAME.search(title) or (size == "money" and not _RETURN_NAME.search(title)):
                return replace(column, kind="pnl")
            if size != "fraction" and self.sizes["money"]:
                return _doubt(column, *_MONEY_OR_PERCENT)
        return self._returns(column, profile, "log_returns" if _LOG_NAME.search(title) else "returns")

    def _headed_percent(self, column: DatedColumn, profile: Profile) -> DatedColumn:
        """Returns under a word for percent. People write that above fractions too, so the values decide."""
        size = max(profile.size, self.loudest)
        if profile.level or not profile.count or size > self.limit:  # a bill's returns are tiny in any unit
            return replace(column, percent=True)
        if size < self.limit / 3:
            return replace(column, percent=False)
        cause = f"It is headed as percent, but a typical value of {profile.size:.2g} could be a fraction too."
        return _doubt(column, cause, f"Set {option('units')} to fraction or percent.")

    def _returns(self, column: DatedColumn, profile: Profile, kind: SourceKind) -> DatedColumn:
        column = replace(column, kind=kind)
        if column.percent:
            return column
        if self.config.units != "auto":
            return replace(column, percent=self.config.units == "percent")
        if _is_headed_percent(column):
            return self._headed_percent(column, profile)
        if _BASIS_POINT_NAME.search(_title(column)):
            return _doubt(column, "It seems to be in basis points.", f"Set {_KIND} to pnl to keep that unit.")
        size = _size(profile, self.limit)
        large = self.sizes["percent"] + self.sizes["percent or money"]
        small = self.sizes["fraction"]
        if profile.wanders and profile.size > max(2 * self.limit, 3 * self.largest):
            return _doubt(
                column,
                "It drifts like a price, not like a return.",
                f"Set {_KIND} to prices; or, if these are returns, set {option('units')}.",
            )
        known_return = self.config.kind != "auto" or self.sizes["percent"] > large / 2
        if size == "money" or (size == "percent or money" and not known_return):
            return _doubt(column, *_MONEY_OR_PERCENT)
        if large > small or (not small and size != "fraction" and size != "fraction or percent"):
            return replace(column, percent=True)
        if size == "fraction" and small >= 4 * large:
            return column
        if size == "fraction or percent" and not large and small >= 4 and profile.low >= -1:
            return column
        cause = "Some series in the file look like fractions and others like percent."
        if not (large and small):
            cause = f"A typical value of {profile.size:.2g} could be a fraction or percent."
        return _doubt(column, cause, f"Set {option('units')} to fraction or percent.")


_MONEY_OR_PERCENT = (
    "It could be P&L or returns in percent.",
    f"Set {_KIND} to pnl, or {option('units')} to percent.",
)


def _is_bill(column: DatedColumn, profile: Profile, monthly: bool) -> bool:
    """Whether tiny positive values are a bill's returns: named so, or given in few digits and unsteady."""
    if profile.low <= 0 or profile.high > 0.02 or profile.count < 12:
        return False
    values = column.values[column.values > 0]
    coarse = monthly and np.allclose(values, values.round(5), rtol=1e-9, atol=0)
    return bool(
        _BILL_NAME.search(_title(column))
        or (coarse and np.quantile(abs(np.diff(np.log(values))), 0.75) > 0.05)
    )


def _doubt(column: DatedColumn, cause: str, fix: str) -> DatedColumn:
    return replace(column, kind="levels", percent=False, doubt=f"{cause} {fix}")
