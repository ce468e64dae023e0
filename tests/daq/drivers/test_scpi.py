"""A scanning meter's commands and replies as its manual prints them."""

import pytest

from tests.daq.scripted import inputs, read_once

approx = pytest.approx


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"+4.27150000E-03,101,+1.32130000E-03,102\n", [approx(1.3213), approx(4.2715), 23.5212231]),
        (b"+4.27150000E-03,+9.90000000E+37\r\n", ["over-range", approx(4.2715), 23.5212231]),
        (b"+4.27150000E-03,101,+1.32130000E-03,103\n", ["corrupt"] * 3),
    ],
)
async def test_scpi_answers_in_ascending_order_and_in_volts(reply, expected):
    heard = []

    async def meter(data, writer):
        for line in data.decode().splitlines():
            heard.append(line)
            writer.write(
                {"READ?": reply, "SYST:ERR?": b'+0,"No error"\n', "TEMP:RJUN? (@101)": b"+2.35212231E+01\n"}.get(
                    line, b""
                )
            )

    assert (
        await read_once(
            meter, 'driver = "scpi"', *inputs("mV", 102, 101), *inputs("degC", '"cold-junction"'), scheme="tcp"
        )
        == expected
    )
    assert heard[:9] == [
        "ABOR",
        "*CLS",
        "CONF:VOLT:DC AUTO,(@101,102)",
        "ROUT:SCAN (@101,102)",
        "FORM:READ:CHAN ON",
        "TRIG:SOUR IMM",
        "TRIG:COUN 1",
        "SYST:ERR?",
        "READ?",
    ]
