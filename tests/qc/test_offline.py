from dataclasses import replace

import numpy as np
import pytest

from hrlab.errors import HrlabError
from hrlab.qc import Checker, CheckSettings
from hrlab.workouts import read_cohort
from hrlab.workouts.simulate import simulate


def review(records, expected=None):
    return Checker(settings=CheckSettings(review_all=True)).check(records, expected)


def with_offset(records, bpm, start_s):
    hr = records.channels["hr"] + bpm * (records.time_s >= start_s)
    return replace(records, channels=records.channels | {"hr": hr})


@pytest.mark.parametrize("step_s", [1, 10])
@pytest.mark.parametrize(
    ("bpm", "start_s", "end_s"), [(-60, 720, np.inf), (30, 1500, np.inf), (-35, 900, 1700), (-50, 0, 800)]
)
def test_an_offset_is_found_and_undone(run, shifted, step_s, bpm, start_s, end_s):
    result = Checker().check(shifted(bpm, start_s, end_s, step_s))
    assert (result.decision, result.findings) == ("FIX", ("PH01",))
    assert result.offset == (pytest.approx(bpm, abs=3), start_s)
    np.testing.assert_allclose(result.cleaned.hr, run(step_s).channels["hr"], atol=4)


def test_an_offset_that_starts_in_a_dropout(shifted):
    records = shifted()
    records.channels["hr"][60:72] = 0
    assert Checker().check(records).offset == (pytest.approx(-60, abs=3), 720)


def test_a_drop_that_effort_explains_is_kept(run):
    time_s = run().time_s
    hr = np.interp(time_s, [1500, 1550], [170, 112]) + np.sin(time_s)
    result = Checker().check(run(hr=hr, speed=np.where(time_s < 1490, 4.0, 1.2)))
    assert "HR07" in result.rules
    assert result.decision == "KEEP"


def test_a_slow_slide_against_effort_is_left_for_review(run):
    records = run()
    records.channels["hr"] -= np.interp(records.time_s, [1000, 2200], [0, 45])
    result = review(records)
    assert (result.decision, result.findings, result.changes) == ("REVIEW", ("PH01",), [])


def test_a_whole_offset_needs_history_or_a_model(run):
    low, checker = with_offset(run(), -30, 0), Checker()
    assert checker.check(low).decision == "KEEP"
    checker = Checker()
    for day in range(5):
        checker.check(replace(run(), workout_id=str(day)))
    assert checker.check(replace(low, athlete="bea")).decision == "KEEP"
    assert checker.check(low).offset == (-30, 0)
    assert Checker().check(low, run(1).channels["hr"]).offset == (pytest.approx(-30, abs=1), 0)
    with pytest.raises(HrlabError, match="finite"):
        Checker().check(low, np.full(3000, np.nan))


def test_halved_heart_rate_is_a_scale_error(run):
    records = run()
    records.channels["hr"][100:] /= 2
    result = Checker().check(records)
    assert result.findings == ("PH02",)
    np.testing.assert_array_equal(result.cleaned.hr, run().channels["hr"])


def test_a_change_of_sensor(run):
    records = run(1)
    records.channels["hr"][1500:] += np.random.default_rng(0).normal(0, 3, 1500).round()
    result = review(records)
    assert (result.decision, result.findings) == ("REVIEW", ("PH03",))


def test_a_ride_or_a_walk_labelled_as_a_run(run):
    own = run().channels
    ride, walk = (
        review(run(speed=own["speed"] * 2.7)),
        review(run(speed=own["speed"] / 2.2, hr=own["hr"] - 60)),
    )
    assert (ride.decision, ride.findings) == ("EXCLUDE", ("PH04",))
    assert (walk.decision, walk.findings) == ("REVIEW", ("PH04",))


def test_a_ride_home_is_trimmed_off(run):
    records = run()
    records.channels["speed"][220:] = 28 / 3.6
    result = Checker().check(records)
    assert (result.decision, result.findings) == ("FIX", ("PH05",))
    assert 2150 < result.cleaned.elapsed_s < 2200


def test_simulated_athletes_get_no_offset_until_one_is_put_in():
    workouts = [workout.records for workout in simulate(5, 8, seed=3, run_share=0.7)]
    checker = Checker()
    assert all(np.isnan(checker.check(records).offset[0]) for records in workouts)
    found = np.array([Checker().check(with_offset(records, -35, 900)).offset for records in workouts])
    assert (np.abs(found - [-35, 900]) <= [5, 30]).all(axis=1).mean() >= 0.9


def test_the_real_runs(real_data):
    cohort = read_cohort(real_data / "running")
    runs, untouched, faulty = [cohort.records(entry) for entry in cohort.entries], Checker(), Checker()
    assert all(np.isnan(untouched.check(records).offset[0]) for records in runs)
    found = np.array([faulty.check(with_offset(records, -60, 720)).offset for records in runs])
    assert (np.abs(found - [-60, 720]) <= [5, 30]).all(axis=1).mean() >= 0.9
