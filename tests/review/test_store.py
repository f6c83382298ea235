"""Each test that takes `db` runs on SQLite and on PostgreSQL."""

import multiprocessing
import os
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.recovery import Interval, RecoverySettings
from hrlab.review import Review, Store, pending, show
from tests.recovery.traces import bout, extract, fall, ramp, three_bouts, workout

RIDE = "ann/ride.csv"
FEWER_PEAKS = RecoverySettings(peaks={"prominence_bpm": 50})
FORK = multiprocessing.get_context("fork")


def run(store, settings=None, ride=None):
    return extract(ride or three_bouts(), settings=settings, store=store)[0]


def verdicts(session):
    return {interval.start_s: interval.quality_status for interval in session.intervals}


@pytest.fixture
def store(db):
    store = Store(db)
    run(store)
    return store


@pytest.fixture
def review(store):
    return Review(store)


def test_every_field_of_an_interval_is_stored_once(store, db, sql):
    run(store)
    assert set(Interval.__dataclass_fields__) <= set(store.tables.intervals.c.keys())
    rows = sql(db, "SELECT start_s, hr_peak, r2_0_300 FROM hr_recovery_intervals ORDER BY interval_order")
    assert rows == [(150, 125, None), (550, 170, None), (950, 180, None)]


def test_an_override_stays_on_its_recovery_when_peaks_are_renumbered(store, review, db, sql):
    review.force_reject(RIDE, 2, "strap slipped'; --")
    session = run(store, FEWER_PEAKS)
    assert verdicts(session) == {550: "rejected", 950: "pass"}
    first = session.intervals[0]
    assert first.auto_reject_reason == "human_override: strap slipped'; --"
    assert (first.quality_flags, first.review_priority, first.hrr60_valid) == (("HUMAN_OVERRIDE",), 0, False)
    query = "SELECT interval_order, start_s FROM hrr_review_status WHERE override_action = 'force_reject'"
    assert sql(db, query) == [(1, 550)]
    assert sql(db, "SELECT original_status, applied_at IS NOT NULL FROM hrr_quality_overrides") == [
        ("pass", True)
    ]


def test_a_decision_that_matches_nothing_is_reported_kept_and_applied_again(store, review):
    review.force_reject(RIDE, 1, "warm-up")
    session = run(store, FEWER_PEAKS)
    assert verdicts(session) == {550: "pass", 950: "pass"}
    assert [(each["action"], each["peak_time_s"]) for each in session.unmatched] == [("force_reject", 150)]
    assert pending(store)["unmatched"]["decision"].tolist() == ["override-1"]
    with pytest.raises(HrlabError, match="no such decision"):
        review.undo(RIDE, interval=1)
    assert verdicts(run(store))[150] == "rejected"
    assert pending(store)["unmatched"].empty


def test_a_forced_pass_beats_the_gates(store, review):
    review.force_pass(RIDE, 2, "fine")
    first, second, _ = run(store, RecoverySettings(gates={"min_total_drop_bpm": 200})).intervals
    assert (first.quality_status, first.hrr60_valid) == ("rejected", False)
    assert (second.quality_status, second.auto_reject_reason, second.hrr60_valid) == ("pass", None, True)


def test_a_shift_is_applied_once_replaced_and_undone(store, review):
    review.shift(RIDE, 2, 20)
    review.force_reject(RIDE, 2, "made before the shift was applied")
    for settings in (None, FEWER_PEAKS, None):
        interval = run(store, settings).intervals[-2]
        assert (interval.start_s, interval.quality_flags) == (570, ("MANUAL_ADJUSTED", "HUMAN_OVERRIDE"))
    assert interval.hr_peak == pytest.approx(90 + 80 * np.exp(-20 / 45))
    review.shift(RIDE, 2, -2)
    assert verdicts(run(store))[548] == "rejected"
    review.undo(RIDE)
    assert verdicts(run(store))[570] == "rejected"
    review.undo(RIDE, decision="shift-1")
    review.undo(RIDE, interval=2)
    assert verdicts(run(store))[550] == "pass"


def test_a_shift_holds_when_the_detector_learns_the_same_onset(db):
    ride = workout(ramp(90, 166, 200), fall(166, 160, 15, 3), np.full(39, 160.0), fall(160, 90, 250))
    store = Store(db)
    assert verdicts(run(store, RecoverySettings(anchor={"trigger_r2": 0}), ride)) == {200: "rejected"}
    Review(store).shift(RIDE, 1, 54)
    session = run(store, ride=ride)
    assert (verdicts(session), session.unmatched) == ({254: "pass"}, [])


def test_a_shift_cuts_short_the_interval_that_it_lands_in(store, review):
    review.shift(RIDE, 2, -300)
    first, second, _ = run(store).intervals
    assert (first.start_s + first.duration_s, second.start_s) == (249, 250)


def test_a_shift_into_a_gap_is_reported(db):
    store, ride = Store(db), workout(bout(), np.full(60, np.nan), bout())
    run(store, ride=ride)
    Review(store).shift(RIDE, 1, 270)
    session = run(store, ride=ride)
    assert list(verdicts(session)) == [150, 610] and len(session.unmatched) == 1


def test_only_the_flags_that_were_seen_are_cleared(store, review):
    low = RecoverySettings(gates={"low_signal_bpm": 100})
    assert verdicts(run(store, low))[150] == "flagged"
    assert pending(store)["flagged"]["start_s"].tolist() == [150]
    review.clear_flags(RIDE, 1)
    assert pending(store)["flagged"].empty and verdicts(run(store, low))[150] == "pass"
    stricter = RecoverySettings(gates={"low_signal_bpm": 100, "late_rise_bpm_per_s": -1})
    assert run(store, stricter).intervals[0].quality_flags == ("LATE_RISE",)


def test_verifying_and_marking(store, review, db, sql):
    review.shift(RIDE, 1, 3)
    assert pending(store)["sessions"]["hrr_qc_status"].tolist() == ["needs_reprocess"]
    assert run(store).qc_status == "pending"
    review.verify(RIDE, 1)
    review.verify(RIDE, 2, "textbook")
    review.mark(RIDE)
    assert run(store).qc_status == "reviewed" and pending(store)["sessions"].empty
    rows = sql(db, "SELECT review_action, notes FROM hrr_review_status ORDER BY start_s")
    assert rows == [("peak_shift_verified", None), ("accepted", "textbook"), (None, None)]
    review.undo(RIDE)
    assert len(pending(store)["sessions"]) == 1 and len(show(store, RIDE)["decisions"]) == 3


def test_mistakes_store_nothing(store, review):
    for message, mistake in {
        "needs a reason": lambda: review.force_pass(RIDE, 1, " "),
        "no interval 4": lambda: review.verify(RIDE, 4),
        "no session 'other'": lambda: review.verify("other", 1),
        "leaves the session": lambda: review.shift(RIDE, 1, -151),
        "no flags to clear": lambda: review.clear_flags(RIDE, 1),
        "unknown status": lambda: review.mark(RIDE, "done"),
        "no such decision": lambda: review.undo(RIDE),
    }.items():
        with pytest.raises(HrlabError, match=message):
            mistake()
    assert show(store, "ride")["decisions"].empty


def test_rows_inserted_in_sql_are_pinned_to_the_interval_that_they_named(store, db, sql):
    sql(
        db,
        "INSERT INTO peak_adjustments (polar_session_id, interval_order, shift_seconds) VALUES (1, 2, 5)",
        "INSERT INTO hrr_interval_reviews (interval_id, review_action, original_flags) "
        "SELECT id, 'accepted', quality_flags FROM hr_recovery_intervals WHERE interval_order = 3",
    )
    run(store, FEWER_PEAKS)
    rows = sql(db, "SELECT start_s, shift_seconds, review_action FROM hrr_review_status ORDER BY start_s")
    assert rows == [(555, 5, None), (950, None, "accepted")]


@pytest.mark.parametrize("dated", [True, False])
def test_an_edited_file_keeps_its_decisions(db, dated):
    store, before, after = Store(db), three_bouts(), three_bouts(last=160)
    if not dated:
        before.start = after.start = None
    run(store, ride=before)
    Review(store).force_reject(RIDE, 2, "no")
    assert verdicts(run(store, ride=after))[550] == "rejected"
    assert len(pending(store)["sessions"]) == 1


def test_another_recording_of_the_same_name_takes_no_decision(db):
    store, one, other = Store(db), *(replace(workout(bout(peak)), start=None) for peak in (170, 160))
    run(store, ride=one)
    Review(store).force_reject(RIDE, 1, "no")
    session = run(store, ride=other)
    assert verdicts(session) == {150: "pass"} and len(session.unmatched) == 1
    assert verdicts(run(store, ride=one)) == {150: "rejected"}
    with pytest.raises(HrlabError, match="names 2 sessions"):
        Review(store).mark(RIDE)


def _extract_and_die(db, cohort):
    inserts = []

    @sa.event.listens_for(sa.Engine, "after_cursor_execute")
    def die_in_the_second_session(connection, cursor, statement, *rest):
        inserts.append(statement.startswith("INSERT INTO hr_recovery_intervals"))
        if sum(inserts) == 2:
            os.kill(os.getpid(), signal.SIGKILL)

    extract(*cohort, settings=FEWER_PEAKS, store=Store(db))


def test_a_kill_in_the_middle_of_an_extraction_changes_nothing(db, sql):
    cohort, store = [three_bouts(f"r{last}", last) for last in (160, 175, 180)], Store(db)
    extract(*cohort, store=store)
    Review(store).force_reject("r160", 2, "no")
    tables = ("polar_sessions", "hr_recovery_intervals", "hrr_quality_overrides")
    before = [sql(db, f"SELECT * FROM {table} ORDER BY id") for table in tables]
    child = FORK.Process(target=_extract_and_die, args=(db, cohort))
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    assert [sql(db, f"SELECT * FROM {table} ORDER BY id") for table in tables] == before
    assert verdicts(extract(*cohort, settings=FEWER_PEAKS, store=Store(db))[0]) == {
        550: "rejected",
        950: "pass",
    }


def _write_repeatedly(db, barrier, interval):
    barrier.wait()
    store = Store(db)
    for turn in range(8):
        run(store)
        Review(store).force_reject(RIDE, interval, f"turn {turn}")


def test_two_writers_at_once_create_one_store_and_lose_nothing(db, sql):
    barrier = FORK.Barrier(2)
    writers = [FORK.Process(target=_write_repeatedly, args=(db, barrier, interval)) for interval in (1, 3)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    assert [writer.exitcode for writer in writers] == [0, 0]
    assert sql(db, "SELECT count(interval_id) FROM hrr_quality_overrides") == [(16,)]
    rows = sql(db, "SELECT start_s, override_reason FROM hrr_review_status ORDER BY start_s")
    assert rows == [(150, "turn 7"), (550, None), (950, "turn 7")]


def test_a_store_of_the_first_revision_still_opens(db, sql):
    """Never regenerate these files: they stand for users' databases, and they pin the session key."""
    name = "postgres" if "://" in db else "sqlite"
    sql(db, *Path(__file__).with_name(f"revision_0001_{name}.sql").read_text().strip().split(";\n"))
    store = Store(db, create=False)
    assert show(store, RIDE)["decisions"]["action"].tolist() == ["shift", "force_reject", "accepted"]
    session = run(store, ride=three_bouts("moved"))
    assert verdicts(session) == {153: "pass", 550: "rejected", 950: "pass"}
    assert (session.qc_status, session.unmatched) == ("reviewed", [])


def test_a_store_from_a_later_release_is_refused(store, db, sql):
    sql(db, "UPDATE hrlab_alembic_version SET version_num = '9999'")
    with pytest.raises(HrlabError, match="upgrade hrlab"):
        Store(db)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("my notes\n" * 20)
    with pytest.raises(HrlabError, match="not a database"):
        Store(path)
    assert path.read_text() == "my notes\n" * 20
