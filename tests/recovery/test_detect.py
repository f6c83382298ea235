from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.recovery_accuracy import maximal_tests
from hrlab.errors import HrlabError
from hrlab.recovery import RecoverySettings, detect_recoveries, explain_peaks
from hrlab.recovery.onsets import by_geometry
from hrlab.recovery.series import HrSeries
from tests.recovery.traces import bout, fall, ramp, workout

NOISE = {"noise": 0.44}  # bpm, of a good strap
seeds = pytest.mark.parametrize("seed", range(5))


def accepted(ride):
    return [interval for interval in detect_recoveries(ride) if interval.accepted]


def test_a_clean_recovery_is_measured_exactly():
    (interval,) = detect_recoveries(workout(ramp(90, 170, 150), fall(170, 90, 400)))
    assert (interval.start_s, interval.duration_s, interval.hr_peak) == (150, 300, 170)
    assert interval.hrr60 == pytest.approx(80 * (1 - np.exp(-60 / 45)), abs=1e-3)
    assert interval.hrr120 == pytest.approx(80 * (1 - np.exp(-120 / 45)), abs=1e-3)
    assert interval.tau_seconds == pytest.approx(45, abs=0.05)
    assert interval.slope_90_120 == pytest.approx(-80 / 45 * np.exp(-105 / 45), abs=0.003)
    assert [value for name, value in vars(interval).items() if name.startswith("r2_")] == pytest.approx(
        [1] * 10
    )
    assert (interval.quality_status, interval.quality_flags, interval.onset_confidence) == (
        "pass",
        (),
        "high",
    )
    assert interval.hrr60_valid and interval.hrr120_valid and interval.hr_reserve == 115


@seeds
def test_a_gradual_climb_before_a_clean_fall(seed):
    (interval,) = accepted(workout(ramp(100, 139, 900), fall(139, 83, 300, 40), seed=seed, **NOISE))
    assert interval.start_s == pytest.approx(900, abs=2)
    assert interval.hr_peak == pytest.approx(139, abs=1)
    assert interval.hr_nadir == pytest.approx(83, abs=1)
    assert interval.hrr60 == pytest.approx(43.5, abs=2)


@seeds
@pytest.mark.parametrize(("first", "dip"), [(165, 153), (170, 158), (172, 165), (175, 160)])
def test_a_double_peak_is_measured_from_its_second_top(first, dip, seed):
    pieces = ramp(90, first, 200), ramp(first, dip, 12), ramp(dip, 170, 13), fall(170, 90, 250)
    (interval,) = accepted(workout(*pieces, seed=seed, **NOISE))
    assert interval.start_s == pytest.approx(225, abs=2)


def test_the_true_peak_is_found_50_s_before_the_detected_one():
    slow_down = ramp(170, 162, 44), ramp(162, 164.5, 6)
    ride = workout(ramp(90, 170, 200), *slow_down, fall(164.5, 90, 250))
    (interval,) = detect_recoveries(ride)
    assert (interval.start_s, interval.hr_peak) == (200, 170)
    assert interval.quality_flags[0] == "BACKWARD_SHIFTED"
    (short_sighted,) = detect_recoveries(ride, RecoverySettings(anchor={"backward_lookback_s": 10}))
    assert "BACKWARD_SHIFTED" not in short_sighted.quality_flags


@seeds
@pytest.mark.parametrize("plateau_s", [15, 60, 141, 500])
def test_a_plateau_is_measured_from_its_end(plateau_s, seed):
    pieces = ramp(90, 160, 200), np.full(plateau_s, 160.0), fall(160, 90, 250)
    (interval,) = accepted(workout(*pieces, seed=seed, **NOISE))
    assert interval.start_s == pytest.approx(200 + plateau_s, abs=3)


def test_a_delayed_plateau_is_resolved_forward():
    ride = workout(ramp(90, 166, 200), fall(166, 160, 15, 3), np.full(126, 160.0), fall(160, 90, 250))
    (interval,) = detect_recoveries(ride)
    assert interval.start_s == pytest.approx(341, abs=1)
    assert (interval.quality_status, interval.quality_flags) == ("pass", ("PLATEAU_RESOLVED",))


def test_geometry_finds_the_corner_of_a_sloping_plateau():
    ride = workout(ramp(165, 160, 100), fall(160, 90, 100))
    assert by_geometry(HrSeries(ride, RecoverySettings()), 0, 93) == 100


def test_a_plateau_that_cannot_be_resolved_is_kept_and_rejected():
    (interval,) = detect_recoveries(workout(ramp(90, 160, 200), ramp(160, 140, 400)))
    assert (interval.auto_reject_reason, interval.onset_confidence) == ("tau_clipped", "low")
    assert "ONSET_DISAGREEMENT" in interval.quality_flags


def test_the_stop_after_an_easier_stretch_is_not_missed():
    easier = ramp(175, 160, 100), np.full(400, 160.0), ramp(160, 163, 30)
    (interval,) = accepted(workout(ramp(90, 175, 200), *easier, fall(163, 90, 250)))
    assert interval.start_s == 730


def test_resumed_activity_is_rejected_and_keeps_its_hrr60():
    (interval,) = detect_recoveries(workout(ramp(90, 170, 150), fall(170, 90, 85), ramp(102, 160, 100)))
    assert (interval.quality_status, interval.auto_reject_reason) == ("rejected", "activity_resumed")
    assert interval.hrr60_valid and not interval.hrr120_valid
    assert interval.hrr60 == pytest.approx(58.9, abs=0.1)
    assert 85 <= interval.duration_s <= 92 and np.isnan(interval.hrr120)


@pytest.mark.parametrize("missing", [np.nan, 0, 255])
def test_a_gap_ends_a_recovery_and_starts_none(missing):
    hr = bout()
    hr[196:216] = missing
    (interval,) = detect_recoveries(workout(hr))
    assert interval.auto_reject_reason == "insufficient_duration_45s"
    assert np.isnan(interval.hrr60) and not interval.hrr60_valid


def test_a_peak_hidden_by_a_gap_is_not_measured():
    hr = bout()
    hr[100:160] = np.nan
    assert not any(interval.hrr60_valid for interval in detect_recoveries(workout(hr)))


def test_a_short_dropout_is_bridged():
    hr = bout()
    hr[208:212] = np.nan
    assert accepted(workout(hr))[0].hrr60 == pytest.approx(58.9, abs=0.1)


@pytest.mark.parametrize("channel", ["power", "speed"])
@pytest.mark.parametrize(
    ("after", "effort"), [(0, "stopped"), (4, "eased"), (9, "continued"), (np.nan, "unknown")]
)
def test_effort_after_the_peak_is_recorded(channel, after, effort):
    (interval,) = detect_recoveries(workout(bout(), **{channel: np.where(np.arange(400) < 150, 10.0, after)}))
    assert interval.effort == effort


def test_resting_heart_rate_comes_from_the_config_then_the_workout():
    ride = workout(bout(110, 70))
    ride.meta["resting_hr"] = 90
    assert detect_recoveries(ride) == []
    assert detect_recoveries(ride, RecoverySettings(resting_hr_bpm=60))[0].hr_reserve == 50


@given(st.lists(st.tuples(st.sampled_from([np.nan, *range(50, 200, 7)]), st.integers(1, 120)), min_size=1))
def test_intervals_never_overlap_or_span_a_gap(knots):
    levels, steps = zip(*knots, strict=True)
    ride = workout(np.interp(np.arange(sum(steps)), np.cumsum(steps), levels), **NOISE)
    intervals, hr = detect_recoveries(ride), HrSeries(ride, RecoverySettings()).hr
    assert all(a.start_s + a.duration_s < b.start_s for a, b in pairwise(intervals))
    assert all(np.isfinite(hr[each.start_s : each.start_s + each.duration_s + 1]).all() for each in intervals)


@pytest.mark.parametrize(
    "bad", [{"trace": {"smoothing_s": 0}}, {"gates": {"min_best_r2": 75}}, {"measure": {"min_tau_s": 400}}]
)
def test_a_meaningless_threshold_is_named(bad):
    with pytest.raises(HrlabError, match=next(iter(*bad.values()))):
        RecoverySettings(**bad)


def test_each_peak_in_a_range_is_explained():
    pieces = (
        ramp(90, 165, 200),
        ramp(165, 150, 12),
        ramp(150, 170, 13),
        fall(170, 90, 250),
        np.full(30, np.nan),
    )
    text = explain_peaks(workout(*pieces, bout()), [(180, 500)])
    assert "not taken: double peak" in text and "taken, onset 3:45: interval 1, 249 s, pass" in text
    assert "7:55  no heart rate for 30 s" in text and "interval 2" not in text


def test_real_maximal_tests(real_data):
    stops, strays = maximal_tests(real_data)
    assert len(stops) == 8 and stops["onset_error_s"].abs().max() <= 25
    assert stops["hrr60_valid"].sum() >= 7 and stops["hrr60_error"].abs().median() <= 3
    assert strays.empty
