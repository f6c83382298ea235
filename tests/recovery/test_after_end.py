"""A watch goes on measuring when its workout has ended, and those minutes hold the last recovery."""

import numpy as np
import pytest

from hrlab.recovery import detect_recoveries
from hrlab.recovery.files import trace_path, write_trace
from hrlab.workouts import read_cohort
from tests.workouts.test_exports import health, record, workout


def apple(tmp_path, *others):
    seconds = np.arange(0, 790, 5)
    hr = np.where(seconds <= 600, 100 + seconds * 70 / 600, 105 + 65 * np.exp((600 - seconds) / 70)).round()
    samples = [record("HeartRate", int(second), value) for second, value in zip(seconds, hr, strict=True)]
    power = [record("RunningPower", second, 250, "W") for second in range(0, 600, 5)]
    (tmp_path / "export.xml").write_text(health(*samples, *power, workout(0, 600), *others))
    return next(iter(read_cohort(tmp_path / "export.xml")))


def test_the_minutes_after_an_apple_workout_give_its_recovery_and_are_no_part_of_it(tmp_path):
    run = apple(tmp_path)
    (recovery,) = detect_recoveries(run)
    assert (len(run), recovery.hrr60_valid, recovery.effort) == (601, True, "unknown")
    assert (recovery.start_s, recovery.hrr60, recovery.hrr120) == pytest.approx((600, 37, 53), abs=2)
    write_trace(tmp_path, run)
    assert np.load(trace_path(tmp_path, run.workout_id))["hr"][720] == 117


def test_they_end_where_the_next_workout_starts(tmp_path):
    assert not any(each.hrr60_valid for each in detect_recoveries(apple(tmp_path, workout(620, 780))))
