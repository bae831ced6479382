"""The site's HTTP server."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from urllib.parse import parse_qs

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel

from tieline_agent.interface.answers import status_of, whole_plan
from tieline_agent.interface.board import Board
from tieline_agent.interface.http.access import Access
from tieline_agent.interface.http.metrics import site_metrics
from tieline_agent.interface.http.openapi import description
from tieline_agent.interface.intake import (
    MEASUREMENT_BYTES,
    SERIES_BYTES,
    RefusedError,
    take_measurement,
    take_series,
    withdraw_series,
)
from tieline_agent.interface.page.pages import POLICY, sign_in_page, status_page
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.setpoints import NO_PLAN
from tieline_protocol.monitoring.metrics import Metrics
from tieline_protocol.monitoring.server import health, metrics_text, parse_address, serving

BODY_SECONDS = 10.0
_FORM_BYTES = 2048
# These hold nothing of the site's, or ask for the token themselves.
_OPEN = ("/", "/healthz", "/openapi.json")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": POLICY,
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@contextmanager
def serve_http(board: Board, address: str, token: str | None) -> Iterator[str]:
    """Gives the page's URL. With no token, anyone who can connect may read and write."""
    routes = Routes(board, Access(token, parse_address(address)[0]))
    app = web.Application(middlewares=[routes.guard])
    app.add_routes(routes.table())
    with serving(app, address) as url:
        yield url


class Routes:
    """What takes longer than a set-point runs on another thread, so that no device waits for it."""

    def __init__(self, board: Board, access: Access) -> None:
        self._board, self._access = board, access
        self._metrics = Metrics(board, lambda: site_metrics(board))
        self._plan_text = lru_cache(maxsize=1)(_plan_text)

    def table(self) -> list[web.RouteDef]:
        return [
            web.get("/v1/setpoints", self.setpoints),
            web.put("/v1/measurements", self.measurements),
            web.put(r"/v1/series/{name:[\s\S]+}", self.series),
            web.delete(r"/v1/series/{name:[\s\S]+}", self.withdraw),
            web.get("/v1/plan", self.plan),
            web.get("/v1/status", self.status),
            web.get("/openapi.json", self.openapi),
            web.get("/healthz", self.health),
            web.get("/metrics", self.metrics),
            web.get("/", self.page),
            web.post("/", self.sign),
        ]

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        response: web.StreamResponse
        try:
            self._access.admit(request, is_open=request.path in _OPEN)
            response = await handler(request)
        except RefusedError as refused:
            response = self._refusal(refused)
        except web.HTTPMethodNotAllowed as error:
            fix = f"Use {' or '.join(sorted(error.allowed_methods - {'HEAD'}))}."
            response = self._refusal(
                RefusedError(405, "method", "it is wrong for this route.", fix)
            )
            response.headers["Allow"] = error.headers["Allow"]
        except web.HTTPNotFound:
            fix = "/openapi.json lists them."
            response = self._refusal(RefusedError(404, "path", "there is no such route.", fix))
        response.headers.update(_HEADERS)
        return response

    async def setpoints(self, _: web.Request) -> web.Response:
        if (setpoints := self._board.setpoints()).status == NO_PLAN:
            raise _no_plan()
        return _json(setpoints)

    async def measurements(self, request: web.Request) -> web.Response:
        return _json(take_measurement(self._board, await _body(request, MEASUREMENT_BYTES)))

    async def series(self, request: web.Request) -> web.Response:
        name, body = request.match_info["name"], await _body(request, SERIES_BYTES)
        return _json(await asyncio.to_thread(take_series, self._board, name, body))

    async def withdraw(self, request: web.Request) -> web.Response:
        return _json(withdraw_series(self._board, request.match_info["name"]))

    async def plan(self, _: web.Request) -> web.Response:
        view = self._board.view()
        if view.plan is None or view.setpoints.status == NO_PLAN:
            raise _no_plan()
        return web.json_response(text=await asyncio.to_thread(self._plan_text, view.plan))

    async def status(self, _: web.Request) -> web.Response:
        return _json(status_of(self._board))

    async def openapi(self, _: web.Request) -> web.Response:
        return web.json_response(description(needs_token=self._access.needs_token))

    async def health(self, _: web.Request) -> web.Response:
        return health(self._board)

    async def metrics(self, _: web.Request) -> web.Response:
        return metrics_text(self._metrics)

    async def page(self, request: web.Request) -> web.Response:
        if not self._access.is_known(request):
            return _sign_in(was_wrong=False)
        text = await asyncio.to_thread(status_page, self._board, self._access.needs_token)
        return web.Response(text=text, content_type="text/html")

    async def sign(self, request: web.Request) -> web.Response:
        """A form, so that the token is in no URL, and so in no history or proxy's log."""
        form = parse_qs((await _body(request, _FORM_BYTES)).decode(errors="replace"))
        response = web.Response(status=303, headers={"Location": "./"})
        if "sign_out" in form:
            self._access.sign_out(response)
        elif self._access.is_token(form.get("token", [""])[0]):
            self._access.sign_in(response)
        else:
            self._board.count("http_401")
            return _sign_in(was_wrong=True)
        return response

    def _refusal(self, refused: RefusedError) -> web.Response:
        self._board.count(f"http_{refused.status}")
        response = _json(refused.refusal, refused.status)
        if refused.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        elif refused.status in (429, 503):
            response.headers["Retry-After"] = "1"
        elif refused.status == 408:
            response.force_close()
        return response


async def _body(request: web.Request, most_bytes: int) -> bytes:
    """One byte more than is allowed shows that it is too large, and the rest is never held."""
    try:
        async with asyncio.timeout(BODY_SECONDS):
            return await request.content.readexactly(most_bytes + 1)
    except asyncio.IncompleteReadError as whole:
        return whole.partial
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        cause = f"this did not arrive whole within {BODY_SECONDS:g} s."
        raise RefusedError(408, "body", cause, "Check `Content-Length`, and send again.") from None


def _json(answer: BaseModel, status: int = 200) -> web.Response:
    return web.json_response(text=answer.model_dump_json(), status=status)


def _plan_text(plan: PlanInForce) -> str:
    return whole_plan(plan).model_dump_json()


def _no_plan() -> RefusedError:
    fix = "Leave each device to its own rule, and ask again."
    return RefusedError(503, "agent", "no plan is in force.", fix)


def _sign_in(*, was_wrong: bool) -> web.Response:
    text, headers = sign_in_page(was_wrong=was_wrong), {"WWW-Authenticate": "Bearer"}
    return web.Response(status=401, text=text, content_type="text/html", headers=headers)
