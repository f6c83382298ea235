"""One folder, with decisions and a tuned detector, gets one answer from every command, function and page."""

import contextlib
import io
import json
import re
import shutil
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import hrlab as api
from hrlab import open_run
from hrlab.anomalies import RegimeDetector, read_cleaned
from hrlab.datamodules.transforms import QualityControl, Recoveries
from hrlab.outputs import read_csv
from hrlab.server import create_app
from hrlab.server.app import Guard
from tests.review.rides import FAULTY_ID, HALVED, ride, write_rides

GAP_S = 40
TUNED = {"max_fill_s": GAP_S - 10}  # the default detector would fill the gap
KEYS = (f"detector.max_fill_s={TUNED['max_fill_s']}", "db=store.sqlite")
MARKED, EXCLUDED, WITH_GAP = "ann__ride-1", "ann__ride-2", "ann__ride-4"


@pytest.fixture(scope="module")
def folder(hrlab, tmp_path_factory):
    """Each command's output, in the folder of its name, after a decision of every kind."""
    folder = tmp_path_factory.mktemp("one")
    (folder / "rides").mkdir()
    write_rides(folder / "rides")
    points = ride(4).split(b"<Trackpoint>")
    points[1300 : 1300 + GAP_S] = [
        re.sub(rb"<Value>\d+", b"<Value>0", each) for each in points[1300 : 1300 + GAP_S]
    ]
    (folder / "rides/ann/ride-4.tcx").write_bytes(b"<Trackpoint>".join(points))
    with contextlib.chdir(folder), patch("matplotlib.figure.Figure.draw"):
        assert hrlab("clean", "rides", *KEYS, "out=clean") == 0
        run = open_run("clean")
        run.workout(FAULTY_ID).reject(1)
        run.workout(MARKED).add(300, 420)
        run.workout(EXCLUDED).exclude("lent the watch")
        run.workout("ann__ride-3").decide("reject", interval=2)
        for command in ("clean", "qc", "hrr", "fitness", "run"):
            assert hrlab(command, "rides", *KEYS, f"out={command}") == 0
        assert hrlab("fitness", "rides", "cleaned_dir=clean", "out=refitted") == 0
    return folder


@pytest.fixture(autouse=True)
def inside(folder, own_folder, monkeypatch):
    monkeypatch.chdir(folder)


def call(function, **keys):
    return function("rides", db="store.sqlite", detector=RegimeDetector(**TUNED), **keys)


def assert_same(table, path, ignore=()):
    """As the file has it, to the precision that it was written with."""
    written = pd.read_csv(path).drop(columns=list(ignore))
    again = pd.read_csv(io.StringIO(table.to_csv(index=False))).drop(columns=list(ignore))
    pd.testing.assert_frame_equal(again, written, check_dtype=False, atol=0.011)


def test_the_decisions_and_the_detector_take_effect(folder):
    rejected, marked, gap = (read_cleaned(folder / "clean", name) for name in (FAULTY_ID, MARKED, WITH_GAP))
    assert rejected["hr"][HALVED].equals(rejected["hr_raw"][HALVED])
    assert (marked["hr"] != marked["hr_raw"])[300:420].mean() > 0.9
    assert gap["hr"].isna().sum() == GAP_S
    assert api.clean("rides")[WITH_GAP].to_frame()["hr"].notna().all()
    intervals = read_csv(folder / "hrr/intervals.csv").set_index("workout_id")
    assert intervals["hrr60_valid"][MARKED].any() and not intervals["hrr60_valid"][EXCLUDED].any()
    assert intervals["excluded"][EXCLUDED].str.contains("lent the watch").all()
    assert intervals["auto_reject_reason"]["ann__ride-3"].str.startswith("human_override").sum() == 1
    fitness = read_csv(folder / "fitness/fitness.csv").set_index("workout_id")
    assert fitness["excluded"].notna().tolist() == fitness["hr_at_effort"].isna().tolist() == [0, 1, 0, 0, 0]


def test_run_writes_what_the_single_commands_write(folder):
    names = {
        "clean": ["findings.csv", "cleaned.csv", *(f"cleaned/ann__ride-{n}.csv" for n in range(1, 6))],
        "qc": ["qc.csv", "qc_hits.csv", "qc_fixes.csv", "qc_workouts.jsonl"],
        "hrr": ["intervals.csv"],
        "fitness": ["fitness.csv"],
    }
    for command, name in ((command, name) for command, own in names.items() for name in own):
        assert (folder / "run" / name).read_bytes() == (folder / command / name).read_bytes(), name
    assert_same(pd.read_csv(folder / "refitted/fitness.csv"), folder / "fitness/fitness.csv")


def test_the_python_functions_give_what_the_commands_write(folder):
    cleaned = call(api.clean)
    assert_same(cleaned.findings, "clean/findings.csv")
    assert_same(cleaned.summary, "clean/cleaned.csv")
    assert_same(call(api.check).to_frame(), "qc/qc.csv")
    assert_same(call(api.recoveries).to_frame(), "hrr/intervals.csv")
    assert_same(call(api.track_fitness), "fitness/fitness.csv")
    assert api.clean("rides", db="clean", detector=RegimeDetector(**TUNED)).findings.equals(cleaned.findings)


@pytest.mark.usefixtures("undrawn")
def test_python_runs_the_whole_job_on_workouts_in_memory():
    result = api.run(api.read("rides"), out="python", db="store.sqlite", detector=TUNED)
    assert_same(result.findings, "run/findings.csv")
    assert_same(result.intervals, "run/intervals.csv")
    assert_same(result.cleaned(MARKED), f"run/cleaned/{MARKED}.csv")
    assert result.metrics == json.loads((result.out / "metrics.json").read_text())


@pytest.mark.parametrize("command", ["clean", "qc", "hrr", "run"])
def test_the_page_shows_and_downloads_the_same(command, folder):
    guard = Guard()
    page = TestClient(
        create_app(open_run(command), guard),
        "http://127.0.0.1:1",
        headers={"Authorization": f"Bearer {guard.token}"},
    )
    summary, intervals = read_csv(folder / "clean/cleaned.csv"), read_csv(folder / "hrr/intervals.csv")
    for row in summary.itertuples():
        shown = page.get(f"/api/workouts/{row.workout_id}").json()
        assert shown["figures"][0]["value"] == pytest.approx(row.mean_hr, abs=0.01)
        valid = [item["measures"][0]["valid"] for item in shown["items"] if item["type"] == "interval"]
        assert valid == intervals["hrr60_valid"][intervals["workout_id"] == row.workout_id].tolist()
    download = page.get(f"/api/workouts/{MARKED}/file", params={"format": "csv"}).text
    assert_same(pd.read_csv(io.StringIO(download)), f"clean/cleaned/{MARKED}.csv")


def test_the_front_page_counts_what_the_queue_lists_and_names_the_store(folder):
    front, queue = (folder / "run/report.html").read_text(), open_run("run").queue()
    assert (
        f"<b>{(queue['status'] == 'open').sum()}</b>need a look" in front
        and (queue["status"] == "open").any()
    )
    assert f"Decisions applied: 4, from the review store <code>{folder / 'store.sqlite'}" in front


def test_the_transforms_give_what_earlier_only_gives():
    keys = {"db": "store.sqlite", "detector": RegimeDetector(**TUNED)}
    checked, found = (
        call(function, earlier_only=True).to_frame() for function in (api.check, api.recoveries)
    )
    check, recover = QualityControl(**keys), Recoveries(**keys)
    for workout, verdict in zip(api.read("rides"), checked.itertuples(), strict=True):
        if verdict.decision in ("KEEP", "FIX"):
            assert check(workout).meta["qc"]["reason"] == verdict.reason
        else:
            with pytest.raises(Exception, match=re.escape(verdict.reason)):
                check(workout)
        valid = found.query("workout_id == @workout.workout_id and hrr60_valid")["hrr60"]
        assert recover(workout).meta["hrr60"] == (np.median(valid) if len(valid) else None)
    assert call(api.clean, earlier_only=True).summary["n_history"].tolist() == [0, 1, 2, 3, 4]


def test_a_setting_that_changes_the_answer_is_recorded(hrlab, folder, tmp_path):
    shutil.copytree("rides", tmp_path / "rides")
    assert hrlab("hrr", tmp_path / "rides", "earlier_only=true", "db=null", f"out={tmp_path / 'out'}") == 0
    assert json.loads((tmp_path / "out/pipeline.json").read_text())["earlier_only"] is True
    assert open_run(tmp_path / "out").workout(MARKED).cleaned.expectation.n_history == 0
