import pytest

from tests.browsers.chromium import Chromium
from tests.browsers.firefox import Firefox


@pytest.fixture(scope="package", params=[Chromium, pytest.param(Firefox, marks=pytest.mark.slow)])
def running_browser(request, tmp_path_factory):
    if not request.param.INSTALLED:
        pytest.skip(f"needs {request.param.__name__} on PATH")
    with request.param(tmp_path_factory.mktemp("browser")) as running:
        yield running


@pytest.fixture
def browser(running_browser):
    """Every test fails on a console error or a request to the network."""
    yield running_browser
    complaints = running_browser.complaints()
    running_browser.events.clear()
    assert complaints == []
