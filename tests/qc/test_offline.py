from dataclasses import replace

import numpy as np
import pytest

from hrlab.anomalies import Finding
from hrlab.qc import CheckSettings, OfflineReviewer
from hrlab.workouts import read_cohort
from tests.qc.checking import Checker


def review(records, expected=None):
    return Checker(settings=CheckSettings(review_all=True)).check(records, expected)


def with_offset(records, bpm, start_s):
    hr = records.channels["hr"] + bpm * (records.time_s >= start_s)
    return replace(records, channels=records.channels | {"hr": hr})


DROP = Finding("hr", "offset", 720, 3000, offset_bpm=-60)


@pytest.mark.parametrize("step_s", [1, 10])
def test_a_repaired_offset_is_a_fix_with_the_engines_values(run, shifted, found, step_s):
    records = shifted(step_s=step_s)
    result = Checker().check(records, found(records, DROP))
    assert (result.decision, result.findings, result.offset) == ("FIX", ("PH01",), (-60, 720))
    assert result.changes == [("reviewer", "add", "hr", 720, 3000 - step_s, 60, "applied", "offset")]
    np.testing.assert_array_equal(result.cleaned.hr, run(step_s).channels["hr"])


def test_halved_heart_rate_is_a_scale_error(run, found):
    records = run()
    records.channels["hr"][100:] /= 2
    result = Checker().check(records, found(records, Finding("hr", "half", 1000, 3000, factor=0.5)))
    assert (result.findings, result.changes[0].action, result.changes[0].value) == (("PH02",), "multiply", 2)
    assert result.offset == (pytest.approx(-78, abs=2), 1000)


def test_a_finding_is_reviewed_though_no_rule_flags_it(run, found):
    records = run()
    records.channels["hr"][100:130] += 8
    result = Checker().check(records, found(records, Finding("hr", "cadence_lock", 1000, 1300)))
    assert (result.hits, result.decision, result.reason) == (
        [],
        "FIX",
        "corrected: hr cadence_lock 1000-1300 s",
    )


@pytest.mark.parametrize(("end_s", "decision"), [(820, "KEEP"), (1020, "REVIEW")])
def test_a_finding_without_a_repair_changes_nothing_and_needs_a_look_if_long(shifted, found, end_s, decision):
    records = shifted(30, 720, end_s)
    result = Checker().check(records, found(records, Finding("hr", "high", 720, end_s, repaired=False)))
    assert (result.decision, result.reason, result.changes) == (
        decision,
        f"in doubt: hr high 720-{end_s} s",
        [],
    )


def test_the_reviewer_makes_no_repair_of_its_own(shifted, found):
    result = Checker().check(shifted(), found(shifted()))
    assert (result.decision, result.changes) == ("REVIEW", [])
    assert "no finding explains a jump of -59 bpm at 720 s" in result.reason


def test_a_repair_can_be_refused(shifted, found):
    reviewer = OfflineReviewer(shift={"min_step_bpm": 70})
    result = Checker(reviewer=reviewer).check(shifted(), found(shifted(), DROP))
    assert (result.decision, result.changes) == ("REVIEW", [])


def test_a_whole_workout_unlike_the_athlete_needs_a_look(run):
    low = with_offset(run(), -30, 0)
    assert Checker().check(low).decision == "KEEP"
    result = Checker().check(low, run(1).channels["hr"])
    assert (result.decision, result.findings) == ("REVIEW", ("PH01",))


def test_a_drop_that_effort_explains_is_kept(run):
    time_s = run().time_s
    hr = np.interp(time_s, [1500, 1550], [170, 112]) + np.sin(time_s)
    result = Checker().check(run(hr=hr, speed=np.where(time_s < 1490, 4.0, 1.2)))
    assert "HR07" in result.rules
    assert result.decision == "KEEP"


def test_a_change_of_sensor(run, found):
    records = run(1)
    records.channels["hr"][1500:] += np.random.default_rng(0).normal(0, 3, 1500).round()
    result = review(records, found(records))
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


def test_a_drop_in_the_real_runs_is_undone_and_none_is_invented(real_data):
    cohort = read_cohort(real_data / "running")
    runs = [cohort.records(entry) for entry in cohort.entries[::3]]
    assert all(np.isnan(Checker().check(records).offset[0]) for records in runs)
    offsets = np.array([Checker().check(with_offset(records, -60, 720)).offset for records in runs])
    assert (np.abs(offsets - [-60, 720]) <= [5, 30]).all(axis=1).mean() >= 0.9
