"""One workout from the recordings of a session."""

import io
import pickle

import fitdecode
import numpy as np
import pandas as pd
import pytest

from experiments.combine_pairs import measure, pooled
from hrlab.devices import is_combined, source_columns
from hrlab.devices.sensors import choose, fault_log_odds
from hrlab.errors import HrlabError
from hrlab.pipeline import combining
from hrlab.pipeline.combining import CombineSettings, combine_sessions, report_sessions
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.writing import repaired_copy
from hrlab.workouts import read_cohort
from hrlab.workouts.writers.fit import new_fit


def combined(folder, **keys):
    return combine_sessions(read_cohort(folder), CombineSettings(combine=True, **keys))


def with_fault(hr, start, end):
    return hr.where((hr.index < start) | (hr.index >= end), hr // 2)


def test_the_best_sensor_is_kept_unless_another_is_clearly_less_suspect():
    readings = np.full((2, 300), 150.0)
    readings[1, 50:100] = readings[0, 150:200] = 100
    readings[0, 250:260] = np.nan
    suspects = np.zeros((2, 300))
    suspects[0, 50:100], suspects[0, 150:200] = 0.1, 0.9
    chosen = choose(readings, fault_log_odds(readings, suspects, straps=[0]), [0, 1])
    assert np.flatnonzero(chosen).tolist() == [*range(150, 200), *range(250, 260)]


def test_a_fault_that_is_only_faintly_suspect_loses_to_a_reading_that_is_not():
    readings, suspects = np.full((2, 300), 150.0), np.zeros((2, 300))
    readings[0, 100:200], suspects[0, 100:200] = 180, 0.15
    chosen = choose(readings, fault_log_odds(readings, suspects, straps=[]), [0, 1])
    assert np.flatnonzero(chosen).tolist() == list(range(100, 200))


@pytest.mark.parametrize(
    ("sound_s", "other_bpm", "other_s", "clock_s", "is_joined"),
    [
        (150, 0, 1500, 0, True),
        (150, 0, 1500, 100, True),
        (20, 0, 1500, 0, True),  # too little is left to match, but they start and end together
        (20, 0, 1500, -100, True),
        (20, 0, 1100, 0, False),
        (450, 15, 1500, 0, False),  # what is left shows another heart
    ],
)
def test_a_mostly_faulty_watch_is_judged_by_its_sound_seconds(
    write, monkeypatch, sound_s, other_bpm, other_s, clock_s, is_joined
):
    rng = np.random.default_rng(0)
    true = (
        (140 + 40 * pd.Series(rng.normal(size=1600)).rolling(100).mean())[100:].round().reset_index(drop=True)
    )
    locked = (180 + rng.normal(0, 3, 1500)).round()
    write("watch.csv", pd.DataFrame({"hr": true.where(true.index < sound_s, locked), "cadence": 90}))
    folder = write("other.csv", (true + other_bpm)[:other_s].to_frame("hr"), clock_s)
    monkeypatch.setattr(combining, "_suspect", lambda _, workout, **__: (workout.hr > 170) * 0.9)
    assert "could not be matched" in report_sessions(combine_sessions(read_cohort(folder), CombineSettings()))
    workouts = list(combined(folder))
    assert list(map(is_combined, workouts)) == ([True] if is_joined else [False, False])
    assert not is_joined or np.abs(workouts[0].hr - true).mean() < 0.5


@pytest.mark.parametrize("with_hr", [False, True])
def test_a_route_is_kept_when_both_files_have_speed(rides, write, with_hr):
    speed = rides[0]["power"].rolling(20, min_periods=1).mean() ** 0.4
    ride = pd.DataFrame({"hr": rides[0]["hr"], "speed (m/s)": speed})
    route = ride.assign(latitude=10 + speed.cumsum() / 111_000, longitude=20.0, altitude=40.0)
    write("app.csv", route if with_hr else route.drop(columns="hr"), 0 if with_hr else -176)
    (workout,) = combined(write("treadmill.csv", ride.assign(cadence=rides[0]["cadence"])))
    assert np.array_equal(workout.hr, ride["hr"]) and (workout.channel("altitude") == 40).all()
    assert workout.channel("latitude") == pytest.approx(route["latitude"])


def test_each_sensor_mends_the_others_faults_and_gaps(rides, write):
    true = rides[0]["hr"]
    write("a.csv", rides[0].assign(hr=with_fault(true, 300, 500).mask(true.index.isin(range(1200, 1300)))))
    cohort = combined(write("b.csv", with_fault(true, 800, 1000).to_frame(), 75))
    (workout,) = pickle.loads(pickle.dumps(cohort))
    columns = source_columns(workout)
    assert workout.workout_id == "a" and np.array_equal(workout.hr, true)
    assert np.array_equal(workout.channel("power"), rides[0]["power"]) and set(columns["power_source"]) == {
        "a"
    }
    assert columns["hr_source"][[400, 900, 1250]].tolist() == ["b", "a", "b"]
    assert columns["hr_other"][[400, 900]].tolist() == (true[[400, 900]] // 2).tolist()


def test_a_files_wrist_and_strap_fields_are_combined(rides, write):
    true = rides[0]["hr"]
    strap = with_fault(true, 300, 500)
    (workout,) = combined(
        write("a.csv", rides[0].assign(hr=strap, hr_external=strap, hr_wrist=with_fault(true, 900, 1200)))
    )
    assert np.array_equal(workout.hr, true)
    assert source_columns(workout)["hr_source"][[1000, 400]].tolist() == ["a.hr_external", "a.hr_wrist"]


def test_a_file_whose_fields_agree_is_left_as_it_is(rides, write):
    cohort = combined(write("a.csv", rides[0].assign(hr_wrist=rides[0]["hr"])))
    assert not is_combined(cohort.entries[0]) and report_sessions(cohort) == ""


def test_the_user_can_name_the_strap_and_the_power_meter(rides, write):
    write("left.csv", rides[0])
    folder = write(
        "right.csv", rides[0].assign(hr=rides[0]["hr"] + 2, power=(rides[0]["power"] * 1.05).round())
    )
    assert "two sources of power" in report_sessions(combined(folder))
    fingerprints = set()
    for strap, meter in (("left", "right"), ("RIGHT", "left")):
        cohort = combined(folder, strap=strap, power_from=meter)
        columns = source_columns(next(iter(cohort)))
        assert (set(columns["hr_source"]), set(columns["power_source"])) == ({strap.lower()}, {meter})
        fingerprints.add(cohort.entries[0].fingerprint)
    assert len(fingerprints) == 2
    with pytest.raises(HrlabError, match="strap=chest is not in the path"):
        combined(folder, strap="chest")
    with pytest.raises(HrlabError, match="add combine=true"):
        combine_sessions(read_cohort(folder), CombineSettings(power_from="left"))


def test_the_workout_covers_all_that_was_recorded(rides, write):
    ride = rides[0]
    write("computer.csv", ride[300:].drop(range(700, 800)).assign(sport="cycling"))
    cohort = combined(write("strap.csv", ride[["hr"]], 20))
    (workout,) = cohort
    assert (str(workout.start), workout.sport) == ("2024-05-01 07:00:00+00:00", "cycling")
    assert np.array_equal(workout.hr, ride["hr"]) and cohort.entries[0].n_valid_hr == 1500
    assert np.isnan(workout.channel("power")[:290]).all() and not workout.channel("power")[700:800].any()


def test_the_fit_file_is_valid_and_holds_the_repaired_channels(rides, write, tmp_path):
    ride = rides[0].drop(range(1000, 1100))
    write("app.csv", ride[["power", "cadence"]].assign(latitude=-33.9, longitude=151.2, sport="cycling"))
    cohort = combined(write("watch.csv", with_fault(ride["hr"], 600, 800).to_frame()))
    (cleaned,) = build_engine(EngineSettings()).clean(cohort)
    data = new_fit(cleaned.workout)
    reader = fitdecode.FitReader(
        io.BytesIO(data), check_crc=fitdecode.CrcCheck.RAISE, error_handling=fitdecode.ErrorHandling.RAISE
    )
    messages = [frame for frame in reader if isinstance(frame, fitdecode.FitDataMessage)]
    assert [m.name for m in messages if m.name != "record"] == [
        "file_id",
        *["event"] * 4,
        "lap",
        "session",
        "activity",
    ]
    session = messages[-2]
    assert (session.get_value("sport"), session.get_value("total_timer_time")) == ("cycling", 1398)
    assert session.get_value("avg_heart_rate") == pytest.approx(ride["hr"].mean(), abs=1)
    (tmp_path / "combined.fit").write_bytes(data)
    (again,) = read_cohort(tmp_path / "combined.fit")
    assert again.start == cleaned.raw.start and not again.warnings
    assert np.abs(again.hr[ride.index] - ride["hr"]).mean() < 0.5
    assert np.array_equal(again.channel("power")[ride.index], ride["power"].round())
    assert again.channel("latitude")[0] == pytest.approx(-33.9)


@pytest.mark.parametrize("other_clock_s", [30, 7200])
def test_the_fit_file_keeps_the_local_time_and_says_that_it_was_indoors(rides, write, other_clock_s):
    folder = write("watch.csv", rides[0][["hr"]].assign(sport="indoor cycling"))
    (folder / "watch.fit").write_bytes(new_fit(next(iter(read_cohort(folder))), ahead_s=7200))
    (folder / "watch.csv").unlink()
    cohort = combined(write("app.csv", rides[0].assign(hr=rides[0]["hr"] + 1), other_clock_s))
    data, _ = repaired_copy(cohort, cohort.entries[0], list(build_engine(EngineSettings()).clean(cohort)))
    *_, session, activity = (m for m in fitdecode.FitReader(io.BytesIO(data)) if m.frame_type == 4)
    assert (session.get_value("sport"), session.get_value("sub_sport")) == ("cycling", "indoor_cycling")
    assert f"{activity.get_value('local_timestamp'):%H:%M}" in ("09:24", "09:25")


def test_real_pairs_in_separate_files_lose_most_of_their_error(real_data):
    index = pd.read_csv(real_data / "paired-index.csv")
    files = set(index["file"][index["benchmark"]])
    figures = pooled(measure([pair for pair in read_cohort(real_data / "paired") if pair.file in files]))
    assert figures["pairs"] == 25 and figures["removed"] >= 0.88 and figures["harm"] <= 0.001
