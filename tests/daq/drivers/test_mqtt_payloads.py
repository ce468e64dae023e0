"""What Tasmota and ESPHome publish."""

import pytest

from daq.drivers import mqtt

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
        (b"1_0", None, None),
        (b"[" * 60_000, "a", None),
    ],
)
def test_a_payload_gives_its_number_a_bad_sample_or_nothing(payload, path, expected):
    parsed = mqtt.parse_payload(payload, path)
    assert (parsed and (parsed[0].quality.word if parsed[0].quality else parsed[0].value)) == expected
