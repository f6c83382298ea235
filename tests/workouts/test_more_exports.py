"""Samsung Health, Zepp, Huawei, Health Auto Export, Peloton, Empatica E4 and KML, on constructed files."""

import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from hrlab.workouts import read_cohort

START = datetime(2024, 5, 18, 7, tzinfo=UTC)
UNIX_S, UNIX_MS = int(START.timestamp()), int(START.timestamp()) * 1000
NORTH = 3 / 111195  # degrees of latitude in a second, at 3 m/s


def at(seconds, form="%Y-%m-%d %H:%M:%S +0000"):
    return f"{START + timedelta(seconds=seconds):{form}}"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def samsung_export():
    def row(seconds, kind, uuid):
        start = at(seconds, "%Y-%m-%d %H:%M:%S.000")
        return f"{start},{kind},{uuid}.com.samsung.health.exercise.live_data.json,{uuid},\n"

    def file(uuid, series, samples):
        name = (
            f"jsons/com.samsung.shealth.exercise/{uuid[0]}/{uuid}.com.samsung.health.exercise.{series}.json"
        )
        return {name: samples if isinstance(samples, str) else json.dumps(samples)}

    names = ("start_time", "exercise_type", "live_data", "datauuid")
    table = "\ufeffcom.samsung.shealth.exercise,6313013,13\n"
    table += ",".join(f"com.samsung.health.exercise.{name}" for name in names) + "\n"
    table += row(0, 1002, "a1") + row(9000, 15004, "b2") + row(20000, 1001, "c3") + row(30000, 1001, "d4")
    pulse = [{"heart_rate": 120.0 + t, "start_time": UNIX_MS + 1000 * t} for t in range(60)]
    pace = [
        {"cadence": 170.0, "speed": 3.0, "distance": 30, "start_time": UNIX_MS + 300 + 10000 * t}
        for t in range(6)
    ]
    fixes = [
        {"latitude": 50 + t * NORTH, "longitude": 8.0, "start_time": UNIX_MS + 1000 * t} for t in range(60)
    ]
    later = [
        [{"heart_rate": 99, "start_time": UNIX_MS + 1000 * (s + t)} for t in range(60)] for s in (9000, 40000)
    ]
    return {
        "com.samsung.shealth.exercise.20240519101500.csv": table,
        "com.samsung.shealth.exercise.weather.20240519101500.csv": "com.samsung.shealth.exercise.weather,1,2\n",
        "com.samsung.shealth.tracker.heart_rate.20240519101500.csv": "time,heart_rate\n0,60\n1,61\n",
        "jsons/com.samsung.shealth.tracker.heart_rate/0/0.binning_data.json": json.dumps(pulse),
        **file("a1", "live_data", pulse + pace),
        **file("a1", "live_data_internal", [{"start_time": UNIX_MS, "elapsed_time": 0}]),
        **file("a1", "location_data", fixes),
        **file("b2", "live_data", later[0]),
        **file("d4", "live_data", '[{"heart_rate": 1'),
        **file("e5", "live_data", later[1]),
    }


def test_samsung_joins_each_exercise_with_its_files_and_drops_none(cohort_of):
    cohort = cohort_of(zipped({f"samsunghealth_x/{name}": text for name, text in samsung_export().items()}))
    assert [(entry.sport, entry.mean_hr) for entry in cohort.entries] == [
        ("running", 149.5), ("rowing", 99), ("unknown", 99),
    ]  # fmt: skip
    run = cohort.records(cohort.entries[0])
    assert run.start == START and {"speed", "latitude", "longitude"} < run.channels.keys()
    assert np.nanmax(run.channels["cadence"]) == 85 and not run.warnings
    by_hand, damaged = (failure.error for failure in cohort.failures)
    assert "2024-05-18_123320_walking has no samples" in by_hand and "not valid JSON" in damaged


def test_samsungs_table_finds_its_files_when_it_is_named_alone(put):
    table, *_ = [put(name, text) for name, text in samsung_export().items()]
    assert len(read_cohort(table)) == 3


@pytest.mark.parametrize(("end_s", "elapsed_s", "after"), [(49, 49, [*range(170, 180)]), (0, 59, [])])
def test_samsungs_heart_rate_after_the_end_time_is_kept_apart(cohort_of, end_s, elapsed_s, after):
    files = {name: text for name, text in samsung_export().items() if "/a1." in name and "live_data" in name}
    table = f"com.samsung.shealth.exercise,1,2\nstart_time,end_time,datauuid\n{at(0)},{at(end_s)},a1\n"
    (entry,) = cohort_of(zipped(files | {"com.samsung.shealth.exercise.1.csv": table})).entries
    assert (entry.elapsed_s, entry.meta.get("hr_after_end", [[], []])[1]) == (elapsed_s, after)


def zepp_export(zones_h, rise=70):
    """A run of 20 minutes on each day, in that day's zone."""
    table = "\ufefftype,startTime,sportTime(s),maxPace(/meter),distance(m)\n"
    series = "\ufeffdate,time,heartRate\n"
    for day, zone_h in enumerate(zones_h):
        table += f"1,{at(day * 86400, '%Y-%m-%d %H:%M:%S+0000')},1200,0.3,4000\n"
        for minute in range(-420, 900):
            hr = 65 + rise * (0 <= minute - 60 * zone_h < 20)
            series += f"{at(day * 86400 + 60 * minute, '%Y-%m-%d,%H:%M')},{hr}\n"
    return {
        "SPORT/SPORT_1716100000000.csv": table,
        "HEARTRATE_AUTO/HEARTRATE_AUTO_1716100000001.csv": series,
        "SLEEP_MINUTE/SLEEP_MINUTE_1716100000002.csv": "date,time,stage,hr\n2024-05-18,01:00,DEEP,50\n",
        "BODY/BODY_1716100000003.csv": "time,weight\n",
    }


@pytest.mark.parametrize("zones_h", [(0,), (-5, -5), (5.5,), (1, 1, 2)])
def test_zepps_local_heart_rate_is_matched_to_its_workouts(cohort_of, zones_h):
    cohort = cohort_of(zipped(zepp_export(zones_h)))
    assert not cohort.failures and cohort.entries[0].start == START
    for entry, zone_h in zip(cohort.entries, zones_h, strict=True):
        assert (entry.sport, entry.elapsed_s, entry.n_valid_hr, entry.mean_hr) == ("running", 1200, 20, 135)
        assert (f"UTC{zone_h:+g}" in "".join(entry.warnings)) == bool(zone_h)


def test_zepp_says_what_it_cannot_know(cohort_of):
    files = zepp_export([2], rise=3)
    files["SPORT/SPORT_1716100000000.csv"] += "6,1500000000,600,0,0\n1,1716015600,9e9,0,0\n"
    cohort = cohort_of(zipped(files))
    assert "shows no zone" in cohort.entries[0].warnings[0]
    unmeasured, endless = (failure.error for failure in cohort.failures)
    assert "has no samples" in unmeasured and "max_duration_h" in endless


def huawei_track(seconds):
    lines = [f"tp=lbs;k={t};lat={50 + t * NORTH};lon=8.0;alt=0.0;t={UNIX_S + t:.9E};" for t in seconds]
    lines.insert(np.searchsorted(seconds, 60), "tp=lbs;k=0;lat=90.0;lon=-80.0;alt=0.0;t=0.0;")
    lines += [f"tp=h-r;k={UNIX_MS + 1000 * t};v={255 if t == 5 else 140};" for t in range(0, 180, 5)]
    lines += [f"tp=s-r;k={UNIX_MS + 1000 * t};v=170;" for t in range(0, 180, 5)]
    return "\n".join(lines)


@pytest.mark.parametrize("layout", ["attribute", "by day", "detailData"])
def test_huaweis_layouts_give_one_run_with_its_pause(cohort_of, layout):
    track = huawei_track([*range(60), *range(120, 180)])
    item = {"startTime": UNIX_MS, "endTime": UNIX_MS + 180_000, "totalTime": 120_000, "partTimeMap": "KEYS"}
    if layout == "detailData":
        item |= {"subType": 4, "detailData": track}
    else:
        item |= {
            "sportType": 4,
            "attribute": f'HW_EXT_TRACK_DETAIL@is{track}&&HW_EXT_TRACK_SIMPLIFY@is{{"a":1}}',
        }
    items = [item, item, {"sportType": 5, "startTime": UNIX_MS + 9_000_000, "attribute": ""}]
    text = json.dumps([{"recordDay": 20240518, "motionPathData": items}] if layout == "by day" else items)
    cohort = cohort_of(text.replace('"KEYS"', "{1.0:380.0,2.0:770.0}"))
    (run,), (entry,) = cohort, cohort.entries
    assert (entry.sport, entry.start, entry.mean_hr, entry.n_valid_hr) == ("running", START, 140, 35)
    assert run.channel("speed")[30] == pytest.approx(3, abs=0.1) and run.channel("cadence")[30] == 85
    assert not run.channel("cadence")[65:115].any() and run.hr[90] == 140
    assert "walking has no samples" in cohort.failures[0].error


def test_a_huawei_treadmill_has_its_speed_and_an_unknown_id_is_not_guessed(cohort_of):
    track = "\n".join(f"tp=rs;k={t};v=30;\ntp=h-r;k={UNIX_MS + 1000 * t};v=140;" for t in range(0, 180, 5))
    for kind, sport in ((101, "running"), (999, "unknown")):
        (run,) = cohort_of(json.dumps([{"sportType": kind, "startTime": UNIX_MS, "attribute": track}]))
        assert run.sport == sport and run.channel("speed")[90] == pytest.approx(3)


def test_health_auto_export_takes_a_workouts_series_or_else_the_days(cohort_of):
    def workout(name, start_s, end_s, **series):
        return {"name": name, "start": at(start_s), "end": at(end_s), **series}

    def samples(start_s, step_s, **fields):
        return [{"date": at(start_s + t), **fields} for t in range(0, 300, step_s)]

    route = [{"lat": 50 + t * NORTH, "lon": 8, "timestamp": at(t), "speed": -1} for t in range(300)]
    workouts = [
        workout("Outdoor Run", 0, 300, heartRateData=samples(0, 5, qty=140), route=route, duration=200),
        workout(
            "Indoor Cycling", 4000, 4300,
            heartRateData=samples(4000, 5, Min=1, Avg=130, Max=200),
            cyclingPower=samples(4000, 5, qty=200, units="W"),
            cyclingSpeed=samples(4000, 5, qty=20, units="mi/hr"),
        ),
        workout("Indoor Walk", 8000, 8300, walkingAndRunningDistance=samples(8000, 30, qty=0.045, units="km")),
        workout("Yoga", 12000, 12300),
        workout("Hiking", 16000, 5e9, walkingAndRunningDistance=samples(16000, 30, qty=0.045, units="km")),
    ]  # fmt: skip
    metrics = [{"name": "heart_rate", "units": "count/min", "data": samples(8000, 10, Avg=95)}]
    cohort = cohort_of(json.dumps({"data": {"metrics": metrics, "workouts": workouts}}))
    assert [(e.sport, e.mean_hr) for e in cohort.entries] == [
        ("running", 140),
        ("cycling", 130),
        ("walking", 95),
    ]
    assert [own.channel("speed")[150] for own in cohort] == pytest.approx([3, 8.94, 1.5], abs=0.05)
    assert (
        cohort.entries[1].mean_power == 200
        and "100 s of its 300 s were paused" in cohort.entries[0].warnings[0]
    )
    yoga, endless = (failure.error for failure in cohort.failures)
    assert "yoga has no samples" in yoga and "max_duration_h" in endless


def test_health_auto_export_without_workouts_says_so(refusal):
    assert "with Workouts selected" in refusal('{"data": {"metrics": []}}')


def metric(slug, unit, value, **more):
    return {"slug": slug, "display_unit": unit, "values": [value] * 60, **more}


@pytest.mark.parametrize(
    ("metrics", "details", "sport", "speed_mps"),
    [
        ([metric("cadence", "rpm", 85), metric("speed", "mph", 5)], None, "cycling", 2.235),
        ([metric("stroke_rate", "spm", 24), metric("split_pace", "min/500m", 2.5)], None, "rowing", 3.333),
        (
            [metric("pace", "min/km", 5.0, alternatives=[metric("speed", "kph", 12.6)])],
            {"Fitness_Discipline": "walking", "Start_Time": UNIX_S - 1},
            "walking",
            3.5,
        ),
    ],
)
def test_pelotons_machines(read_one, metrics, details, sport, speed_mps):
    both = [metric("heart_rate", "bpm", 140), metric("output", "watts", 150)]
    graph = {"seconds_since_pedaling_start": list(range(1, 61)), "metrics": metrics + both}
    records = read_one(json.dumps({"Workout": details, "WorkoutSamples": graph} if details else graph))
    assert (records.sport, len(records), records.start) == (sport, 60, details and START)
    first = [records.channels[name][0] for name in ("hr", "power", "speed")]
    assert first == pytest.approx([140, 150, speed_mps], abs=0.001) and not records.warnings


@pytest.mark.parametrize("start", [f"{UNIX_S}.000000", "2024-05-18 07:00:00"])
def test_an_empatica_session_is_its_heart_rate(cohort_of, refusal, start):
    files = {
        "HR.csv": f"{start}\r\n1.000000\r\n" + "80.50\r\n" * 60,
        "EDA.csv": f"{start}\n4.000000\n" + "0.3\n" * 240,
        "ACC.csv": f"{start}, {start}, {start}\n32.000000, 32.000000, 32.000000\n" + "1,2,63\n" * 90,
        "IBI.csv": f"{start}, IBI\n" + "".join(f"{t},0.75\n" for t in range(60)),
    }
    cohort = cohort_of(zipped(files | {"tags.csv": ""}))
    (entry,) = cohort.entries
    assert (entry.start, entry.n_valid_hr, entry.mean_hr, cohort.failures) == (START, 60, 80.5, [])
    for name in ("EDA.csv", "ACC.csv", "IBI.csv"):
        assert "give the session's HR.csv" in refusal(files[name])


def kml(prefix=""):
    def track(seconds):
        times = [f"<when>{at(t, '%Y-%m-%dT%H:%M:%SZ')}</when>" for t in seconds]
        places = [
            f"<{prefix}coord>8 {50 + t * NORTH} 5</{prefix}coord>" if t else f"<{prefix}coord/>"
            for t in seconds
        ]
        values = "".join(f"<{prefix}value>{140 if t else ''}</{prefix}value>" for t in seconds)
        arrays = f'<{prefix}SimpleArrayData name="heartrate">{values}</{prefix}SimpleArrayData>'
        data = f"<ExtendedData><SchemaData>{arrays}</SchemaData></ExtendedData>"
        return f"<{prefix}Track>{''.join(times + places)}{data}</{prefix}Track>"

    return (
        '<kml xmlns:gx="urn:gx"><Document><Placemark><name>Bench</name><Point/></Placemark><Placemark>'
        '<ExtendedData><Data name="activityType"><value>inline skating</value></Data></ExtendedData>'
        f"<MultiTrack>{track(range(60))}{track(range(68, 120))}</MultiTrack></Placemark></Document></kml>"
    )


@pytest.mark.parametrize("prefix", ["", "gx:"])
def test_a_kmz_is_one_workout_that_stops_between_its_tracks(cohort_of, prefix):
    cohort = cohort_of(zipped({"doc.kml": kml(prefix), "images/1.jpg": b"\xff\xd8"}), name="park.kmz")
    (workout,), (entry,) = cohort, cohort.entries
    assert (entry.athlete, entry.sport, entry.start, entry.n_valid_hr) == (
        "data",
        "inline_skating",
        START,
        111,
    )
    assert entry.file == "park.kmz"
    assert workout.channel("speed")[[30, 64]] == pytest.approx([3, 0], abs=0.1)


def test_kml_of_timed_points_is_a_workout_and_a_route_is_not(read_one, refusal):
    points = "".join(
        f"<Placemark><TimeSpan><begin>{at(t, '%Y-%m-%dT%H:%M:%SZ')}</begin></TimeSpan>"
        f"<Point><coordinates>8,{50 + t * NORTH},5</coordinates></Point></Placemark>"
        for t in range(40)
    )
    assert len(read_one(f"<kml><Folder>{points}</Folder></kml>")) == 40
    assert "planned route" in refusal("<kml><Placemark><LineString/></Placemark></kml>")


# Each looks like a workout, or like a broken one, so it would get a row if it were read.
TABLE, BROKEN = "time,hr\n0,60\n1,61\n2,62\n", "[{"
EXTRAS = {
    "Google Fit": ["Takeout/Fit/All Data/raw_com.google.heart_rate.bpm_x.json", "Takeout/Maps/places.json",
                   "Takeout/Fit/Daily activity metrics/2024-05-18.csv"],
    "Google Fit in German": ["Alle Daten/derived_com.google.step_count.delta.json", "Tageswerte/Tageswerte.csv",
                             "Alle Sitzungen/2024-05-18T09_00_00+02_00_RUNNING.json"],
    "Garmin": ["DI_CONNECT/DI-Connect-Wellness/sleepData.json", "customer_data/customer.json"],
    "Strava": ["activities.csv", "logins.csv", "routes/1.gpx", "media/1.json"],
    "Apple": ["export_cda.xml", "electrocardiograms/ecg_2024-05-18.csv"],
    "Samsung": ["com.samsung.shealth.sleep.2024.csv", "jsons/com.samsung.health.hrv/0/0.binning_data.json"],
    "Huawei": ["Motion path detail data & description/field description.xls", "SportsHealth-Data.xls",
               "Health detail data & description/health detail data1.json"],
    "Whoop": ["physiological_cycles.csv", "sleeps.csv"],
}  # fmt: skip


@pytest.mark.parametrize("vendor", EXTRAS)
def test_an_exports_other_files_are_skipped_but_no_workout_among_them(cohort_of, gpx, vendor):
    files = {name: TABLE if name.endswith(".csv") else BROKEN for name in EXTRAS[vendor]}
    own = {
        f"{EXTRAS[vendor][0].rpartition('/')[0] or 'mine'}/ride.gpx": gpx,
        "activities/1.gpx": gpx,
        "lab.csv": TABLE,
    }
    cohort = cohort_of(zipped(files | own))
    assert (sorted(entry.file for entry in cohort.entries), cohort.failures) == (sorted(own), [])


def test_polars_all_day_heart_rate_is_no_workout(cohort_of):
    rows = json.dumps([{"time": t, "hr": 60} for t in range(60)])
    cohort = cohort_of(
        zipped({"training-session-1.json": BROKEN, "247ohr_2024_05.json": rows, "mine.json": rows})
    )
    assert [row.file for row in (*cohort.entries, *cohort.failures)] == [
        "mine.json",
        "training-session-1.json",
    ]


def test_huaweis_first_speed_is_that_of_its_fifth_second(cohort_of):
    track = "\n".join(
        f"tp=rs;k={t};v={10 + t};\ntp=h-r;k={UNIX_MS + 1000 * t};v=140;" for t in range(0, 60, 5)
    )
    (run,) = cohort_of(json.dumps([{"sportType": 101, "startTime": UNIX_MS, "attribute": track}]))
    assert run.channel("speed")[[5, 30]] == pytest.approx([1, 3.5])


def test_heart_rate_after_a_workouts_end_is_no_part_of_it(cohort_of):
    def workout(start_s, first_s, **more):
        samples = [{"date": at(start_s + t), "Avg": 150 if t <= 300 else 90} for t in range(first_s, 360, 5)]
        return {
            "name": "Run",
            "start": at(start_s),
            "end": at(start_s + 300),
            "heartRateData": samples,
            **more,
        }

    steps = [{"date": at(t), "qty": 0.09, "units": "km"} for t in range(0, 300, 30)]
    run = workout(0, 0, heartRateRecovery=[{"date": at(400), "Avg": 80}], walkingAndRunningDistance=steps)
    workouts = [run, workout(9000, 300)]
    cohort = cohort_of(json.dumps({"data": {"workouts": workouts}}))
    (entry,), (failure,) = cohort.entries, cohort.failures
    assert (entry.elapsed_s, entry.mean_hr, entry.meta["hr_after_end"][1]) == (300, 150, [90] * 11 + [80])
    assert "after its end" in failure.error


def fitbit_run(older, logs, series):
    pulse = "".join(f"{at(t, '%Y-%m-%dT%H:%M:%SZ')},140\n" for t in range(0, 600, 5))
    log = {"logId": 1, "activityName": "Run", "startTime": at(0, "%m/%d/%y %H:%M:%S"), "duration": 600_000}
    days = [{"dateTime": at(t, "%m/%d/%y %H:%M:%S"), "value": {"bpm": 140}} for t in range(0, 600, 5)]
    return {
        f"{older}/exercise-0.json": json.dumps([log]),
        f"{older}/heart_rate-2024-05-18.json": json.dumps(days),
        f"{logs}/UserExercises_2024-05-18.csv": "exercise_id,exercise_start,exercise_end,activity_name\n"
        f"1,{at(0)},{at(600)},Run\n",
        f"{logs}/UserSleeps_2024-05-18.csv": "sleep_id,sleep_start\n",
        f"{series}/heart_rate_2024-05-18.csv": f"timestamp,beats per minute\n{pulse}",
    }


HEALTH = "Takeout/Google Health"
NEWER_FITBIT = {
    "Ann": fitbit_run(
        "Ann/Physical Activity", "Ann/Google Data/Health Fitness Data", "Ann/Google Data/Physical Activity"
    ),
    "Takeout": fitbit_run(
        f"{HEALTH}/Global Export Data",
        f"{HEALTH}/Health Fitness Data_GoogleData",
        f"{HEALTH}/Physical Activity_GoogleData/Heart Rate",
    )
    | {"Takeout/YouTube/history.csv": TABLE, "Takeout/Maps/places.json": BROKEN},
}


@pytest.mark.parametrize("how", ["zip", "its folder", "the folder above"])
@pytest.mark.parametrize("top", NEWER_FITBIT)
def test_fitbits_newer_layouts_give_one_workout_of_one_athlete(put, tmp_path, top, how):
    for name, content in NEWER_FITBIT[top].items():
        put(f"ann/{name}", content)
    paths = {"its folder": tmp_path / "data/ann" / top, "the folder above": tmp_path / "data/ann"}
    cohort = read_cohort(paths.get(how) or put("ann.zip", zipped(NEWER_FITBIT[top])))
    athlete = top if how == "its folder" or top == "Ann" else "ann"
    assert ([(e.athlete, e.sport, e.mean_hr) for e in cohort.entries], cohort.failures) == (
        [(athlete, "running", 140)],
        [],
    )


@pytest.mark.parametrize("packed", [True, False])
def test_opendatas_summary_gives_each_sport_and_start(put, tmp_path, packed):
    rides = {"01 07:00:00": "Run", "01 08:00:00": "Bike", "02 09:10:11": "", "03 22:45:12": "Swim"}
    summary = [{"date": f"2020/03/{day} UTC", "sport": sport, "METRICS": {}} for day, sport in rides.items()]
    names = ["01_09_00_00", "01_10_00_00", "02_11_10_11", "04_04_30_12", "09_12_00_01"]
    files = {f"2020_03_{name}.csv": f"secs,hr\n0,{100 + 9 * n}\n1,99\n" for n, name in enumerate(names)}
    files["{da92ef50-5527-4285-a1f0-dbddea700b37}.json"] = json.dumps({"RIDES": summary})
    for name, content in ({"a.zip": zipped(files)} if packed else files).items():
        put(name, content)
    cohort = read_cohort(tmp_path / "data")
    found = {f"{entry.start:%d %H:%M:%S}": entry.sport for entry in cohort.entries}
    assert list(found) == [*rides, "09 12:00:01"] and cohort.failures == []
    assert list(found.values()) == ["running", "cycling", "unknown", "swimming", "unknown"]
