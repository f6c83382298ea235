import json
from datetime import UTC, datetime

import numpy as np
import pytest


def endomondo(number, **changes):
    return {
        "longitude": [8.0] * 4,
        "latitude": [50 + i * 30 / 111195 for i in range(4)],
        "sport": "bike (transport)",
        "id": number,
        "heart_rate": [120, 0, 122, 123],
        "timestamp": [1_400_000_000 + 9000 * number + 10 * i for i in range(4)],
        "userId": 77,
    } | changes


@pytest.mark.parametrize(
    "saved",
    [
        lambda workouts: "\n".join(map(repr, workouts)),
        lambda workouts: "\r\n".join(map(json.dumps, workouts)).encode("utf-16"),
        lambda workouts: "// two rides\n" + "\n".join(map(json.dumps, workouts)).replace(": 77", ": 77.0"),
        lambda workouts: "\n".join(repr(workout | {"url": "it's", "private": None}) for workout in workouts),
        json.dumps,
        lambda workouts: json.dumps(workouts, indent=1),
    ],
)
def test_endomondo(cohort_of, saved):
    cohort = cohort_of(saved([endomondo(1), endomondo(2, speed=[36] * 4)]))
    assert [(e.workout_id, e.athlete, e.sport) for e in cohort.entries] == [
        ("1", "77", "cycling"),
        ("2", "77", "cycling"),
    ]
    derived, given = map(cohort.records, cohort.entries)
    assert (derived.time_s.tolist(), derived.channels["hr"].tolist()) == ([0, 10, 20, 30], [120, 0, 122, 123])
    np.testing.assert_allclose(
        [derived.channels["speed"], given.channels["speed"]], [[3] * 4, [10] * 4], rtol=1e-4
    )
    assert cohort.failures == []


def test_a_bad_line_is_a_failure_and_is_never_run(cohort_of, tmp_path):
    code = f"{{'id': 5, 'timestamp': [open({str(tmp_path / 'ran')!r}, 'w')]}}"
    years_long = endomondo(3, timestamp=[1_400_000_000, 1_410_000_000, 1_420_000_000, 1_430_000_000])
    cohort = cohort_of("\n".join([code, repr(endomondo(1)), repr(years_long), repr(endomondo(2))[:50]]))
    assert [entry.workout_id for entry in cohort.entries] == ["1"]
    assert [(f.workout_id, f.error.partition(":")[0]) for f in cohort.failures] == [
        ("5", "line 1"),
        ("3", "workout 3"),
        ("", "line 4"),
    ]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("saved", [repr, json.dumps])
def test_missing_values_are_missing_and_text_stays_as_it_is(read_one, saved):
    name, nan = "Ann, None, nan, True]", float("nan")
    records = read_one(saved(endomondo(1, userId=name, heart_rate=[120, None, nan, 123], speed=nan)))
    assert records.athlete == name
    np.testing.assert_array_equal(records.channels["hr"], [120, nan, nan, 123])


def test_unequal_lists_are_kept_and_resample(cohort_of):
    cohort = cohort_of(repr(endomondo(1, heart_rate=[120, float("nan"), 122], sport="other", speed=[9, 9])))
    (workout,) = cohort
    assert (len(workout.records), len(workout.records.channels["hr"]), cohort.entries[0].n_valid_hr) == (
        4,
        3,
        2,
    )
    assert (len(workout), workout.has("hr")) == (31, False)


NEWER = {
    "startTime": "2024-03-14T10:00:00",
    "timezoneOffsetMinutes": 120,
    "sport": {"id": "1"},
    "samples": {
        "samples": [
            {"type": "HEART_RATE", "intervalMillis": 1000, "values": [None, 121, 122]},
            {"type": "SPEED", "intervalMillis": 2000, "values": [10.8, "10.8"]},
        ]
    },
}
OLDER = {
    "startTime": "2024-03-14T10:00:00.000",
    "timezoneOffset": 120,
    "sport": "TRAIL_RUNNING",
    "samples": {
        "heartRate": [
            {"dateTime": f"2024-03-14T10:00:0{i}.000"} | ({"value": 120 + i} if i else {}) for i in range(3)
        ],
        "speed": [{"dateTime": f"2024-03-14T10:00:0{i}.000", "value": 10.8} for i in (0, 2)],
    },
}


@pytest.mark.parametrize("exercise", [NEWER, OLDER])
@pytest.mark.parametrize("frame", ["{}", "\ufeff{}", "```json\n{}\n```"])
def test_polar_sessions(read_one, exercise, frame):
    person = {"restingHeartRate": 50, "maximumHeartRate": 190}
    records = read_one(
        frame.format(json.dumps({"exercises": [exercise], "physicalInformationSnapshot": person}, indent=2))
    )
    assert (records.sport, records.start) == ("running", datetime(2024, 3, 14, 8, tzinfo=UTC))
    assert records.meta == {"resting_hr": 50, "max_hr": 190}
    np.testing.assert_allclose(
        [records.channels["hr"], records.channels["speed"]], [[np.nan, 121, 122], [3, np.nan, 3]]
    )


@pytest.mark.parametrize(
    "text",
    [
        '[{"time": 0, "hr": 120}, {"time": 1, "hr": 121}]',
        '{"time": 0, "hr": 120}\n{"time": 1, "hr": 121}\n',
        '{"time": {"data": [0, 1]}, "heartrate": {"data": [120, 121]}}',
    ],
)
def test_a_table_as_json(read_one, text):
    assert read_one(text).channels["hr"].tolist() == [120, 121]


def test_other_json_is_refused(refusal):
    assert "not a Polar" in refusal('{"name": "settings"}')
    assert "not valid JSON" in refusal('{"exercises": [{"start')
    assert "no samples" in refusal('{"exercises": [{"startTime": "2024-03-14T10:00:00"}]}')
