"""Whether a host is reached by IPv4 or IPv6. ZeroMQ must be told, and tries only one address."""

import socket
from contextlib import suppress
from dataclasses import replace

from tieline_protocol.transport.address import Address
from tieline_protocol.transport.handshake_probe import PROBE_SECONDS


def in_numbers(address: Address) -> Address:
    """For binding: ZeroMQ takes numbers and interface names, but no host names."""
    if address.port is None or address.is_ipv6 or address.host == "*":
        return address
    with suppress(OSError):
        if address.host in dict(socket.if_nameindex()).values():
            return address
    found = _lookup(address)
    return replace(
        address, host=found.get(socket.AF_INET, found.get(socket.AF_INET6, address.host))
    )


def needs_ipv6(address: Address, *, may_probe: bool) -> bool:
    """For connecting. A name with both kinds of address takes IPv4, unless only IPv6 answers."""
    if address.port is None or address.is_ipv6:
        return address.is_ipv6
    found = _lookup(address)
    if socket.AF_INET6 not in found:
        return False
    if socket.AF_INET not in found:
        return True
    return (
        may_probe
        and not _answers(found[socket.AF_INET], address.port)
        and _answers(found[socket.AF_INET6], address.port)
    )


def _lookup(address: Address) -> dict[socket.AddressFamily, str]:
    """The first address of each family."""
    try:
        found = socket.getaddrinfo(address.host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return {}
    return {family: str(place[0]) for family, *_, place in reversed(found)}


def _answers(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host, port), PROBE_SECONDS):
        return True
    return False
