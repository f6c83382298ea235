"""The right results of the shared cases, which are modelled on real exports and on public bug reports."""

import numpy as np
import pytest

from hrlab.workouts import ReadSettings, read_cohort


@pytest.fixture
def case(real_data):
    def read(name, **settings):
        if not (path := real_data.parent / "cases" / name).exists():
            pytest.skip(f"the shared case {name} is absent")
        return read_cohort(path, ReadSettings(**settings))

    return read


# For each workout: its sport, its start, its length in seconds, its mean heart rate, and a part of its warning.
RESULTS = {
    "e-bike.fit": [("e_biking", "07:00:00", 899, 109.1, "")],
    "team-sport.fit": [("team_sport", "07:00:00", 899, 109.1, "")],
    "speedcoach-generic-sport.fit": [("rowing", "08:00:00", 1799, 150.7, "")],
    "concept2-logbook.fit": [("rowing", "07:00:00", 899, 137.4, "")],
    "training-session-id-8.json": [("rowing", "08:00:00", 599, 146.4, "")],
    "goldencheetah-slow-trainer.json": [("cycling", "07:00:00", 898, 137.4, "")],
    "strava-dutch.zip": [("cycling", "07:00:00", 595, 143.4, ""), ("walking", "07:00:00", 595, 143.4, "")],
    "apple-multisport.zip": [
        ("cycling", "08:00:00", 1499, 135.6, "guess"),
        ("running", "08:25:00", 899, 167, ""),
    ],
    "suunto-multisport.json.gz": [
        ("cycling", "07:00:00", 449, 131.9, ""),
        ("running", "07:07:30", 449, 145.7, ""),
    ],
    "suunto-two-hr-then-beats.json.gz": [("running", "07:00:00", 899, 144.7, "from the beats")],
    "gpx-bpm.gpx": [("running", "07:00:00", 897, 144.6, "")],
    "fitbit-false-start.zip": [("unknown", "06:59:40", 4, 90, ""), ("running", "07:00:00", 898, 144.7, "")],
    "fitbit-structured-run.zip": [("running", "07:00:00", 899, 144.7, "")],
    "fitbit-utc-start-moved.zip": [("unknown", "07:00:00", 46, 78, "")],
    "fitbit-paused-run.zip": [("running", "07:00:00", 2095, 111.8, "1200 s of its 2100 s were paused")],
    "fitbit-local-log-two-rides.zip": [
        ("cycling", "09:00:00", 1800, 129.7, "moved by -2 h"),
        ("cycling", "17:00:00", 1800, 129.6, "moved by -2 h"),
    ],
    "clock-set-6h-forward.fit": [("running", "07:00:00", 895, 144.5, "joined")],
    "2024-05-03_speedcoach.csv": [("rowing", "06:20:00", 894, 137.5, "")],
    "people-unknown-column.csv": [
        ("unknown", start, 299, mean_hr, "")
        for start, mean_hr in (("09:30:00", 81.8), ("09:45:00", 99.8), ("10:00:00", 128.5))
    ],
    "fitabase": [("unknown", "09:30:00", 1745, mean_hr, "") for mean_hr in (67.0, 88.3, 108.8)],
    "hrv-logger": [("unknown", "09:30:00", 755, 63.4, "")],
    "Polar_Sense_0000AAA0_20240416_093000_PPI.txt": [("unknown", "09:30:00", 540, 66.2, "")],
    "ring_20240416093000.csv": [("unknown", "09:30:00", 899, 55.6, "")],
    "clock_back_5min_running.csv": [("running", "07:00:00", 1199, 150.1, "joined")],
    "stryd-and-garmin-power.fit": [("running", "07:00:00", 899, 144.7, "read.power_source=developer")],
}


@pytest.mark.parametrize("name", RESULTS)
def test_sport_start_length_and_heart_rate(case, name):
    cohort = case(name)
    assert cohort.failures == []
    for entry, (sport, start, elapsed_s, mean_hr, warning) in zip(cohort.entries, RESULTS[name], strict=True):
        assert (entry.sport, f"{entry.start:%H:%M:%S}", entry.elapsed_s) == (sport, start, elapsed_s)
        assert entry.mean_hr == pytest.approx(mean_hr, abs=0.15)
        assert len(entry.warnings) == bool(warning) and warning in "".join(entry.warnings)


@pytest.mark.parametrize(
    ("name", "elapsed_s", "mean_hr"),
    [("rr-two-columns.txt", 506, 71.2), ("movesense", 457, 91.8), ("cortex-workbook.xml", 600, 113.9)],
)
def test_files_that_state_no_start(case, name, elapsed_s, mean_hr):
    (entry,) = case(name).entries
    assert (entry.elapsed_s, entry.mean_hr) == (
        pytest.approx(elapsed_s, abs=1),
        pytest.approx(mean_hr, abs=0.1),
    )


def test_samsungs_speed_once_a_minute_makes_no_pause(case):
    (walk,) = case("samsung-auto-walk")
    assert not walk.paused.any() and np.isnan(walk.hr[:180]).all()
    assert (walk.channel("speed").mean(), walk.hr[180:].mean()) == pytest.approx((1.34, 112.7), abs=0.04)


def test_a_pause_keeps_its_heart_rate(case):
    (run,) = case("apple-outdoor-pause.zip")
    assert not run.channel("speed")[901:1500].any() and np.isfinite(run.hr).all()


def test_one_distance_sample_gives_no_speed(case):
    (run,) = case("apple-one-distance-sample.zip")
    assert list(run.channels) == ["hr"]


def test_the_run_of_a_multisport_workout_has_its_power(case):
    assert [entry.mean_power for entry in case("apple-multisport.zip").entries] == [None, 280]


def test_live_pace(case):
    (run,) = case("fitbit-live-pace.zip")
    assert [run.channel("cadence").mean(), run.channel("speed").mean()] == pytest.approx([84, 3.0], rel=0.02)


def test_the_csv_in_local_time_is_the_copy(case):
    kept, copy = case("polar-csv-and-tcx").entries
    assert (kept.format, kept.duplicate_of, copy.duplicate_of) == ("tcx", None, kept.workout_id)


def test_stryd_can_be_chosen(case):
    (entry,) = case("stryd-and-garmin-power.fit", power_source="stryd").entries
    assert entry.mean_power == pytest.approx(225.2, abs=0.05)


def test_a_wrong_end_date_refuses_only_its_workout(case):
    cohort = case("apple-wrong-end-date.xml")
    assert [(entry.n_valid_hr, entry.mean_hr) for entry in cohort.entries] == [(120, 140)]
    assert "read.max_duration_h" in cohort.failures[0].error
