"""The rows of several people in one table never blend."""

import io

import numpy as np
import pandas as pd
import pytest

from hrlab.workouts import read_cohort

START_S, N = 1_713_259_800, 300
PEOPLE = {"ann": 80, "bo": 105, "cy": 130}


def study(label, apart_s=0.0, step_s=1, **others):
    """Three people, of whom each starts `apart_s` after the last."""
    rng, seconds = np.random.default_rng(0), step_s * np.arange(N)
    parts = [
        {"timestamp": START_S + number * apart_s + seconds, label: name, "hr": level + rng.integers(-2, 3, N)}
        for number, (name, level) in enumerate(PEOPLE.items())
    ]
    table = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    return table.assign(motion=rng.integers(0, 30, len(table)), **others)


def found(cohort):
    assert cohort.failures == []
    return [(entry.athlete, entry.n_records, round(entry.mean_hr)) for entry in cohort.entries]


APART = [(name, N, level) for name, level in PEOPLE.items()]
LAYOUTS = {
    "one after another": lambda label: study(label),
    "overlapping": lambda label: study(label, 100),
    "taking turns": lambda label: study(label).sort_values("timestamp", kind="stable"),
    "taking turns out of step": lambda label: study(label, 1.3, 5).sort_values("timestamp"),
    "in batches": lambda label: study(label).sort_values("timestamp", key=lambda s: s // 10, kind="stable"),
    "newest first": lambda label: study(label).sort_values("timestamp", ascending=False),
    "shuffled": lambda label: study(label).sample(frac=1, random_state=0),
    "elapsed time": lambda label: study(label).assign(timestamp=lambda t: t["timestamp"] - START_S),
    "beside a coarser column": lambda label: study(label, sex=np.repeat(["f", "m", "m"], N)),
    "with a session each": lambda label: study(label, session=np.repeat([1, 2, 3], N)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("label", ["id_student", "Id", "wearer"])
def test_the_column_that_parts_people_is_found(layout, label):
    cohort = read_cohort(LAYOUTS[layout](label))
    assert found(cohort) == APART
    assert all((repr(label) in "".join(e.warnings)) == (label != "id_student") for e in cohort.entries)


@pytest.mark.parametrize("label", ["Patient No.", "player_id", "ID", "pid", "code", "Name"])
@pytest.mark.parametrize("apart_s", [900, 86400])
def test_people_who_were_measured_in_turn(label, apart_s):
    assert found(read_cohort(study(label, apart_s))) == APART


@pytest.mark.parametrize("write", ["to_csv", "to_excel", "to_parquet"])
def test_in_every_kind_of_file(cohort_of, write):
    file = io.BytesIO()
    getattr(study("wearer"), write)(file, index=False)
    assert found(cohort_of(file.getvalue())) == APART


def test_each_persons_trials_are_their_workouts():
    table = pd.concat([study("wearer", trial=1), study("wearer", trial=2)]).sort_values(
        "wearer", kind="stable"
    )
    table["timestamp"] -= START_S
    assert found(read_cohort(table)) == sorted(APART * 2)


@pytest.mark.parametrize(("label", "columns"), [("wearer", {"workout": "wearer"}), ("source", {})])
def test_one_athletes_recordings_are_parted_too(cohort_of, label, columns):
    table = LAYOUTS["taking turns"](label).to_csv(index=False)
    assert sorted(found(cohort_of(table, columns=columns))) == sorted(("data", *own[1:]) for own in APART)


@pytest.mark.parametrize("layout", ["one after another", "overlapping", "taking turns"])
def test_without_such_a_column_the_table_is_refused(refusal, layout):
    assert "several people" in refusal(LAYOUTS[layout]("wearer").drop(columns="wearer").to_csv(index=False))


SECONDS = np.arange(1200)
HR = (120 + 30 * np.sin(SECONDS / 170)).round()
ONE_PERSON = {
    "doubled records": {
        "time": START_S + SECONDS // 2,
        "motion": np.random.default_rng(0).integers(0, 30, 1200),
    },
    "a clock set back": {"time": START_S + SECONDS - 300 * (SECONDS >= 600), "battery": 99 - SECONDS // 70},
    "a lap after each pause": {"time": START_S + SECONDS + 90 * (SECONDS // 300), "lap_no": SECONDS // 300},
    "a note after a pause": {"time": START_S + SECONDS + 90 * (SECONDS // 300), "note": SECONDS // 300},
    "marked spikes": {"time": SECONDS, "hr": HR + 60 * (SECONDS % 20 == 0), "flag": SECONDS % 20 == 0},
}


@pytest.mark.parametrize("case", ONE_PERSON)
def test_one_person_is_not_parted(case):
    cohort = read_cohort(pd.DataFrame({"hr": HR} | ONE_PERSON[case]))
    assert [row[:2] for row in found(cohort)] == [("athlete", 1200)]


def fitabase(rows, step_s=5):
    moments = pd.Timestamp("2016-04-12 07:21") + pd.to_timedelta(step_s * np.arange(rows), "s")
    return pd.DataFrame({"Time": [f"{m.month}/{m.day}/{m:%Y %I:%M:%S %p}" for m in moments], "Value": 70})


def test_fitabases_merged_file_among_its_others(put):
    put("dailySteps_merged.csv", "Id,ActivityDay,StepTotal\n1,4/12/2016,9000\n")
    merged = pd.concat([fitabase(100).assign(Id=own)[["Id", "Time", "Value"]] for own in (11, 22)])
    cohort = read_cohort(put("heartrate_seconds_merged.csv", merged.to_csv(index=False)).parent)
    assert found(cohort) == [("11", 100, 70), ("22", 100, 70)]
    assert {(f"{e.start:%m-%d %H:%M}", e.duplicate_of, *e.warnings) for e in cohort.entries} == {
        ("04-12 07:21", None)
    }


def test_fitabases_file_for_each_person_is_cut_into_days(put):
    for own in ("ID 1", "ID 2"):
        path = put(f"{own}_heartrate_15min_20160412_20160424.csv", fitabase(1200, 900).to_csv(index=False))
    cohort = read_cohort(path.parent)
    assert [entry.athlete for entry in cohort.entries] == ["ID 1"] * 13 + ["ID 2"] * 13
    assert sum(entry.n_records for entry in cohort.entries) == 2400


def test_another_column_called_value_is_not_taken_for_heart_rate(refusal):
    assert "read.columns.hr" in refusal("Time,Value\n0,200\n1,210\n")
