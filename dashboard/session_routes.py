"""The routes under /api/sessions: all that is read from the database."""

import io
import math
import tempfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from pydantic_core import to_json
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from calc.errors import InputError, suggest
from calc.quantities.units import pretty_unit
from daq.history.chart_data import trend
from daq.history.export_tables import export_table, points_document
from daq.history.recorded_session import RecordedSession
from daq.rig.model import Channel, RigExperiment
from dashboard import pages
from dashboard.backend import Backend
from storage.file_writers import WRITERS, ExportTable

MAX_TREND_CHANNELS = 64
MAX_EVENTS = 500
_TABLES = ("points", "samples", "events")
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class NotFound(InputError):
    pass


def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def _recorded(request: Request) -> RecordedSession:
    try:
        return _backend(request).recorded(request.path_params["session"])
    except InputError as error:
        raise NotFound(str(error)) from error


def _number(request: Request, name: str, default: float) -> float:
    try:
        value = float(request.query_params.get(name, default))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} should be a number")
    return value


def list_sessions(request: Request) -> Response:
    return JSONResponse({"sessions": [each.to_json() for each in _backend(request).database.sessions()]})


def _channel(channel: Channel) -> dict[str, Any]:
    return {
        "name": channel.name,
        "label": channel.label,
        "unit": pretty_unit(channel.unit.symbol),
        "raw_unit": pretty_unit(channel.raw_unit.symbol),
        "quantity": channel.unit.kind,
        "difference": channel.unit.is_difference,
        "band": [channel.band.absolute, channel.band.relative],
        "typed": channel.is_typed,
        "formula": channel.formula.text if channel.formula else None,
    }


def _experiment(experiment: RigExperiment) -> dict[str, Any]:
    reduction = experiment.reduction
    return {
        "name": experiment.name,
        "label": experiment.label,
        "window_s": experiment.window,
        "channels": experiment.channels,
        "choices": [{"name": each.name, "label": each.label, "options": each.options} for each in reduction.choices],
        "running": [
            {"name": each.name, "label": each.label, "unit": pretty_unit(each.shown_unit), "factor": each.shown_factor}
            for each in reduction.results
            if each.live
        ],
    }


def describe_session(request: Request) -> Response:
    recorded, backend = _recorded(request), _backend(request)
    return JSONResponse(
        {
            **recorded.session.to_json(),
            "channels": list(map(_channel, recorded.rig.channels.values())),
            "experiments": list(map(_experiment, recorded.rig.experiments.values())),
            "windows": [
                {key: getattr(point, key) for key in ("experiment", "run", "status", "start_s", "end_s")}
                for point in recorded.own_points
            ],
            "fault_menu": backend.fault_menu,
            "role": request.scope["role"],
        }
    )


def points(request: Request) -> Response:
    recorded = _recorded(request)
    return JSONResponse(points_document(recorded.points, recorded.point_sets))


def events(request: Request) -> Response:
    recorded = _recorded(request)
    session = recorded.session
    start = max(int(_number(request, "start", session.events - MAX_EVENTS)), 0)
    found = islice(recorded.database.events(session, min(start, session.events)), MAX_EVENTS)
    return JSONResponse({"events": [event.to_json(session.id) for event in found], "total": session.events})


def chart_data(request: Request) -> Response:
    recorded = _recorded(request)
    channels, duration = recorded.rig.channels, recorded.session.duration
    names = list(dict.fromkeys(request.query_params.getlist("channel"))) or list(channels)[:MAX_TREND_CHANNELS]
    if len(names) > MAX_TREND_CHANNELS:
        raise InputError(f"a trend has at most {MAX_TREND_CHANNELS} channels")
    for name in names:
        if name not in channels:
            raise InputError(f"no channel '{name[:80]}'; {suggest(name, channels)}")
    end = _number(request, "end", duration)
    start = max(_number(request, "start", end - _number(request, "span", end)), 0.0)
    chart = {"start_s": start, "end_s": end, "duration_s": duration, **trend(recorded, start, max(end, start), names)}
    # The standard encoder would hold the interpreter for long enough to delay a scan.
    return Response(to_json(chart), media_type="application/json")


def results_view(request: Request) -> Response:
    recorded, station = _recorded(request), _backend(request).station
    editable = bool(station and station.session.id == recorded.session.id and request.scope["role"] == "operator")
    return HTMLResponse(pages.results(recorded, editable=editable, brief="brief" in request.query_params))


def point_view(request: Request) -> Response:
    recorded = _recorded(request)
    point = next((each for each in recorded.points if each.id == request.path_params["point"]), None)
    if point is None:
        raise NotFound("this session has no such point")
    return HTMLResponse(pages.point_detail(recorded.rig, point))


def report(request: Request) -> Response:
    return HTMLResponse(pages.session_report(_recorded(request)), headers={"Content-Security-Policy": _REPORT_POLICY})


class _Outbox(io.RawIOBase):
    """Takes a writer's bytes, to be passed on whenever it pauses."""

    def __init__(self, spool: Any) -> None:
        self._spool, self._written = spool, 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        count = int(self._spool.write(data))
        self._written += count
        return count

    def tell(self) -> int:
        return self._written

    def drain(self) -> Iterator[bytes]:
        self._spool.seek(0)
        yield from iter(lambda: self._spool.read(2**18), b"")
        self._spool.seek(0)
        self._spool.truncate()


def _export_bytes(table: ExportTable, form: str) -> Iterator[bytes]:
    with tempfile.SpooledTemporaryFile(8 * 2**20) as spool:
        outbox: Any = _Outbox(spool)
        for _ in WRITERS[form](table, outbox):
            yield from outbox.drain()
        yield from outbox.drain()


def export(request: Request) -> Response:
    recorded, what, query = _recorded(request), request.path_params["what"], request.query_params
    form = query.get("format", "csv")
    if what not in _TABLES or form not in WRITERS:
        raise NotFound(f"an export is one of {', '.join(_TABLES)}, as {', '.join(WRITERS)}")
    flags = {name: query.get(name, "0") not in ("0", "false") for name in ("raw", "quality")}
    pieces = _export_bytes(export_table(recorded, what, **flags), form)
    first = next(pieces, b"")  # a refusal must come before the response begins
    mark = "-simulated" if recorded.session.simulated else ""
    name = f"{what}-{recorded.session.id[:8]}{mark}.{form.partition('-')[0]}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(chain([first], pieces), media_type="application/octet-stream", headers=headers)


ROUTES = [
    Route("/api/sessions", list_sessions),
    Route("/api/sessions/{session}", describe_session),
    Route("/api/sessions/{session}/points", points),
    Route("/api/sessions/{session}/events", events),
    Route("/api/sessions/{session}/trend", chart_data),
    Route("/api/sessions/{session}/export/{what}", export),
    Route("/api/sessions/{session}/report", report),
    Route("/views/{session}/results", results_view),
    Route("/views/{session}/points/{point}", point_view),
]
