"""Subclasses of Method as users' methods."""

from dataclasses import replace

import numpy as np
import pytest

import varcli
from varcli.models.methods.fhs import FilteredHistorical
from varcli.models.methods.garch import Garch
from varcli.models.methods.historical import Historical
from varcli.models.methods.lognormal import Lognormal
from varcli.models.methods.pooled import Pooled

RUN = {"windows": 100, "confidence": 0.95, "jobs": 1}


class WorstLoss(varcli.Method):
    lead: int = 0
    _scale: float = 1.0

    def forecast(self, request):
        worst = [-request.returns[t - request.window : t + self.lead].min() for t in request.origins]
        request.returns[:] = 0
        return varcli.Forecast(self._scale * np.tile(worst, (len(request.tails), 1)), None)


def test_classes_and_instances(short):
    fitted = WorstLoss()
    fitted._scale = 2.0
    methods = [WorstLoss, {"twice": fitted}, Historical(), {"name": fitted, "lead": 1}]
    results = varcli.backtest(short["A"], methods=methods, **RUN)
    var = results.forecasts.groupby("method", observed=True)["var"].apply(list)
    expected = -short["A"].pct_change().rolling(100).min().shift().dropna()
    np.testing.assert_allclose([var["worst_loss"], var["twice"]], [expected, 2 * expected])
    assert min(var["historical"]) > 0
    assert list(results.summary["status"]) == ["ok", "ok", "ok", "skipped"]
    assert "looks ahead" in results.summary["note"][3]


def test_a_built_in_parent_does_not_pass_the_child_by_on_a_portfolio(short):
    class Doubled(Historical):
        def forecast(self, request):
            plain = super().forecast(request)
            return replace(plain, var=2 * plain.var, es=2 * plain.es)

    table = varcli.forecast(short, methods=[Doubled, "historical"], weights="equal", **RUN)
    np.testing.assert_allclose(table["var"][::2], 2 * table["var"][1::2])
    split = varcli.decompose(short, methods=[Doubled, "historical"], weights="equal").groupby("method")
    doubled, plain = (rows["component_var"].to_numpy() for _, rows in split)
    np.testing.assert_allclose(doubled, 2 * plain, rtol=1e-6)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: None, "it returned NoneType"),
        (lambda: varcli.Forecast(np.ones(29), None), r"VaR has shape \(29,\), not \(1, 29\)"),
        (lambda: varcli.Forecast([[0.1] * 28 + [np.nan]], None), "on 2020-06-30: VaR is NaN"),
        (lambda: 1 / 0, "on 2020-05-21 or later: ZeroDivisionError"),
    ],
)
def test_faults(short, answer, message):
    class Faulty(varcli.Method):
        def forecast(self, request):
            return answer()

    with pytest.raises(varcli.InputError, match=rf"test_classes.py line \d+, .*{message}"):
        varcli.backtest(short["A"], methods=Faulty, **RUN)


class Linear(varcli.Method):
    """It sets every attribute that a plug-in may, and reads a book itself."""

    handles_horizon = True
    has_distribution = False
    scenario_based = steady = fits_windows = False

    distribution: str = "a parameter, whatever its name"

    def forecast(self, request):
        sigma = np.array([request.returns[t - request.window : t].std() for t in request.origins])
        return varcli.Forecast(
            np.outer(np.ones(len(request.tails)), request.horizon * sigma), None, notes=("mine",)
        )

    def reads_book(self, book):
        return not super().reads_book(book)

    def forecast_book(self, request, book):
        var = [
            np.abs(book.sizes(t)) @ book.moves[t - request.window : t].std(axis=0) for t in request.origins
        ]
        return varcli.Forecast(np.outer(np.ones(len(request.tails)), var), None)


def test_a_class_may_reach_the_horizon_and_read_a_book_itself(short):
    sigma = short.pct_change()[-100:].std(ddof=0)
    alone = varcli.forecast(short["A"], methods=Linear, horizon=4, **RUN).iloc[0]
    assert (alone["var"], alone["note"]) == (pytest.approx(4 * sigma["A"]), "mine")
    table = varcli.decompose(short, methods=Linear, weights={"A": 2, "B": -1}, windows=100)
    np.testing.assert_allclose(table["component_var"][:2], [2 * sigma["A"], sigma["B"]])


@pytest.mark.parametrize("parent", [Lognormal, Garch, Pooled, FilteredHistorical])
@pytest.mark.parametrize("book", [{}, {"weights": "equal"}])
def test_a_child_that_changes_nothing_is_its_parent(prices, parent, book):
    class Silent(parent):
        pass

    class Relaying(parent):
        def forecast(self, request):
            found = super().forecast(request)
            return replace(found, notes=("; ".join(found.notes),))

    # On a book, a child's `forecast` is given the revalued series, which `pooled` steers as it does the book.
    table = varcli.forecast(prices[-230:], methods=[parent.name, Silent, Relaying], horizon=3, **RUN, **book)
    var = table["var"].to_numpy().reshape(-1, 3)
    np.testing.assert_allclose(var, var[:, [0, 0, 0]], rtol=1e-7)
