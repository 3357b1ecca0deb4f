import numpy as np
import pandas as pd
import pytest

from tests.simulate import garch_returns

DAYS = 420


@pytest.fixture
def market(tmp_path):
    """Four stocks that share a factor, and that factor as INDEX. Also saved as prices.csv."""
    common = garch_returns(DAYS, 0)
    returns = {name: 0.8 * common + 0.6 * garch_returns(DAYS, seed) for seed, name in enumerate("ABCD", 1)}
    dates = pd.bdate_range("2022-01-03", periods=DAYS, name="date")
    frame = 100 * (1 + pd.DataFrame(returns | {"INDEX": common}, index=dates)).cumprod()
    frame.to_csv(tmp_path / "prices.csv")
    return frame


@pytest.fixture
def traded(market, tmp_path):
    """Quantities of the four stocks, which change every day. Also saved as holdings.csv."""
    steps = np.random.default_rng(0).integers(-9, 10, (DAYS, 4))
    frame = pd.DataFrame(1000 + steps.cumsum(axis=0), index=market.index, columns=list("ABCD"))
    frame.to_csv(tmp_path / "holdings.csv")
    return frame
