"""Where the coordinator listens."""

import re
from dataclasses import dataclass
from typing import Self

from tieline_protocol.errors import InputError, Problem

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"
_TCP = re.compile(r"(?:tcp://)?(\[[0-9a-fA-F:.]+\]|\*|[A-Za-z0-9][\w.-]*):(\d{1,5}|\*)", re.ASCII)


@dataclass(frozen=True)
class Address:
    """A TCP host and port, or with no port the path of a Unix socket."""

    host: str
    port: int | None

    @classmethod
    def parse(cls, text: str, *, listening: bool) -> Self:
        if text.startswith("ipc://") and (path := text.removeprefix("ipc://")):
            return cls(path, None)
        if match := _TCP.fullmatch(text):
            host, port = match[1], int(match[2].replace("*", "0"))
            if port < 2**16 and (listening or (port and host != "*")):
                return cls(host.strip("[]"), port)
        fix = f"Write tcp://HOST:PORT, such as {DEFAULT_ADDRESS}."
        flag = "--bind" if listening else "--connect"
        raise InputError(Problem(flag, f"{text!r} is not an address.", fix))

    @property
    def is_ipv6(self) -> bool:
        return self.port is not None and ":" in self.host

    def __str__(self) -> str:
        if self.port is None:
            return f"ipc://{self.host}"
        return f"tcp://{f'[{self.host}]' if self.is_ipv6 else self.host}:{self.port}"
