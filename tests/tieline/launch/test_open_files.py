"""A coordinator that is started by hand has a descriptor for each member."""

import resource
import socket
import sys
from contextlib import ExitStack

import pytest

from tests.support.parties import HANG_SECONDS, with_startup_code

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads another process's limit")


def limited(pair, soft, hard):
    code = f"import resource; resource.setrlimit(resource.RLIMIT_NOFILE, ({soft}, {hard}))"
    pair.env = with_startup_code(pair.folder / "startup", code)
    coordinator = pair.coordinator()
    coordinator.wait_for("listening")
    return coordinator


def test_it_takes_more_connections_than_its_shell_allowed(pair):
    coordinator = limited(pair, 40, 500)
    assert resource.prlimit(coordinator.popen.pid, resource.RLIMIT_NOFILE) == (500, 500)
    with ExitStack() as stack:
        for _ in range(100):
            peer = socket.create_connection(("127.0.0.1", pair.port), HANG_SECONDS)
            assert stack.enter_context(peer).recv(1) == b"\xff"  # ZeroMQ's greeting
    assert not coordinator.events("few_files")


def test_it_says_when_the_hard_limit_is_too_low(pair):
    (warning,) = limited(pair, 40, 50).events("few_files")
    assert warning["limit"] == 50
    assert "LimitNOFILE" in warning["message"]
