import gzip
import io
import pickle
import subprocess
import sys
import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.workouts import ReadSettings, Records, read_cohort
from hrlab.workouts.sports import infer_sport, normalise_sport

CSV = "secs,hr\n0,120\n1,122\n"


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def listing(cohort):
    return sorted((entry.file, entry.athlete) for entry in cohort.entries)


def test_folders_name_athletes_and_names_give_start_and_sport(put, tmp_path):
    for name in (
        "loose.csv",
        "ann/2024/b RUN 2024-01-02.csv",
        "ann/a_2024_05_06_07_08_09.csv",
        "ann/.hidden.csv",
    ):
        put(name, CSV)
    put("notes.md", "# Notes")
    put("ann/broken.fit", b"\x01\x02\x03")
    cohort = read_cohort(tmp_path / "data")
    assert [(e.file, e.athlete, e.sport, e.start) for e in cohort.entries] == [
        ("ann/2024/b RUN 2024-01-02.csv", "ann", "running", datetime(2024, 1, 2, tzinfo=UTC)),
        ("ann/a_2024_05_06_07_08_09.csv", "ann", "unknown", datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)),
        ("loose.csv", "data", "unknown", None),
    ]
    assert [(failure.file, failure.athlete) for failure in cohort.failures] == [("ann/broken.fit", "ann")]


@pytest.mark.parametrize("packed", [True, False])
def test_a_strava_export_is_one_athlete_and_counts_a_ride_once(put, fit, gpx, packed):
    files = {
        "activities.csv": "Activity ID,Elapsed Time,Distance\n1,60,0.6\n",
        "activities/1.fit.gz": gzip.compress(fit().ride().bytes()),
        "activities/1.gpx": gpx,
        "routes/1.gpx": gpx,
        "media/1.jpg": b"\xff\xd8\xff",
        "profile.csv": "Name\nAnn\n",
    }
    paths = [put(f"export/{name}", content) for name, content in files.items()]
    cohort = read_cohort(put("export.zip", zipped(files)) if packed else paths[0].parent)
    assert listing(cohort) == [("activities/1.fit.gz", "export"), ("activities/1.gpx", "export")]
    assert [(e.workout_id, e.duplicate_of) for e in cohort.entries] == [
        ("activities__1", "activities__1-2"),
        ("activities__1-2", None),
    ]
    assert cohort.source_bytes(cohort.entries[0]) == fit().ride().bytes()
    assert cohort.failures == []


def test_only_copies_within_an_athlete_are_duplicates(put, tmp_path):
    for name, text in {"a/1": CSV, "a/2": CSV, "a/3": CSV.replace("122", "121"), "b/1": CSV}.items():
        put(f"{name} 2024-01-02.csv", text)
    assert [e.duplicate_of for e in read_cohort(tmp_path / "data").entries] == [
        None,
        "a__1_2024-01-02",
        None,
        None,
    ]


def test_archives_in_a_folder(put, tmp_path):
    put(
        "team.zip",
        zipped({"team/ann/1.csv": CSV, "team/bob/in.zip": zipped({"../2.csv": CSV}), "__MACOSX/x.csv": "x"}),
    )
    put("single.zip", zipped({"3.csv": CSV}))
    put("cut.zip", zipped({"4.csv": CSV})[:-30])
    cohort = read_cohort(tmp_path / "data")
    assert listing(cohort) == [
        ("single.zip/3.csv", "data"),
        ("team.zip/team/ann/1.csv", "ann"),
        ("team.zip/team/bob/in.zip/../2.csv", "bob"),
    ]
    assert not any("/" in entry.workout_id for entry in cohort.entries)
    assert [(f.file, "damaged" in f.error) for f in cohort.failures] == [("cut.zip", True)]


def test_a_name_that_is_not_text(put):
    assert read_cohort(put("caf\udce9.csv", CSV)).table()["file"].tolist() == ["caf?.csv"]


def test_a_cut_gzip_gives_what_is_readable(read_one):
    records = read_one(
        gzip.compress(("secs,hr\n" + "".join(f"{i},120\n" for i in range(5000))).encode())[:-2000]
    )
    assert 3000 < len(records) < 5000
    assert "cut short" in records.warnings[0]


def test_limits(read_one, refusal):
    assert read_one(f"secs,hr\n0,120\n1,120\n{48 * 3600},120\n").time_s[-1] == 48 * 3600
    endless = "secs,hr\n0,120\n1,120\n1000000,120\n"
    assert "at record 3; correct that time, or set read.max_duration_h=279" in refusal(endless)
    assert len(read_one(endless, max_duration_h=279)) == 3
    large = (CSV + "2,120\n" * 400_000).encode()
    assert "read.max_document_mb" in refusal(gzip.compress(large), max_document_mb=1)
    assert "read.max_file_mb" in refusal(gzip.compress(large), max_file_mb=1)
    assert "read.max_file_mb" in refusal(zipped({"a.csv": large}), max_file_mb=1)
    assert "nested" in refusal(
        zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.csv": CSV})})})})
    )


@pytest.mark.parametrize(
    "bad",
    [{"units": {"speed": "furlongs"}}, {"columns": {"pulse": "x"}}, {"encoding": "x"}, {"max_gap_s": 0}],
)
def test_bad_settings_name_their_key(cohort_of, bad):
    with pytest.raises(HrlabError, match=f"read.{next(iter(bad))}"):
        cohort_of(CSV, **bad)


def test_sport_names():
    labels = (
        "Biking",
        "VirtualRide",
        "mountain bike",
        "TRAIL_RUNNING",
        "lap_swimming",
        "EBikeRide",
        "Other",
        "Ice Skate",
    )
    assert list(map(normalise_sport, labels)) == [
        *["cycling"] * 3,
        "running",
        "swimming",
        "e_biking",
        "unknown",
        "ice_skate",
    ]


@pytest.mark.parametrize(
    ("levels", "sport"),
    [
        ({"speed": 8}, "cycling"),
        ({"power": 180}, "cycling"),
        ({"speed": 4.3, "cadence": 72, "power": 280}, "cycling"),
        ({"speed": 3.2, "cadence": 86, "power": 240}, "running"),
        ({"speed": 3}, "running"),
        ({"speed": 1.3}, "walking"),
        ({"hr": 140}, "unknown"),
    ],
)
def test_sport_from_the_data(levels, sport):
    channels = {name: np.full(100, float(level)) for name, level in levels.items()}
    assert infer_sport(Records(time_s=np.arange(100.0), channels=channels)) == sport


def test_a_selection_pickles_without_its_samples(simulated_folder):
    cohort = read_cohort(simulated_folder)
    packed = pickle.dumps(cohort.select(cohort.entries[3:5]))
    assert len(packed) < 3000
    np.testing.assert_array_equal(next(iter(pickle.loads(packed))).hr, cohort.workout(cohort.entries[3]).hr)


def test_importing_is_light():
    code = "import sys, hrlab.workouts; print({'pandas', 'scipy', 'torch', 'fitdecode'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_inspect_lists_workouts_and_failures(hrlab, put, tmp_path, capsys):
    put("a.csv", "secs,Puls2,power\n0,120,100\n1,0,0\n5,130,\n")
    bad = put("b.csv", "")
    assert hrlab("inspect", bad.parent, "+read.columns.hr=Puls2", f"out={tmp_path / 'out'}") == 0
    good, failed = read_csv(tmp_path / "out" / "workouts.csv").to_dict("records")
    assert [good[k] for k in ("file", "elapsed_s", "n_records", "n_valid_hr", "mean_hr", "mean_power")] == [
        "a.csv",
        5,
        3,
        2,
        125,
        50,
    ]
    assert (failed["file"], failed["error"]) == ("b.csv", "the file is empty")
    assert hrlab("inspect", bad, f"out={tmp_path / 'out'}") == 1
    assert "b.csv: the file is empty" in capsys.readouterr().err


def test_a_file_that_may_hold_a_workout_gets_a_row(put):
    put("ride.srm", b"SRM7" + bytes(range(32)) * 9)
    put("ride.fitlog", "<FitnessWorkbook/>")
    put("export.txt", "when\tbeats\n" + "0\t120\n" * 20)
    cohort = read_cohort(put("readme.txt", "Rides of 2024\n").parent)
    assert [failure.file for failure in cohort.failures] == ["export.txt", "ride.fitlog", "ride.srm"]


def test_an_athlete_typed_in_two_letter_cases_is_one(put, tmp_path):
    put("Ann/a.csv", CSV)
    put("long.csv", "athlete,secs,hr\n" + "".join(f"{'Ann' if i % 3 else 'ANN'},{i},130\n" for i in range(9)))
    put("other.csv", "athlete,secs,hr\nann,0,140\nann,1,141\n")
    assert [(e.athlete, e.n_records) for e in read_cohort(tmp_path / "data").entries] == [
        ("Ann", 2),
        ("Ann", 9),
        ("Ann", 2),
    ]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-05-18", periods=3, freq="s", tz="Europe/Oslo"),
        pd.to_timedelta([0, 1, 2], "s"),
        pd.Index([0, 1, 2], name="secs"),
    ],
)
def test_dataframes_are_read_in_memory(put, tmp_path, index):
    frame = pd.DataFrame({"Heart Rate": [120, 122, 0], "kph": 36.0}, index)
    before, settings = frame.copy(), ReadSettings(cache_dir=str(tmp_path / "cache"))
    (workout,) = pickle.loads(pickle.dumps(read_cohort(frame, settings)))
    np.testing.assert_array_equal([workout.hr, workout.channels["speed"]], [[120, 122, np.nan], [10] * 3])
    assert frame.equals(before) and not (tmp_path / "cache").exists()
    cohort = read_cohort([frame, put("a.csv", CSV), frame + 1, frame[["kph"]].add_prefix("x")], settings)
    assert [entry.workout_id for entry in cohort.entries] == ["workout", "workout-2", "a"]
    assert "read.columns.hr" in cohort.failures[0].error
