"""Subclasses of Method as users' methods."""

from dataclasses import replace

import numpy as np
import pytest

import varcli
from varcli.models.methods.historical import Historical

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
