"""Small files in the layouts of Suunto, Polar HRM, PWX, GoldenCheetah, and rowing monitors and apps."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from hrlab.workouts import read_cohort, resample

START = datetime(2021, 9, 8, 1, 46, 40, tzinfo=UTC)


def last(records):
    return {name: values[np.isfinite(values)][-1] for name, values in records.channels.items()}


def sml(samples, after=""):
    return (
        '<?xml version="1.0"?><sml xmlns="http://www.suunto.com/schemas/sml"><DeviceLog><Header><HR><Avg>2</Avg></HR>'
        f"<Activity>Trail running</Activity><DateTime>2021-09-08T03:46:40</DateTime></Header><Samples>{samples}"
        f"</Samples>{after}</DeviceLog></sml>"
    )


def test_sml_joins_sensors_and_satellites_and_passes_over_events(read_one):
    records = read_one(
        sml(
            "".join(
                f"<Sample><HR>2.05</HR><Cadence>1.4</Cadence><BikePower>210</BikePower><Temperature>294.15</Temperature>"
                f"<Time>{i}.1</Time><UTC>2021-09-08T01:46:4{i}.1Z</UTC></Sample>"
                f"<Sample><Latitude>0.8726646</Latitude><Longitude>0.1396263</Longitude><Time>{i}</Time>"
                f"<UTC>2021-09-08T01:46:4{i}Z</UTC></Sample>"
                f"<Sample><Time>{i}.7</Time><Events><Lap><Distance>1000</Distance></Lap></Events></Sample>"
                for i in range(5)
            )
        )
    )
    assert (records.sport, records.start, records.time_s.tolist()) == ("running", START, [0, 1, 2, 3, 4])
    expected = {"hr": 123, "cadence": 84, "power": 210, "temperature": 21, "latitude": 50, "longitude": 8}
    assert last(records) == pytest.approx(expected, rel=1e-5)


def test_sml_with_heart_rate_in_its_beats_alone(read_one):
    samples = "".join(f"<Sample><Speed>3</Speed><Time>{i}</Time></Sample>" for i in range(10))
    records = read_one(sml(samples, f"<R-R><Data>{'400 ' * 25}</Data></R-R>"))
    assert records.channels["hr"].tolist() == [150] * 10


@pytest.mark.parametrize("wrap", [None, dict, json.dumps], ids=["app", "watch", "watch, as text"])
def test_suunto_json(read_one, wrap):
    def sample(second, kind, values):
        time = {"TimeISO8601": f"2021-09-08T03:46:4{second}.000+02:00"}
        return time | ({"Attributes": wrap({"suunto/sml": {kind: values}})} if wrap else values)

    header = {"ActivityType": 93, "Personal": {"MaxHR": 3.1}}
    samples = [sample(i, "Sample", {"HR": 2.5, "Power": 250, "Speed": None, "Events": []}) for i in range(3)]
    log = (
        {"Samples": [*samples, sample(2, "Header", header)]}
        if wrap
        else {"DeviceLog": {"Header": header, "Samples": samples}}
    )
    records = read_one(json.dumps(log))
    assert (records.sport, records.start, last(records)) == ("running", START, {"hr": 150, "power": 250})
    assert records.meta == {"max_hr": 186, "indoor": True}


def hrm(params, rows):
    return f"[Params]\r\n{params}\r\nDate=20210908\r\nStartTime=3:46:40.0\r\n\r\n[Note]\r\n\r\n[HRData]\r\n{rows}"


@pytest.mark.parametrize(
    ("params", "row", "expected"),
    [
        (
            "Version=106\nSMode=11111110",
            "140\t288\t90\t410\t220\t12857",
            {"speed": 8, "cadence": 90, "altitude": 410, "power": 220},
        ),
        ("Version=107\nSMode=101000110", "140\t100\t1000", {"speed": 4.4704, "altitude": 304.8}),
        ("Version=105\nMode=010", "140\t288\t90", {"speed": 8, "cadence": 90}),
        ("Version=102\nMode=110", "140\t288\t41", {"speed": 8, "altitude": 410}),
    ],
)
def test_hrm_columns_follow_its_flags(read_one, params, row, expected):
    records = read_one(hrm(f"{params}\nInterval=15", f"{row}\r\n" * 3))
    assert records.time_s.tolist() == [0, 15, 30] and last(records) == pytest.approx({"hr": 140} | expected)


def test_hrm_of_beats_or_of_laps(read_one, refusal):
    records = read_one(hrm("Interval=238", "500\n" * 21))
    assert (records.time_s[-1], last(records)) == (10, {"hr": 120})
    assert "only laps" in refusal(hrm("Interval=204", "140\n"))


@pytest.mark.parametrize("whole_folder", [True, False])
def test_hrm_takes_its_route_and_its_zone_from_the_gpx_beside_it(put, gpx, whole_folder):
    put("21090801.GPX", gpx.replace("x:hr", "x:other"))
    path = put("21090801.hrm", hrm("SMode=10000000\nInterval=5\nRestHR=50", "140\t0\n" * 12))
    (workout,) = read_cohort(path.parent if whole_folder else path)
    assert (workout.start, workout.hr.tolist(), workout.meta["resting_hr"]) == (START, [140] * 60, 50)
    assert workout.channels["speed"][30] == pytest.approx(10, rel=0.01)


def test_a_bad_half_of_the_pair_does_not_lose_the_other(put, gpx):
    put("a.gpx", gpx), put("a.hrm", hrm("Interval=5", ""))
    put("b.gpx", "<gpx>")
    cohort = read_cohort(put("b.hrm", hrm("Interval=5", "140\n141\n")).parent)
    assert [entry.n_records for entry in cohort.entries] == [60, 2]
    assert [failure.error[:12] for failure in cohort.failures] == ["the HRM file", "b.gpx: the f"]


def test_pwx(cohort_of):
    samples = "".join(
        f"<sample><timeoffset>{i}.000</timeoffset><hr>140</hr><spd>3.1</spd><dist>{i}</dist></sample>"
        for i in range(3)
    )
    cohort = cohort_of(
        '<pwx xmlns="http://www.peaksware.com/PWX/1/0"><workout><sportType>Run</sportType><time>2021-09-08T01:46:40'
        f"</time><event><timeoffset>9</timeoffset></event>{samples}</workout><workout><summarydata/></workout></pwx>"
    )
    records = cohort.records(cohort.entries[0])
    assert (records.sport, records.start, len(records)) == ("running", START, 3)
    assert last(records) == {"hr": 140, "speed": 3.1, "distance": 2}
    assert "only a summary" in cohort.failures[0].error


def test_goldencheetah(read_one):
    records = read_one(
        '\ufeff{"RIDE":{"STARTTIME":"2021\\/09\\/08 01:46:40 UTC ","TAGS":{"Sport":"Run ","CP":"280 ","Notes":"a\tb"},'
        '"SAMPLES":[{"SECS":0,"HR":140},{"SECS":1,"KM":0.003,"KPH":10.8,"CAD":0,"RCAD":86,"HR":141,"TEMP":-255}]}}'
    )
    assert (records.sport, records.start, records.meta) == ("running", START, {"threshold_power_w": 280})
    assert last(records) == pytest.approx({"hr": 141, "distance": 3, "speed": 3, "cadence": 86})


STROKES = [(piece, 2.5 * stroke, 10 * stroke) for piece in (1, 2, 3) for stroke in range(1, 41)]
ROWERS = {
    "Concept2": (
        'Number,"Time (seconds)","Distance (meters)","Pace (seconds)",Watts,Cal/Hr,"Stroke Rate","Heart Rate"',
        "1,{s},{m},125.0,179,900,24,140",
    ),
    "ErgData": (
        '"Stroke Number","Time (seconds)","Distance (meters)","Pace (seconds per 500m","Stroke Rate","Heart Rate"',
        "1,{s},{m},125.0,24,140",
    ),
    "SpeedCoach": (
        "Start Time:,09/18/21 07:38am,,,Model:,SpeedCoach GPS Pro\n\nSession Summary:\n"
        "Total Intervals,Total Distance (GPS),Total Elapsed Time,Avg Split (GPS),Avg Speed (GPS),Avg Heart Rate\n"
        "(Interval),(Meters),(HH:MM:SS.tenths),(/500),(M/S),(BPM)\n3,1200,05:00.0,02:05.0,4,140\n\nPer-Stroke Data:\n\n"
        "Interval,Distance (IMP),Distance (GPS),Elapsed Time,Split (GPS),Speed (IMP),Stroke Rate,Distance/Stroke (GPS),"
        "Heart Rate,Power\n(Interval),(Meters),(Meters),(HH:MM:SS.tenths),(/500),(M/S),(SPM),(Meters),(BPM),(Watts)",
        "{piece},0,{m},{clock},02:05.0,0,24,10,140,---",
    ),
    "BoatCoach": (
        "Workout data for: A    Club: B    Date: 2021-09-18 07:38\n"
        "strokeRate,currentHeartRate,workTime,restTime,workDistance,stroke500MPace,strokeSpeed,,PowerCurve",
        "24,140,0:{clock},0:00:00,{m},0:02:05,16.4,,5,60,90,20",
    ),
    "comma and space": (
        "ElapsedTime (sec), Horizontal (meters), Stroke500mPace (sec/500m), Cadence (strokes/min), HRCur (bpm)",
        "{s}, {m}, 125, 24, 140",
    ),
}


@pytest.mark.parametrize("monitor", ROWERS)
def test_a_rowers_pieces_are_one_workout(read_one, monitor):
    header, row = ROWERS[monitor]
    rows = [
        row.format(piece=piece, s=s, m=m, clock=f"{s // 60:02.0f}:{s % 60:04.1f}") for piece, s, m in STROKES
    ]
    records = read_one("\n".join([header, *rows, ""]))
    assert (records.sport, records.time_s.tolist()) == ("rowing", [2.5 * i for i in range(120)])
    expected = {"hr": 140, "cadence": 24, "speed": 4, "distance": 1200}
    assert {name: last(records)[name] for name in expected} == pytest.approx(expected)
    assert records.start == (datetime(2021, 9, 18, 7, 38, tzinfo=UTC) if "Coach" in monitor else None)
    assert len(records.warnings) == 1 and "3 pieces" in records.warnings[0]


def test_the_same_monitor_on_a_bike(read_one):
    rows = "".join(f"{i},{i},{8 * i},125.0,179,900,85,140\n" for i in range(60))
    records = read_one(f"{ROWERS['Concept2'][0]}\n{rows}")
    assert (records.sport, last(records)["speed"]) == ("cycling", 8)


@pytest.mark.parametrize(
    ("after", "watts"), [("<Creator><Name>Concept2 PM5</Name></Creator>", ""), ("", "<Watts>179</Watts>")]
)
def test_a_rowing_tcx_is_known_by_its_creator_or_its_data(read_one, after, watts):
    points = "".join(
        f"<Trackpoint><Time>2021-09-08T01:00:{2 * i:02}Z</Time><DistanceMeters>{8 * (i % 15)}</DistanceMeters>"
        f"<Cadence>24</Cadence>{watts}</Trackpoint>"
        for i in range(30)
    )
    records = read_one(
        f'<TrainingCenterDatabase><Activity Sport="Other">{points}{after}</Activity></TrainingCenterDatabase>'
    )
    assert (records.sport, resample(records).channels["distance"][-1]) == ("rowing", 224)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("secs,HrAvg,HrMin,HeartRate\n0,121,120,120\n1,,,122\n", {"hr": 122}),
        ("secs,hr,pulse\n" + "".join(f"{i},133,{100 + i}\n" for i in range(23)), {"hr": 122}),
        (
            "mm-dd,hh:mm:ss,Target Power,Heart Rate,Power\n03-dec,00:00:01,0,120,4\n03-dec,00:00:02,0,122,5\n",
            {"hr": 122, "power": 5},
        ),
        (
            "ZEIT;STRECKE;POWER;PULS;HÖHE\nL_SEC;KM;WATT;BPM;METER\n0;0,000;90;120;5\n5;0,040;99;122;6\n",
            {"hr": 122, "power": 99, "distance": 40, "altitude": 6},
        ),
        (
            "Year,2021,Month,9,Day,8,Hour,1,Minute,46,Second,40\n\n"
            "time,pwr_cadence,pwr_instpwr,spd_instspeed,cad_cadence,hr_heartrate,gps_dist,gps_speed\n"
            + "".join(f"{i},{80 + i},{90 + i},0,0,{113 + i},{8 * i},8\n" for i in range(10)),
            {"hr": 122, "power": 99, "cadence": 89, "distance": 72, "speed": 8},
        ),
        (
            '[{"t": 0, "value": {"bpm": 120, "ok": [1]}}, {"t": 1, "value": {"bpm": 122, "ok": [1]}}]',
            {"hr": 122},
        ),
    ],
    ids=["a summary in one cell", "a summary in every cell", "PeriPedal", "ergomo", "Wahoo", "nested JSON"],
)
def test_columns_by_name_and_content(read_one, text, expected):
    records = read_one(text, sport="cycling")
    assert (last(records), records.warnings) == (pytest.approx(expected), [])


def test_the_option_that_a_warning_advises_works(read_one):
    text = "secs,power,Strap Puls #2\n0,200,120\n1,210,122\n"
    assert read_one(text).warnings[0].endswith("set +read.columns.hr=strappuls2")
    assert last(read_one(text, columns={"hr": "strappuls2"})) == {"hr": 122, "power": 210}
