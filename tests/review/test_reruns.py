"""What a decision makes of a whole session, of the reports, and of the queue once the command has run again."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hrlab as api
from hrlab import open_run
from hrlab.anomalies import read_cleaned
from hrlab.charts import COLOURS
from hrlab.datamodules.transforms import QualityControl
from hrlab.errors import HrlabError
from hrlab.review import Store, load_decisions, pending
from hrlab.review.decisions import WorkoutDecision
from hrlab.review.recording import RecordingId
from hrlab.workouts import Rejected
from tests.recovery.traces import bout, write
from tests.review.rides import HALVED, ride

pytestmark = pytest.mark.usefixtures("undrawn")
SESSION = ["ann__ride", "ann__same", "ann__watch"]


def put(**files):
    Path("rides/ann").mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        Path(f"rides/ann/{name}.tcx").write_bytes(data)


def without_effort(data):
    return re.sub(rb"<Cadence>.*?</Extensions>", b"", data)


def table(name):
    return pd.read_csv(f"out/{name}.csv").set_index("workout_id")


def text(name):
    return " ".join(re.sub(r"<[^>]*>", " ", Path("out", name).read_text()).split())


@pytest.fixture
def session():
    """A faulty ride, its copy and a second device's recording of it, beside another ride."""
    faulty = ride(5, halved=True)
    put(ride=faulty, same=faulty, watch=without_effort(ride(5)), other=ride(4))


@pytest.fixture
def run(hrlab):
    def again(*keys, command="run"):
        assert hrlab(command, "rides", "out=out", *keys) == 0
        return open_run("out")

    return again


def test_a_session_counts_once_and_is_excluded_as_a_whole(session, run):
    first = run()
    queue = first.queue().set_index("workout_id")
    assert queue["other_recordings"].to_dict() == {
        "ann__ride": "ann/same.tcx, ann/watch.tcx",
        "ann__other": "",
    }
    assert "2 workouts read 1 with a fault" in text("report.html")
    assert f"{(queue['status'] == 'open').sum()} need a look" in text("report.html")
    assert "2 workouts 1 with a fault 1 findings" in text("faults.html") and "Found 2 " in text("qc.html")
    assert "another recording of ann__ride" in text("faults.html")
    assert sorted(pending(first.store)["sessions"]["file"]) == ["ann/other.tcx", "ann/ride.tcx"]
    assert first.listing.entry(table("recovery_sessions")["session"]["ann__same"]).workout_id == "ann__ride"
    with pytest.raises(HrlabError, match=r"recoveries of ann/ride\.tcx"):
        first.workout("watch").decide("reject", interval=1)

    first.workout("watch").exclude("lent the watch")
    assert run().queue().set_index("workout_id")["status"]["ann__ride"] == "decided"
    for name in ("fitness", "recovery_sessions", "cleaned"):
        assert sorted(table(name)["excluded"].dropna().index) == SESSION
    assert sorted(table("qc").query("decision == 'EXCLUDE'").index) == SESSION
    assert set(table("intervals").query("hrr60_valid").index) == {"ann__other"}
    assert "Decisions applied: 1," in text("report.html")
    with pytest.raises(Rejected, match="lent the watch"):  # as training meets it: alone
        QualityControl(db="hrlab.sqlite")(next(w for w in api.read("rides") if w.workout_id == "ann__ride"))


@pytest.mark.parametrize("combine", [False, True])
def test_the_latest_verdict_on_any_recording_holds_for_its_session(session, combine):
    def verdicts():
        found = load_decisions("store.sqlite").in_cohort(api.read("rides", combine=combine).cohort)
        return {workout.workout_id: own.verdict[0] for workout, own in found}

    workouts = {workout.workout_id: workout for workout in api.read("rides")}
    for name, action in (("ann__watch", "exclude"), ("ann__same", "keep"), ("ann__watch", "exclude")):
        Store("store.sqlite").add(WorkoutDecision(recording=RecordingId.of(workouts[name]), action=action))
        assert verdicts() == dict.fromkeys(SESSION[:2] if combine else SESSION, action.upper())


def test_a_decision_on_a_span_reaches_the_copy_that_counts_but_no_other_sensor(run):
    faulty = ride(5, halved=True)
    shorter = faulty[: faulty.rindex(b"<Trackpoint>")] + faulty[faulty.index(b"</Track>") :]
    put(ride=faulty, same=shorter, watch=without_effort(ride(5)))
    run(command="clean").workout("same").empty(1)
    run(command="clean")
    assert table("cleaned")["emptied_s"].to_dict() == dict(zip(SESSION, [180, 180, 0], strict=True))


def test_the_other_sensor_becomes_the_recording(run):
    put(ride=ride(5, halved=True), watch=without_effort(ride(5)))
    keys = "combine=true", "strap=ride.tcx", "detector.min_repair_confidence=1"
    first = run(*keys)
    turned_down = read_cleaned(Path("out"), "ann__ride")
    whole = slice(600, 1200)  # an effort, and the recovery after it
    first.workout("ride").other(start_s=whole.start, end_s=whole.stop)
    run(*keys)
    taken = read_cleaned(Path("out"), "ann__ride")
    assert taken["hr_source"][whole].equals(turned_down["hr_other_source"][whole])
    assert np.array_equal(taken["hr_other"][whole], turned_down["hr_raw"][whole])
    assert np.array_equal(taken["hr"][whole], turned_down["hr_other"][whole])
    assert taken["hr_source"][: whole.start].equals(turned_down["hr_source"][: whole.start])
    (recovery,) = table("intervals").query("900 < start_s < 960").itertuples()
    assert (
        recovery.hrr60_valid
        and np.isnan(recovery.fault_s)
        and recovery.hr_peak == taken["hr"][recovery.start_s]
    )
    assert np.array_equal(np.load("out/recovery_traces/ann__ride.npz")["hr"], taken["hr"])
    assert np.array_equal(pd.read_json("out/qc_workouts.jsonl", lines=True)["hr"][0], taken["hr"])
    assert table("fitness")["finding_s"].tolist() == [0]
    open_run("out").workout("ride").undo()
    assert np.array_equal(open_run("out").workout("ride").cleaned.raw.hr, turned_down["hr_raw"])


def test_the_reports_count_what_was_emptied_and_use_plain_words(run):
    put(ride=ride(5, halved=True), silent=re.sub(rb"<HeartRateBpm>.*?</HeartRateBpm>", b"", ride(4)))
    first = run()
    before = first.queue()
    first.workout("ride").empty(1)
    first.workout("ride").decide("pass", interval=2)
    second = run()
    assert f"0 s replaced, {HALVED.stop - HALVED.start} s emptied" in text("faults.html")
    assert "7.50% emptied" in text("faults.html")
    assert "7.50% of recorded heart rate replaced or emptied" in text("report.html")
    assert "changed in 1 of the workouts. Minutes emptied: 3.0" in text("report.html")
    assert "No heart rate" in text("report.html") and not re.search(r"\b[A-Z]{2}\d\d\b", text("report.html"))
    assert "2 decisions" in text("hrr.html") and "pending" not in text("hrr.html")
    assert COLOURS["repaired"] not in Path("out/hrr.html").read_text()
    for _ in range(2):
        second.workout("ride").undo()
    assert second.queue().equals(before)


@pytest.mark.parametrize("action", ["pass", "reject", "clear"])
def test_a_flagged_recovery_stays_open_when_moved_and_comes_back_when_undone_after_a_rerun(run, action):
    write(Path("rides/ann/ride.csv"), bout(170))
    keys = "find_faults=false", "recovery.gates.low_signal_bpm=200"
    first = run(*keys, command="hrr")
    first.workout("ride").decide("shift", interval=1, shift_s=2)
    assert first.queue()["n_open"].tolist() == [1]
    first.workout("ride").decide(action, interval=1)
    second = run(*keys, command="hrr")
    assert second.queue()["n_open"].tolist() == [0]
    for _ in range(2):
        second.workout("ride").undo()
        assert second.queue()["n_open"].tolist() == [1]


def test_a_reported_doubt_is_a_fault_in_the_queue_and_the_reports(hrlab, real_data):
    """Its five minutes are found only against the athlete's history."""
    assert hrlab("clean", real_data / "cohort/runner-08", "out=out", "max_plots=0") == 0
    doubted = table("findings").query("kind == 'suspect' and not repaired").index
    assert len(doubted) and (table("cleaned")["n_faults"][doubted] > 0).all()
    assert (open_run("out").queue().set_index("workout_id")["status"][doubted] == "open").all()


@pytest.mark.parametrize("command", ["run", "qc"])
@pytest.mark.parametrize("decide", [lambda r: r.exclude(), lambda r: r.keep(), lambda r: r.repair(1)])
def test_undo_after_a_rerun_brings_back_the_verdict(run, command, decide):
    put(ride=ride(5, halved=True))
    keys = ["reviewer.shift.scale_factors=[3]"]  # so that the repair is refused, and a person is asked
    first = run(*keys, command=command)
    queue, verdict = first.queue(), first.listing.results.verdict("ann__ride", [])
    decide(first.workout("ride"))
    second = run(*keys, command=command)
    assert verdict[0] == "REVIEW" != table("qc")["decision"].item()
    assert second.queue()["importance"].item() < queue["importance"].item()
    second.workout("ride").undo()
    assert second.queue().equals(queue) and second.listing.results.verdict("ann__ride", []) == verdict
