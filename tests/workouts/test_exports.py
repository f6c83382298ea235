"""Exports in which a workout is joined from several files: Apple Health, Fitbit and Strava."""

import json
import shutil
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from hrlab.workouts import read_cohort, resample
from hrlab.workouts.readers import apple

START = datetime(2021, 9, 8, 1, 46, 40, tzinfo=UTC)
# As iOS 16 writes it, with a declaration that is never closed.
DOCTYPE = (
    "<!DOCTYPE HealthData [\n<!ELEMENT Workout (MetadataEntry)*>\n<!ATTLIST Record\n type CDATA #REQUIRED\n]>"
)


def at(second):
    return START + timedelta(seconds=second)


def dates(first, last):
    local = (at(second).astimezone(timezone(timedelta(hours=-3.5))) for second in (first, last))
    return 'startDate="{:%Y-%m-%d %H:%M:%S %z}" endDate="{:%Y-%m-%d %H:%M:%S %z}"'.format(*local)


def record(kind, second, value, unit="count/min", source="Zoë’s Watch", length_s=0):
    return (
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" device="&lt;&lt;HKDevice&gt;\x0b" '
        f'unit="{unit}" {dates(second, second + length_s)} value="{value}">\n'
        '  <MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="2"/>\n </Record>\n'
    )


def workout(first, last, inner="", sport="Running", source="Zoë’s Watch"):
    start = f' <Workout workoutActivityType="HKWorkoutActivityType{sport}" sourceName="{source}" {dates(first, last)}'
    return f"{start}>\n{inner}\n </Workout>\n" if inner else f"{start}/>\n"


def health(*parts):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{DOCTYPE}\n<HealthData locale="de">\n{"".join(parts)}</HealthData>'


def pulse(first, last, value=150, step=5, **options):
    return "".join(record("HeartRate", second, value, **options) for second in range(first, last, step))


def given(folder, how, file):
    return {"folder": folder, "file": file}.get(how) or shutil.make_archive(
        folder.with_name("zoe"), "zip", folder
    )


@pytest.mark.parametrize("how", ["folder", "zip", "file"])
def test_apple_health_joins_samples_and_route(put, gpx, tmp_path, monkeypatch, how):
    monkeypatch.setattr(apple, "BLOCK_BYTES", 1)
    route = '<MetadataEntry key="HKWeatherTemperature" value="68 degF"/><FileReference path="/workout-routes/r.gpx"/>'
    own_fields = gpx.replace("x:hr", "speed").replace("<speed>1", "<speed>4.")  # read by the faster path
    put(
        "apple_health_export/workout-routes/r.gpx",
        own_fields if how == "zip" else own_fields.replace("Z<", "+00:00<"),
    )
    put("apple_health_export/Export_cda.xml", "<ClinicalDocument/>")
    put("apple_health_export/electrocardiograms/ecg.csv", "Name,Zoë\n")
    export = health(
        pulse(-600, 0, 60) + pulse(0, 60) + pulse(65, 600, 60),
        record("HeartRateVariabilitySDNN", 7, 40, "ms") + record("RestingHeartRate", -9000, 48),
        *(
            record("RunningPower", s, 250, "W") + record("RunningSpeed", s, 10.8, "km/hr")
            for s in range(0, 60, 3)
        ),
        workout(0, 59, route),
    )
    cohort = read_cohort(given(tmp_path / "data", how, put("apple_health_export/Exportieren.xml", export)))
    (run,) = cohort
    assert (cohort.failures, cohort.entries[0].n_valid_hr, run.warnings) == ([], 12, [])
    after_s, after_hr = run.meta.pop("hr_after_end")
    assert (after_s, after_hr) == ([at(second).timestamp() for second in range(65, 360, 5)], [60] * 59)
    assert (run.workout_id, run.start, run.meta) == ("2021-09-08_014640_running", START, {"resting_hr": 48})
    for name, value in {"hr": 150, "power": 250, "speed": 3, "altitude": 12.5, "temperature": 20}.items():
        np.testing.assert_allclose(run.channels[name], np.full(60, value), rtol=1e-6)


def test_apple_health_keeps_one_source_for_each_minute(read_one):
    records = read_one(
        health(
            pulse(0, 300) + pulse(1, 600, 100, step=11, source="Strava"),
            workout(0, 600) + workout(20, 590, source="Strava"),
        )
    )
    hr = records.channels["hr"]
    assert set(hr[records.time_s < 300]) == {150} and set(hr[records.time_s >= 300]) == {100}
    assert records.warnings == ["Strava logged the same workout, which was left out"]


def test_a_treadmill_run_with_condensed_samples(cohort_of):
    steps = (
        record("DistanceWalkingRunning", second, km, "km", source, length_s)
        for source, km, length_s in (("Zoë’s Watch", 0.03, 10), ("Phone", 0.2, 60))
        for second in range(0, 120, length_s)
    )
    indoor = '<MetadataEntry key="HKIndoorWorkout" value="1"/>'
    cohort = cohort_of(
        health(
            record("HeartRate", 0, 150, length_s=120),
            *steps,
            workout(0, 120, indoor),
            workout(900, 999, sport="Yoga"),
        )
    )
    (run,) = cohort
    assert (run.hr.tolist(), run.meta) == ([150] * 121, {"indoor": True})
    np.testing.assert_allclose(run.channels["speed"], 3, rtol=1e-5)
    assert [failure.error for failure in cohort.failures] == [
        "workout 2021-09-08_020140_yoga has no samples, only a summary"
    ]


def test_an_apple_export_that_is_odd_says_so(put, gpx, refusal, read_one):
    whole = health(pulse(0, 60), workout(0, 59, '<FileReference path="/workout-routes/gone.gpx"/>'))
    assert read_one(whole.encode("utf-16")).warnings == ["its route was left out (gone.gpx is not there)"]
    assert "the export is cut short" in refusal(whole[:2000])
    assert "declares entities" in refusal(whole.replace("]>", '<!ENTITY a "b">]>'))
    put("a/workout-routes/unclaimed.gpx", gpx)
    assert [e.n_records for e in read_cohort(put("a/export.xml", whole).parent).entries] == [12, 60]


def fitbit_json(log_shift_s=0):
    def stamp(second):
        return f"{at(second):%m/%d/%y %H:%M:%S}"

    day = [
        {"dateTime": stamp(s), "value": {"bpm": 150 if 0 <= s <= 600 else 60}} for s in range(-3600, 9000, 5)
    ]
    log = {
        "logId": 7,
        "activityName": "Run",
        "averageHeartRate": 150,
        "duration": 600_000,
        "startTime": stamp(log_shift_s),
    }
    files = {
        "exercise-0.json": [log],
        "heart_rate-2021-09-07.json": day,  # the name is the local day, and the times are UTC
        "distance-2021-08-20.json": [{"dateTime": stamp(s), "value": "18000"} for s in range(-100, 800, 60)],
        "steps-2021-08-20.json": [{"dateTime": stamp(0), "value": "170"}],
    }
    return {f"Global Export Data/{name}": json.dumps(rows) for name, rows in files.items()}


def fitbit_csv():
    def rows(step_s, cells):
        return "".join(f"{at(s):%Y-%m-%dT%H:%M:%S}Z,{cells}\n" for s in range(-120, 900, step_s))

    return {
        "Health Fitness Data_GoogleData/UserExercises_2021-09-01.csv": (
            "exercise_id,exercise_start,exercise_end,activity_name,deletion_reason\n"
            "7,2021-09-08 01:46:40+0000,2021-09-08 01:56:40+0000,Outdoor Run,UNSPECIFIED\n"
            "8,2021-09-09 01:46:40+0000,2021-09-09 01:56:40+0000,Walk,USER_DELETED\n"
        ),
        "Physical Activity_GoogleData/heart_rate_2021-09-08.csv": "timestamp,beats per minute,data source\n"
        + rows(5, "150.0,Watch"),
        "Physical Activity_GoogleData/Distance/distance_2021-09-01.csv": (
            "timestamp,distance,data source\n" + rows(60, "180,Watch") + rows(120, "500,Phone")
        ),
        "Sleep Score/sleep_score.csv": "timestamp,overall_score\n",
    }


@pytest.mark.parametrize("how", ["folder", "zip"])
@pytest.mark.parametrize(
    "files", [fitbit_json(), fitbit_csv(), fitbit_json() | fitbit_csv()], ids=["JSON", "CSV", "both"]
)
def test_fitbit_joins_an_exercise_with_the_days_series(put, tmp_path, files, how):
    for name, content in files.items():
        put(f"Takeout/Fitbit/{name}", content)
    cohort = read_cohort(given(tmp_path / "data", how, None))
    (run,) = cohort
    assert (cohort.failures, run.warnings, run.athlete) == ([], [], "zoe" if how == "zip" else "data")
    assert (run.sport, run.start, run.hr.tolist()) == ("running", START, [150] * 601)
    np.testing.assert_allclose(run.channels["speed"], 3, rtol=1e-5)


def test_a_fitbit_log_in_local_time_is_found_by_its_mean(put):
    paths = [put(name, content) for name, content in fitbit_json(log_shift_s=7200).items()]
    for path in (paths[0], paths[0].parent):
        (run,) = read_cohort(path)
        assert (run.start, run.hr.mean()) == (START, 150) and "moved by -2 h" in run.warnings[0]


def test_what_a_fitbit_export_lacks_is_listed(put, tmp_path):
    files = fitbit_json()
    log = files.pop("Global Export Data/exercise-0.json")
    paths = [put(name, content) for name, content in files.items()]
    assert "logs no exercise" in read_cohort(tmp_path / "data").failures[0].error
    assert read_cohort(paths[0]).entries[0].start == at(-3600)
    put("Global Export Data/exercise-0.json", log), paths[1].unlink(), paths[0].write_text('[{"dateTime')
    first, second = (failure.error for failure in read_cohort(tmp_path / "data").failures)
    assert "has no samples" in first and second.startswith("heart_rate-2021-09-07.json: not valid JSON")


@pytest.mark.parametrize(
    ("header", "listed", "sport"),
    [
        ("Activity Type", "Rowing", "rowing"),
        ("Activity Type", "Workout", "cycling"),
        ("Aktivitätsart", "Lauf", "running"),
    ],
)
def test_stravas_list_gives_the_sport(put, gpx, header, listed, sport):
    put("activities/2.gpx", gpx)
    table = put(
        "activities.csv",
        f'ID,Date,Name,{header},Filename\n2,"May 1, 2024","a\nb",{listed},activities/2.gpx.gz\n',
    )
    assert read_cohort(table.parent).entries[0].sport == sport


STRAVAS_LIST = "ID,Date,Name,Activity Type,Filename\n2,x,Zoë,Hike,activities/2.gpx\n"


@pytest.mark.parametrize(
    "saved",
    [
        STRAVAS_LIST.replace(",", ";").encode("cp1252"),
        STRAVAS_LIST.replace(",", "\t").encode("utf-16"),
        "\n" + STRAVAS_LIST.replace(",", ", "),
    ],
)
def test_stravas_list_saved_again_still_gives_the_sport(put, gpx, saved):
    put("activities/2.gpx", gpx)
    (entry,) = read_cohort(put("activities.csv", saved).parent).entries
    assert (entry.sport, entry.warnings) == ("hiking", [])


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        ("", "empty"),
        (bytes(range(32)) * 9, "not text"),
        (STRAVAS_LIST.replace("Zoë", '"Zoë') + "x" * 200_000, "damaged"),
        (STRAVAS_LIST.replace("Zoë", '"Zoë'), None),
        (STRAVAS_LIST[:-15], None),
    ],
    ids=["empty", "binary", "endless cell", "open quote", "cut short"],
)
def test_a_sport_that_stravas_list_fails_to_give_is_reported(put, gpx, damaged, cause):
    put("activities/2.gpx", gpx)
    cohort = read_cohort(put("activities.csv", damaged).parent)
    assert [(f.file, cause in f.error) for f in cohort.failures] == [("activities.csv", True)] * bool(cause)
    assert cohort.entries[0].sport == "cycling" and "activities.csv" in cohort.entries[0].warnings[0]


def test_an_export_beside_other_athletes_folders_does_not_take_them(put):
    put("ann/a.csv", "secs,hr\n0,120\n1,121\n")
    cohort = read_cohort(put("export.xml", health(pulse(0, 60), workout(0, 59))).parent)
    assert [entry.athlete for entry in cohort.entries] == ["ann", "data"]


def event(kind, second):
    return f'<WorkoutEvent type="HKWorkoutEventType{kind}" date="{at(second):%Y-%m-%d %H:%M:%S %z}"/>'


def test_apples_pauses_by_button_and_by_motion(cohort_of):
    events = {"MotionPaused": 10, "MotionResumed": 20, "Pause": 40, "Resume": 70}
    inner = "".join(event(*item) for item in (*events.items(), ("MotionResumed", 50), ("Segment", 80)))
    power = (record("RunningPower", second, 250, "W") for second in range(100))
    (run,) = cohort_of(health(pulse(0, 100), *power, workout(0, 99, inner)))
    assert np.flatnonzero(run.channel("power") == 0).tolist() == [*range(11, 20), *range(41, 70)]


def test_an_app_that_gives_only_the_length_of_its_pauses(read_one):
    logged = workout(0, 900).replace("<Workout ", '<Workout duration="10" durationUnit="min" ')
    assert "300 s of its 900 s were paused" in read_one(health(pulse(0, 900), logged)).warnings[0]


@pytest.mark.parametrize("sport", ["SwimBikeRun", "Running"])
def test_the_legs_of_a_multisport_workout_are_split_and_intervals_are_not(cohort_of, sport):
    legs = {(0, 100): "DistanceSwimming", (100, 130): "HeartRate", (130, 300): "DistanceCycling"}
    inner = "".join(
        f'<WorkoutActivity {dates(*span)}><WorkoutStatistics type="HKQuantityTypeIdentifier{kind}"/></WorkoutActivity>'
        for span, kind in (legs | {(300, 400): "DistanceWalkingRunning"}).items()
    )
    entries = cohort_of(health(pulse(0, 400), workout(0, 400, inner, sport))).entries
    split = [("swimming", 20), ("transition", 6), ("cycling", 34), ("running", 20)]
    assert [(e.sport, e.n_valid_hr) for e in entries] == ([("running", 80)] if sport == "Running" else split)


@pytest.mark.parametrize(("kind", "unit"), [("DistanceWalkingRunning", "km"), ("RunningSpeed", "m/s")])
@pytest.mark.parametrize("length_s", [0, 600])
def test_one_sample_of_distance_or_speed_is_no_speed(cohort_of, kind, unit, length_s):
    (run,) = cohort_of(health(pulse(0, 600), record(kind, 0, 2, unit, length_s=length_s), workout(0, 600)))
    assert list(run.channels) == ["hr"]


def test_a_heart_rate_every_two_minutes_is_neither_held_nor_a_dropout(read_one):
    power = (record("RunningPower", second, 250, "W") for second in range(0, 1500, 5))
    records = read_one(health(pulse(0, 1500, step=120, length_s=119), *power, workout(0, 1499)))
    assert np.isfinite(records.channel("hr")).sum() == 13 and np.isfinite(resample(records).hr).all()


def test_a_wrong_date_costs_only_its_own_workout(cohort_of):
    steps = (record("DistanceWalkingRunning", second, 0.03, "km", length_s=10) for second in range(0, 60, 10))
    cohort = cohort_of(
        health(pulse(0, 60), *steps, workout(-5, 70 * 365 * 86400), workout(0, 59), workout(99, 90))
    )
    assert [entry.n_valid_hr for entry in cohort.entries] == [12]
    too_long, backward = (failure.error for failure in cohort.failures)
    assert "read.max_duration_h=240" in too_long and "wrong order" in backward


def fitbit_with(put, log, files=None):
    paths = [put(name, content) for name, content in (fitbit_json() | (files or {})).items()]
    entry = json.loads(paths[0].read_text())[0]
    paths[0].write_text(json.dumps([entry | changes for changes in log]))
    return read_cohort(paths[0].parents[1])


def test_fitbit_gives_each_exercise_a_row(put):
    cohort = fitbit_with(put, [{}, {"logId": 8, "duration": 1e13}, {"logId": 9, "startTime": "?"}])
    assert len(cohort) == 1
    too_long, undated = (failure.error for failure in cohort.failures)
    assert "read.max_duration_h" in too_long and undated == "exercise 9: it has no readable start and length"


def test_a_fitbit_start_with_a_zone_never_moves(put):
    (entry,) = fitbit_with(put, [{"startTime": at(7200).isoformat()}]).entries
    assert (entry.start, entry.mean_hr) == (at(7200), 60)


def test_a_fitbit_log_that_no_zone_fits_says_so(put):
    (entry,) = fitbit_with(put, [{"averageHeartRate": 110}]).entries
    assert entry.start == START and "no single zone fits" in entry.warnings[0]


def test_an_exercise_in_local_time_and_in_utc_is_one(put):
    files = {name: text.replace("Outdoor Run", "Structured Workout") for name, text in fitbit_csv().items()}
    log = next(iter(files))
    files[log] = (
        files[log].replace("reason\n", "reason,tracker_avg_heart_rate\n").replace("IED\n", "IED,150\n")
    )
    (entry,) = fitbit_with(put, [{"logId": 99, "startTime": f"{at(7200):%m/%d/%y %H:%M:%S}"}], files).entries
    assert (entry.sport, entry.start, entry.warnings) == ("running", START, [])


def test_a_gap_in_fitbits_route_shows_when_the_logged_pause_was(put):
    fixes = "".join(f"{at(s).isoformat()},{50 + s * 3e-5},8\n" for s in (*range(200), *range(300, 601)))
    route = {
        "Physical Activity_GoogleData/gps_location_2021-09-08.csv": f"timestamp,latitude,longitude\n{fixes}"
    }
    (run,) = fitbit_with(put, [{"activeDuration": 500_000}], route)
    assert np.flatnonzero(run.channel("speed") == 0).tolist() == list(range(200, 300)) and run.warnings == []


@pytest.mark.parametrize(
    ("layout", "stopped"),
    [
        ("- exercise_event_id: 5\n  timestamp: {0:%Y-%m-%d %H:%M:%S}+0000\n  type: {1}\n", range(201, 300)),
        ("[id=5, timestamp={0:%Y-%m-%dT%H:%M:%S}.000Z, type={1}, auto_cue_type=MANUAL]", range(201, 300)),
        ("type: {1} timestamp: {0:%Y-%m-%dT%H:%M:%S}Z ", []),
    ],
    ids=["blocks", "one line", "an unknown order"],
)
@pytest.mark.parametrize("prefix", ["", "AUTO_"])
def test_fitbits_events_state_the_pauses(put, tmp_path, layout, stopped, prefix):
    events = {0: "START", 200: f"{prefix}PAUSE", 250: "SPLIT", 300: f"{prefix}RESUME", 600: "STOP"}
    cell = "".join(layout.format(at(second), kind) for second, kind in events.items())
    for name, text in fitbit_csv().items():
        put(
            name,
            text.replace("deletion_reason", "deletion_reason,events").replace(
                "UNSPECIFIED", f'UNSPECIFIED,"{cell}"'
            ),
        )
    (run,) = read_cohort(tmp_path / "data")
    assert np.flatnonzero(run.channel("speed") == 0).tolist() == list(stopped) and np.isfinite(run.hr).all()


@pytest.mark.parametrize("reason", [" UNSPECIFIED ", "Unspecified", "DELETION_REASON_UNSPECIFIED", "", " "])
def test_an_exercise_with_no_reason_for_deletion_is_kept(put, tmp_path, reason):
    for name, text in fitbit_csv().items():
        put(name, text.replace("UNSPECIFIED", reason))
    assert [entry.start for entry in read_cohort(tmp_path / "data").entries] == [START]


def test_live_pace_every_few_seconds_with_a_stop(put):
    rows = "".join(f"{at(s).isoformat()},9,10500,0\n" for s in range(3, 601, 3) if not 200 < s < 300)
    header = "timestamp,steps,distance millimeters,altitude gain millimeters\n"
    (run,) = fitbit_with(put, [{}], {"Physical Activity_GoogleData/live_pace_2021-09-08.csv": header + rows})
    assert run.channel("cadence")[[100, 250]].tolist() == [90, 0]
    assert run.channel("speed")[[100, 250]].tolist() == [3.5, 0]


def test_a_paused_exercise_in_local_time_is_moved_too(put):
    changes = {"startTime": f"{at(7200):%m/%d/%y %H:%M:%S}", "duration": 800_000, "activeDuration": 560_000}
    assert fitbit_with(put, [changes]).entries[0].start == START


@pytest.mark.parametrize("delimiter", [";", ", "])
def test_fitbits_csv_saved_again(put, tmp_path, delimiter):
    for name, text in fitbit_csv().items():
        put(name, text.replace("timestamp", "Timestamp ").replace(",", delimiter) + delimiter * 2)
    cohort = read_cohort(tmp_path / "data")
    assert ([(entry.start, entry.mean_hr) for entry in cohort.entries], cohort.failures) == (
        [(START, 150)],
        [],
    )
