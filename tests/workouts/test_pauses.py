"""A pause that a file states is a stop with no effort, in every format. Here it lasts from 20 s to 40 s."""

import json

import numpy as np
import pytest

from hrlab.workouts import coverage, resample

SECONDS = range(60)


def stamp(second):
    return f"2024-05-18T07:{second // 60:02}:{second % 60:02}"


def timer(file, second, event_type):
    return file.add(21, (253, "I", file.START + second), (0, "B", 0), (1, "B", event_type))


def fit_ride(fit, events, seconds=SECONDS):
    file = fit()
    for second in seconds:
        file.record(second, (3, "B", 140), (7, "H", 200))
    for second, event_type in events:
        timer(file, second, event_type)
    return file.session(0, sport=2).bytes()


def suunto():
    samples = [{"HR": 140 / 60, "Power": 200, "TimeISO8601": f"{stamp(s)}Z"} for s in SECONDS]
    events = [{"Events": [{"Pause": {"State": s == 20}}], "TimeISO8601": f"{stamp(s)}Z"} for s in (0, 20, 40)]
    return json.dumps({"DeviceLog": {"Header": {"ActivityType": 4}, "Samples": samples + events}})


def sml():
    samples = "".join(f"<Sample><HR>140</HR><Power>200</Power><Time>{s}</Time></Sample>" for s in SECONDS)
    events = "".join(
        f"<Sample><Time>{s}</Time><Events><Pause><State>{s == 20}</State></Pause></Events></Sample>"
        for s in (20, 40)
    )
    return f"<sml><DeviceLog><Samples>{samples}{events}</Samples></DeviceLog></sml>"


def polar(hr, power):
    series = [
        {"type": kind, "intervalMillis": 1000, "values": values}
        for kind, values in (("HEART_RATE", hr), ("POWER", power))
    ]
    exercise = {"startTime": stamp(0), "stopTime": stamp(59), "samples": {"samples": series}}
    return json.dumps(
        {"exercises": [exercise | {"pauseTimes": [{"startTime": stamp(20), "endTime": stamp(40)}]}]}
    )


def pwx():
    samples = "".join(
        f"<sample><timeoffset>{s}</timeoffset><hr>140</hr><pwr>200</pwr></sample>" for s in SECONDS
    )
    events = "".join(
        f"<event><timeoffset>{s}</timeoffset><type>{kind}</type></event>"
        for s, kind in ((20, "Stopping"), (40, "Starting"))
    )
    return f"<pwx><workout>{events}{samples}</workout></pwx>"


FILES = {
    "Suunto": suunto(),
    "SML": sml(),
    "Polar": polar([140] * 60, [200] * 21 + [None] * 19 + [200] * 20),
    "PWX": pwx(),
    "table": "secs,hr,power,paused\n" + "".join(f"{s},140,200,{20 < s < 40}\n" for s in SECONDS),
}


@pytest.mark.parametrize("name", ["FIT", *FILES])
def test_effort_is_zero_and_heart_rate_is_kept(fit, read_one, name):
    records = read_one(FILES.get(name) or fit_ride(fit, [(0, 0), (20, 4), (40, 0), (59, 4)]))
    workout, power = resample(records), [200] * 21 + [0] * 19 + [200] * 20
    assert (records.channel("power").tolist(), workout.channel("power").tolist()) == (power, power)
    assert workout.hr.tolist() == [140] * 60 and not workout.paused.any()


@pytest.mark.parametrize("blank", [[None] * 19, []], ids=["blank", "left out"])
def test_a_pause_without_heart_rate_is_no_dropout(read_one, blank):
    records = read_one(polar([140] * 21 + blank + [140] * 20, [200] * 21 + blank + [200] * 20))
    workout = resample(records)
    assert np.flatnonzero(workout.paused).tolist() == list(range(21, 40 if blank else 41))
    assert coverage(records) == 1


def test_a_pause_too_short_to_be_a_gap_has_no_effort(fit, read_one):
    seconds = [*range(21), *range(26, 60)]
    points = [f"<Trackpoint><Time>{stamp(s)}Z</Time><Watts>200</Watts></Trackpoint>" for s in seconds]
    tracks = f"<Track>{''.join(points[:21])}</Track><Track>{''.join(points[21:])}</Track>"
    tcx = f"<TrainingCenterDatabase><Activity><Lap>{tracks}</Lap></Activity></TrainingCenterDatabase>"
    for content in (tcx, fit_ride(fit, [(20, 1), (26, 0)], seconds)):
        assert np.flatnonzero(resample(read_one(content)).channel("power") == 0).tolist() == [
            21,
            22,
            23,
            24,
            25,
        ]


@pytest.mark.parametrize("events", [[(0, 0), (20, 4)], [(-9999, 4), (40, 0)]], ids=["no start", "stray stop"])
def test_a_lost_or_mistimed_event_does_not_stop_a_ride(fit, read_one, events):
    assert resample(read_one(fit_ride(fit, events))).channel("power").tolist() == [200] * 60


@pytest.mark.parametrize(
    ("elapsed_s", "events", "last_s", "warning"),
    [
        (59, [(0, 0)], 59, "joined"),
        (7259, [(0, 0)], 7259, "may have been set"),
        (59, [(0, 0), (29, 4), (7230, 0)], 7259, ""),
    ],
    ids=["the clock was set", "the session includes the gap", "the timer was stopped"],
)
def test_a_gap_is_closed_only_if_the_timer_ran_and_did_not_count_it(
    fit, read_one, elapsed_s, events, last_s, warning
):
    file = fit()
    for second in SECONDS:
        file.record(second + 7200 * (second >= 30), (3, "B", 140))
    for second, event_type in events:
        timer(file, second, event_type)
    records = read_one(file.add(18, (2, "I", fit.START), (5, "B", 1), (7, "I", elapsed_s * 1000)).bytes())
    assert records.time_s[-1] == last_s and warning in "".join(records.warnings)
    assert len(records.warnings) == bool(warning)
