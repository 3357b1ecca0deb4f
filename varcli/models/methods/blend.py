"""`pooled`, with a share for a model fitted to the series itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pydantic import Field

from varcli.arrays import Floats
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book
from varcli.models.driver.run import uncalibrated
from varcli.models.methods.garch import Garch
from varcli.models.methods.pooled import Pooled
from varcli.models.notes import attributed

FITTED = Garch.model_validate({"model": "gjr", "dist": "t"})


class Blend(Pooled):
    """`pooled` averaged with a fitted GJR-t; for windows of about 1,000 days.

    At 99% and at 95%, VaR = (1 - weight) x the pooled formula + weight x GJR-t. The two averages are then
    corrected by their own past breaches and joined by one tail, as in `pooled`.
    """

    name = "blend"
    advised_window = 500

    weight: float = Field(0.25, ge=0, le=1, description="the share of GJR-t")

    def anchors(self, request: Request) -> Forecast:
        formula, fitted = super().anchors(request), uncalibrated(FITTED, request).forecast(request.tails)
        flags = [part.fallback for part in (formula, fitted) if part.fallback is not None]
        return replace(
            formula,
            var=(1 - self.weight) * formula.var + self.weight * fitted.var,
            fallback=np.any(flags, axis=0) if flags else None,
            parameters={f"gjr_{name}": values for name, values in fitted.parameters.items()},
            notes=formula.notes + tuple(attributed("GJR-t", note) for note in fitted.notes),
        )

    def resized_anchors(self, request: Request, pasts: Floats, directions: Floats) -> Floats:
        books = (Book(("",), past[:, None], np.ones((1, 1))) for past in pasts)
        fitted = [
            uncalibrated(FITTED, replace(request, book=book)).forecast(request.tails).var for book in books
        ]
        return (1 - self.weight) * super().resized_anchors(
            request, pasts, directions
        ) + self.weight * np.hstack(fitted)
