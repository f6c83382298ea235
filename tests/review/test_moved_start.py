"""Decisions stay with a workout when its file comes to be read with a truer start."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from hrlab.recovery import RecoverySettings
from hrlab.review import Store
from hrlab.review.decisions import WorkoutDecision
from hrlab.review.recording import RecordingId
from hrlab.review.recoveries import find_session
from tests.recovery.traces import bout, workout

START = datetime(1998, 3, 25, 8, tzinfo=UTC)


@pytest.mark.parametrize("former", [START.replace(hour=9), START.replace(year=2098)], ids=["name", "century"])
def test_a_verdict_and_a_session_follow_the_start(tmp_path, former):
    now = replace(workout(bout()), file="1998_03_25_09_00_00.csv", start=START)
    before, store = replace(now, start=former), Store(tmp_path / "store.sqlite")
    store.add(WorkoutDecision(recording=RecordingId.of(before), action="exclude"))
    for each in (before, now):
        store.save_sessions([find_session(each, RecoverySettings(), [], [])])
    assert store.decisions().verdict(now)[0] == "EXCLUDE" and len(store.rows(store.tables.sessions)) == 1
    assert store.decisions().verdict(replace(now, file="1998_03_25_09_00_00_b.csv")) is None
