"""Posts each alarm as JSON, from a thread of its own."""

import json
import logging
import queue
import threading
from contextlib import suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Self
from urllib.parse import urlsplit

from calc.errors import InputError
from storage.records import Event, Session

log = logging.getLogger(__name__)

MAX_WAITING = 200
_TIMEOUT = 5.0
_RETRY_AFTER = (1.0, 5.0, 30.0)


class Webhook:
    """The station calls `tell`, which only queues. The URL often holds a secret, so only its host is ever logged."""

    def __init__(self, url: str) -> None:
        try:
            self._url = urlsplit(url)
            usable = self._url.scheme in ("http", "https") and self._url.hostname and self._url.port != 0
        except ValueError:
            usable = False
        if not usable or self._url.username or not url.isascii() or not url.isprintable() or " " in url:
            raise InputError("the webhook should be an http:// or https:// URL, without a user or password")
        self._waiting: queue.Queue[bytes | None] = queue.Queue(MAX_WAITING)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="webhook", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        with suppress(queue.Full):
            self._waiting.put_nowait(None)
        self._thread.join(0.3)

    def tell(self, session: Session, event: Event) -> None:
        if event.kind.startswith("alarm"):
            message = event.to_json(session.id) | session.about()
            try:
                self._waiting.put_nowait(json.dumps(message).encode())
            except queue.Full:
                log.warning("The webhook is too far behind, so an alarm is not sent to it")

    def _run(self) -> None:
        while body := self._waiting.get():
            for delay in _RETRY_AFTER:
                if self._post(body) or self._stop.wait(delay):
                    break

    def _post(self, body: bytes) -> bool:
        url = self._url
        connection = (HTTPSConnection if url.scheme == "https" else HTTPConnection)(
            url.hostname or "", url.port, timeout=_TIMEOUT
        )
        try:
            connection.request(
                "POST",
                (url.path or "/") + (f"?{url.query}" if url.query else ""),
                body,
                {"Content-Type": "application/json"},
            )
            if (status := connection.getresponse().status) < 300:
                return True
            log.warning("The webhook at %s answered %d", url.hostname, status)
        except (OSError, HTTPException, ValueError) as error:
            log.warning("The webhook at %s failed: %s", url.hostname, type(error).__name__)
        finally:
            connection.close()
        return False
