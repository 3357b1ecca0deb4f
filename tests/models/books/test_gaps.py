"""Books that buy assets with gaps in their past, against the periods joined one by one."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from varcli.models.base import Request
from varcli.models.books.book import UNKNOWN, UNPRICED, Book
from varcli.models.books.covariance import covariance, shrunk_variance
from varcli.models.books.history import depths
from varcli.models.books.scenarios import FilteredScenarios
from varcli.models.driver.run import uncalibrated
from varcli.models.spec import parse_method

PERIODS, ASSETS, WINDOW = 260, 6, 30


@pytest.fixture(scope="module")
def book():
    rng = np.random.default_rng(1)
    held = ((rng.random((PERIODS + 1, ASSETS)) < 0.04).cumsum(axis=0) + np.arange(ASSETS)) % 2
    held[:, 0], held[:150, 1] = 1, 0
    gaps = rng.choice([0, UNPRICED, UNKNOWN], (PERIODS, ASSETS), p=[0.85, 0.12, 0.03]).astype(np.int8)
    gaps[:100, 1] = UNPRICED  # a late listing
    gaps[(held[:-1] | held[1:]) > 0] = 0
    moves = np.where(gaps == 0, rng.normal(0, 0.01, gaps.shape), 0.0)
    return Book(tuple("ABCDEF"), moves, held / ASSETS, gaps=gaps)


def shared_moves(book, origin):
    held, periods, growth, known = book.sizes(origin) != 0, [], 1.0, True
    for moves, gaps in zip(book.moves[:origin], book.gaps[:origin, held], strict=True):
        growth, known = growth * (1 + moves), known and UNKNOWN not in gaps
        if UNPRICED not in gaps:
            periods += [growth - 1] * known
            growth, known = 1.0, True
    return np.reshape(periods, (-1, ASSETS))


def request_for(book, origins):
    returns = np.zeros(len(book.moves))
    return Request(returns, np.array(origins), np.array([0.05]), WINDOW, min_periods=WINDOW, book=book)


@pytest.mark.parametrize("span", [None, 10, 60])
def test_depths_count_the_shared_periods(book, span):
    origins = np.arange(PERIODS + 1)
    expected = [len(shared_moves(book, origin)) for origin in origins]
    assert_allclose(*np.minimum([depths(book, origins, span), expected], span or PERIODS))


@pytest.mark.parametrize("spec", ["historical", "fhs", "pooled:steer=false"])
def test_each_forecast_is_that_of_the_shared_periods(book, spec):
    method, origins = parse_method(spec), np.arange(PERIODS + 1)
    origins = origins[depths(book, origins) >= method.first_origin(WINDOW)]
    request = request_for(book, origins)
    found = uncalibrated(method, request).forecast(request.tails).var[0]
    for origin, var in list(zip(origins, found, strict=True))[::5]:
        moves = shared_moves(book, origin)
        alone = request_for(Book(book.names, moves, book.holdings[[origin]]), [len(moves)])
        assert var == pytest.approx(uncalibrated(method, alone).forecast(alone.tails).var[0, 0], rel=1e-9)
        assert var == uncalibrated(method, request_for(book, [origin])).forecast(request.tails).var[0, 0]


@pytest.mark.parametrize("horizon", [1, 4])
def test_factors_that_are_filtered_together_are_filtered_as_alone(book, horizon):
    moves = book.moves.copy()
    moves[120:180, 2], moves[180, 2] = 0.0, -0.2  # a peg that breaks

    def figures(columns, sizes):
        one = Book(book.names[: len(sizes)], moves[:, columns], np.array([sizes]))
        request = replace(request_for(one, np.arange(100, PERIODS + 1)), horizon=horizon)
        found = FilteredScenarios(request, one, 20, 0.94, "linear", horizon > 1).forecast(request.tails)
        return np.array([found.var[0], found.fallback])

    alone = figures([2], [1.0])
    assert alone[1].any()
    assert_allclose(figures([3, 2, 4], [1e-12, 1.0, 1e-12]), alone, atol=1e-10)


@pytest.mark.parametrize(("periods", "assets"), [(40, 2), (40, 7), (12, 30)])
def test_the_shrunk_variance_is_that_of_the_matrix(periods, assets):
    rng = np.random.default_rng(assets)
    moves = rng.standard_t(4, (periods, assets)) * rng.uniform(0.1, 9, assets) + rng.normal(size=(periods, 1))
    moves = np.column_stack((moves, moves[:, 0], np.full(periods, 0.3)))
    exposures = rng.normal(size=assets + 2)
    expected = exposures @ covariance(moves, "shrunk", 0.94) @ exposures
    assert shrunk_variance(moves, exposures) == pytest.approx(expected, rel=1e-12)
