import numpy as np
import pytest

from calc.errors import InputError
from calc.quantities.units import parse_unit
from calc.scans import Quality
from calc.sensors.base import Readings
from calc.sensors.counter import Counter

TOTALS = 100.0 * np.arange(60)  # 100 mL a second are 6 L/min


def rates(totals, raw="", unit="L/min", quality=None, block=1000, **keys):
    convert = Counter(**({"span": "10 s"} | keys)).conversion(parse_unit(raw), parse_unit(unit))
    totals, times = np.array(totals, float)[:, None], np.arange(len(totals), dtype=float)
    codes = np.zeros(totals.shape, np.uint8) if quality is None else np.array(quality, np.uint8)[:, None]
    parts = [slice(start, start + block) for start in range(0, len(times), block)]
    return np.concatenate([convert(Readings(totals[part], times[part], codes[part], None)) for part in parts])[:, 0]


@pytest.mark.parametrize(
    "totals",
    [TOTALS, (TOTALS + 63000) % 65536, TOTALS % 1000, TOTALS - 2950 * (TOTALS > 2950)],
    ids=["even", "wraps at 16 bits", "wraps often", "is reset"],
)
def test_the_rate_carries_on_across_a_wrap_or_a_reset(totals):
    found = rates(totals, per_count="1 mL")
    assert np.isnan(found[:5]).all()
    assert found[6:] == pytest.approx(6)


@pytest.mark.parametrize("wrong", [0, 60000])
def test_one_wrong_total_gives_no_wrong_rate(wrong):
    found = rates(np.where(np.arange(60) == 30, wrong, TOTALS), per_count="1 mL")[6:]
    assert np.isnan(found).sum() <= 1
    assert found[np.isfinite(found)] == pytest.approx(6)


def test_a_flow_that_stops_reads_zero_and_one_that_counts_down_reads_nothing():
    assert rates(np.minimum(TOTALS, 3000), per_count="1 mL")[40:].tolist() == [0] * 20
    assert np.isnan(rates(3000 - abs(TOTALS - 3000), per_count="1 mL")[32:]).all()


def test_a_slow_source_gives_the_rate_between_its_readings():
    quality = [Quality.HELD if second % 25 else Quality.GOOD for second in range(60)]
    assert rates(TOTALS // 2500 * 2500, quality=quality, per_count="1 mL")[25:] == pytest.approx(6)


def test_a_long_hole_cannot_hide_a_wrap():
    quality = [Quality.TIMEOUT if 20 <= second < 45 else Quality.GOOD for second in range(60)]
    found = rates(TOTALS % 2560, quality=quality, per_count="1 mL")
    assert found[np.isfinite(found)] == pytest.approx(6)


@pytest.mark.parametrize(
    ("raw", "unit", "keys", "expected"),
    [("L", "m3/h", {}, 360), ("Wh", "kW", {}, 360), ("", "Hz", {}, 100), ("div", "kg/h", {"per_count": "2 g"}, 720)],
)
def test_any_total_gives_its_own_rate(raw, unit, keys, expected):
    assert rates(TOTALS, raw, unit, **keys)[-1] == pytest.approx(expected)


def test_the_outcome_does_not_depend_on_the_blocks():
    totals = np.random.default_rng(0).integers(0, 200, 60).cumsum() % 2000
    np.testing.assert_array_equal(rates(totals, per_count="1 mL"), rates(totals, per_count="1 mL", block=7))


@pytest.mark.parametrize(("raw", "keys"), [("", {}), ("", {"per_count": "1 g"}), ("L", {"per_count": "1 mL"})])
def test_units_that_do_not_give_the_rate_are_refused(raw, keys):
    with pytest.raises(InputError):
        rates(TOTALS, raw, **keys)
