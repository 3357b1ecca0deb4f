"""Which of the data's notices touch a series or a portfolio."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from varcli.data.dataset import Dataset
from varcli.data.decisions import DecisionLog
from varcli.data.series.checks import REVIEW_KINDS, review
from varcli.notices import Notice

if TYPE_CHECKING:
    from varcli.portfolio.build import Portfolio

# These doubt a column's returns, which nobody takes from a yield, a volatility or a regressor.
_ABOUT_RETURNS = {"named_like_yield", "small_prices", "percent_header", "split", "outlier", "ruin"}


class DataNotices:
    def __init__(self, dataset: Dataset, regressors: Iterable[str]) -> None:
        self.dataset = dataset
        self._by_column: dict[str, list[Notice]] = defaultdict(list)
        for notice in dataset.reading.notices:
            for name in notice.series:
                self._by_column[name].append(notice)
        self._shared = [notice for notice in dataset.reading.notices if not notice.series]
        self._shared += [notice for name in regressors for notice in self._of_level(name)]

    def of_series(self, name: str) -> list[Notice]:
        return [*self._shared, *self._by_column.get(name, ())]

    def of_portfolio(self, portfolio: Portfolio) -> list[Notice]:
        """Those of the columns behind its factors. Prices that it adjusted for a split are checked anew."""
        found, checked, unchecked = list(self._shared), DecisionLog(), []
        selected = set(self.dataset.names)
        for name, role in dict.fromkeys((one.column, one.role) for one in portfolio.factors if one.column):
            column, own = portfolio.dataset.columns[name], self._by_column.get(name, [])
            if role in ("yield", "volatility"):
                found += self._of_level(name)
            elif name in selected and column is self.dataset.columns[name]:
                found += own
            else:
                found += [notice for notice in own if notice.kind not in REVIEW_KINDS]
                unchecked.append(column)
        review(unchecked, self.dataset.config, checked)
        return found + checked.notices

    def _of_level(self, name: str) -> list[Notice]:
        return [notice for notice in self._by_column.get(name, ()) if notice.kind not in _ABOUT_RETURNS]
