"""From GARCH fits to the distribution of the outcome."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast, Request
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.inversion import inverted
from varcli.models.distributions.location_scale import standardised
from varcli.models.notes import dated_note
from varcli.models.volatility import fallback
from varcli.models.volatility.filtering import Filtered, filter_windows
from varcli.models.volatility.innovations import (
    EmpiricalInnovations,
    Innovations,
    NormalInnovations,
    ParetoInnovations,
    SkewedInnovations,
    StudentInnovations,
)
from varcli.models.volatility.simulation import Simulator
from varcli.models.volatility.specification import Coefficients, Specification
from varcli.notices import note

CHUNK = 1_000_000  # residuals held at once
_PARETO = ("threshold", "scale", "shape")


class GarchModel(NamedTuple):
    specification: Specification
    dist: str
    tail_fraction: float
    paths: int
    regressors: tuple[str, ...]


class _Dates(NamedTuple):
    """Some origins that share a model."""

    columns: Ints
    fit: Coefficients
    logarithmic: bool
    state: Filtered
    innovations: Innovations


@dataclass
class FittedGarch(Distribution):
    """The fit in force at each origin. Residuals and paths are made when read, a few dates at a time."""

    model: GarchModel
    request: Request
    data: Floats  # the returns, then any regressors; only each origin's window is read
    fits: Floats  # (T, any)
    fitted_sizes: Ints  # (T,) of the windows that were fitted
    held: Floats  # (T, regressors) where the regressors stay over a horizon

    def __post_init__(self) -> None:
        self.horizon = self.request.horizon

    def at(self, columns: Ints) -> Distribution:
        by_origin = self.fits[columns], self.fitted_sizes[columns], self.held[columns]
        return FittedGarch(self.model, self.request.at(columns), self.data, *by_origin)

    @cached_property
    def _filtered(self) -> tuple[Coefficients, Filtered, Bools]:
        """The coefficients and volatility at every origin, and where they are not to be believed."""
        spec, request = self.model.specification, self.request
        state = filter_windows(spec, self.data, request.origins, request.sizes, self.fits)
        coefficients = spec.coefficients(self.fits, state.scale)
        return coefficients, state, fallback.degenerate(request, coefficients, state)

    def _innovations(self, dist: str, fit: Coefficients, state: Filtered) -> Innovations:
        if fit.df is not None:
            return StudentInnovations(fit.df) if fit.skew is None else SkewedInnovations(fit.df, fit.skew)
        if dist == "normal":
            return NormalInnovations()
        sample = EmpiricalInnovations(state.residuals, state.sizes)
        return ParetoInnovations(sample, self.model.tail_fraction) if dist == "evt" else sample

    def _by_dates(self) -> Iterator[_Dates]:
        failed, sizes = self._filtered[2], self.request.sizes
        own = self.model.dist, np.flatnonzero(~failed), self.model.specification, self.fits[~failed]
        stand_in = "empirical", np.flatnonzero(failed), *fallback.stand_in(int(failed.sum()))
        for dist, columns, spec, fits in (own, stand_in):
            resampled = dist in ("empirical", "evt")
            step = max(CHUNK // int(sizes[-1]), 1) if resampled else len(sizes)
            for start in range(0, len(columns), step):
                at, part = columns[start : start + step], fits[start : start + step]
                ends = self.request.origins[at]
                state = filter_windows(spec, self.data, ends, sizes[at], part, residuals=resampled)
                fit = spec.coefficients(part, state.scale)
                held = self.held[at, : fit.delta.shape[1]]
                fit = replace(fit, omega=fit.omega + (fit.delta * held).sum(axis=1))
                yield _Dates(at, fit, spec.logarithmic, state, self._innovations(dist, fit, state))

    def _parameters(self) -> dict[str, Floats]:
        coefficients, state, failed = self._filtered
        found = {"mu": state.mean, **coefficients.named(self.model.regressors), "sigma": state.sigma}
        with np.errstate(divide="ignore"):
            units = np.log(self.fits[:, self.model.specification.size + 1])
        found["log_likelihood"] = self.fits[:, -1] - self.fitted_sizes * units
        if self.model.dist == "evt":
            found |= {f"tail_{name}": np.full(len(failed), np.nan) for name in _PARETO}
        return {name: np.where(failed, np.nan, values) for name, values in found.items()}

    def forecast(self, tails: Floats) -> Forecast:
        horizon, paths, failed = self.horizon, self.model.paths, self._filtered[2]
        simulator, parameters = Simulator(replace(self.request, tails=tails), paths), self._parameters()
        risk = np.empty((3, len(tails), len(failed)))  # VaR, ES and the standard error
        for at, fit, logarithmic, state, innovations in self._by_dates():
            if horizon == 1:
                for row, unit in enumerate(innovations.tail(tails)):
                    risk[row][:, at] = state.sigma * unit - state.mean
            else:
                risk[:, :, at] = simulator.tail(
                    self.request.origins[at], fit, logarithmic, state, innovations
                )
            parameters["mu"][at], parameters["sigma"][at] = state.mean, state.sigma
            if isinstance(innovations, ParetoInnovations):
                for name in _PARETO:
                    parameters[f"tail_{name}"][at] = getattr(innovations, name)

        no_tail = ~failed & np.isnan(parameters.get("tail_shape", 0.0))
        words = fallback.DESCRIPTION + " stands in on {dates}: the fit failed or degenerated"
        notes = dated_note(failed, "stand_in", words)
        words = "the empirical tail stands in on {dates}: no Pareto with a finite mean fits"
        notes += dated_note(no_tail, "stand_in", words)
        if horizon > 1:
            words = f"simulated from {paths:,} paths, enough for levels up to {100 * (1 - 20 / paths):.6g}%"
            notes += (note("simulated", words),)
        return Forecast(
            var=risk[0],
            es=risk[1],
            mean=horizon * parameters["mu"] if self.model.specification.has_mean else None,
            fallback=failed | no_tail,
            parameters=parameters,
            standard_error=risk[2] if horizon > 1 else None,
            notes=notes,
        )

    def cdf(self, outcomes: Floats) -> Floats:
        if self.horizon > 1:
            return inverted(self.forecast, outcomes, whole=True)
        found = np.empty(len(outcomes))
        for at, _, _, state, innovations in self._by_dates():
            found[at] = innovations.cdf(standardised(outcomes[at], state.sigma, state.mean))
        return found
