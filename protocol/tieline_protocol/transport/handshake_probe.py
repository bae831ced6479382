"""Find out why a handshake failed, which ZeroMQ does not say, from the peer's plain greeting."""

import socket

from tieline_protocol.transport.address import Address

PROBE_SECONDS = 2.0
_SIZE = 64
_MECHANISM = slice(12, 32)
# The signature and version of ZMTP 3.0, after which a peer names its security mechanism.
_OURS = b"\xff" + bytes(8) + b"\x7f\x03\x00"


def mechanism_at(address: Address) -> str | None:
    """CURVE or NULL; empty if something other than ZeroMQ answers; None if nothing does."""
    heard = b""
    try:
        with _connect(address) as probe:
            probe.sendall(_OURS)
            while len(heard) < _MECHANISM.stop and (part := probe.recv(_SIZE)):
                heard += part
                if not heard.startswith(b"\xff"):
                    return ""
    except OSError:
        return None
    if len(heard) < _MECHANISM.stop:
        return None
    return heard[_MECHANISM].rstrip(b"\0").decode(errors="replace")


def _connect(address: Address) -> socket.socket:
    if address.port is not None:
        return socket.create_connection((address.host, address.port), PROBE_SECONDS)
    probe = socket.socket(socket.AF_UNIX)
    probe.settimeout(PROBE_SECONDS)
    try:
        probe.connect(address.host)
    except OSError:
        probe.close()
        raise
    return probe
