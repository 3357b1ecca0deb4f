"""`horizon_rule: paths`."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.reference import paths, pooled
from tests.simulate import garch_returns
from varcli.models.base import Request
from varcli.models.books.book import UNKNOWN, Book
from varcli.models.driver.horizon import outcomes
from varcli.models.driver.run import run
from varcli.models.spec import parse_method

PATHS, ROOT = parse_method("pooled:horizon_rule=paths"), parse_method("pooled")
TAILS = np.array([0.01, 0.05, 0.025])


def ask(returns, origins=None, horizon=10, **more):
    return Request(returns, np.array(origins or [len(returns)]), TAILS, 250, horizon=horizon, **more)


def words(forecast):
    return "; ".join(map(str, forecast.notes))


@pytest.mark.parametrize(
    ("count", "horizon", "kind", "short", "curvature"),
    [(250, 10, "returns", False, 1), (1300, 20, "returns", True, -1), (600, 2, "log_returns", False, 0)],
)
def test_agrees_with_the_slow_reference(count, horizon, kind, short, curvature):
    request = ask(garch_returns(count, 3), horizon=horizon, kind=kind, short=short)
    one_day = run(ROOT, replace(request, horizon=1)).var[:2, 0]
    anchors = paths.anchors(request.returns, *one_day, horizon, request.sign, curvature)
    found = run(PATHS, request)
    assert_allclose([found.var[2, 0], found.es[2, 0]], pooled.through(*anchors, 0.025), rtol=1e-9)


def test_one_period_is_left_alone():
    request = ask(garch_returns(300), horizon=1)
    assert_array_equal(run(PATHS, request).es, run(ROOT, request).es)


def test_it_is_above_the_square_root_in_a_calm_and_below_it_in_a_storm():
    returns = garch_returns(1000, 5)

    def ratio(size):
        request = ask(np.append(returns, size * np.resize([1, -1, -1, 1], 40)), horizon=20)
        return run(PATHS, request).var[0, 0] / run(ROOT, request).var[0, 0]

    assert ratio(0.002) > 1.05
    assert ratio(0.04) < 0.9


def test_returns_that_follow_each_other_are_covered():
    returns = garch_returns(12_000, 1)
    for t in range(1, len(returns)):
        returns[t] += 0.3 * returns[t - 1]
    request = ask(returns, list(range(500, len(returns) - 10)))
    happened = outcomes(returns, request.origins, 10, "returns")
    along, root = (np.mean(happened < -run(method, request).var[1]) for method in (PATHS, ROOT))
    assert root > 0.07
    assert 0.035 < along < 0.065


def test_a_halt_is_not_calm():
    request = ask(np.append(garch_returns(500), np.zeros(60)), horizon=20)
    assert run(PATHS, request).var[0, 0] > 0.7 * run(ROOT, request).var[0, 0]


def test_it_reads_no_later_row_and_no_other_origin():
    returns = garch_returns(1500, 2)
    whole = run(PATHS, ask(returns, [300, 1200, 1500]))
    assert_array_equal(run(PATHS, ask(returns[:1200])).es[:, 0], whole.es[:, 1])


def test_the_note_says_how_much_history_was_used_and_the_square_root_points_to_paths():
    returns = garch_returns(1100)
    assert "towards its level in the last 260" in words(run(PATHS, ask(returns[:260])))
    both = words(run(PATHS, ask(returns, [300, 1100])))
    assert "in the last 1,000" in both
    assert "less history on 1 date" in both
    assert "horizon_rule=paths" in words(run(ROOT, ask(returns)))


def test_a_book_follows_the_path_of_its_own_returns():
    moves = np.column_stack([garch_returns(1400, seed) for seed in range(3)])
    book = Book(tuple("ABC"), moves, np.array([[0.5, 0.3, 0.2]]))
    request = ask(book.revalue(0, moves), [400, 1400])
    assert_allclose(run(PATHS, replace(request, book=book)).es, run(PATHS, request).es, rtol=1e-9)


def test_the_time_before_a_listing_is_not_calm_history():
    moves = np.column_stack([garch_returns(900, seed) for seed in range(2)])
    gaps = np.zeros(moves.shape, np.int8)
    moves[:600, 1], gaps[:600, 1] = 0.0, UNKNOWN
    holdings = np.where(np.arange(901)[:, None] < 880, [1.0, 0.0], [0.0, 1.0])
    book = Book(tuple("AB"), moves, holdings, gaps=gaps)
    method = parse_method("pooled:horizon_rule=paths:steer=false")
    found = run(method, ask((moves * holdings[:-1]).sum(axis=1), book=book))
    assert_allclose(found.es, run(method, ask(moves[600:, 1].copy())).es, rtol=1e-9)


def test_blend_takes_it_and_other_methods_say_which_do():
    request = ask(garch_returns(520))
    blend = parse_method("blend:horizon_rule=paths:weight=0")
    assert_allclose(run(blend, request).es, run(PATHS, request).es, rtol=1e-12)
    with pytest.raises(ValueError, match="only to pooled, blend and pooled_dcc"):
        parse_method("fhs:horizon_rule=paths")
