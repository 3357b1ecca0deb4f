"""Forecast distributions: their cdfs against SciPy and arch, and that reading them fits nothing again."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varcli
from tests.simulate import garch_returns
from varcli.models.base import Request
from varcli.models.driver.run import Prediction
from varcli.models.methods import garch
from varcli.models.notes import attributed, dated_note, joined_notes, notes_at
from varcli.models.spec import parse_method

RETURNS = garch_returns(330, 5)
ORIGINS = np.arange(300, 330)
OUTCOMES = RETURNS[ORIGINS]


def predicted(spec, **settings):
    prediction = Prediction(parse_method(spec), Request(RETURNS, ORIGINS, np.array([0.01]), 300, **settings))
    return prediction.cdf(OUTCOMES), prediction.forecast(np.array([0.01])).parameters


def skew_t(fit):
    law = pytest.importorskip("arch.univariate").SkewStudent()
    z = OUTCOMES / fit["sigma"]
    return [
        law.cdf(np.array([x]), [df, skew])[0] for x, df, skew in zip(z, fit["df"], fit["skew"], strict=True)
    ]


@pytest.mark.parametrize(
    ("spec", "peer"),
    [
        ("normal:mean=sample", lambda fit: stats.norm.cdf(OUTCOMES, fit["mu"], fit["sigma"])),
        ("lognormal", lambda fit: stats.lognorm.cdf(1 + OUTCOMES, fit["sigma"])),
        ("student_t", lambda fit: stats.t.cdf(OUTCOMES, fit["df"], scale=fit["scale"])),
        (
            "garch:dist=t",
            lambda fit: stats.t.cdf(OUTCOMES, fit["df"], scale=fit["sigma"] * (1 - 2 / fit["df"]) ** 0.5),
        ),
        ("garch:dist=skew_t", skew_t),
        (
            "historical:interpolation=inverted_cdf",
            lambda _: [stats.ecdf(RETURNS[t - 300 : t]).cdf.evaluate(RETURNS[t]) for t in ORIGINS],
        ),
    ],
)
def test_the_cdf_of_gains_and_losses_agrees_with_a_peer(spec, peer):
    found, fit = predicted(spec)
    assert_allclose(found, peer(fit), rtol=1e-9)


def test_a_method_that_models_only_losses_gives_no_probability_of_a_gain():
    found, _ = predicted("pooled")
    assert list(np.isnan(found)) == list(OUTCOMES >= 0)


def test_the_rules_the_tail_grids_and_the_probabilities_fit_nothing_again(monkeypatch):
    fitted, real = [], garch.estimate

    def counted(spec, request, *rest):
        fitted.extend(request.origins.tolist())
        return real(spec, request, *rest)

    monkeypatch.setattr(garch, "estimate", counted)
    returns = garch_returns(330, 5)
    returns[300] = -0.6  # a shock to judge, and figures to bound
    results = varcli.backtest(pd.Series(returns), methods="garch", confidence=0.95, tests="full", jobs=1)
    assert "bent" in results.summary["note"][0]
    assert set(range(250, 330)) <= set(fitted)
    assert len(fitted) == len(set(fitted))


def test_a_note_counts_its_dates_through_cuts_and_joins():
    notes = dated_note(np.array([True, False, True]), "stand_in", "{name} stands in on {dates}", name="{x}")
    whole = joined_notes([((*notes, "plain"), 3), (("plain",), 2), (notes, 3)])
    assert list(map(str, whole)) == ["{x} stands in on 4 dates", "plain"]
    assert str(attributed("my{}", notes_at(whole, slice(3, 7))[0])) == "my{}: {x} stands in on 1 date"
    assert notes_at(whole, np.array([1, 3])) == ("plain",)
