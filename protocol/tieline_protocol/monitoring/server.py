"""An aiohttp application on a thread of its own, and the routes that every party has."""

import asyncio
import logging
import re
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.monitoring.metrics import CONTENT_TYPE, Metrics
from tieline_protocol.monitoring.monitor import Health, Monitor
from tieline_protocol.transport.rate_limit import complaints

_ADDRESS = re.compile(r"(?:http://)?(?:(\[[0-9a-fA-F:.]+\]|\*|[\w.-]*):)?(\d{1,5})/?", re.ASCII)
# Idle connections must not use up the files that the party needs for its plans.
MOST_CONNECTIONS = 64
IDLE_SECONDS = 15.0


def parse_address(text: str) -> tuple[str, int]:
    """A port alone is on loopback."""
    if not (match := _ADDRESS.fullmatch(text)) or int(match[2]) >= 2**16:
        fix = "Write HOST:PORT, such as 127.0.0.1:8080."
        raise InputError(Problem("--http", f"{text!r} is not an address.", fix))
    host = (match[1] or "127.0.0.1").strip("[]")
    return "0.0.0.0" if host == "*" else host, int(match[2])


def health(monitor: Monitor) -> web.Response:
    failure = monitor.failure()
    body = Health(healthy=failure is None, cause=failure, alerts=len(monitor.alerts()))
    return web.json_response(body.model_dump(), status=503 if failure else 200)


def metrics_text(metrics: Metrics) -> web.Response:
    return web.Response(body=metrics.text(), headers={"Content-Type": CONTENT_TYPE})


@contextmanager
def serve_monitor(monitor: Monitor, address: str) -> Iterator[str]:
    """Only `/healthz` and `/metrics`, with no token: for a monitor that holds nothing private."""
    metrics, app = Metrics(monitor), web.Application()

    async def get_health(_: web.Request) -> web.Response:
        return health(monitor)

    async def get_metrics(_: web.Request) -> web.Response:
        return metrics_text(metrics)

    app.add_routes([web.get("/healthz", get_health), web.get("/metrics", get_metrics)])
    with serving(app, address) as url:
        yield url


@contextmanager
def serving(app: web.Application, address: str) -> Iterator[str]:
    """Gives the URL, with the port that was chosen for a port of 0."""
    listener, loop = _listen(address), asyncio.new_event_loop()
    runner = web.AppRunner(
        app,
        access_log=None,
        logger=_quiet_logger(),
        keepalive_timeout=IDLE_SECONDS,
        shutdown_timeout=1.0,
        auto_decompress=False,
    )
    thread = threading.Thread(target=loop.run_forever, name="http", daemon=True)
    thread.start()
    try:
        server = asyncio.run_coroutine_threadsafe(_start(runner, listener), loop).result()
        host, port = listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
        finally:
            asyncio.run_coroutine_threadsafe(_stop(runner, server), loop).result()
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
        listener.close()


def _listen(address: str) -> socket.socket:
    host, port = parse_address(address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        fix = "Give an address of this machine, with a port that is free."
        raise InputError(Problem("--http", f"cannot listen on {address}: {reason}.", fix)) from None


async def _start(runner: web.AppRunner, listener: socket.socket) -> asyncio.Server:
    await runner.setup()
    server = runner.server
    assert server is not None

    def connect() -> asyncio.Protocol:
        # The oldest makes room: a real request takes milliseconds, so idlers cannot lock it out.
        connected = [each for each in server.connections if each.transport]
        for oldest in connected[: max(len(connected) + 1 - MOST_CONNECTIONS, 0)]:
            if oldest.transport:
                oldest.transport.abort()
        return server()

    return await asyncio.get_running_loop().create_server(connect, sock=listener, backlog=32)


async def _stop(runner: web.AppRunner, server: asyncio.Server) -> None:
    server.close()
    await runner.cleanup()


def _quiet_logger() -> logging.Logger:
    """aiohttp would log a malformed request's own bytes, which may hold a token."""
    limit = complaints()

    class Report(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if limit.take():
                kind = type(record.exc_info[1]).__name__ if record.exc_info else "no details"
                events.warn("http_failed", f"An HTTP request could not be answered ({kind}).")

    logger = logging.Logger("tieline.http", logging.WARNING)
    logger.addHandler(Report())
    return logger
