"""Fixtures for tests that start parties by hand."""

import pytest

from tests.support.chain import write_chain
from tests.support.parties import Deployment


@pytest.fixture
def pair(tmp_path):
    """A and B, with keys, and no party started."""
    with Deployment(write_chain(tmp_path / "study"), tmp_path) as deployment:
        yield deployment


@pytest.fixture
def trio(tmp_path):
    """A, B and C in a row."""
    members = ("A", "B", "C")
    with Deployment(write_chain(tmp_path / "study", members), tmp_path, members) as deployment:
        yield deployment
