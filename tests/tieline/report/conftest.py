import pytest

from tests.support.browser import chromium
from tests.support.commands import tieline
from tests.support.village import write_village


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while it is open, this thread holds a running event loop."""
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    """Results to read, and to copy before changing."""
    folder = tmp_path_factory.mktemp("village")
    tieline("run", write_village(folder / "study"), "--out", folder / "out", "--passes", "0")
    return folder / "out"
