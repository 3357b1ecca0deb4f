"""GARCH, GJR and EGARCH volatility, each with any of five tails."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import Floats, Ints, plain_floats
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Mean, Method, Request
from varcli.models.books.replay import join
from varcli.models.fallback import dated_note
from varcli.models.revalued import Revalued
from varcli.models.tails.empirical import thin_tail_note
from varcli.models.volatility import fallback
from varcli.models.volatility.estimation import estimate, refit_windows
from varcli.models.volatility.filtering import Filtered, filter_windows
from varcli.models.volatility.innovations import (
    EmpiricalInnovations,
    Innovations,
    NormalInnovations,
    ParetoInnovations,
    SkewedInnovations,
    StudentInnovations,
    excess_count,
)
from varcli.models.volatility.regressors import BUILT_IN, Regressors, read_regressors, with_plain
from varcli.models.volatility.simulation import Simulator
from varcli.models.volatility.specification import Coefficients, Specification
from varcli.schema import Many

MIN_WINDOW = 20
MIN_EXCESSES = 5
TAIL_FRACTION = 0.1
CHUNK = 1_000_000  # residuals held at once


class Garch(Method):
    """GARCH, GJR or EGARCH volatility by maximum likelihood, with a choice of tail.

    r[t] = mu + e[t] and e[t] = s[t] z[t], where z has variance 1. With i = 1 .. p and j = 1 .. q:

        garch   s[t]^2 = omega + sum alpha_i e[t-i]^2 + sum beta_j s[t-j]^2
        gjr     the same, plus sum gamma_i e[t-i]^2 over the e[t-i] < 0
        egarch  log s[t]^2 = omega + sum alpha_i (|z[t-i]| - sqrt(2/pi)) + sum gamma_i z[t-i]
                             + sum beta_j log s[t-j]^2

    Each of `regressors` adds delta x[t-1], where x is a variance: a column squared, range^2 / (4 log 2) or
    the realized variance. In egarch it adds delta log x[t-1].

    Before the window, s^2 and e^2 are its mean squared residual. VaR = s VaR(z) - mu, and ES likewise.
    `empirical` and `evt` fit the normal likelihood and take z from the window's standardised residuals.
    """

    name = "garch"
    fits_windows = True
    handles_horizon = True

    model: Literal["garch", "gjr", "egarch"] = Field("garch", description="variance equation")
    p: int = Field(1, ge=1, le=5, description="lagged shocks (ARCH terms)")
    q: int = Field(1, ge=0, le=5, description="lagged variances (GARCH terms)")
    dist: Literal["normal", "t", "skew_t", "empirical", "evt"] = Field(
        "normal", description="distribution of the standardised return"
    )
    mean: Mean = "zero"
    refit_every: int = Field(1, ge=1, description="periods between fits; the variance moves every period")
    tail_fraction: float = Field(
        TAIL_FRACTION, gt=0, le=0.5, description="share of residuals in the evt tail"
    )
    paths: int = Field(20_000, ge=1_000, le=2_000_000, description="simulated paths, for horizons above 1")

    regressors: Many[str] = Field(
        (), max_length=5, description="lagged columns in the variance; range and realized are built in"
    )
    regressor_form: Literal["squared", "plain"] = Field(
        "squared", description="squared suits a volatility such as VIX; plain takes a column as it is"
    )

    @model_validator(mode="after")
    def _regressors_make_sense(self) -> Self:
        if len(set(self.regressors)) < len(self.regressors):
            raise ValueError("a regressor is named twice; remove one")
        if self.regressor_form != "squared" and not self.data_columns():
            raise ValueError(
                "regressor_form applies to columns of the data; name one in regressors, or remove it"
            )
        return self

    @model_validator(mode="after")
    def _tail_fraction_has_a_use(self) -> Self:
        if self.dist != "evt" and self.tail_fraction != TAIL_FRACTION:
            raise ValueError(
                f"tail_fraction has no effect with dist {self.dist}; remove it or set dist to evt"
            )
        return self

    @property
    def specification(self) -> Specification:
        density = "normal" if self.dist == "empirical" or self.dist == "evt" else self.dist
        return Specification(self.model, self.p, self.q, density, self.mean == "sample", len(self.regressors))

    def data_columns(self) -> tuple[str, ...]:
        return tuple(name for name in self.regressors if name not in BUILT_IN)

    def reads_intraday(self) -> bool:
        return any(name in BUILT_IN for name in self.regressors)

    def looks_past_window(self) -> bool:
        return True  # refits and warm starts are counted from the first forecast

    def level_note(self, tail: float, window: int) -> str:
        return thin_tail_note(tail, window) if self.dist == "empirical" else ""

    def forecast(self, request: Request) -> Forecast:
        return self.forecast_revalued(request, None)

    def forecast_revalued(self, request: Request, past: Revalued | None) -> Forecast:
        spec, origins = self.specification, np.require(request.origins, np.int64, ["C", "W"])
        self._check_window(request.first_window)
        request = replace(request, returns=plain_floats(request.returns), origins=origins)
        regressors = read_regressors(
            request, self.regressors, self.regressor_form == "squared", spec.logarithmic
        )
        usable = regressors.usable(request, *refit_windows(request, origins, self.refit_every))
        parts = (
            self._fitted(replace(request, origins=origins[usable]), regressors, past) if usable.any() else []
        )
        if usable.all():
            forecast = parts[0] if len(parts) == 1 else join(parts)
        else:
            plain = self.model_copy(update={"regressors": ()})
            rest = plain.forecast_revalued(replace(request, origins=origins[~usable]), past)
            forecast = with_plain(parts, rest, usable)
        return replace(forecast, notes=regressors.notes(request, usable) + forecast.notes)

    def _fitted(self, request: Request, regressors: Regressors, past: Revalued | None) -> list[Forecast]:
        """The forecasts, in consecutive parts."""
        fits = estimate(self.specification, request, self.refit_every, regressors, past)
        sizes, held = (
            refit_windows(request, request.origins, self.refit_every)[1],
            regressors.held(request.origins),
        )
        if past is None:
            return [self._apply(request, np.vstack((request.returns, regressors.terms)), fits, sizes, held)]
        parts, done = [], 0
        for data, ends in past.as_series(request.origins, request.window, regressors.terms):
            at, done = slice(done, done + len(ends)), done + len(ends)
            part = replace(request, returns=data[0], origins=ends, regressors={})
            parts.append(self._apply(part, data, fits[at], sizes[at], held[at]))
        return parts

    def _apply(
        self, request: Request, data: Floats, fits: Floats, fitted_sizes: Ints, held: Floats
    ) -> Forecast:
        """From fits to forecasts. Reads only each origin's window of `data`: returns, then regressors."""
        spec, origins = self.specification, request.origins
        state = filter_windows(spec, data, origins, request.sizes, fits)
        coefficients = spec.coefficients(fits, state.scale)
        failed = fallback.degenerate(request, coefficients, state)

        risk = np.empty((3, len(request.tails), len(origins)))
        found = {"mu": state.mean, **coefficients.named(self.regressors), "sigma": state.sigma}
        with np.errstate(divide="ignore"):
            found["log_likelihood"] = fits[:, -1] - fitted_sizes * np.log(fits[:, spec.size + 1])
        if self.dist == "evt":
            found |= dict.fromkeys(
                ("tail_threshold", "tail_scale", "tail_shape"), np.full(len(origins), np.nan)
            )
        parameters = {name: np.where(failed, np.nan, values) for name, values in found.items()}
        self._predict(request, data, held, np.flatnonzero(~failed), spec, fits[~failed], risk, parameters)
        stand_in = fallback.stand_in(int(failed.sum()))
        self.model_copy(update={"dist": "empirical"})._predict(
            request, data, held[:, :0], np.flatnonzero(failed), *stand_in, risk, parameters
        )

        no_tail = ~failed & np.isnan(parameters.get("tail_shape", 0.0))
        notes = [
            *dated_note(
                failed, fallback.DESCRIPTION + " stands in on {dates}: the fit failed or degenerated"
            ),
            *dated_note(
                no_tail, "the empirical tail stands in on {dates}: no Pareto with a finite mean fits"
            ),
        ]
        if request.horizon > 1:
            deepest = 100 * (1 - 20 / self.paths)
            notes.append(f"simulated from {self.paths:,} paths, enough for levels up to {deepest:.6g}%")
        forecast = Forecast(
            var=risk[0],
            es=risk[1],
            mean=request.horizon * parameters["mu"] if spec.has_mean else None,
            fallback=failed | no_tail,
            parameters=parameters,
            standard_error=risk[2] if request.horizon > 1 else None,
            notes=tuple(notes),
        )
        return fallback.past_breaks(forecast, request) if self.dist in ("empirical", "evt") else forecast

    def _check_window(self, window: int) -> None:
        needed = max(MIN_WINDOW, 3 * self.specification.size)
        if window < needed:
            raise CannotRun(
                f"a window of {window} is too short to fit this GARCH model.",
                f"Set window (min_periods, if it is expanding) to at least {needed}.",
            )
        if self.dist == "evt" and (count := excess_count(self.tail_fraction, window)) < MIN_EXCESSES:
            raise CannotRun(
                f"tail_fraction {self.tail_fraction:g} of a window of {window:,} leaves {count} residuals"
                f" for the Pareto tail, which needs {MIN_EXCESSES}.",
                "Raise the window or tail_fraction.",
            )

    def _innovations(self, fit: Coefficients, state: Filtered) -> Innovations:
        if fit.df is not None:
            return StudentInnovations(fit.df) if fit.skew is None else SkewedInnovations(fit.df, fit.skew)
        if self.dist == "normal":
            return NormalInnovations()
        sample = EmpiricalInnovations(state.residuals, state.sizes)
        return ParetoInnovations(sample, self.tail_fraction) if self.dist == "evt" else sample

    def _predict(
        self,
        request: Request,
        data: Floats,
        held: Floats,
        columns: Ints,
        spec: Specification,
        fits: Floats,
        risk: Floats,
        parameters: dict[str, Floats],
    ) -> None:
        """Fill these columns of `risk` (VaR, ES, standard error) and of the parameters found on the way."""
        all_sizes, simulator = request.sizes, Simulator(request, self.paths)
        resampled = self.dist in ("empirical", "evt")
        step = max(CHUNK // int(all_sizes[-1]), 1) if resampled else len(all_sizes)
        for start in range(0, len(columns), step):
            at, part = columns[start : start + step], fits[start : start + step]
            ends = request.origins[at]
            state = filter_windows(spec, data, ends, all_sizes[at], part, residuals=resampled)
            fit = spec.coefficients(part, state.scale)
            innovations = self._innovations(fit, state)
            if request.horizon == 1:
                for row, unit in enumerate(innovations.tail(request.tails)):
                    risk[row][:, at] = state.sigma * unit - state.mean
            else:
                fit = replace(fit, omega=fit.omega + (fit.delta * held[at]).sum(axis=1))
                risk[:, :, at] = simulator.tail(ends, fit, spec.logarithmic, state, innovations)
            parameters["mu"][at], parameters["sigma"][at] = state.mean, state.sigma
            if isinstance(innovations, ParetoInnovations):
                for name in ("threshold", "scale", "shape"):
                    parameters[f"tail_{name}"][at] = getattr(innovations, name)
