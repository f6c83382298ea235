"""What the detector does where the model knows little, and how it treats a fault as a whole."""

from dataclasses import replace

import numpy as np
import pytest

from hrlab.anomalies import RegimeDetector
from hrlab.anomalies.regimes.judgement import REGIMES, Judgement
from hrlab.anomalies.revision import revise
from hrlab.anomalies.signals import low_pass
from hrlab.workouts import Expectation, Records, Workout, resample
from hrlab.workouts.workout import Z90

SECONDS = np.arange(2400)
STEADY = np.round(160 + 3 * np.sin(SECONDS / 50))
KNOWN = Expectation(np.full(2400, 160.0), np.full(2400, 7.0), channels=("speed",), n_history=20)
STRANGER = replace(KNOWN, sd=np.full(2400, 14.0), n_history=0)
BLIND = Expectation(np.full(2400, 145.0), np.full(2400, 20.0))


def between(start, end):
    return np.isin(SECONDS, range(start, end))


def run(hr, speed=3.0):
    channels = {"hr": hr.astype(np.float32), "speed": np.broadcast_to(speed, 2400).astype(np.float32)}
    return Workout(sport="running", channels=channels, paused=SECONDS < 0)


def cleaned_with(faulty, workout, expectation, **settings):
    """The result if the network gives these (T,) probabilities of a fault."""
    regimes = np.zeros((len(REGIMES), 2400))
    regimes[0], regimes[REGIMES.index("low")] = 1 - faulty, faulty

    class Told(RegimeDetector):
        def _judge(self, workout, expectation):
            return Judgement(faulty * 1.0, regimes, expectation.hr, expectation.sd)

    return Told(**settings).clean(workout, expectation)


def test_after_minutes_without_effort_a_resting_heart_rate_is_expected_too():
    still = between(900, 1500)
    workout = run(np.round(low_pass(STEADY - 95 * still, 60)), np.where(still, 0, 3))
    expectation = replace(KNOWN, hr=low_pass(np.where(still, 110.0, 160.0), 60))
    cleaned = RegimeDetector().clean(workout, expectation)
    mean, half = cleaned.expectation.hr, Z90 * cleaned.expectation.sd
    assert cleaned.findings == []
    assert mean[1450] - half[1450] < 65 and mean[1450] + half[1450] > 115
    assert np.array_equal(mean[:900], expectation.hr[:900]) and mean[1800] == pytest.approx(160, abs=1)


@pytest.mark.parametrize("expectation", [BLIND, replace(STRANGER, unseen_sport=True)])
def test_without_ground_for_a_level_a_smooth_reading_is_no_fault(expectation):
    climb = run(np.round(np.linspace(125, 198, 2400)))
    cleaned = cleaned_with(np.full(2400, 0.99), climb, expectation)
    assert cleaned.findings == [] and cleaned.suspect.max() < 0.5


def test_without_ground_for_a_level_an_abrupt_change_is_reported_and_left():
    fault = between(600, 2400)
    cleaned = cleaned_with(0.99 * fault, run(np.round(low_pass(STEADY - 45 * fault, 6))), BLIND)
    (finding,) = cleaned.findings
    assert finding.start_s == pytest.approx(600, abs=2) and not finding.repaired


def test_a_fault_between_two_leaps_is_found_inside_a_wider_doubt_that_has_no_ground():
    halved = run(np.where(between(900, 1100), STEADY / 2, STEADY))
    cleaned = cleaned_with(0.99 * between(500, 1600), halved, BLIND)
    assert [(f.kind, f.start_s, f.end_s) for f in cleaned.findings] == [("half", 900, 1100)]
    assert np.array_equal(cleaned.workout.hr, STEADY) and cleaned.suspect[500:900].max() < 0.5


@pytest.mark.parametrize(("speed", "is_reported"), [(1.3, False), (3.0, True)])
def test_a_smooth_low_is_no_fault_in_a_walk_and_is_never_repaired_in_a_stranger(speed, is_reported):
    low = between(900, 1500)
    workout = run(np.round(low_pass(STEADY - 45 * low, 60)), np.where(low, speed, 3))
    cleaned = cleaned_with(0.99 * between(920, 1560), workout, STRANGER)
    assert bool(cleaned.findings) == is_reported and not cleaned.changed().any()


def low_start():
    """A reading that is 30 bpm low until 1500 s and drops out meanwhile, of which the network is sure late."""
    hr = np.where(SECONDS < 1500, 130 + SECONDS // 40 % 2 * 9, STEADY).astype(float)
    hr[between(700, 760)] = np.nan
    return run(hr), np.select([SECONDS < 200, SECONDS < 500, SECONDS < 1500], [0.15, 0.6, 0.99], 0.01)


def test_a_fault_is_repaired_whole_with_its_doubtful_start_and_its_dropout():
    workout, faulty = low_start()
    cleaned = cleaned_with(faulty, workout, KNOWN)
    assert [(f.start_s, f.end_s, f.repaired) for f in cleaned.findings] == [(0, 1500, True)]
    assert np.abs(cleaned.workout.hr - STEADY)[200:].max() < 8
    assert np.abs(np.diff(cleaned.workout.hr[1400:])).max() < 3


def test_a_fault_is_left_whole_if_a_repair_is_not_expected_to_help():
    workout, faulty = low_start()
    cleaned = cleaned_with(np.where(between(300, 1400), 0.35, faulty), workout, KNOWN)
    assert not cleaned.changed().any()
    assert cleaned.findings[0].evidence.endswith("a repair is not expected to come nearer to the truth.")


@pytest.mark.parametrize(
    ("swing_bpm", "level_bpm", "is_repaired"), [(0, 0, True), (0, -18, True), (30, 0, False)]
)
def test_a_repair_needs_a_model_that_explains_the_sound_seconds(swing_bpm, level_bpm, is_repaired):
    fault = between(900, 1200)
    expectation = replace(KNOWN, hr=KNOWN.hr + level_bpm + swing_bpm * np.sin(SECONDS / 100) * ~fault)
    cleaned = cleaned_with(
        0.99 * fault, run(np.where(fault, np.round(115 + 18 * np.sin(SECONDS / 25)), STEADY)), expectation
    )
    (finding,) = cleaned.findings
    assert finding.repaired == is_repaired != ("does not explain the rest" in finding.evidence)


def test_a_repair_of_a_high_reading_never_raises_it():
    hr = np.round(low_pass(STEADY + 35 * between(200, 900) - 15 * between(0, 200), 20))
    workout = run(np.where(between(300, 900) & (SECONDS % 100 < 15), np.nan, hr))
    cleaned = cleaned_with(0.99 * between(0, 940), workout, KNOWN)
    assert cleaned.faults()[100] == "high" and np.abs(cleaned.workout.hr - STEADY)[300:900].max() < 10
    assert np.array_equal(cleaned.workout.hr[50:200], hr[50:200])


def test_two_sound_minutes_do_not_vouch_for_a_long_repair():
    fault = between(120, 2400)
    cleaned = cleaned_with(0.99 * fault, run(np.round(low_pass(STEADY - 45 * fault, 30))), KNOWN)
    assert not cleaned.changed().any() and "does not explain the rest" in cleaned.findings[0].evidence


def test_min_repair_confidence_acts():
    workout, faulty = low_start()
    assert not cleaned_with(faulty, workout, KNOWN, min_repair_confidence=0.995).changed().any()


def test_a_plateau_inside_a_longer_doubt_is_never_repaired():
    hr = np.select([between(600, 840), between(840, 1800)], [STEADY + 45, STEADY - 25], STEADY)
    cleaned = cleaned_with(0.99 * between(600, 1800), run(hr), KNOWN)
    assert [f.kind for f in cleaned.findings] == ["plateau"] and not cleaned.changed().any()
    assert "for 240 s" in cleaned.findings[0].evidence


def test_a_gap_as_a_run_begins_is_not_filled_at_the_level_of_the_rest_before_it():
    still = SECONDS < 600
    true = np.round(low_pass(STEADY + np.where(still, -98, 5), 30))
    workout = run(np.where(between(590, 1100), np.nan, true), np.where(still, 0, 4))
    cleaned = RegimeDetector(max_fill_sd_bpm=20).clean(
        workout, replace(STRANGER, hr=low_pass(np.where(still, 105.0, 160.0), 30))
    )
    error = np.abs(cleaned.workout.hr - true)[590:1100]
    assert error.mean() < 10 and np.mean(error <= Z90 * cleaned.hr_sd[590:1100]) > 0.9


def test_a_long_gap_is_not_filled_from_a_few_readings_that_are_far_from_expected():
    hr = np.select([between(0, 120), between(120, 900)], [STEADY - 40, np.nan], STEADY)[:900]
    workout = Workout(sport="running", channels={"hr": hr, "speed": np.full(900, 4.0)}, paused=hr < 0)
    expectation = replace(STRANGER, hr=STRANGER.hr[:900], sd=STRANGER.sd[:900])
    cleaned = RegimeDetector(min_confidence=1, max_blind_fill_s=900).clean(workout, expectation)
    assert np.isnan(cleaned.workout.hr[120:]).all() and "uncertain" in cleaned.findings[-1].evidence


def test_a_fill_is_more_doubtful_with_less_ground_and_with_more_dropouts():
    once, often = between(1000, 1020), between(800, 1300) & (SECONDS % 100 < 20)
    sds = [
        cleaned_with(np.zeros(2400), run(np.where(gaps, np.nan, STEADY)), expectation).hr_sd[1010]
        for gaps, expectation in ((once, KNOWN), (often, KNOWN), (once, BLIND))
    ]
    assert sds[0] + 1 < sds[1] < sds[2] - 1


@pytest.mark.parametrize(("level_bpm", "is_filled"), [(160, False), (80, True)])
def test_repeated_dropouts_at_work_stay_empty_if_nothing_can_check_the_sensor(level_bpm, is_filled):
    gaps = between(800, 1300) & (SECONDS % 100 < 20)
    cleaned = cleaned_with(np.zeros(2400), run(np.where(gaps, np.nan, STEADY - 160 + level_bpm)), BLIND)
    assert np.isfinite(cleaned.workout.hr[gaps]).mean() == is_filled


@pytest.mark.parametrize("expectation", [KNOWN, BLIND])
def test_a_persons_repair_is_as_doubtful_as_the_detectors(expectation):
    workout = run(np.where(between(1000, 1020), np.nan, STEADY))
    filled = cleaned_with(np.zeros(2400), workout, expectation)
    left = cleaned_with(np.zeros(2400), workout, expectation, max_fill_sd_bpm=1)
    assert np.isnan(left.hr_sd).all()
    assert revise(left, filled.findings).hr_sd[1000:1020] == pytest.approx(filled.hr_sd[1000:1020], abs=0.01)


@pytest.mark.parametrize(("limit_bpm", "is_filled"), [(15, True), (4, False)])
def test_a_gap_whose_estimate_is_too_doubtful_is_left_empty(limit_bpm, is_filled):
    workout = run(np.where(between(1000, 1600), np.nan, STEADY))
    cleaned = RegimeDetector(max_fill_sd_bpm=limit_bpm).clean(workout, KNOWN)
    (gap,) = cleaned.findings
    assert (
        gap.repaired == np.isfinite(cleaned.workout.hr[1300]) == np.isfinite(cleaned.hr_sd[1300]) == is_filled
    )
    assert ("It is left empty" in gap.evidence) != is_filled


@pytest.mark.parametrize(("step_s", "kinds"), [(120, []), (5, ["stuck"])])
def test_only_many_equal_readings_are_stuck(step_s, kinds):
    time_s = np.arange(0, 2400, step_s)
    hr = np.where((time_s >= 840) & (time_s <= 1200), 159, STEADY[time_s])
    workout = resample(Records(sport="running", time_s=time_s * 1.0, channels={"hr": hr}))
    blind = Expectation(BLIND.hr[: len(workout)], BLIND.sd[: len(workout)])
    assert [finding.kind for finding in RegimeDetector().clean(workout, blind).findings] == kinds


@pytest.mark.parametrize("start_s", [200, 700], ids=["doubt from the first minutes", "later doubt"])
def test_a_plateau_that_jumps_from_a_reading_that_was_high_already_is_never_repaired(start_s):
    hr = np.select([between(start_s, 1000), between(1000, 1300)], [STEADY + 14, STEADY + 55], STEADY)
    cleaned = cleaned_with(0.99 * between(start_s, 1300), run(hr), KNOWN)
    assert [f.kind for f in cleaned.findings] == ["plateau"] and not cleaned.changed().any()


def test_in_a_run_without_effort_or_history_the_low_side_of_a_lasting_drop_is_reported():
    cleaned = RegimeDetector().clean(run(STEADY - 55 * between(700, 2400)).without("speed"), BLIND)
    assert [(f.start_s, f.end_s) for f in cleaned.findings] == [(700, 2400)]
