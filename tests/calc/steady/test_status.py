"""What the user is told while no point comes, and what a point says was left."""

import numpy as np
import pytest

from calc.quantities.tolerance import Tolerance
from calc.steady.channel_judge import Watched
from calc.steady.detector import Detector, Stall
from tests.plateaus import SETTLING, as_scans, detector, noise, plateau

TIME = np.arange(3600.0)


def white(sigma=0.1, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, len(TIME))


def watched(values, **options):
    watcher = detector(channels=1 if values.ndim == 1 else values.shape[1], **options)
    return watcher, list(watcher.watch(as_scans(values)))


def stalls(found):
    return [each for each in found if isinstance(each, Stall)]


def test_every_channel_that_holds_the_point_back_is_listed_with_its_drift():
    watcher, _ = watched(np.c_[white() + TIME / 30, white(seed=1), white(seed=2) - TIME / 120])
    waiting = {each.name: each.drift_per_min for each in watcher.status().channels if not each.steady}
    assert waiting == pytest.approx({"T": 2, "T3": -0.5}, abs=0.05)
    assert watcher.status().channel == "T"


@pytest.mark.parametrize(
    "values",
    [white() + TIME / 100, white(6), 4 * np.round(50 * np.exp(-TIME / 120) / 4), 3 * np.sin(TIME / 50) + white()],
    ids=["drift", "noise", "coarse steps", "swing"],
)
def test_the_band_that_is_advised_gives_a_point(values):
    watcher, found = watched(values)
    assert found == stalls(found)
    (channel,) = watcher.status().channels
    assert f"a band of {channel.passing_band:g} K" in channel.advice
    assert detector(band=channel.passing_band).feed(as_scans(values))


@pytest.mark.parametrize("values", [white(5), 3 * np.sin(TIME / 25) + white()], ids=["noise", "swing"])
def test_the_window_that_is_advised_gives_a_point(values):
    (channel,) = watched(values)[0].status().channels
    assert detector(window=channel.passing_window_s).feed(as_scans(values))


def test_no_window_is_advised_against_a_drift():
    assert watched(white() + TIME / 100)[0].status().channels[0].passing_window_s is None


def test_a_swing_is_named_with_the_amplitude_of_the_window_means():
    # A mean over 60 s keeps sin(0.6)/0.6 of a swing of 50 s a radian.
    assert "swings by about ±2.8 K" in watched(3 * np.sin(TIME / 50))[0].status().reason


def test_what_is_shown_of_the_way_left_can_be_trusted():
    right_sign, within_two = [], []
    for case in (plateau(kind, seed) for kind in SETTLING for seed in range(6)):
        watcher, scans, shown = detector(), as_scans(case.values), []
        for start in range(0, len(scans), 60):
            if taken := watcher.feed(scans[start : start + 60]):
                break
            if (channel := watcher.status().channels[0]).to_go is not None:
                right_sign.append(channel.to_go * case.values[start + 59] < 0)
                shown.append((start + 60, channel.seconds_left))
        within_two += [0.5 <= left / (taken[0].end - now) <= 2 for now, left in shown]
    assert len(right_sign) > 30
    assert all(right_sign)
    assert np.mean(within_two) >= 0.85


@pytest.mark.parametrize("values", [TIME / 30, 8 * np.sin(TIME / 200), noise(np.random.default_rng(0), 3600, 3, 0.99)])
def test_no_way_left_is_shown_where_there_is_no_final_value(values):
    watcher, scans = detector(), as_scans(values + white())
    for start in range(0, len(scans), 120):
        watcher.feed(scans[start : start + 120])
        assert not watcher.status().seconds_left


def test_a_long_wait_is_a_stall_until_the_point_comes():
    watcher, found = watched(np.minimum(TIME, 2400) / 60 + white())
    began, ended = stalls(found)
    assert (began.end, ended.text, watcher.status().state) == (1800, None, "steady")
    assert began.text.startswith("no point for 30 min. T is still rising by 1 K/min; a band of ")


def test_a_flaw_is_a_stall_sooner():
    assert [each.end for each in stalls(watched(white(8))[1])] == [600]


def test_a_slow_rig_on_its_way_is_no_stall_unless_the_user_is_less_patient():
    values = 200 * np.exp(-TIME / 800) + white()
    assert stalls(watched(values)[1]) == []
    hasty = Detector([Watched("T", Tolerance(1))], 60, patience=900)
    assert [each.end for each in stalls(hasty.watch(as_scans(values)))] == [900]


def test_a_point_records_the_swing_and_the_drift_that_were_left_and_warns():
    channels = [Watched("T", Tolerance(1), "K"), Watched("room", Tolerance(1), "K", gating=False)]
    values = np.c_[3 * np.sin(2 * np.pi * TIME / 20) + white(), TIME / 30 + white()]
    (point,) = Detector(channels, 60).feed(as_scans(values))
    assert (point.unrest["T"].swing, point.unrest["T"].drift_per_min) == pytest.approx((3, 0), abs=0.15)
    assert (point.unrest["room"].swing, point.unrest["room"].drift_per_min) == pytest.approx((0, 2), abs=0.1)
    assert [each.split(" by ")[0] for each in point.warnings] == ["T swings", "room had a drift left: it was rising"]


def test_a_quiet_point_has_no_warning():
    assert [each.warnings for each in detector().feed(as_scans(white(0.4)))] == [()]


def test_a_wide_rig_lists_every_channel_live_and_advises_on_all_at_the_end():
    watcher, _ = watched(TIME[:300, None] / 60 * np.arange(1, 81) + white()[:300, None])
    live, at_the_end = watcher.status().channels, watcher.status(in_full=True).channels
    assert [each.drift_per_min for each in live] == pytest.approx(list(range(1, 81)), abs=0.1)
    assert [bool(each.advice) for each in live] == [False] * 16 + [True] * 64
    assert all(each.advice for each in at_the_end)
