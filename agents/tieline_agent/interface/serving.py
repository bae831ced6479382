"""From `--http`, `--mqtt` and `--insecure` to the running interfaces."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tieline_agent.interface.board import Board
from tieline_agent.interface.token import token_in
from tieline_protocol import events

WATCH_SECONDS = 2.0


@contextmanager
def serve_site(
    board: Board,
    folder: Path,
    *,
    http: str | None = None,
    mqtt: str | None = None,
    insecure: bool = False,
) -> Iterator[str | None]:
    """Gives the page's URL. The token is kept in `folder`. Raises InputError for a flag's value."""
    with ExitStack() as stack:
        url = None
        # Each library is loaded only where it is used.
        if http is not None:
            from tieline_agent.interface.http.routes import serve_http

            token, place = (None, None) if insecure else token_in(folder)
            url = stack.enter_context(serve_http(board, http, token))
            how = f"its token is in {place}" if token else "it asks for no token"
            events.note("http", f"The site's page is at {url} ({how}).", url=url)
        if mqtt is not None:
            from tieline_agent.interface.mqtt.link import connect_mqtt

            stack.enter_context(connect_mqtt(board, mqtt))
        stack.enter_context(_watching(board))
        yield url


@contextmanager
def _watching(board: Board) -> Iterator[None]:
    """Alerts must reach the log when no one is asking, and when the loop is stuck."""
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(WATCH_SECONDS):
            board.alerts()

    thread = threading.Thread(target=watch, name="watch", daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
