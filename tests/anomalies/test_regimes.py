import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrlab.anomalies import CapDetector, RegimeDetector, ThresholdDetector
from hrlab.anomalies.findings import covered
from hrlab.anomalies.signals import delayed, low_pass, wander
from hrlab.workouts import Expectation, Workout

clean = RegimeDetector().clean


def only(cleaned):
    (finding,) = cleaned.findings
    return finding


def error(cleaned, ride, start=0, end=None):
    return np.abs(cleaned.workout.hr - ride.hr)[start:end].mean()


def noise(values, sd):
    return np.round(values + np.random.default_rng(1).normal(0, sd, len(values)))


def ramped(true, false, over_s=12):
    share = np.minimum(np.minimum(np.arange(len(true)), np.arange(len(true))[::-1]) / over_s, 1)
    return np.round(true + share * (false - true))


@pytest.mark.parametrize("bias_bpm", [-15, 0, 15])
@pytest.mark.parametrize("seed", range(3))
def test_a_rides_own_offset_is_no_fault(make_ride, seed, bias_bpm):
    ride, expect = make_ride(seed, bias_bpm)
    cleaned = clean(ride, expect)
    assert cleaned.findings == []
    assert np.array_equal(cleaned.workout.hr, ride.hr)
    assert np.isnan(cleaned.hr_sd).all()


FAULTS = {
    "half": ("half", 1300, 1700, lambda hr: np.round(hr / 2), 0.7),
    "half, noisy": ("half", 1300, 1700, lambda hr: noise(hr / 2, 1.5), 2),
    "half, ramped": ("half", 1300, 1700, lambda hr: ramped(hr, hr / 2), 1),
    "half from the start": ("half", 0, 500, lambda hr: hr / 2, 0.1),
    "half throughout": ("half", 0, 2400, lambda hr: hr / 2, 0.1),
    "double": ("double", 1300, 1450, lambda hr: hr * 2, 0.1),
    "offset to the end": ("offset", 720, 2400, lambda hr: hr - 60, 2),
    "offset from the start": ("offset", 0, 720, lambda hr: hr - 35, 2),
    "offset, ramped": ("offset", 1300, 1700, lambda hr: ramped(hr, hr - 45), 4),
    "stuck": ("stuck", 1400, 1700, lambda hr: hr[0], 4),
    "one second at half": ("spike", 1000, 1001, lambda hr: hr / 2, 1),
    "spike": ("spike", 1000, 1006, lambda hr: hr + 45, 2),
    "spike in the last second": ("spike", 2399, 2400, lambda hr: 250, 2),
    "dropout": ("dropout", 850, 1000, lambda hr: np.nan, 4),
    "dry strap": ("dry_strap", 0, 280, lambda hr: noise(hr * 0 + 190, 5), 6),
}


@pytest.mark.parametrize(("kind", "start", "end", "change", "max_error"), FAULTS.values(), ids=FAULTS)
def test_fault_is_found_named_and_repaired(make_ride, spoil, kind, start, end, change, max_error):
    ride, expect = make_ride()
    faulty = spoil(ride, start, end, change)
    cleaned = clean(faulty, expect)
    finding = only(cleaned)
    assert (finding.channel, finding.kind) == ("hr", kind)
    assert (finding.start_s, finding.end_s) == pytest.approx((start, end), abs=8)
    assert finding.confidence > 0.5 and finding.evidence.endswith(".")
    assert error(cleaned, ride, start, end) <= max_error
    assert np.array_equal(np.isfinite(cleaned.hr_sd), cleaned.faults() == kind)
    assert np.array_equal(cleaned.workout.hr[: finding.start_s], faulty.hr[: finding.start_s])


def test_a_stuck_sensor_that_jitters_is_found_once_it_matters(make_ride, spoil):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 1400, 1700, lambda hr: noise(hr * 0 + hr[0], 0.8)), expect)
    assert only(cleaned).end_s == 1700 and 1395 <= only(cleaned).start_s <= 1530  # the effort rises at 1500 s
    assert error(cleaned, ride, 1400, 1700) < 5


def test_an_offset_comes_with_its_size(make_ride, spoil):
    ride, expect = make_ride()
    assert only(clean(spoil(ride, 720, 2400, lambda hr: hr - 60), expect)).offset_bpm == pytest.approx(
        -60, abs=2
    )


@pytest.mark.parametrize("sd", [0, 2.5])
@pytest.mark.parametrize(("sport", "steps"), [("cycling", 1), ("running", 2)])
def test_cadence_lock(make_ride, spoil, sport, steps, sd):
    ride, expect = make_ride(sport=sport)
    cleaned = clean(
        spoil(ride, 1250, 1600, lambda _: noise(steps * ride.channel("cadence")[1250:1600], sd)), expect
    )
    assert (only(cleaned).kind, only(cleaned).start_s, only(cleaned).end_s) == ("cadence_lock", 1250, 1600)
    assert error(cleaned, ride, 1250, 1600) < 4


@pytest.mark.parametrize(("cadence_rpm", "multiple"), [(90, 1), (60, 1.5)], ids=["run", "walk"])
def test_a_rough_lock_is_repaired(make_ride, spoil, cadence_rpm, multiple):
    ride, expect = make_ride(sport="running")
    ride = spoil(ride, 0, 2400, lambda cadence: cadence - 90 + cadence_rpm, "cadence")
    rough = 2 * cadence_rpm * multiple + 4 + 6 * low_pass(wander(np.random.default_rng(0), 600, 8), 2)
    cleaned = clean(spoil(ride, 1000, 1600, lambda hr: ramped(hr, rough)), expect)
    assert only(cleaned).kind == "cadence_lock" and error(cleaned, ride, 1000, 1600) < 5


def test_a_lock_goes_on_while_cadence_is_zero(make_ride, spoil):
    ride, expect = make_ride()
    ride = spoil(spoil(ride, 1300, 1320, lambda _: 0, "cadence"), 1480, 1500, lambda _: 0, "cadence")
    cadence = ride.channel("cadence")[1250:1500]
    cleaned = clean(spoil(ride, 1250, 1500, lambda _: np.where(cadence > 0, cadence, np.nan)), expect)
    assert set(cleaned.faults()[1250:1480]) == {"cadence_lock"} and error(cleaned, ride, 1250, 1500) < 4


@pytest.mark.parametrize("slow", [lambda hr: delayed(hr, 35), lambda hr: np.round(low_pass(hr, 50))])
def test_lag(make_ride, spoil, slow):
    ride, expect = make_ride()
    faulty = spoil(ride, 900, 970, slow)
    cleaned = clean(faulty, expect)
    assert only(cleaned).kind == "lag"
    assert (only(cleaned).start_s, only(cleaned).end_s) == pytest.approx((900, 970), abs=25)
    before = np.abs(faulty.hr - ride.hr)[900:970].mean()
    assert (
        error(cleaned, ride, 900, 970) < 0.5 * before
        if only(cleaned).repaired
        else not cleaned.changed().any()
    )


def test_a_sprint_that_the_model_underrates_survives(make_ride, spoil):
    ride, expect = make_ride()
    ride = spoil(
        ride, 1000, 1012, lambda _: [500, 900, 1150, 1200, 1100, 1000, 950, 900, 850, 700, 500, 300], "power"
    )
    surge = np.interp(np.arange(140), [0, 22, 35, 139], [0, 38, 40, 0])
    cleaned = clean(spoil(ride, 1000, 1140, lambda hr: np.round(hr + surge)), expect)
    assert not cleaned.changed().any() and not cleaned.changed("power").any()


def test_a_rest_that_the_recording_left_out_survives(make_ride, spoil):
    ride, expect = make_ride()
    rested = spoil(ride, 1000, 1200, lambda hr: np.round(hr - 45 * np.exp(-np.arange(200) / 35)))
    assert not clean(rested, expect).changed().any()


def test_a_resting_pulse_between_two_efforts_is_not_a_halving(make_ride, spoil):
    ride, expect = make_ride(bias_bpm=20)
    for channel in ("power", "cadence", "speed"):
        ride = spoil(ride, 900, 1800, lambda _: 0, channel)
    ride = spoil(
        spoil(ride, 900, 1800, lambda _: np.nan), 1100, 1600, lambda hr: noise(np.full(len(hr), 50), 1)
    )
    ride = spoil(ride, 1800, 2400, lambda hr: np.round(low_pass(np.append(70, hr[1:]), 25)))
    assert not clean(ride, expect).changed().any()


def test_a_pause_is_not_a_dropout(make_ride, spoil):
    ride, expect = make_ride()
    ride.paused[1000:1300] = True
    cleaned = clean(
        spoil(spoil(ride, 1000, 1300, lambda _: np.nan), 1000, 1300, lambda _: 0, "power"), expect
    )
    assert cleaned.findings == []
    assert np.isnan(cleaned.workout.hr[1000:1300]).all()


def test_a_fault_goes_on_through_a_pause(make_ride, spoil):
    ride, expect = make_ride()
    ride.paused[1000:1100] = True
    ride = spoil(ride, 1000, 1100, lambda _: np.nan)
    cleaned = clean(spoil(ride, 0, 2400, lambda hr: hr / 2), expect)
    assert only(cleaned).kind == "half" and np.array_equal(cleaned.workout.hr, ride.hr, equal_nan=True)


def test_a_lock_whose_cadence_leaps_is_one_fault(make_ride, spoil):
    ride, expect = make_ride()
    ride = spoil(ride, 1270, 1274, lambda cadence: cadence - 45, "cadence")
    cleaned = clean(spoil(ride, 1250, 1600, lambda _: ride.channel("cadence")[1250:1600]), expect)
    assert (only(cleaned).kind, only(cleaned).span) == ("cadence_lock", slice(1250, 1600))


def test_a_long_dropout_is_left_empty(make_ride, spoil):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 1400, 2400, lambda _: np.nan), expect)
    assert not only(cleaned).repaired
    assert np.isnan(cleaned.workout.hr[1400:]).all()


def test_a_file_recorded_every_ten_seconds(make_ride, spoil):
    ride, expect = make_ride()

    def sparse(hr):
        return np.interp(np.arange(len(hr)), np.arange(0, len(hr), 10), hr[::10])

    assert clean(spoil(ride, 0, 2400, sparse), expect).findings == []
    faulty = spoil(spoil(ride, 1300, 1700, lambda hr: hr / 2), 500, 501, lambda hr: hr + 60)
    cleaned = clean(spoil(faulty, 0, 2400, sparse), expect)
    assert [finding.repaired for finding in cleaned.findings] == [True, True]
    assert cleaned.findings[1].kind == "half" and np.abs(cleaned.workout.hr - ride.hr).max() < 10


def test_without_history_only_what_the_workout_itself_shows_is_repaired(make_ride, spoil):
    ride, expect = make_ride(bias_bpm=25, n_history=0)
    assert only(clean(spoil(ride, 1300, 1700, lambda hr: hr / 2), expect)).kind == "half"
    ride, expect = make_ride(n_history=0)
    for channel in ("hr", "power"):
        cleaned = clean(spoil(ride, 0, 2400, lambda values: values / 2, channel), expect)
        assert not cleaned.changed(channel).any() and cleaned.workout.has(channel)
        assert cleaned.notes[0].startswith("no history")


def test_without_effort_one_step_decides_nothing(make_ride, spoil):
    ride = make_ride()[0].without("power", "cadence", "speed")
    blind = Expectation(np.full(2400, 135.0), np.full(2400, 20.0))
    cleaned = clean(spoil(spoil(ride, 1500, 2400, lambda hr: hr - 50), 500, 501, lambda _: 215), blind)
    assert np.flatnonzero(cleaned.changed()).tolist() == [500]
    assert cleaned.notes[0].startswith("no effort channel")


def test_without_effort_intervals_are_no_fault_and_a_long_impossible_reading_is_not_filled(spoil):
    hr = noise(low_pass(np.where(np.arange(1500) % 500 < 300, 100.0, 165.0), 45), 0.6).astype(np.float32)
    workout = Workout(channels={"hr": hr}, paused=np.zeros(1500, bool))
    blind = Expectation(np.full(1500, 135.0), np.full(1500, 20.0))
    assert clean(workout, blind).findings == []
    cleaned = clean(spoil(workout, 600, 750, lambda _: 255), blind)
    assert np.isnan(cleaned.workout.hr[600:750]).all()


@pytest.mark.parametrize("value", [1, 255])
def test_a_placeholder_is_no_heart_rate(make_ride, spoil, value):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 0, 2400, lambda _: value), expect)
    assert np.isnan(cleaned.workout.hr).all() and cleaned.notes[0].startswith("no heart rate")


@pytest.mark.parametrize(("max_fill_s", "is_filled"), [(900, False), (1200, True)])
def test_a_stuck_reading_obeys_the_limit_on_filling(make_ride, spoil, max_fill_s, is_filled):
    ride, expect = make_ride()
    cleaned = RegimeDetector(max_fill_s=max_fill_s).clean(spoil(ride, 1300, 2400, lambda hr: hr[0]), expect)
    assert (only(cleaned).kind, only(cleaned).repaired, only(cleaned).emptied) == (
        "stuck",
        is_filled,
        not is_filled,
    )
    assert np.isfinite(cleaned.workout.hr[1310:]).mean() == is_filled


@pytest.mark.parametrize("asked", [False, True])
@pytest.mark.parametrize("false", [lambda ride: ride.channel("cadence"), lambda ride: ride.hr * 0 + 120])
def test_with_no_trusted_sample_the_forecast_is_used_only_on_request(make_ride, false, asked):
    ride, expect = make_ride()
    cleaned = RegimeDetector(fill_from_forecast=asked).clean(ride.with_channels(hr=false(ride)), expect)
    assert np.isfinite(cleaned.workout.hr).mean() == asked
    assert error(cleaned, ride) < 7 if asked else cleaned.notes[-1].startswith("no trusted heart rate")


@pytest.mark.parametrize("change", [lambda hr: ramped(hr, hr + 45), lambda hr: noise(hr * 0 + 208, 2)])
def test_an_abrupt_high_plateau_is_reported_and_left(make_ride, spoil, change):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 1540, 1780, change), expect)
    assert only(cleaned).kind == "plateau" and "change of rhythm" in only(cleaned).evidence
    assert not cleaned.changed().any() and cleaned.suspect[1560:1760].min() > 0.5


@pytest.mark.parametrize("sport", ["cycling", "running"])
@pytest.mark.parametrize("seed", range(12))
def test_no_abrupt_high_plateau_is_repaired_even_at_the_step_rate(make_ride, spoil, sport, seed):
    ride, expect = make_ride(seed, -5, sport, n_history=20 * (seed % 3 > 0))
    rng = np.random.default_rng(seed)
    start, length = rng.integers(30, 300) if seed % 4 < 2 else rng.integers(400, 1700), rng.integers(60, 600)
    level_bpm = 180 if seed % 2 else rng.uniform(185, 220)  # twice the cadence is 180
    high, ramp_s = noise(np.full(length, level_bpm), 1.5), rng.choice([1, 5, 10])
    cleaned = clean(spoil(ride, start, start + length, lambda hr: ramped(hr, high, ramp_s)), expect)
    assert cleaned.faults()[start + length // 2] == "plateau" and not cleaned.changed().any()


@pytest.mark.parametrize("sport", ["cycling", "running"])
def test_a_plateau_that_begins_and_ends_in_pauses_is_left(make_ride, spoil, sport):
    ride, expect = make_ride(sport=sport)
    ride.paused[1100:1200] = ride.paused[1500:1600] = True
    ride = spoil(ride, 1200, 1500, lambda hr: noise(hr * 0 + 195, 1.5))
    cleaned = clean(ride.with_channels(hr=np.where(ride.paused, np.nan, ride.hr)), expect)
    assert only(cleaned).kind == "plateau" and not cleaned.changed().any()


def test_a_start_that_is_too_low_is_raised_and_the_rest_is_left(make_ride, spoil):
    ride, expect = make_ride(sport="running")
    cleaned = clean(
        spoil(ride, 0, 500, lambda hr: np.round(np.minimum(hr, low_pass(hr, 20) - 35).clip(80))), expect
    )
    assert error(cleaned, ride, 100, 500) < 6 and not cleaned.changed()[505:].any()


stretches = st.lists(
    st.tuples(st.sampled_from([np.nan, 1, 60, 90, 150, 255, 4000]), st.integers(1, 90)), min_size=1
)


@given(hr=stretches, effort=stretches, known=st.booleans())
@pytest.mark.filterwarnings("error")
def test_any_signal_is_survived_and_nothing_changes_unannounced(hr, effort, known):
    hr, effort = (np.repeat(*zip(*runs, strict=True)).astype(np.float32) for runs in (hr, effort))
    effort, length = np.resize(effort, len(hr)), len(hr)
    workout = Workout(channels={"hr": hr, "power": effort, "cadence": effort}, paused=np.zeros(length, bool))
    expectation = Expectation(np.full(length, 130.0), np.full(length, 8.0), None, ("power",) * known, 5)
    for detector in (RegimeDetector(), ThresholdDetector(), CapDetector()):
        cleaned = detector.clean(workout, expectation)
        assert (cleaned.faults()[cleaned.changed()] != "").all()
        assert np.isfinite(cleaned.hr_sd[cleaned.changed()]).all()
        emptied = covered((finding for finding in cleaned.findings if finding.emptied), length)
        assert np.array_equal(np.isnan(cleaned.workout.hr)[np.isfinite(hr)], emptied[np.isfinite(hr)])


@pytest.mark.parametrize(("late_s", "kinds"), [(5, []), (6, ["dropout"])])
def test_a_sensor_may_take_a_moment_to_pair(make_ride, spoil, late_s, kinds):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 0, late_s, lambda _: np.nan), expect)
    assert [finding.kind for finding in cleaned.findings] == kinds
