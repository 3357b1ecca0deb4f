"""VaR and ES of losses whose excesses over a threshold are generalised Pareto."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.startup import special


def pareto_tail(
    tails: Floats, threshold: Floats, scale: Floats, shape: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), for tails (L,) and fits (T,); `share` of the losses exceed the threshold.

        VaR = threshold + scale ((share / a)^shape - 1) / shape
        ES  = VaR + scale (share / a)^shape / (1 - shape), infinite at shape >= 1

    Both are NaN where a > share, which the fit says nothing about: see `spliced_tail`.
    """

    with np.errstate(divide="ignore", invalid="ignore"):
        depth = np.log(share / np.asarray(tails)[:, None])
        depth = np.where(depth > -1e-9, np.maximum(depth, 0.0), np.nan)  # 1 - 0.9 is not quite 0.1
        var = threshold + scale * depth * special.exprel(shape * depth)
        return var, var + scale * np.exp(shape * depth) / np.maximum(1 - shape, 0.0)


def spliced_tail(
    tails: Floats,
    threshold: Floats,
    scale: Floats,
    shape: Floats,
    share: Floats,
    *,
    mean_excess: Floats,
    sample_var: Floats,
    sample_es: Floats,
) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), at any level: Pareto beyond the threshold, the sample itself before it.

    `sample_var` and `sample_es` (L, T) are historical figures of the same sample, and `mean_excess` (T,) is
    the mean of the excesses that were fitted. Where a > share, VaR is the sample's, at most the threshold,
    and ES is the sample's with the fitted mean excess in place of the observed one.
    Where there is no fit (shape is NaN), both are the sample's.
    """
    var, es = pareto_tail(tails, threshold, scale, shape, share)
    with np.errstate(divide="ignore", invalid="ignore"):
        fitted_excess = scale / np.maximum(1 - shape, 0.0)
        body_es = sample_es + share / np.asarray(tails)[:, None] * (fitted_excess - mean_excess)
    body_var = np.minimum(sample_var, threshold)
    in_tail, no_fit = ~np.isnan(var), np.isnan(shape)
    return (
        np.where(no_fit, sample_var, np.where(in_tail, var, body_var)),
        np.where(no_fit, sample_es, np.where(in_tail, es, np.maximum(body_es, body_var))),
    )


def spliced_cdf(
    z: Floats, threshold: Floats, scale: Floats, shape: Floats, share: Floats, sample_cdf: Floats
) -> Floats:
    """(T,) the probability of a return z or less under `spliced_tail`, given the sample's own."""
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.maximum(-z - threshold, 0.0) / scale
        depth = np.where(shape == 0, excess, np.log1p(np.maximum(shape * excess, -1.0)) / shape)
    spliced = np.where(-z > threshold, share * np.exp(-depth), np.maximum(sample_cdf, share))
    return np.where(np.isnan(shape), sample_cdf, spliced)
