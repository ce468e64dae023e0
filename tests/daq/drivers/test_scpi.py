"""A scanning meter's commands and replies as its manual prints them."""

import pytest

from tests.daq.scripted import inputs, polling, read_once, scan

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
    answers = {"READ?": reply, "TEMP:RJUN? (@101)": b"+2.35212231E+01\n"}
    channels = [*inputs("mV", 102, 101), *inputs("degC", '"cold-junction"')]
    assert await read_once(meter(answers, heard), 'driver = "scpi"', *channels, scheme="tcp") == expected
    assert heard[2:11] == [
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


def meter(answers, heard):
    idle = {"SYST:ERR?": b'+0,"No error"\n', "STAT:OPER:COND?": b"+0\n", "DATA:POIN?": b"+0\n"}

    async def answer(data, writer):
        for line in data.decode().splitlines():
            heard.append(line)
            writer.write((idle | {"READ?": b"+6.00000000E+01,101\n"} | answers).get(line, b""))

    return answer


COUPLE = 'input = 101; unit = "degC"; thermocouple = "K"'


@pytest.mark.parametrize(
    ("keys", "commands"),
    [
        ("", ["TEMP:TRAN:TC:RJUN:TYPE INT,(@101)"]),
        ('; fixed_junction = "32 degF"', ["TEMP:TRAN:TC:RJUN:TYPE FIX,(@101)", "TEMP:TRAN:TC:RJUN 0.000,(@101)"]),
    ],
)
async def test_the_reference_junction_is_chosen_after_conf_has_reset_it(keys, commands):
    heard = []
    assert await read_once(meter({}, heard), 'driver = "scpi"', COUPLE + keys, scheme="tcp") == [60]
    assert [each for each in heard[heard.index("CONF:TEMP TC,K,(@101)") :] if "RJUN" in each] == commands


@pytest.mark.parametrize("state", [{"STAT:OPER:COND?": b"+272\n"}, {"DATA:POIN?": b"+4200\n"}])
async def test_a_meter_in_use_is_only_queried_unless_it_may_be_taken_over(state):
    heard = []
    async with polling(meter(state, heard), 'driver = "scpi"', COUPLE, scheme="tcp") as poller:
        assert await scan(poller) == ["refused"]
        assert "take_over = true" in poller.devices[0].error.advice
    assert set(heard) <= {"STAT:OPER:COND?", "DATA:POIN?"}
    assert await read_once(meter(state, []), 'driver = "scpi"; take_over = true', COUPLE, scheme="tcp") == [60]


@pytest.mark.parametrize("state", [{"DATA:POIN?": b"+1\n"}, {"STAT:OPER:COND?": b"+256\n"}, {"STAT:OPER:COND?": b""}])
async def test_our_own_last_sweep_or_a_meter_that_does_not_tell_is_no_obstacle(state):
    assert await read_once(meter(state, []), 'driver = "scpi"; timeout = "0.3 s"', COUPLE, scheme="tcp") == [60]
