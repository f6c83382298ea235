"""A database that another tool has filled, under the same table names."""

import contextlib
import os
from pathlib import Path

import pandas as pd
import pytest

from hrlab import open_run, recoveries
from hrlab.errors import HrlabError
from hrlab.recovery.database import PolarSessions
from hrlab.review import Store, pending
from tests.recovery.traces import bout

TABLES = {
    "alembic_version": ("version_num VARCHAR(32) PRIMARY KEY", "('024')"),
    "polar_sessions": (
        "id INT PRIMARY KEY, start_time TIMESTAMPTZ, sport_type TEXT, resting_hr INT, hrr_qc_status TEXT",
        "(51, '2024-05-01 07:00:00+00:00', 'RUNNING', 48, 'reviewed'), (52, NULL, NULL, NULL, NULL)",
    ),
    "hr_recovery_intervals": ("id INTEGER PRIMARY KEY, polar_session_id INTEGER", "(1, 51)"),
    "peak_adjustments": (
        "id INTEGER PRIMARY KEY, polar_session_id INTEGER REFERENCES polar_sessions(id), "
        "interval_order SMALLINT, shift_seconds SMALLINT, UNIQUE(polar_session_id, interval_order)",
        "(1, 51, 1, 54)",
    ),
    "hrr_quality_overrides": ("id INTEGER PRIMARY KEY, reason TEXT NOT NULL", "(1, 'theirs')"),
    "hrr_interval_reviews": ("id INTEGER PRIMARY KEY, interval_id INTEGER", "(1, 1)"),
}


@pytest.fixture
def theirs(db, sql):
    """Session 51 has its samples in reverse order, and 100 s of them missing before its peak at 150 s."""
    start = pd.Timestamp("2024-05-01 07:00:00+00:00")
    kept = [(second, hr) for second, hr in enumerate(bout()) if not 10 <= second < 110]
    samples = ", ".join(f"(51, '{start + pd.Timedelta(seconds=t)}', {hr:.0f})" for t, hr in reversed(kept))
    tables = TABLES | {
        "hr_samples": ("session_id INTEGER, sample_time TIMESTAMPTZ, hr_value SMALLINT", samples)
    }
    for name, (columns, rows) in tables.items():
        sql(db, f"CREATE TABLE {name} ({columns})", f"INSERT INTO {name} VALUES {rows}")
    sql(db, "CREATE VIEW hrr_review_status AS SELECT * FROM hrr_interval_reviews")

    def snapshot():
        if "://" not in db:
            return Path(db).read_bytes()
        names = sql(db, "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace ORDER BY 1")
        return names, [sql(db, f"SELECT * FROM {name}") for name in [*tables, "hrr_review_status"]]

    before = snapshot()
    yield db
    assert snapshot() == before


def test_sessions_are_read_on_real_time(hrlab, theirs, capsys):
    assert hrlab("hrr", f"source={theirs}", "out=out") == 0
    (row,) = pd.read_csv("out/intervals.csv").query("hrr60_valid").itertuples()
    assert (row.file, row.sport, row.start_s, row.hrr60, row.hr_reserve) == (
        "polar_sessions/51",
        "running",
        150,
        59,
        122,
    )
    assert pd.read_csv("out/recovery_skipped.csv")["file"].tolist() == ["polar_sessions/52"]
    assert "own 3 decisions" in capsys.readouterr().out


def test_the_store_can_live_in_the_same_database(hrlab, theirs):
    assert hrlab("hrr", f"db={theirs}", "session=51", "out=first") == 0
    order = pd.read_csv("first/intervals.csv")["interval_order"].max()
    assert hrlab("review", "shift", f"db={theirs}", "session=51", f"interval={order}", "shift_s=4") == 0
    assert hrlab("hrr", f"db={theirs}", "out=second") == 0
    assert pd.read_csv("second/intervals.csv")["start_s"].max() == 154


def test_a_source_without_the_tables_is_named(db):
    with pytest.raises(HrlabError, match="has no polar_sessions and hr_samples"):
        PolarSessions(db)
    assert not list(Path().iterdir())


def test_the_folder_of_a_databases_sessions_opens_for_review(hrlab, theirs, monkeypatch):
    assert hrlab("hrr", f"db={theirs}", "session=51", "find_faults=false", "out=out") == 0
    monkeypatch.setenv("HRLAB_DB", theirs)  # the folder has no password
    review = open_run("out").workout("51")
    review.decide("move", interval=len(review.recoveries), start_s=154)
    assert open_run("out").workout("51").recoveries[-1].start_s == 154


def test_the_function_takes_the_sessions_of_a_database_and_stores_them(theirs):
    found = recoveries(PolarSessions(theirs), db="store.sqlite", out="out", find_faults=False)
    assert found.to_frame().query("hrr60_valid")["hrr60"].tolist() == [59]
    assert pending(Store("store.sqlite"))["sessions"]["file"].tolist() == ["polar_sessions/51"]


def test_a_source_that_was_named_by_a_relative_path_opens_from_elsewhere(hrlab, theirs, monkeypatch):
    monkeypatch.setenv("HRLAB_DB", theirs)
    source = theirs if "://" in theirs else os.path.relpath(theirs)
    assert hrlab("hrr", f"source={source}", "find_faults=false", "out=out") == 0
    with contextlib.chdir("out"):
        assert open_run(".", db="../store.sqlite").queue()["file"].tolist() == ["polar_sessions/51"]
