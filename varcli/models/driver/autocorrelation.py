"""Warns where returns follow each other, so that risk does not grow with the root of the horizon."""

from __future__ import annotations

import math

from varcli.models.base import Method, Request
from varcli.models.notes import Notes
from varcli.notices import warning

# Smaller autocorrelations hardly matter, and fewer standard errors would warn of chance in a large batch.
MATERIAL, SIGNIFICANT = 0.1, 3.0
AUTOCORRELATION = "autocorrelation"


def autocorrelation_note(method: Method, request: Request) -> Notes:
    """Judged on all the returns in the request's windows. The standard error allows for clustering."""
    horizon = request.horizon
    if horizon == 1 or method.horizon_rule != "sqrt":
        return ()
    returns = request.returns[request.origins[0] - request.sizes[0] : request.origins[-1]]
    centred = returns - returns.mean()
    products = centred[1:] * centred[:-1]
    covariance, squares = products.sum(), centred @ centred
    if not abs(covariance) > max(MATERIAL * squares, SIGNIFICANT * math.sqrt(products @ products)):
        return ()
    remedy = "use horizon_rule=direct" if method.direct_rule() else "compare historical:horizon_rule=direct"
    words = (
        f"autocorrelation of {covariance / squares:.2f} from one period to the next, which this forecast"
        f" ignores, makes the {horizon}-period VaR too {'low' if covariance > 0 else 'high'}: {remedy}"
    )
    return (warning(AUTOCORRELATION, words),)
