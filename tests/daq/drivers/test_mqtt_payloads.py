"""What Tasmota and ESPHome publish."""

import json

import pytest

from calc.quantities.units import parse_unit
from daq.drivers.mqtt_messages import Message, MessageReader, UnusableMessage, unix_time

approx = pytest.approx
TASMOTA = b'{"MAX31855-0":{"Temperature":22.8,"ReferenceTemperature":23.6,"Error":0},"TempUnit":"C"}'


@pytest.mark.parametrize(
    ("payload", "path", "expected"),
    [
        (TASMOTA, "MAX31855-0.Temperature", 22.8),
        (TASMOTA, "MAX31855.Temperature", None),
        (b"23.4", None, 23.4),
        (b'{"a":[1,2]}', "a.1", 2),
        (b'{"MAX31855":{"Temperature":null,"Error":1}}', "MAX31855.Temperature", "open"),
        (b"nan", None, "invalid"),
        (b"None", None, "invalid"),
        (b'{"a":NaN}', "a", "invalid"),
        (b'{"a":true}', "a", None),
        (b"", None, None),
        (b'{"probe.1": 23.5}', "probe.1", 23.5),
        (b'{"a": {"b.c": {"d": 2}}}', "a.b.c.d", 2),
        (b"23,5", None, 23.5),
        (b"1,234", None, "invalid"),
        ("212 °F".encode(), None, 100),
        (b"12 furlongs", None, "invalid"),
        (b'{"value": 212, "unit": "F"}', "value", 100),
        (b'{"t": 20, "h": 40, "unit": "%"}', "t", 20),
        (b'{"t": 20, "t": 21}', "t", "invalid"),
        (b'{"t": 0, "error": "open circuit"}', "t", "invalid"),
        (b'{"t": 0, "fault": 4}', "t", "invalid"),
        (b'{"t": 20, "error": null, "fault": false, "status": "ok"}', "t", 20),
        (b'{"t": 20, "error": -0.5}', "t", 20),
        (b"-127", None, "invalid"),
        (b"1_0", None, None),
        (b"[" * 60_000, "a", None),
    ],
)
def test_a_payload_gives_its_number_a_bad_sample_or_nothing(payload, path, expected):
    assert read(MessageReader(path, parse_unit("degC")), payload) == expected


def read(reader, payload):
    try:
        sample = reader.read(Message(payload if isinstance(payload, bytes) else json.dumps(payload).encode()))
    except UnusableMessage:
        return None
    reading = sample and sample.value.reading
    return reading and (reading.quality.word if reading.quality else pytest.approx(reading.value))


@pytest.mark.parametrize(("unit", "value"), [("hPa", 1013.25), ("mmHg", 760), ("inHg", 29.92126)])
def test_tasmotas_pressure_unit_is_converted(unit, value):
    payload = {"BME280": {"Pressure": value}, "PressureUnit": unit, "TempUnit": "C"}
    assert read(MessageReader("BME280.Pressure", parse_unit("kPa")), payload) == 101.325


def test_where_chooses_between_senders_on_one_topic():
    reader = MessageReader("t", parse_unit("degC"), where={"id": 1, "radio.band": "a"})
    payloads = [{"id": each, "t": 20, "radio": {"band": "a"}} for each in (1, "1", 1.0, 2, True, None)]
    assert [read(reader, each) for each in [*payloads, {"t": 20}]] == [20, 20, 20, None, None, None, None]


def test_a_renumbered_probe_is_bad_unless_it_is_named():
    def probes(*found):
        return {f"DS18B20-{n}": {"Id": name, "Temperature": t} for n, (name, t) in enumerate(found, 1)}

    messages = [
        probes(("A1", 60), ("B2", 40), ("C3", 20)),
        probes(("B2", 40), ("C3", 20)),
        probes(("A1", 6), ("B2", 4)),
    ]
    for probe_id, expected in ((None, [40, "invalid", 4]), ("b2", [40, 40, 4]), ("A1", [60, "invalid", 6])):
        reader = MessageReader("DS18B20-2.Temperature", parse_unit("degC"), probe_id=probe_id)
        assert [read(reader, each) for each in messages] == expected


@pytest.mark.parametrize(
    "written", ["2001-09-09T01:46:40Z", "2001-09-09 03:46:40+02:00", 10**9, 10**12, "1000000000.0", 10**18]
)
def test_a_time_is_read_in_each_usual_form(written):
    assert unix_time(written) == 10**9


@pytest.mark.parametrize(
    ("payload", "expected"),
    [(b"Online", True), (b"true", True), (b"false", False), (b'{"state":"offline"}', False), (b"", None)],
)
def test_each_makers_availability_is_understood(payload, expected):
    assert Message(payload).says_online is expected
