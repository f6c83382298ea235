"""The decision on each fault, and what the detector does where the model knows little."""

from dataclasses import replace

import numpy as np
import pytest

from hrlab.anomalies import RegimeDetector
from hrlab.anomalies.findings import UNRELIABLE, Learned
from hrlab.anomalies.regimes.judgement import CLASSES, Judgement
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
    channels = {
        "hr": hr.astype(np.float32),
        "speed": (speed * (1 + np.sin(SECONDS / 50) / 50)).astype(np.float32),
    }
    return Workout(sport="running", channels=channels, paused=SECONDS < 0)


def cleaned_with(faulty, workout, expectation, real=0.0, **settings):
    """The result if the network gives these (T,) probabilities of a fault, of which `real` is a fast rhythm."""
    regimes = np.zeros((len(CLASSES), 2400))
    regimes[[0, CLASSES.index("low"), CLASSES.index("plateau")]] = (
        1 - faulty,
        faulty * (1 - real),
        faulty * real,
    )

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
    climb = replace(run(np.round(np.linspace(125, 198, 2400))), sport="rowing")
    assert RegimeDetector().clean(climb, expectation).findings == []


def test_with_neither_effort_nor_history_an_abrupt_change_is_reported_and_left():
    fault = between(600, 2400)
    cleaned = cleaned_with(0.999 * fault, run(np.round(low_pass(STEADY - 45 * fault, 6))), BLIND)
    (finding,) = cleaned.findings
    assert finding.start_s == pytest.approx(600, abs=2) and not finding.repaired


def test_with_neither_effort_nor_history_a_halving_between_two_leaps_is_undone():
    cleaned = RegimeDetector().clean(run(np.where(between(900, 1100), STEADY / 2, STEADY)), BLIND)
    assert [(f.kind, f.start_s, f.end_s) for f in cleaned.findings] == [("half", 900, 1100)]
    assert np.array_equal(cleaned.workout.hr, STEADY) and cleaned.suspect[500:890].max() < 0.5


@pytest.mark.parametrize("sport", ["running", "training"])
@pytest.mark.parametrize("step_bpm", [60, -60])
def test_with_neither_effort_nor_history_a_square_step_is_reported(sport, step_bpm):
    hr = STEADY - 30 + step_bpm * between(900, 1200)
    cleaned = RegimeDetector().clean(replace(run(hr).without("speed"), sport=sport), BLIND)
    assert [(f.start_s, f.end_s) for f in cleaned.findings] == [(900, 1200)]


@pytest.mark.parametrize("end_s", [900, 2400])
def test_a_resting_pulse_during_a_strangers_run_is_reported(end_s):
    cleaned = RegimeDetector().clean(run(np.round(low_pass(STEADY - 80 * between(0, end_s), 20))), STRANGER)
    assert np.mean(cleaned.faults()[200:end_s] != "") > 0.9


def test_a_smooth_low_is_no_fault_in_a_walk():
    low = between(900, 1500)
    workout = run(np.round(low_pass(STEADY - 45 * low, 60)), np.where(low, 1.3, 3))
    expectation = replace(STRANGER, hr=low_pass(np.where(low, 135.0, 160.0), 60))
    assert RegimeDetector().clean(workout, expectation).findings == []


@pytest.mark.parametrize(
    ("expectation", "sound_s", "is_repaired"),
    [(KNOWN, 900, True), (STRANGER, 900, False), (KNOWN, 60, False)],
)
def test_a_repair_must_be_surer_without_a_history_or_enough_sound_seconds(expectation, sound_s, is_repaired):
    fault = between(sound_s, 2400)
    cleaned = cleaned_with(0.9 * fault, run(np.round(low_pass(STEADY - 45 * fault, 30))), expectation)
    assert cleaned.findings and cleaned.changed().any() == is_repaired


def test_hr_suspect_is_the_probability_even_where_there_is_no_finding():
    cleaned = cleaned_with(0.55 * between(900, 1500), run(STEADY), BLIND)
    assert cleaned.findings == [] and cleaned.suspect[1200] == pytest.approx(0.55)


def low_start():
    """A reading that is 30 bpm low until 1500 s and drops out meanwhile, of which the network is sure late."""
    hr = np.where(SECONDS < 1500, 130 + SECONDS // 40 % 2 * 9, STEADY).astype(float)
    hr[between(700, 760)] = np.nan
    return run(hr), np.select([SECONDS < 200, SECONDS < 500, SECONDS < 1500], [0.35, 0.6, 0.99], 0.01)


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
    assert cleaned.findings[0].evidence.endswith("the expected gain of a repair does not outweigh its risk.")


@pytest.mark.parametrize("level_bpm", [0, -18])
def test_a_repair_takes_its_level_from_the_sound_seconds(level_bpm):
    fault, expectation = between(900, 1200), replace(KNOWN, hr=KNOWN.hr + level_bpm)
    workout = run(np.round(low_pass(np.where(fault, 115 + 18 * np.sin(SECONDS / 25), STEADY), 2)))
    cleaned = cleaned_with(0.99 * between(900, 1215), workout, expectation)
    assert [(f.kind, f.repaired) for f in cleaned.findings] == [("low", True)]
    assert np.abs(cleaned.workout.hr - STEADY)[fault].mean() < 10


def test_sound_heart_rate_is_not_replaced_to_fit_an_effort_that_it_never_follows():
    expectation = replace(KNOWN, hr=KNOWN.hr + 30 * np.sin(SECONDS / 100))
    assert not RegimeDetector().clean(run(STEADY, 3 + np.sin(SECONDS / 100)), expectation).changed().any()


def test_seconds_that_are_probably_sound_inside_a_repair_stay_near_their_reading():
    found = between(1000, 1010)
    hr = np.select([found, between(600, 1400)], [STEADY + 2, 110 + SECONDS // 20 % 2 * 25], STEADY)
    told, blind = (
        cleaned_with(0.99 * between(600, 1400) * ~own, run(hr), KNOWN) for own in (found, SECONDS < 0)
    )
    assert np.abs(told.workout.hr - hr)[found].max() < 2 < np.abs(blind.workout.hr - hr)[found].min()


def test_min_repair_confidence_acts():
    workout, faulty = low_start()
    assert not cleaned_with(faulty, workout, KNOWN, min_repair_confidence=0.995).changed().any()


@pytest.mark.parametrize("start_s", [600, 200], ids=["doubt after it", "doubt on both sides"])
def test_a_plateau_inside_a_longer_doubt_is_never_repaired(start_s):
    hr = np.select([between(600, 840), between(start_s, 1800)], [STEADY + 45, STEADY - 25], STEADY)
    cleaned = cleaned_with(0.99 * between(start_s, 1800), run(hr), KNOWN, real=between(600, 840) * 1.0)
    assert not cleaned.changed().any() and "change of rhythm" in cleaned.findings[0].evidence


@pytest.mark.parametrize(
    ("real", "locked_share", "is_repaired"), [(0.1, 0, False), (0.1, 0.5, True), (0.6, 1, False)]
)
def test_a_sensor_that_often_locks_is_blamed_sooner_than_the_heart(real, locked_share, is_repaired):
    high, expect = between(600, 900), Learned(lambda _: KNOWN, locked_share)
    cleaned = cleaned_with(0.99 * high, run(np.where(high, STEADY + 40, STEADY)), expect, real)
    assert [(f.kind == "plateau", f.repaired) for f in cleaned.findings] == [(not is_repaired, is_repaired)]


def test_nothing_is_anchored_on_an_erratic_sensor():
    hr = np.where(SECONDS % 60 < 25, STEADY / 2, STEADY)
    cleaned = RegimeDetector().clean(run(np.where(between(1000, 1010), np.nan, hr)), KNOWN)
    assert UNRELIABLE in cleaned.notes and np.array_equal(cleaned.workout.hr, cleaned.raw.hr, equal_nan=True)


def test_many_spikes_do_not_make_a_sensor_erratic():
    cleaned = RegimeDetector().clean(run(STEADY + 50 * (SECONDS % 60 == 30)), KNOWN)
    assert cleaned.notes == [] and np.abs(cleaned.workout.hr - STEADY).max() < 2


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
    once, often = between(1000, 1020), between(900, 1200) & (SECONDS % 100 < 20)
    sds = [
        cleaned_with(np.zeros(2400), run(np.where(gaps, np.nan, STEADY)), expectation).hr_sd[1010]
        for gaps, expectation in ((once, KNOWN), (often, KNOWN), (once, BLIND))
    ]
    assert sds[0] + 1 < sds[1] < sds[2] - 1


@pytest.mark.parametrize(("expectation", "is_filled"), [(BLIND, False), (KNOWN, True)])
def test_repeated_dropouts_stay_empty_if_nothing_can_check_the_sensor(expectation, is_filled):
    gaps = between(800, 1300) & (SECONDS % 100 < 20)
    cleaned = cleaned_with(np.zeros(2400), run(np.where(gaps, np.nan, STEADY)), expectation)
    assert np.isfinite(cleaned.workout.hr[gaps & between(900, 1200)]).mean() == is_filled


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
    cleaned = RegimeDetector().clean(run(hr), KNOWN)
    assert cleaned.faults()[1100] == "plateau" and not cleaned.changed()[1000:1300].any()


def test_in_a_run_without_effort_or_history_the_low_side_of_a_lasting_drop_is_reported():
    cleaned = RegimeDetector().clean(run(STEADY - 55 * between(700, 2400)).without("speed"), BLIND)
    assert [(f.start_s, f.end_s) for f in cleaned.findings] == [(700, 2400)]
