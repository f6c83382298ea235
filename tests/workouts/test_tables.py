import codecs
import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from hrlab.outputs import write_csv
from hrlab.workouts import read_cohort, resample
from hrlab.workouts.cohort import workout_frame
from hrlab.workouts.simulate import simulate, write_workouts

N = 200
SECONDS = np.arange(N)
HR = 100 + SECONDS % 50
START = datetime(2024, 3, 14, 23, 58, 30, tzinfo=UTC)
MOMENTS = [START + timedelta(seconds=int(second)) for second in SECONDS]
PLAIN = "Time (s),Heart Rate (bpm),Speed (km/h),Temp (°C),Rider\n" + "".join(
    f"{i},{HR[i]},27.9,21,Zoë Müller\n" for i in SECONDS
)


def table(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


SAVED = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "stray byte": lambda text: text.encode().replace("ë".encode(), b"\xeb", 1),
    "name typed another way": lambda text: text.replace("Zoë Müller", "Zoe\u0308\xa0Müller", 1),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: text.replace("27.9", '"27,9"'),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "a title above names that are units": lambda text: (
        "Sport,Ride,,,\n" + text.replace("Heart Rate (bpm)", "hr")
    ),
    "wide brackets": lambda text: text.replace("(", "（").replace(")", "）"),
    "titles": lambda text: 'Morning ride\n\n"Exported,\nby hand",,\n' + text,
    "capitals and spaces": lambda text: text.replace("Heart Rate", " HEART_RATE ").replace(",", " , "),
    "trailing delimiters": lambda text: text.replace("r\n", "r,\n") + ",,,,,\n\n",
    "units row": lambda text: "Time,HR,Speed,Temp,Rider\n[s],[bpm],[km/h],[°C],\n" + text.partition("\n")[2],
    "units in cells": lambda text: text.replace(" (km/h)", "").replace("27.9", "27.9 km/h"),
    "header again": lambda text: text.replace("\n100,", "\n" + text.partition("\n")[0] + "\n100,"),
    "totals": lambda text: text + "Average,124.5,27.9,21,\n",
    "cut last line": lambda text: text + "200,1",
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_again_reads_the_same(read_one, way):
    records = read_one(SAVED[way](PLAIN))
    assert (records.time_s.tolist(), records.channels["hr"].tolist()) == (SECONDS.tolist(), HR.tolist())
    np.testing.assert_allclose(records.channels["speed"], 7.75)
    assert (records.channels["temperature"][0], records.athlete) == (21, "Zoë Müller")


@pytest.mark.parametrize("name", ["Ann", "Søren Åberg", "François Lefèvre", "João Muñoz"])
def test_a_western_code_page_is_not_taken_for_another(read_one, name):
    records = read_one(PLAIN.replace("Zoë Müller", name).encode("cp1252"))
    assert (records.athlete, records.channels["temperature"][0]) == (name, 21)


def test_another_code_page_is_reported_and_can_be_named(read_one):
    text = table({"Czas": SECONDS, "hr": HR, "athlete": "Łukasz Żółć"})
    guessed = read_one(text.encode("cp1250"))
    assert guessed.channels["hr"].tolist() == HR.tolist() and "read.encoding" in guessed.warnings[0]
    for encoding in ("cp1250", "utf-8", "utf-16"):  # a folder may hold Unicode files too
        named = read_one(text.encode(encoding), encoding="cp1250")
        assert (named.athlete, named.warnings) == ("Łukasz Żółć", [])


def test_a_cyrillic_code_page(read_one):
    text = table({"Время": SECONDS, "Пульс": HR, "athlete": "Мария Иванова"})
    assert read_one(text.encode("cp1251")).athlete == "Мария Иванова"
    assert read_one(text.encode("koi8-r"), encoding="koi8-r").athlete == "Мария Иванова"


@pytest.mark.parametrize(
    ("sep", "cells"),
    [
        (",", ["998", "1,000", "1,002"]),
        (";", ["998", "1.000", "1.002"]),
        (";", ["998,0", "1 000,0", "1.002,0"]),
    ],
)
def test_grouped_thousands(read_one, sep, cells):
    assert read_one(table({"secs": [0, 1, 2], "power": cells}, sep=sep)).channels["power"].tolist() == [
        998,
        1000,
        1002,
    ]


@pytest.mark.parametrize(
    ("label", "cells"),
    [
        ("t", SECONDS + 30),
        ("time", SECONDS * 1000),
        ("time", (SECONDS / 60).round(4)),
        ("Minutes", (SECONDS / 60).round(2)),
        ("time_h", (SECONDS / 3600).round(6)),
        ("Time", [f"00:{i // 60:02}:{i % 60:02}" for i in SECONDS]),
        ("Elapsed", [f"{i // 60}:{i % 60:02}" for i in SECONDS]),
        ("Time", [f"{i // 60}m {i % 60}s" for i in SECONDS]),
        ("Time", [f"{moment:%H:%M:%S}" for moment in MOMENTS]),
        ("Time", [f"{moment:%I:%M:%S %p}" for moment in MOMENTS]),
    ],
)
def test_elapsed_and_clock_times(read_one, label, cells):
    records = read_one(table({label: cells, "hr": HR}))
    assert (records.time_s.tolist(), records.start) == (SECONDS.tolist(), None)


@pytest.mark.parametrize(
    "spell",
    [
        datetime.timestamp,
        lambda moment: int(moment.timestamp() * 1000),
        lambda moment: moment.timestamp() / 86400 + 25569,
        lambda moment: f"{moment + timedelta(hours=2):%Y-%m-%dT%H:%M:%S}+02:00",
        lambda moment: f"{moment + timedelta(hours=1):%Y-%m-%d %H:%M:%S} CET",
        *(
            f"{{:{form}}}".format
            for form in (
                "%Y/%m/%d %H:%M:%S",
                "%d/%m/%Y %H:%M:%S",
                "%m/%d/%y %I:%M:%S %p",
                "%d.%m.%Y %H:%M:%S,000",
                "%d %b %Y %H:%M:%S",
                "%B %d, %Y, %I:%M:%S %p",
                "%d-%b-%y %H:%M:%S",
                "%Y%m%d%H%M%S",
            )
        ),
    ],
)
def test_dates(read_one, spell):
    records = read_one(table({"Timestamp": list(map(spell, MOMENTS)), "hr": HR}))
    assert (records.time_s.tolist(), records.start, records.warnings) == (SECONDS.tolist(), START, [])


@pytest.mark.parametrize("days", [[f"{moment:%d/%m/%Y}" for moment in MOMENTS], "2024-03-14"])
def test_date_and_time_in_two_columns(read_one, days):
    records = read_one(table({"Date": days, "Time": [f"{moment:%H:%M:%S}" for moment in MOMENTS], "hr": HR}))
    assert (records.time_s.tolist(), records.start) == (SECONDS.tolist(), START)


def test_an_ambiguous_date_is_reported_and_can_be_settled(read_one):
    text = table({"time": [f"01/02/2024 10:00:0{i}" for i in range(5)], "hr": 120})
    records = read_one(text)
    assert (records.start, records.time_s[-1]) == (None, 4)
    assert "read.day_first" in records.warnings[0]
    assert [read_one(text, day_first=first).start.month for first in (True, False)] == [2, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("secs,hr\n", "no records"),
        ("0,120\n1,121\n", "no header row"),
        ("when,hr\n0,120\n", "read.columns.time"),
        ("secs,mood\n0,3\n", "read.columns.hr"),
        (table({"time (beats)": SECONDS, "hr": HR}), "unit"),
        (table({"time": np.arange(2000) / 10, "hr": 120}), "ambiguous"),
        (
            table({"time": [f"{moment:%Y-%m-%d %H:%M}" for moment in MOMENTS], "hr": HR}),
            "dropped their seconds",
        ),
        (table({"time": ["9:30", "9:31", "9:32"], "hr": 120}), "hours and minutes"),
        (table({"secs": [0, 1], "km": ["1,234", "1,239"]}), "read.decimal"),
        ("secs,km,hr\n0,0,5,120\n1,0,6,121\n", "more cells than the header"),
        ('secs,hr\n0,"120\n1,121\n', "quotation mark"),
        ("Activity Date,Activity Name,Elapsed Time,Distance\n2024-03-14,Ride,3600,30\n", "each activity"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_their_cause(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Speed [mph]": 20, "Elevation (ft)": 1000}, {"speed": 8.9408, "altitude": 304.8}),
        ({"pwr_watts": 200, "cad_rpm": 90, "spd_mps": 8}, {"power": 200, "cadence": 90, "speed": 8}),
        (
            {"grade_perc": 0.5, "alt_m": 40, "temp_F": 68},
            {"gradient": 0.005, "altitude": 40, "temperature": 20},
        ),
        ({"Pace (min/km)": "5:00", "Cadence (steps/min)": 170}, {"speed": 10 / 3, "cadence": 85}),
        ({"speed_mps": 3, "cadence": 172}, {"cadence": 86}),
        ({"speed": 28.8, "distance": SECONDS * 8.0}, {"speed": 8, "distance": 8 * 199}),
        ({"speed": 8, "distance": SECONDS * 0.008}, {"speed": 8, "distance": 8 * 199}),
        ({"speed": 11.18468, "lat": 50 + SECONDS * 5 / 111195, "lon": 8}, {"speed": 5}),
        ({"kph": 18, "distance": SECONDS * 5 / 1609.344}, {"distance": 5 * 199}),
        ({"speed": 3, "sport": "Run"}, {"speed": 3}),
        ({"speed": 36}, {"speed": 10}),
        ({"distance": SECONDS * 3.0}, {"distance": 3 * 199}),
    ],
    ids=lambda value: " ".join(value),
)
def test_units_from_the_header_or_the_evidence(read_one, columns, expected):
    channels = read_one(table({"time": SECONDS} | columns)).channels
    assert {name: channels[name][-1] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_a_unit_without_evidence_is_reported_and_can_be_set(read_one):
    text = table({"time": SECONDS, "Pulse2": HR, "speed": 18})
    records = read_one(text, columns={"hr": "pulse2"})
    assert list(records.channels) == ["hr"]
    assert "ambiguous: set +read.units.speed" in records.warnings[0]
    assert read_one(text, units={"speed": "km/h"}).channels["speed"][0] == pytest.approx(5)


def test_polar_flow_csv(read_one):
    records = read_one(
        "Name,Sport,Date,Start time,Duration,Total distance (km),Average heart rate (bpm),HR max,HR sit\n"
        "A B,TREADMILL_RUNNING,03-02-2024,07:15:00,00:00:02,0.01,121,191,52\n"
        "Sample rate,Time,HR (bpm),Speed (km/h),Pace (min/km),Cadence,Distances (m),Power (W),\n"
        "1,00:00:00,120,10.8,05:33,84,0.00,,\n,00:00:01,122,10.8,05:33,84,3.00,,\n"
    )
    assert (records.sport, records.start) == ("running", datetime(2024, 2, 3, 7, 15, tzinfo=UTC))
    assert records.meta == {"resting_hr": 52, "max_hr": 191, "indoor": True}
    assert (records.channels["hr"].tolist(), records.channels["speed"][0]) == ([120, 122], pytest.approx(3))


def test_a_long_table_is_split_by_its_ids(cohort_of):
    rows = {
        "user_id": np.repeat(["007", "b"], 100),
        "ride_id": SECONDS // 50,
        "secs": SECONDS % 50,
        "hr": SECONDS + 1,
    }
    found = [(e.athlete, e.workout_id, e.mean_hr) for e in cohort_of(table(rows)).entries]
    assert found == [("007", "0", 25.5), ("007", "1", 75.5), ("b", "2", 125.5), ("b", "3", 175.5)]


@pytest.mark.parametrize("times", [SECONDS % 100, 1.7e9 + SECONDS + SECONDS // 100 * 86400 * 30])
def test_a_long_table_without_ids_is_split_by_its_times(cohort_of, times):
    assert [e.elapsed_s for e in cohort_of(table({"time": times, "hr": HR})).entries] == [99, 99]


def test_odd_records_are_kept_as_they_are(read_one):
    records = read_one("secs,hr\n0,120\n1,0\n1,121\n3,122\n2,x\n4,\n")
    assert records.time_s.tolist() == [0, 1, 1, 3, 2, 4]
    np.testing.assert_array_equal(records.channels["hr"], [120, 0, 121, 122, np.nan, np.nan])
    assert "'x'" in records.warnings[0]
    assert "backward" in records.warnings[1]


def test_speed_and_distance_show_the_unit_of_time(read_one):
    assert read_one(table({"time": range(5), "kph": 30, "km": np.arange(5) / 2})).time_s[-1] == 240


def test_powertaps_interval_ids_do_not_split_a_ride(read_one):
    records = read_one(table({"Minutes": SECONDS / 60, "Km/h": 36, "Hrate": HR, "ID": SECONDS // 50}))
    assert (records.time_s[-1], records.channels["speed"][0]) == (199, pytest.approx(10))


def test_hrlabs_names_break_a_tie_aloud_and_a_marker_is_missing(read_one):
    records = read_one(table({"secs": SECONDS, "speed": 8, "temp": -255}))
    assert {name: values[0] for name, values in records.channels.items()} == {"speed": 8}
    assert "was read in m/s" in records.warnings[0]


def test_newest_first_rows_are_put_in_order(read_one):
    assert read_one("secs,hr\n2,122\n1,121\n0,120\n").channels["hr"].tolist() == [120, 121, 122]


def test_power_that_copies_another_channel_is_left_out(read_one):
    records = read_one(table({"secs": SECONDS, "power": 24, "temperature": 24}))
    assert (list(records.channels), records.warnings) == (
        ["temperature"],
        ["power is a copy of temperature, and was left out"],
    )


@pytest.mark.parametrize(
    "times", [[moment.replace(tzinfo=None) for moment in MOMENTS], [m.time() for m in MOMENTS], SECONDS]
)
def test_a_workbook_with_a_title_and_another_sheet(read_one, times):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"notes": ["felt good"]}).to_excel(book, sheet_name="notes")
        pd.DataFrame({"Time": times, "HR": HR, "kph": 27.9}).to_excel(book, startrow=2, startcol=1)
    records = read_one(file.getvalue())
    assert (records.time_s.tolist(), records.channels["hr"].tolist()) == (SECONDS.tolist(), HR.tolist())
    assert records.channels["speed"][0] == pytest.approx(7.75)


@pytest.mark.parametrize(
    "index", [pd.DatetimeIndex(MOMENTS), pd.to_timedelta(SECONDS, "s").rename("elapsed")]
)
def test_parquet_with_its_times_in_the_index(read_one, index):
    records = read_one(pd.DataFrame({"heart_rate": pd.array(HR, "Int16")}, index).to_parquet())
    assert (records.time_s.tolist(), records.channels["hr"].tolist()) == (SECONDS.tolist(), HR.tolist())


@pytest.mark.parametrize(
    ("header", "scale"), [("", 1), ("", 1e-3), ("RR (ms)\n", 1), ("ibi\n", 1e-3), ("# strap\n", 1)]
)
def test_rr_intervals_become_heart_rate(read_one, header, scale):
    beats = [1000] * 10 + [2000] + [1000] * 10 + [500] * 20  # one beat was missed
    records = read_one(header + "".join(f"{beat * scale:g}\n" for beat in beats))
    assert records.channels["hr"].tolist() == [60] * 21 + [120] * 20
    assert records.time_s[-1] == 31


def test_hrlabs_own_files_read_back(tmp_path):
    workouts = list(simulate(1, 2, duration_s=(200, 300), run_share=0.5))
    write_workouts(tmp_path, workouts)
    for written, read in zip(workouts, read_cohort(tmp_path), strict=True):
        assert (read.file, read.athlete, read.sport, read.start) == (
            written.file,
            written.athlete,
            written.sport,
            written.start,
        )
        for name in written.channels.keys() - {"gradient"}:
            np.testing.assert_allclose(read.channels[name], written.channels[name], atol=0.006)


def test_a_cleaned_file_reads_back(tmp_path):
    channels = {"hr": 130.0, "speed": 14.0, "gradient": 0.02, "altitude": 9500.0}
    write_csv(
        tmp_path / "a.csv", pd.DataFrame({"secs": SECONDS, "hr_raw": 0, "hr_fault": "dropout"} | channels)
    )
    (workout,) = read_cohort(tmp_path)
    assert {name: values[0] for name, values in workout.channels.items()} == pytest.approx(channels)


def test_a_workouts_frame_reads_back():
    (workout,) = simulate(1, 1, duration_s=(200, 300))
    workout = workout.with_channels(hr_reference=workout.hr + 1, hr_wrist=workout.hr + 2)
    (read,) = read_cohort(workout_frame(workout).assign(athlete="Ann", workout_id="first"))
    assert (read.athlete, read.workout_id, read.sport) == ("Ann", "first", workout.sport)
    assert read.channels.keys() == workout.channels.keys()
    for name, values in workout.channels.items():
        np.testing.assert_array_equal(read.channels[name], values)


@pytest.mark.parametrize("columns", [("speed", "distance"), ("speed",), ("distance",)])
@pytest.mark.parametrize(
    ("speed_mps", "is_effort"),
    [(2.9957, False), (3.0, True), (2.78, True), (10 / 3.6, True), (6.5 * 0.44704, True)],
)
def test_a_constant_speed_is_effort_only_if_it_is_a_setting(read_one, columns, speed_mps, is_effort):
    motion = {"speed (m/s)": round(speed_mps, 3), "distance (m)": (speed_mps * SECONDS).round(3)}
    motion = {name: values for name, values in motion.items() if name.startswith(columns)}
    records = read_one(table({"time (s)": SECONDS, "hr": HR} | motion))
    assert resample(records).has("speed") == is_effort
    assert any("the workout's average" in warning for warning in records.warnings) != is_effort
    assert set(columns) <= set(records.channels)
