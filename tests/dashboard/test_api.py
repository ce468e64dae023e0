import json
import re
from contextlib import ExitStack, contextmanager

import httpx
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from calc.errors import InputError
from daq.session import station as stations
from dashboard import server, stream
from dashboard.access import Access
from dashboard.app import create_app
from dashboard.backend import Backend
from storage.database import Database
from tests.kit import TWO_TEMPERATURES, levels, station_for
from tests.plateaus import as_scans

SCRIPT = "<script>alert(1)</script>"
RIG = (
    f'rig.name = "{SCRIPT}"\n'
    + TWO_TEMPERATURES.replace('like = "T1"', f'like = "T1", label = "{SCRIPT}"')
    + f'label = "{SCRIPT}"'
)
TOKENS = Access("0.0.0.0", "operator-secret", "onlooker-secret")  # the socket itself stays on loopback


@contextmanager
def served(path, access=None):
    with station_for(path, RIG) as station, Database(path) as database, server.bind("127.0.0.1", 0) as listener:
        station.feed(as_scans(levels((20, 25))))
        station.recorder.flush()
        backend = Backend(database, station)
        with (
            server.serving(create_app(backend, access or Access()), listener, backend.close),
            httpx.Client(base_url=server.url_of(listener), trust_env=False, timeout=60) as client,
        ):
            yield station, client


@pytest.fixture
def service(tmp_path):
    with served(tmp_path / "a.db") as pair:
        yield pair


def strict(response):
    return json.loads(response.text, parse_constant=lambda constant: pytest.fail(constant))


def test_nan_and_infinity_are_null_and_break_the_chart(service):
    station, client = service
    station.feed(as_scans([[20, 25], [np.nan, np.inf]], elapsed=[200, 201]))
    station.recorder.flush()
    status = strict(client.get("/api/status"))
    assert [(each["value"], each["quality"]) for each in status["channels"].values()] == [
        (None, "timeout"),
        (None, "over-range"),
    ]
    assert status["committed_scans"] == 202
    assert strict(client.get("/api/sessions/current/trend?start=201"))["channels"] == {
        "T1": [20, None],
        "T2": [25, None],
    }
    with client.stream("GET", "/api/stream") as events:
        assert (
            json.loads(next(line for line in events.iter_lines() if line.startswith("data:"))[5:])["channels"]
            == status["channels"]
        )


def test_users_text_stays_text(service):
    _, client = service
    event = client.post("/api/actions/note", json={"text": SCRIPT}).json()["event"]
    assert event in client.get("/api/sessions/current/events").json()["events"]
    point = client.get("/api/sessions/current/points").json()["points"][0]["id"]
    for path in ("/api/sessions/current/report", "/views/current/results", f"/views/current/points/{point}"):
        page = client.get(path).text
        assert "&lt;script&gt;" in page
        assert not re.search(r"<script|(src|href)=\"(http|//)", page)


@pytest.mark.parametrize(
    ("request_options", "code"),
    [
        ({"json": {"text": "x"}, "headers": {"Host": "evil.example"}}, 403),
        ({"json": {"text": "x"}, "headers": {"Origin": "http://evil.example"}}, 403),
        ({"json": {"text": "x"}, "headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ({"content": '{"text": "x"}'}, 415),
        ({"json": {"text": "x" * 40_000}}, 413),
        ({"json": {"txt": "x"}}, 400),
        ({"json": ["x"]}, 400),
        ({"json": {"text": "a\0"}}, 400),
        ({"content": "[" * 9000, "headers": {"Content-Type": "application/json"}}, 400),
    ],
)
def test_bad_actions_are_refused_and_leave_no_trace(service, request_options, code):
    station, client = service
    response = client.post("/api/actions/note", **request_options)
    assert (response.status_code, list(response.json()), station.pipeline.writer.events) == (code, ["error"], 1)


def test_bad_queries(service):
    paths = {
        "nobody": 404,
        "current/trend?start=nan": 400,
        "current/trend?channel=T9": 400,
        "current/export/secrets": 404,
        "current/events?start=1e300": 200,
    }
    assert {path: service[1].get(f"/api/sessions/{path}").status_code for path in paths} == paths


def test_tokens(tmp_path):
    with pytest.raises(InputError, match="needs a token"):
        Access("0.0.0.0")
    with served(tmp_path / "a.db", TOKENS) as (_, client):

        def codes(**headers):
            return client.get("/api/status", headers=headers).status_code, client.post(
                "/api/actions/note", json={"text": "x"}, headers=headers
            ).status_code

        assert [codes(Authorization=f"Bearer {each}") for each in ("wrong", TOKENS.read_token, TOKENS.token)] == [
            (401, 401),
            (200, 403),
            (200, 200),
        ]
        assert [
            client.get(path).status_code
            for path in ("/", "/healthz", "/metrics", "/api/stream", "/views/current/results")
        ] == [200, 200, 401, 401, 401]
        assert (
            TOKENS.read_token not in client.post("/api/login", json={"token": TOKENS.read_token}).headers["set-cookie"]
        )
        assert codes() == (200, 403)
    assert b"secret" not in (tmp_path / "a.db").read_bytes()


def test_streams_are_capped(service, monkeypatch):
    monkeypatch.setattr(stream, "MAX_STREAMS", 2)
    with ExitStack() as stack:
        assert [stack.enter_context(service[1].stream("GET", "/api/stream")).status_code for _ in range(3)] == [
            200,
            200,
            503,
        ]


def test_health_fails_when_scans_stall(service, monkeypatch):
    monkeypatch.setattr(stations, "_STALL_SECONDS", 600)
    assert service[1].get("/healthz").status_code == 200
    service[0]._fed_at -= 3600
    response = service[1].get("/healthz")
    assert (response.status_code, "no scan" in response.text) == (503, True)


def test_metrics(service):
    families = text_string_to_metric_families(service[1].get("/metrics").text)
    found = {
        (each.name, each.labels.get("channel")): each.value
        for family in families
        for each in family.samples
        if each.labels["rig"] == SCRIPT
    }
    assert [
        found["thermorig_channel_value", "T2"],
        found["thermorig_steady", None],
        found["thermorig_backlog_scans", None],
    ] == pytest.approx([25, 1, 0], abs=0.1)


@pytest.mark.parametrize(
    ("form", "start"), [("csv", b"time,"), ("json", b'{"prov'), ("xlsx", b"PK"), ("parquet", b"PAR1")]
)
def test_downloads(service, form, start):
    assert service[1].get(f"/api/sessions/current/export/samples?format={form}").content.startswith(start)
