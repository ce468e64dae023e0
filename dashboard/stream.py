"""The status as server-sent events. It is worked out once, however many pages are open."""

import asyncio
import json
import time
from collections.abc import AsyncIterator

from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse, StreamingResponse
from starlette.types import Receive, Scope, Send

from dashboard.backend import Backend

MAX_STREAMS = 40
_LOOK_EVERY = 0.02
_FASTEST = 0.1
_HEARTBEAT = 1.0


class StatusStream:
    """Serves `/api/stream` on the web server's event loop, and fetches the status on a worker thread."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._open = 0
        self._message, self._made_at = "", float("-inf")
        self._version: object = None
        self._making = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._open >= MAX_STREAMS:
            await JSONResponse({"error": f"{MAX_STREAMS} streams are open already"}, 503)(scope, receive, send)
            return
        self._open += 1
        try:
            await StreamingResponse(self._events(), media_type="text/event-stream")(scope, receive, send)
        finally:
            self._open -= 1

    async def _events(self) -> AsyncIterator[str]:
        yield "retry: 1000\n\n"
        sent = float("-inf")
        while not self._backend.closing:
            await self._refresh()
            if sent != self._made_at:
                sent = self._made_at
                yield self._message
            await asyncio.sleep(_LOOK_EVERY)

    async def _refresh(self) -> None:
        station, age = self._backend.station, time.monotonic() - self._made_at
        version = station and (station.version, station.pipeline.writer.committed_events)
        if not self._making and age >= (_HEARTBEAT if version == self._version else _FASTEST):
            self._making = True
            try:
                status = await run_in_threadpool(self._backend.status)
            finally:
                self._making = False
            self._message = f"data: {json.dumps(status, allow_nan=False)}\n\n"
            self._made_at, self._version = time.monotonic(), version
