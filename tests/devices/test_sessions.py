"""Grouping and aligning the recordings of one session."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab.devices import is_combined
from hrlab.devices.clocks import windows
from hrlab.pipeline import combining
from hrlab.pipeline.combining import CombineSettings, combine_sessions, report_sessions, sessions_table
from hrlab.workouts import read_cohort


def sessions(folder, **keys):
    return combine_sessions(read_cohort(folder), CombineSettings(**keys))


def counted(cohort):
    return sorted(entry.workout_id for entry in cohort.entries if not entry.duplicate_of)


def other_sensor(hr, seed=0):
    return (hr + np.random.default_rng(seed).normal(0, 2, len(hr))).round()


@pytest.mark.parametrize("clock_s", [0, 37, -118, 600, 3600 + 11, -5 * 3600, round(5.5 * 3600) - 40])
@pytest.mark.parametrize(
    ("channels", "basis", "tolerance_s"), [(["hr"], "hr", 1), (["hr", "power"], "power", 0)]
)
def test_clocks_are_aligned_and_the_session_counts_once(rides, write, clock_s, channels, basis, tolerance_s):
    write("a.csv", rides[0])
    cohort = sessions(
        write("b.csv", rides[0][channels].assign(hr=other_sensor(rides[0]["hr"]))[40:], clock_s)
    )
    row = sessions_table(cohort).set_index("file").loc["b.csv"]
    assert (counted(cohort), row["status"], row["aligned_by"]) == (["a"], "second device", basis)
    assert abs(row["shift_s"] + clock_s) <= tolerance_s
    assert "combine=true" in report_sessions(cohort)


def test_recordings_that_start_and_end_together_keep_their_clocks(rides, write):
    write("a.csv", rides[0].assign(hr=rides[0]["hr"].shift(12).bfill()))
    cohort = sessions(write("b.csv", rides[0][["hr"]].apply(other_sensor)))
    assert sessions_table(cohort)["shift_s"].tolist() == [0, 0]


def test_heart_rate_is_aligned_with_another_files_power(rides, write):
    write("app.csv", rides[0][["power"]], -100)
    cohort = sessions(write("watch.csv", rides[0][["hr"]]))
    row = sessions_table(cohort).set_index("file").loc["app.csv"]
    assert counted(cohort) == ["watch"] and row["aligned_by"] == "effort" and abs(row["shift_s"] - 100) < 20


def test_readings_that_do_not_match_count_once_and_are_not_combined(rides, write):
    write("a.csv", rides[0])
    cohort = sessions(write("b.csv", rides[1][["hr"]]), combine=True)
    assert counted(cohort) == ["a"] and len(cohort) == 2 and not any(map(is_combined, cohort.entries))
    assert "could not be matched" in report_sessions(cohort)


@pytest.mark.parametrize("gap_s", [-20, 0, 45, 2100])
def test_back_to_back_workouts_stay_apart(rides, write, gap_s):
    write("first.csv", rides[0])
    again = rides[0].assign(
        hr=other_sensor(rides[1]["hr"]), cadence=rides[1]["cadence"]
    )  # the same programme
    cohort = sessions(write("second.csv", again, 1500 + gap_s), combine=True)
    assert counted(cohort) == ["first", "second"] and report_sessions(cohort) == ""


@pytest.mark.parametrize("names", [("ann/a.csv", "bo/b.csv"), ("a.csv", "b.csv")])
def test_two_athletes_on_one_ride_stay_apart(rides, write, names):
    ride = rides[0].assign(speed=rides[0]["power"].rolling(20, min_periods=1).mean() ** 0.4)
    write(names[0], ride)
    partner = ride.assign(
        hr=other_sensor(ride["hr"] + 18), power=ride["power"] * 0.8, cadence=ride["cadence"] - 7
    )
    cohort = sessions(write(names[1], partner, 5), combine=True)
    assert len(counted(cohort)) == 2 and not any(map(is_combined, cohort.entries))


def test_a_second_heart_on_the_same_route_is_not_combined(rides, write):
    ride = rides[0][["hr"]].assign(speed=rides[0]["power"].rolling(20, min_periods=1).mean() ** 0.4)
    write("a.csv", ride)
    cohort = sessions(write("b.csv", ride.assign(hr=other_sensor(ride["hr"] + 18))), combine=True)
    assert len(cohort) == 2 and "two people" in sessions_table(cohort)["evidence"][1]


@pytest.mark.parametrize("part", [slice(None), slice(None, None, 3), slice(0, 900)])
def test_a_true_copy_is_not_combined(rides, write, part):
    write("a.csv", rides[0])
    cohort = sessions(write("b.csv", rides[0][["hr", "power"]][part]), combine=True)
    assert [(e.workout_id, e.duplicate_of) for e in cohort.entries] == [("a", None), ("b", "a")]
    assert not any("second_device" in e.meta or is_combined(e) for e in cohort.entries)


def test_twenty_devices_are_one_session(rides, write):
    for number in range(20):
        folder = write(f"{number}.csv", rides[0][["hr"]][:400].apply(other_sensor, seed=number), number)
    assert len(counted(sessions(folder))) == 1


def test_a_strap_that_runs_through_two_workouts_serves_both(rides, write):
    write("first.csv", rides[0].assign(hr=other_sensor(rides[0]["hr"])))
    write("second.csv", rides[1].assign(hr=other_sensor(rides[1]["hr"])), 1500)
    cohort = sessions(write("strap.csv", pd.concat(rides[:2], ignore_index=True)[["hr"]]), combine=True)
    assert [(e.workout_id, e.elapsed_s, is_combined(e)) for e in cohort.entries] == [
        ("first", 1499, True),
        ("second", 1499, True),
    ]


def test_workouts_that_have_only_a_date_are_not_one_session(rides, tmp_path):
    for name, ride in zip(("2024-05-01-am.csv", "2024-05-01-pm.csv"), rides, strict=False):
        ride.rename_axis("secs").to_csv(tmp_path / name)
    assert len(counted(sessions(tmp_path, combine=True))) == 2


def test_a_rerun_compares_no_samples(rides, write, monkeypatch):
    write("a.csv", rides[0])
    folder = write("b.csv", rides[0][["hr"]].apply(other_sensor), 30)
    first = sessions(folder, combine=True).entries[0]
    monkeypatch.setattr(combining, "relate", None)
    monkeypatch.setattr(combining, "choose_sources", None)
    assert sessions(folder, combine=True).entries[0].fingerprint == first.fingerprint


def test_grouping_imports_no_model(rides, write):
    write("a.csv", rides[0])
    folder = write("b.csv", rides[0][["hr"]].apply(other_sensor, seed=5))
    code = (
        "import sys; from hrlab.pipeline.combining import *; from hrlab.workouts import read_cohort;"
        f"cohort = combine_sessions(read_cohort({str(folder)!r}), CombineSettings());"
        "print(len(sessions_table(cohort)), 'torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split() == [
        "2",
        "False",
    ]


def test_real_devices_files_are_grouped_and_aligned(real_data, tmp_path):
    files = pd.read_csv(real_data / "public-files.csv").query("dataset == 'e5_pairs'")
    for url, copy in zip(files["url"], files["copy"], strict=True):
        name = "--".join(url.split("/")[-2:]).replace("%20", " ")
        (tmp_path / f"{name}.gz").symlink_to(real_data / copy)
    cohort = sessions(tmp_path)
    table = sessions_table(cohort).assign(folder=lambda table: table["file"].str.split("--").str[0])
    assert (
        len(table) == 45
        and len(counted(cohort)) == 19
        and (table.groupby("session")["folder"].nunique() == 1).all()
    )
    assert table.query("status == 'doubtful'")["folder"].tolist() == ["2026-02-19 Road Cycling"]
    in_other_zones = table["shift_s"].abs() > 30
    assert table["shift_s"][in_other_zones].abs().tolist() == [5 * 3600] * 3


def test_workouts_of_one_file_are_not_compared_across_time_zones(tmp_path):
    """Such a search made quality control of a large export ten times slower."""
    times = [pd.date_range(f"2024-05-01 {hour}:00", periods=1800, freq="s") for hour in (7, 9)]
    tables = [pd.DataFrame({"time": own, "hr": 120 + n, "workout_id": n}) for n, own in enumerate(times)]
    pd.concat(tables).to_csv(tmp_path / "both.csv", index=False)
    first, second = read_cohort(tmp_path / "both.csv").entries
    assert not windows(first, second) and windows(first, replace(second, file="other.csv"))
