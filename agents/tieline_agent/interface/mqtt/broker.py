"""The value of `--mqtt`: the broker, and the site's topics on it."""

import os
from dataclasses import dataclass, field
from typing import NoReturn, Self
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from tieline_protocol.errors import InputError, Problem

PASSWORD_VARIABLE = "TIELINE_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "Write mqtt://[USER@]HOST[:PORT][/PREFIX], or mqtts:// for TLS."


def level(name: str) -> str:
    """A name as one level of a topic: `/`, `+`, `#` and the like are written as in a URL."""
    return quote(name, safe="")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    has_tls: bool
    user: str | None
    password: str | None = field(repr=False)
    prefix: str
    discovery: str | None
    """Home Assistant's prefix. None is no discovery."""
    authority_file: str | None

    @classmethod
    def parse(cls, url: str) -> Self:
        """No message repeats the URL, in case it holds a password."""
        try:
            parts = urlsplit(url)
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            _refuse("this is not a broker's URL.", _FORM)
        if parts.password is not None:
            cause = "other users of this machine can read a password on a command line."
            _refuse(cause, f"Take it out of the URL, and set {PASSWORD_VARIABLE}.")
        if parts.scheme not in _PORTS or not parts.hostname or port == 0 or "#" in url:
            _refuse("this is not a broker's URL.", _FORM)
        options = dict(parse_qsl(parts.query, keep_blank_values=True))
        if set(options) - {"discovery", "ca"}:
            _refuse("an option after `?` is unknown.", "Use `discovery=PREFIX|off` or `ca=FILE`.")
        if "ca" in options and parts.scheme == "mqtt":
            _refuse("`ca` is given, but mqtt:// has no TLS.", "Write mqtts://.")
        password = os.environ.get(PASSWORD_VARIABLE) or None
        if password and not parts.username:
            _refuse(f"{PASSWORD_VARIABLE} is set, but there is no user.", _FORM)
        discovery = options.get("discovery", "homeassistant")
        return cls(
            host=parts.hostname,
            port=port or _PORTS[parts.scheme],
            has_tls=parts.scheme == "mqtts",
            user=unquote(parts.username) if parts.username else None,
            password=password,
            prefix=_prefix(unquote(parts.path).strip("/") or "tieline"),
            discovery=None if discovery == "off" else _prefix(discovery),
            authority_file=options.get("ca"),
        )

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def root_of(self, site: str) -> str:
        return f"{self.prefix}/{level(site)}"


def _prefix(text: str) -> str:
    if not text or not text.isprintable() or set(text) & set("+#") or text.startswith("$"):
        _refuse("a prefix of topics is empty, or has `+`, `#` or `$`.", "Use plain words and `/`.")
    return text


def _refuse(cause: str, fix: str) -> NoReturn:
    raise InputError(Problem("--mqtt", cause, fix)) from None
