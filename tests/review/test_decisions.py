"""Decisions on spans and workouts, against findings that are given by hand."""

import multiprocessing
import os
import pickle
import signal
import sqlite3
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st

import hrlab as api
from hrlab.anomalies import Cleaned, Finding, revise
from hrlab.anomalies.revision import is_decided
from hrlab.errors import HrlabError
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import CLEAN, Outputs, write_outputs
from hrlab.qc.judge import Judge
from hrlab.recovery import RecoverySettings
from hrlab.recovery.database import sqlite_uri
from hrlab.review import Review, Store, load_decisions, show
from hrlab.review.saved import UNDECIDED, SavedResults
from hrlab.review.spans import SpanDecision, review_findings
from hrlab.review.workout import ConflictError, WorkoutReview
from hrlab.workouts import Expectation
from tests.recovery.traces import bout, extract, in_memory, three_bouts, workout

TRUE = np.concatenate([bout(125), bout(170), bout(180)]).round()
HALF = Finding("hr", "half", 420, 500, 0.9, "Half of what is expected.", factor=0.5)
DOUBT = Finding("hr", "suspect", 820, 880, 0.6, "Doubtful.", repaired=False)
GAP = Finding("hr", "dropout", 440, 450)


def recording(change=0):
    hr = TRUE.copy()
    hr[HALF.span] /= 2
    hr[DOUBT.span] += 30 + change
    hr[20:60] -= 35  # which no finding reports
    return workout(hr)


def detected(*findings, raw=None):
    raw = raw or recording()
    nothing = np.full(len(raw), np.nan)
    expectation = Expectation(TRUE, np.full(len(raw), 5.0), channels=("power",))
    return revise(Cleaned(raw, raw, expectation, [], nothing), findings or [HALF, DOUBT])


def places(cleaned):
    return [(f.kind, f.start_s, f.end_s, f.repaired) for f in cleaned.findings]


@pytest.fixture
def store():
    return Store("store.sqlite")


@pytest.fixture
def review(store):
    """A fresh snapshot at each call."""
    return lambda *findings: WorkoutReview(detected(*findings), store, RecoverySettings())


def amended(*findings, raw=None):
    return load_decisions("store.sqlite").amend(detected(*findings, raw=raw))


def saved(found):
    """The folder that `clean` writes for this result of the detector."""
    pipeline = Pipeline(SimpleNamespace(clean=lambda *_: iter([found])), load_decisions("store.sqlite"))
    write_outputs(pipeline, in_memory(found.raw), Outputs(Path("out"), (CLEAN,)))
    return SavedResults(Path("out"))


def test_each_decision_is_stored_applied_and_undone(db):
    store, before = Store(db), detected()

    def review():
        return WorkoutReview(before, store, RecoverySettings())

    review().reject(1, "real'; --")
    review().repair(2)
    review().add(20, 60)
    review().exclude("lent the watch")
    decisions = pickle.loads(pickle.dumps(load_decisions(db)))
    after = decisions.amend(before)
    assert places(after) == [("marked", 20, 60, True), ("suspect", 820, 880, True)]
    assert np.array_equal(after.workout.hr[HALF.span], before.raw.hr[HALF.span])
    assert np.abs(after.workout.hr - TRUE)[np.r_[20:60, 820:880]].max() < 10
    assert np.array_equal(after.workout.hr, review().cleaned.workout.hr)
    assert decisions.verdict(before.raw) == ("EXCLUDE", "excluded on review: lent the watch")
    assert review().history[0].reason == "real'; --"
    for _ in range(4):
        review().undo()
    assert load_decisions(db).amend(before) is before and load_decisions(db).verdict(before.raw) is None


def test_moved_ends_give_back_what_they_leave(review):
    review().move(1, start_s=450)
    after = amended()
    assert places(after)[0] == ("half", 450, 500, True)
    assert np.array_equal(after.workout.hr[420:450], after.raw.hr[420:450])
    assert np.allclose(after.workout.hr[450:500], TRUE[450:500])


def test_a_fault_can_be_left_or_emptied(review):
    review().report(1)
    review().empty(2)
    after = amended()
    assert not after.changed().any() and after.faults()[450] == "half"
    assert np.flatnonzero(np.isnan(after.workout.hr)).tolist() == list(range(820, 880))


def test_a_rejection_outlasts_a_model_that_draws_other_ends(review):
    review().reject(1)
    assert places(amended(replace(HALF, kind="low", start_s=412, end_s=505))) == []
    assert places(amended(replace(HALF, start_s=300))) == [("half", 300, 420, True)]


def test_an_accepted_repair_outlasts_a_model_that_misses_it(review):
    review().accept(1)
    assert np.allclose(amended(DOUBT).workout.hr[HALF.span], TRUE[HALF.span])


@pytest.mark.parametrize(
    "decide", [lambda r: r.accept(1), lambda r: r.repair(1), lambda r: r.move(1, end_s=870)]
)
def test_an_accepted_repair_keeps_its_values_under_another_model(review, decide):
    filled = replace(DOUBT, repaired=True)
    decide(review(filled))
    seen, other = review(filled).cleaned, detected(GAP)
    other = replace(
        other, expectation=replace(other.expectation, hr=TRUE + 30 * np.sin(np.arange(1200) / 20))
    )
    assert np.abs(revise(other, [filled]).workout.hr - seen.workout.hr)[820:870].max() > 10
    after = load_decisions("store.sqlite").amend(other)
    assert np.array_equal(after.workout.hr[820:870], seen.workout.hr[820:870])
    assert np.array_equal(after.hr_sd[820:870], seen.hr_sd[820:870])


@pytest.mark.parametrize(("action", "is_filled"), [("repair", True), ("empty", False)])
def test_a_decision_on_a_fault_settles_the_gaps_inside_it_and_its_wording(store, action, is_filled):
    raw = recording()
    raw.hr[830:865] = np.nan
    left = replace(DOUBT, kind="high", evidence="Too high. It is unchanged, as effort could explain it.")
    gap = Finding("hr", "dropout", 830, 865, 1, "No heart rate. It is left empty.", repaired=not is_filled)

    def review():
        return WorkoutReview(detected(left, gap, raw=raw), store, RecoverySettings())

    assert [item.is_open for item in review().findings] == [True, True]
    getattr(review(), action)(1)
    assert [(item.is_open, item.finding.repaired) for item in review().findings] == [(False, is_filled)]
    assert (np.isfinite(review().cleaned.workout.hr[820:880]) == is_filled).all()
    outcome = "It was repaired on review." if is_filled else "It was emptied on review."
    assert [f.evidence for f in review().cleaned.findings] == [f"Too high. {outcome}"]
    review().reject(1)
    assert [(item.finding, item.is_open) for item in review().findings[1:]] == [(gap, True)]


def test_a_confirmed_fault_is_no_longer_in_doubt_and_is_not_passed_on(review):
    long = Finding("hr", "low", 20, 500, 0.9, "Low.", repaired=False)
    low = workout(np.where((np.arange(1200) >= 20) & (np.arange(1200) < 500), TRUE - 30, TRUE))

    def verdict():
        faults = SimpleNamespace(clean=lambda *_: iter([detected(long, raw=low)]))
        return Pipeline(faults, load_decisions("store.sqlite"), Judge()).one(low)

    assert verdict().verdict.decision == "REVIEW" and "in doubt" in verdict().verdict.reason
    WorkoutReview(detected(long, raw=low), Store("store.sqlite"), RecoverySettings()).report(1)
    after = verdict()
    assert after.verdict.decision == "FIX" and "in doubt" not in after.verdict.reason
    assert np.isnan(after.verdict.cleaned.hr[20:500]).all() and np.array_equal(
        after.cleaned.workout.hr, low.hr
    )


def test_the_other_sensor_can_be_taken_for_a_span(store):
    raw = recording().with_channels(hr_other=TRUE.astype(np.float32))

    def review():
        return WorkoutReview(detected(HALF, DOUBT, raw=raw), store, RecoverySettings())

    assert review().disagreements() == [(20, 60), (820, 880)]
    review().other(2)
    review().other(start_s=20, end_s=60)
    assert np.array_equal(review().cleaned.workout.hr, TRUE) and not review().disagreements()
    with pytest.raises(HrlabError, match="no other sensor"):
        WorkoutReview(detected(), store, RecoverySettings()).other(1)


def test_the_other_sensor_decides_only_where_it_read_and_its_gaps_get_no_false_reading(store):
    other = TRUE.astype(np.float32)
    other[840:843] = other[870:] = np.nan

    def review():
        return WorkoutReview(
            detected(DOUBT, raw=recording().with_channels(hr_other=other)), store, RecoverySettings()
        )

    review().other(1)
    assert places(review().cleaned) == [("other_sensor", 820, 870, True), ("suspect", 870, 880, False)]
    assert np.abs(review().cleaned.workout.hr - TRUE)[820:870].max() < 2
    uncombined = amended(DOUBT)
    assert np.array_equal(uncombined.raw.hr, recording().hr) and uncombined.workout.hr[830] == TRUE[830]


def test_no_statement_needs_a_newer_sqlite_than_debian_11_has(review, monkeypatch):
    """SQLAlchemy leaves RETURNING out for SQLite 3.34, unless a statement asks for it."""
    monkeypatch.setattr("sqlite3.dbapi2.sqlite_version_info", (3, 34, 1))
    statements = []

    def note(connection, cursor, statement, *rest):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        store = Store("old.sqlite")
        for _ in range(2):
            extract(recording(), store=store)
        WorkoutReview(detected(), store, RecoverySettings()).reject(1)
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert any("INSERT INTO span_decisions" in each for each in statements)
    assert not any("RETURNING" in each for each in statements)


def test_forgetting_an_athlete_deletes_theirs_alone(db, sql, monkeypatch):
    monkeypatch.setenv("HRLAB_CACHE_DIR", "cache")  # which it empties
    store, other = Store(db), replace(three_bouts("other"), athlete="bob")
    extract(recording(), other, store=store)
    for decide in (lambda r: r.reject(1), lambda r: r.exclude(), lambda r: r.decide("pass", interval=1)):
        decide(WorkoutReview(detected(), store, RecoverySettings()))
    Review(store).force_reject("other", 1, "no")
    assert "1 session and 3 decisions of ann" in api.decide("forget", athlete="ann", db=db).lines[0]
    assert sql(db, "SELECT DISTINCT athlete FROM hrr_review_status") == [("bob",)]
    decisions = load_decisions(db)
    assert not decisions.of(recording()).all() and len(decisions.of(other).all()) == 1
    with pytest.raises(HrlabError, match="no athlete 'ann'; it has bob"):
        api.decide("forget", athlete="ann", db=db)


def test_a_store_of_the_third_revision_still_opens(db, sql):
    """Its file holds what it adds to the store of the second."""
    for name in ("0002_postgres" if "://" in db else "0002_sqlite", "0003"):
        sql(db, *Path(__file__).with_name(f"revision_{name}.sql").read_text().strip().split(";\n"))
    review = WorkoutReview(detected(), Store(db, create=False), RecoverySettings())
    assert review.cleaned.workout.hr[20:24].tolist() == [101.5, 102, 102.5, 103]


def test_a_gap_and_the_fault_around_it_are_decided_apart(review):
    review(HALF, GAP).reject(2)
    assert places(amended(HALF, GAP)) == [("half", 420, 500, True)]


SHIFTED = Finding("hr", "offset", 600, 780, 0.9, "Shifted.", offset_bpm=20, repaired=False)
SPIKE = Finding("hr", "spike", 700, 703)


@pytest.fixture
def nested(store):
    """A fresh snapshot of a repaired spike inside a shifted level that was only reported."""
    hr = TRUE.copy()
    hr[SHIFTED.span] += 20
    spiked = np.where(np.isin(np.arange(len(hr)), [700, 701, 702]), 45, hr)
    found = detected(SHIFTED, SPIKE, raw=workout(spiked))
    found = replace(found, workout=workout(hr))
    return lambda: WorkoutReview(found, store, RecoverySettings())


@pytest.mark.parametrize("is_accepted", [False, True])
@pytest.mark.parametrize(
    "decide", [lambda r: r.accept(1), lambda r: r.reject(1), lambda r: r.move(1, end_s=790)]
)
def test_a_repair_outlasts_a_decision_on_the_finding_around_it(nested, decide, is_accepted):
    before = nested().cleaned.workout.hr
    if is_accepted:
        nested().accept(2)
    decide(nested())
    assert np.array_equal(nested().cleaned.workout.hr, before) and before[701] > 100
    assert [item.is_open for item in nested().findings[1:]] == [not is_accepted]


@pytest.mark.parametrize("is_accepted", [False, True])
def test_a_spike_is_repaired_or_emptied_with_the_fault_around_it(nested, is_accepted):
    if is_accepted:
        nested().accept(2)
    nested().repair(1)
    assert np.abs(nested().cleaned.workout.hr - TRUE).max() < 2
    nested().empty(1)
    assert np.isnan(nested().cleaned.workout.hr[SHIFTED.span]).all()
    nested().reject(1)
    assert places(nested().cleaned) == [("spike", 700, 703, True)]


def test_a_spike_stays_repaired_when_a_later_model_misses_the_rejected_finding_around_it(nested):
    nested().reject(1)
    assert places(amended(SPIKE, raw=nested().raw)) == [("spike", 700, 703, True)]


ANY_FINDING = st.builds(
    lambda kind, start_s, length_s: Finding("hr", kind, start_s, start_s + length_s),
    st.sampled_from(["offset", "stuck", "spike", "dropout"]),
    st.integers(0, 20),
    st.integers(1, 30),
)


@given(st.lists(ANY_FINDING, min_size=2, max_size=5, unique_by=lambda f: (f.kind, f.start_s, f.end_s)))
def test_rejecting_or_leaving_one_finding_changes_no_other(findings):
    one, *others = findings
    place = {name: getattr(one, name) for name in ("channel", "kind", "start_s", "end_s")}
    place |= {"found_start_s": one.start_s, "found_end_s": one.end_s}
    for action in ("reject", "report"):
        items = review_findings(findings, [SpanDecision(recording=None, readings="", action=action, **place)])
        assert {item.finding for item in items if not item.decision} == set(others)


def test_a_reported_doubt_needs_a_look(review):
    assert [(item.finding.kind, item.is_open) for item in review().findings] == [
        ("half", True),
        ("suspect", True),
    ]


def test_moving_an_end_confirms_nothing_and_takes_back_nothing(review):
    def labelled():
        return load_decisions("store.sqlite").labels(in_memory(recording()))["end_s"].tolist()

    review().move(2, end_s=870)
    assert review().findings[1].is_open and not is_decided(amended().findings[1]) and labelled() == []
    assert amended().findings[1].end_s == 870
    review().accept(2)
    review().move(2, end_s=860)
    assert not review().findings[1].is_open and labelled() == [860]


def test_a_marked_span_takes_only_its_own_seconds(review):
    review().add(825, 900)
    assert places(amended())[1:] == [("suspect", 820, 825, False), ("marked", 825, 900, True)]


def test_decisions_follow_a_recording_that_is_moved_and_no_other(review):
    review().reject(1)
    assert len(amended(raw=replace(recording(), file="b/c.fit", athlete="b")).findings) == 1
    assert len(amended(raw=replace(recording(change=1), file="bob/ride.csv")).findings) == 2


def test_workouts_without_heart_rate_or_start_are_told_apart(store):
    one, other = (
        replace(workout(TRUE * np.nan, power=TRUE + watts, name=str(watts)), start=None) for watts in (0, 1)
    )
    WorkoutReview(Cleaned(one, one, detected().expectation, [], one.hr), store, RecoverySettings()).exclude()
    decisions = load_decisions("store.sqlite")
    assert decisions.verdict(one) and not decisions.verdict(other)


def test_what_no_longer_matches_is_listed_and_kept(review):
    review().reject(1)
    review().repair(2)
    decisions, edited = load_decisions("store.sqlite"), recording(change=-30)
    assert places(decisions.amend(detected(GAP, raw=edited))) == [("dropout", 440, 450, True)]
    saved(detected(GAP, raw=edited))
    why = pd.read_csv("out/decisions_unmatched.csv").set_index("decision")["why"]
    assert len(why) == 2 and "no longer made" in why["span-1"] and "readings" in why["span-2"]
    assert not decisions.of(recording()).unmatched([HALF, DOUBT])


def test_the_stamp_changes_only_with_an_athletes_own_decisions(review):
    def stamps():
        return [
            load_decisions("store.sqlite").stamp(in_memory(w)) for w in (recording(), three_bouts("other"))
        ]

    review().reject(1)
    first = stamps()
    review().keep()
    assert first[0] not in ("", stamps()[0]) and first[1] == stamps()[1] == ""
    review().undo()
    assert stamps() == first


def test_labels_are_the_decided_spans_as_they_last_stood(review):
    review().repair(2)
    review().move(2, end_s=870)
    review().reject(1)
    labels = load_decisions("store.sqlite").labels(in_memory(recording()))
    assert labels.to_csv(index=False).splitlines() == [
        "file,workout_id,athlete,start,channel,start_s,end_s,faulty,kind",
        "ann/ride.csv,ride,ann,2024-05-01T00:00:00+00:00,hr,420,500,false,half",
        "ann/ride.csv,ride,ann,2024-05-01T00:00:00+00:00,hr,820,870,true,suspect",
    ]


def test_a_recovery_follows_the_decisions_on_faults(review):
    def second():
        return next(each for each in review(late).recoveries if each.start_s == 549)

    late = replace(DOUBT, start_s=570, end_s=590)
    assert not second().hrr60_valid
    review(late).reject(1)
    assert second().hrr60_valid


def test_a_recovery_that_was_moved_here_is_moved_in_an_extraction(review, store):
    number = next(each.interval_order for each in review().recoveries if each.start_s == 549)
    review().decide("move", interval=number, start_s=556)
    review().keep()
    assert 556 in [each.start_s for each in extract(recording(), store=store)[0].intervals]
    assert show(store, "ride")["other_decisions"]["decision"].tolist() == ["workout-1"]
    assert "workout-1" in Review(store).undo("ride") and "shift-1" in Review(store).undo("ride")


def test_a_snapshot_that_is_out_of_date_stores_nothing(db):
    first, second = (WorkoutReview(detected(), Store(db), RecoverySettings()) for _ in range(2))
    first.reject(1)
    for late in (lambda: second.accept(1), second.exclude, lambda: second.decide("pass", interval=1)):
        with pytest.raises(ConflictError):
            late()
    assert len(WorkoutReview(detected(), Store(db), RecoverySettings()).history) == 1


def test_mistakes_store_nothing(review):
    for message, mistake in {
        "no finding 3": lambda: review().accept(3),
        "no finding 0": lambda: review().accept(0),
        "start before it ends": lambda: review().move(1, end_s=400),
        "between 0 and 1200": lambda: review().add(1100, 1300),
        "has no power": lambda: review().add(1, 9, "power"),
        "a new start_s": lambda: review().move(1, start_s=HALF.start_s),
        "cannot move": lambda: review(GAP).move(1, end_s=460),
        "no heart rate at 5000": lambda: review().decide("move", interval=1, start_s=5000),
        "no interval 40": lambda: review().decide("pass", interval=40),
        "no such decision": lambda: review().undo(),
    }.items():
        with pytest.raises(HrlabError, match=message):
            mistake()
    assert not review().history


def _decide_and_die(db):
    store = Store(db)
    WorkoutReview(detected(), store, RecoverySettings()).reject(1)

    @sa.event.listens_for(sa.Engine, "after_cursor_execute")
    def die_before_the_commit(connection, cursor, statement, *rest):
        if statement.startswith("INSERT INTO peak_adjustments"):
            os.kill(os.getpid(), signal.SIGKILL)

    WorkoutReview(detected(), store, RecoverySettings()).decide("move", interval=1, start_s=153)


def test_a_kill_during_a_decision_keeps_those_before_and_leaves_no_half(db, sql):
    child = multiprocessing.get_context("fork").Process(target=_decide_and_die, args=(db,))
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    assert [each.name for each in WorkoutReview(detected(), Store(db), RecoverySettings()).history] == [
        "span-1"
    ]
    assert sql(db, "SELECT * FROM polar_sessions") == []


def test_without_a_store_there_are_no_decisions_and_none_is_made(db):
    before = detected()
    assert load_decisions(db).amend(before) is before and load_decisions(None).amend(before) is before
    with pytest.raises(HrlabError, match="no review store"):
        Store(db, create=False)


def test_a_store_of_the_second_revision_still_opens(db, sql):
    """Never regenerate these files: they stand for users' databases, and they pin the digest of a span."""
    name = "postgres" if "://" in db else "sqlite"
    sql(db, *Path(__file__).with_name(f"revision_0002_{name}.sql").read_text().strip().split(";\n"))
    review = WorkoutReview(detected(), Store(db, create=False), RecoverySettings())
    assert places(review.cleaned) == [("marked", 20, 60, True), ("half", 430, 500, True)]
    assert review.own.verdicts[0].reason == "lent the watch" and 556 in [i.start_s for i in review.recoveries]


def test_the_detectors_own_result_comes_back_from_a_folder(review):
    review().reject(1)
    review().empty(2)
    before = detected()
    (restored,) = saved(before).clean([before.raw])
    assert pd.read_csv("out/findings.csv")["emptied"].tolist() == [True]
    assert places(restored) == places(before) and np.allclose(restored.workout.hr, before.workout.hr)


def test_the_first_format_of_an_undecided_result_still_opens():
    results = saved(detected())
    Path("out/undecided").mkdir()
    Path("out", UNDECIDED.format("ride")).write_text(
        '{"format_version": 1, "findings": [{"channel": "hr", "kind": "spike", "start_s": 7, "end_s": 9, '
        '"confidence": 1.0, "evidence": "", "factor": null, "offset_bpm": null, "repaired": true, "emptied": false}], '
        '"repairs": {"hr": {"secs": [7, 8], "values": [99.5, null]}}, "hr_sd": {"secs": [7], "values": [2.0]}}'
    )
    (restored,) = results.clean([recording()])
    assert places(restored) == [("spike", 7, 9, True)] and restored.hr_sd[7] == 2
    assert restored.workout.hr[7] == 99.5 and np.isnan(restored.workout.hr[8])


def test_sqlite_opens_the_uri_of_a_windows_network_path(tmp_path):
    """On POSIX, //tmp/x is /tmp/x, so the first folder can play the server."""
    assert sqlite_uri(PureWindowsPath(r"\\nas\team\a b.db")) == "file:////nas/team/a%20b.db"
    assert sqlite_uri(PureWindowsPath(r"C:\data\a.db")) == "file:///C:/data/a.db"
    sqlite3.connect(sqlite_uri(PureWindowsPath(f"/{tmp_path}/a.db")), uri=True).execute("CREATE TABLE t (x)")
    assert (tmp_path / "a.db").stat().st_size
