"""Runs the web app on a thread of its own, so that no browser and no failure in it can reach the scan loop."""

import asyncio
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from calc.errors import InputError, ThermorigError

MAX_CONNECTIONS = 200


def split_listen(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise InputError(f"--listen is HOST:PORT, such as 127.0.0.1:8050, not '{listen}'")
    return host.strip("[]") or "127.0.0.1", int(port)


def bind(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise ThermorigError(
            f"cannot listen on {host}:{port}: {cause}. Is a second copy running? --listen picks another address"
        ) from error


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}/"


@contextmanager
def serving(app: ASGIApp, listener: socket.socket, before_exit: Callable[[], None]) -> Iterator[None]:
    # No access log: a mistyped URL could hold a token.
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=1,
            limit_concurrency=MAX_CONNECTIONS,
        )
    )

    def run() -> None:
        # The listener of Windows' default loop dies when a client resets its connection (CPython issue 93821).
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(server.serve([listener]))

    thread = threading.Thread(target=run, name="dashboard", daemon=True)
    thread.start()
    try:
        yield
    finally:
        before_exit()
        server.should_exit = True
        thread.join(0.6)
