"""Who may ask, and how often."""

import hashlib
import hmac
from collections import OrderedDict
from ipaddress import ip_address

from aiohttp import web

from tieline_agent.interface.intake import RefusedError
from tieline_agent.interface.token import TOKEN_FILE, TOKEN_VARIABLE
from tieline_protocol.transport.rate_limit import RateLimit

# For each sender's address and route: far above a meter that reports every second.
PER_SECOND, BURST = 20.0, 100.0
_MOST_LIMITS = 1024
_SIGNED_IN_SECONDS = 30 * 86_400


class Access:
    def __init__(self, token: str | None, host: str) -> None:
        """`host` is the one that the server listens on."""
        self._token = token
        self._is_local_only = token is None and _is_loopback(host)
        self._limits: OrderedDict[tuple[object, ...], RateLimit] = OrderedDict()
        # Browsers send a cookie to every port of a host, so it is not the token and only reads.
        self._cookie = self._derived(b"page")
        self._cookie_name = f"tieline_{self._derived(b'name')[:12]}"

    @property
    def needs_token(self) -> bool:
        return self._token is not None

    def is_token(self, given: str) -> bool:
        return self._token is None or _is_same(given.strip(), self._token)

    def is_known(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if self.is_token(given if scheme.lower() == "bearer" else ""):
            return True
        cookie = request.cookies.get(self._cookie_name, "")
        return request.method in ("GET", "HEAD") and _is_same(cookie, self._cookie)

    def admit(self, request: web.Request, *, is_open: bool) -> None:
        """Raises RefusedError. Strangers have their own limit, and cannot use up a device's."""
        is_known = self.is_known(request)
        key = request.remote, request.match_info.route.resource, is_known
        limit = self._limits.setdefault(key, RateLimit(PER_SECOND, BURST))
        self._limits.move_to_end(key)
        if len(self._limits) > _MOST_LIMITS:
            self._limits.popitem(last=False)
        if not limit.take():
            fix = f"Send at most {PER_SECOND:g} a second."
            raise RefusedError(429, "request", "there are too many requests.", fix)
        # Any web page could else point a name of its own at this machine, and drive the site.
        if self._is_local_only and not _is_loopback(_host_of(request)):
            cause = "without a token, only requests to this machine by its own name are answered."
            raise RefusedError(403, "Host", cause, "Use 127.0.0.1 or localhost, or use a token.")
        if not (is_open or is_known):
            fix = (
                f"Send `Authorization: Bearer TOKEN`. The token is in {TOKEN_FILE} in the agent's "
                f"--out folder, unless {TOKEN_VARIABLE} is set."
            )
            raise RefusedError(401, "Authorization", "the token is missing or wrong.", fix)

    def sign_in(self, response: web.StreamResponse) -> None:
        age = _SIGNED_IN_SECONDS
        response.set_cookie(
            self._cookie_name, self._cookie, max_age=age, httponly=True, samesite="Lax"
        )

    def sign_out(self, response: web.StreamResponse) -> None:
        response.del_cookie(self._cookie_name)

    def _derived(self, purpose: bytes) -> str:
        return hmac.new((self._token or "").encode(), purpose, hashlib.sha256).hexdigest()


def _is_same(given: str, right: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), right.encode())


def _host_of(request: web.Request) -> str:
    host = request.headers.get("Host", "localhost")
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
