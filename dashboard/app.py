"""The web app: the page, the live status and the operator's actions."""

import json
import mimetypes
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from calc.errors import InputError, ThermorigError
from daq.publishing.metrics import CONTENT_TYPE, render_metrics
from daq.session.actions import parse_action
from dashboard import session_routes
from dashboard.access import Access, Guard, cookie_for, cookie_name
from dashboard.backend import Backend
from dashboard.stream import StatusStream

MAX_BODY = 32 * 1024
STATIC = Path(__file__).parent / "static"


async def _fields(request: Request) -> dict[str, Any]:
    # A form on another site cannot send this type without the browser asking first.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "send JSON, with Content-Type: application/json")
    body = b""
    try:
        async for piece in request.stream():
            if len(body := body + piece) > MAX_BODY:
                raise HTTPException(413, f"a request has at most {MAX_BODY} bytes")
        fields = json.loads(body or b"{}")
        json.dumps(fields, ensure_ascii=False, allow_nan=False).encode()  # refuses NaN and lone surrogates
    except (ValueError, RecursionError, ClientDisconnect):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("the body should be one JSON object")
    return fields


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    code = 404 if isinstance(error, session_routes.NotFound) else 400 if isinstance(error, InputError) else 503
    return JSONResponse({"error": str(error)}, code)


async def _act(request: Request) -> Response:
    station, fields = request.app.state.backend.station, await _fields(request)
    if station is None:
        raise HTTPException(409, "recorded sessions can only be looked at")
    return JSONResponse(
        {"event": await run_in_threadpool(station.act, parse_action(request.path_params["kind"], fields))}
    )


async def _command(request: Request) -> Response:
    name = request.url.path.rpartition("/")[2]
    command, fields = request.app.state.backend.commands.get(name), await _fields(request)
    if command is None:
        raise HTTPException(409, f"this service runs no {name}")
    await run_in_threadpool(command, fields)
    return JSONResponse({"ok": True})


async def _log_in(request: Request) -> Response:
    token = str((await _fields(request)).get("token", ""))
    if (role := request.app.state.access.role_of(token)) is None:
        raise HTTPException(401, "that is not the token")
    response = JSONResponse({"role": role})
    response.set_cookie(cookie_name(request), cookie_for(token), httponly=True, samesite="strict")
    return response


async def _health(request: Request) -> Response:
    station = request.app.state.backend.station
    problems = station.problems() if station else []
    return JSONResponse({"ok": not problems, "problems": problems}, 503 if problems else 200)


def _metrics(request: Request) -> Response:
    station = request.app.state.backend.station
    return Response(render_metrics(station.status()) if station else b"", media_type=CONTENT_TYPE)


def create_app(backend: Backend, access: Access) -> ASGIApp:
    # The Windows registry often maps these wrongly, and browsers then refuse the modules.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    routes = [
        Route("/", lambda _: FileResponse(STATIC / "index.html")),
        Route("/healthz", _health),
        Route("/metrics", _metrics),
        Route("/api/status", lambda _: JSONResponse(backend.status())),
        Route("/api/stream", StatusStream(backend), methods=["GET"]),
        Route("/api/login", lambda request: JSONResponse({"role": request.scope["role"]})),
        Route("/api/login", _log_in, methods=["POST"]),
        Route("/api/actions/{kind}", _act, methods=["POST"]),
        Route("/api/replay", _command, methods=["POST"]),
        Route("/api/simulator", _command, methods=["POST"]),
        *session_routes.ROUTES,
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    app = Starlette(routes=routes, exception_handlers={ThermorigError: _refusal, HTTPException: _refusal})
    app.state.backend, app.state.access = backend, access
    return Guard(app, access)
