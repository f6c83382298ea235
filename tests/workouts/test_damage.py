"""Truncated or garbled input gives a workout or a clear error."""

import gzip
import io
import json
import zipfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrlab.workouts import read_cohort

PLACES = st.floats(0, 1, exclude_max=True)
KINDS = ("fit", "gpx", "csv", "dated", "endomondo", "polar", "rr", "gzip", "zip", "xlsx", "parquet")
STAMP = 'startDate="2024-03-14 10:00:00 +0100" endDate="2024-03-14 10:00:20 +0100"'
VENDORS = {
    "cortex": '<Workbook><Worksheet><Row><Cell><Data>t</Data></Cell><Cell Index="3"><Data>HF</Data></Cell></Row>'
    '<Row><Cell MergeAcross="1"><Data>0:00:05</Data></Cell><Cell><Data>70</Data></Cell></Row></Worksheet></Workbook>',
    "kubios": "".join(f"{0.8 * beat:.1f} 0.8\n" for beat in range(1, 20)),
    "apple": (
        f'<HealthData><Record type="HKQuantityTypeIdentifierHeartRate" unit="count/min" {STAMP} value="120"/>'
        f'<Workout workoutActivityType="Running" {STAMP}/></HealthData>'
    ),
    "fitbit": '[{"dateTime": "03/14/24 10:00:00", "value": {"bpm": 120}}, '
    '{"dateTime": "03/14/24 10:00:05", "value": {"bpm": 121}}]',
    "hrm": "[Params]\nSMode=11000000\nDate=20240314\nStartTime=10:00:00.0\nInterval=5\n[HRData]\n"
    "120\t288\t90\n121\t290\t91\n",
    "pwx": "<pwx><workout><time>2024-03-14T10:00:00</time><sample><timeoffset>0</timeoffset>"
    "<hr>120</hr></sample></workout></pwx>",
    "sml": "<sml><Sample><HR>2</HR><Time>0</Time><UTC>2024-03-14T10:00:00Z</UTC></Sample><R-R>"
    "<Data>500</Data></R-R></sml>",
    "suunto": '{"DeviceLog": {"Header": {"ActivityType": 3}, "Samples": [{"HR": 2, '
    '"TimeISO8601": "2024-03-14T10:00:00Z"}]}}',
    "goldencheetah": '{"RIDE": {"STARTTIME": "2024/03/14 10:00:00 UTC ", "SAMPLES": [{"SECS": 0, '
    '"HR": 120}, {"SECS": 1, "HR": 121}]}}',
}


@pytest.fixture(scope="module")
def samples(fit, gpx):
    frame = pd.DataFrame(
        {"secs": range(40), "hr": range(100, 140), "speed": 7.5, "km": [i * 0.0075 for i in range(40)]}
    )
    dated = frame.drop(columns="secs").set_index(
        pd.date_range("2024-03-14", periods=40, freq="s", name="time")
    )
    line = {"id": 1, "userId": 2, "timestamp": [1_400_000_000, 1_400_000_010], "heart_rate": [120, 121]}
    series = {"type": "HEART_RATE", "intervalMillis": 1000, "values": [120, 121]}
    archive, book = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        opened.writestr(zipfile.ZipInfo("a.gpx"), gpx, zipfile.ZIP_DEFLATED)
    frame.to_excel(book)
    texts = {
        "gpx": gpx,
        "csv": frame.to_csv(index=False),
        "dated": dated.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y %H:%M:%S"),
        "endomondo": f"{line}\n{line | {'id': 2}}\n",
        "polar": json.dumps(
            {"exercises": [{"startTime": "2024-03-14T10:00:00", "samples": {"samples": [series]}}]}
        ),
        "rr": "800\n810\n" * 20,
    }
    return {kind: text.encode() for kind, text in (texts | VENDORS).items()} | {
        "fit": fit().ride().bytes(),
        "gzip": gzip.compress(gpx.encode(), mtime=0),
        "zip": archive.getvalue(),
        "xlsx": book.getvalue(),
        "parquet": frame.to_parquet(),
    }


@pytest.mark.parametrize("kind", [*KINDS, *VENDORS])
@given(
    kept=st.just(1.0) | PLACES,
    edits=st.lists(st.tuples(PLACES, st.integers(0, 4), st.binary(max_size=4)), max_size=4),
)
def test_a_workout_or_a_clear_error(samples, tmp_path_factory, kind, kept, edits):
    data = bytearray(samples[kind][: int(kept * len(samples[kind]))])
    for place, length, new in edits:
        start = int(place * len(data))
        data[start : start + length] = new
    path = tmp_path_factory.getbasetemp() / "damaged.fit"
    path.write_bytes(data)
    cohort = read_cohort(path)
    if data == samples[kind]:
        assert cohort.entries and not cohort.failures
    assert cohort.entries or cohort.failures
    for failure in cohort.failures:
        assert "\n" not in failure.error
        assert (
            "unknown layout" not in failure.error
        )  # the last resort, for an exception that no reader expects
    for workout in cohort:
        assert 0 < len(workout) <= cohort.settings.max_duration_h * 3600 + 1
