"""Cleaning many workouts: the history, workers, resuming, and loading the results again."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab import clean
from hrlab.anomalies import CleanedFolder, Engine, Finding, RegimeDetector, read_cleaned, revise
from hrlab.errors import HrlabError
from hrlab.prediction import load_predictor
from hrlab.prediction.module import HeartRateModel
from hrlab.workouts import read_cohort
from hrlab.workouts.simulate import simulate


@pytest.fixture(scope="module")
def rides():
    return list(simulate(1, 5, duration_s=(1200, 1200), run_share=0))


def expected(workouts, number=0):
    workout, expect = list(Engine(load_predictor()).cases(workouts))[number]
    return expect(workout)


def test_later_workouts_inform_the_expectation_and_its_own_heart_rate_does_not(rides):
    first, higher = expected(rides), [ride.with_channels(hr=ride.hr + 12) for ride in rides]
    assert first.n_history == 4
    assert np.array_equal(expected([higher[0], *rides[1:]]).hr, first.hr)
    assert (expected([rides[0], *higher[1:]]).hr - first.hr).mean() > 8


@pytest.mark.parametrize("dated", [True, False])
def test_a_copy_is_not_its_originals_history(rides, dated):
    original = rides[0] if dated else replace(rides[0], start=None)
    copy = replace(original, workout_id="copy", meta={} if dated else {"duplicate_of": original.workout_id})
    assert [expected([original, copy], number).n_history for number in (0, 1)] == [0, 0]


def test_the_faults_of_the_history_are_masked(rides, spoil):
    halved = [rides[0], *(spoil(ride, 400, 800, lambda hr: hr // 2) for ride in rides[1:])]
    assert np.abs(expected(halved).hr - expected(rides).hr).mean() < 3


@pytest.mark.parametrize("earlier_only", [False, True])
def test_the_locks_of_the_other_workouts_are_counted(rides, spoil, earlier_only):
    locked = [
        spoil(ride, 400, 800, lambda _, ride=ride: ride.channel("cadence")[400:800]) for ride in rides[:2]
    ]
    engine = Engine(load_predictor(), earlier_only=earlier_only)
    shares = [list(engine.cases(own))[-1][1].locked_share for own in (rides, [*locked, *rides[2:]])]
    assert shares == [0, 2 / 5]


class Choking(RegimeDetector):
    """Cleans every workout, but fails on those in `files` when it is to learn from them."""

    files = ()

    def sound_part(self, workout, expect, thresholds):
        if workout.file in self.files:
            raise IndexError("odd")
        return super().sound_part(workout, expect, thresholds)


@pytest.mark.parametrize("earlier_only", [False, True])
@pytest.mark.parametrize("where", ["detector", "model"])
def test_a_workout_that_cannot_be_learned_from_is_named_by_those_that_lack_it(
    rides, where, earlier_only, monkeypatch, caplog
):
    odd, detector = rides[0], Choking()
    engine = Engine(load_predictor(), detector, earlier_only=earlier_only)
    without = list(engine.clean(rides[1:]))

    def past_workout(model, workout, *arguments, usual=HeartRateModel.past_workout):
        return [][0] if workout.file == odd.file else usual(model, workout, *arguments)

    if where == "detector":
        detector.files = [odd.file]
    else:
        monkeypatch.setattr(HeartRateModel, "past_workout", past_workout)
    own, *others = engine.clean(rides)
    assert not own.error and odd.file not in str(own.notes)
    for cleaned, alone in zip(others, without, strict=True):
        assert np.array_equal(cleaned.expectation.hr, alone.expectation.hr)
        assert odd.file in cleaned.notes[-1] and "IndexError" in cleaned.notes[-1]
    assert caplog.text.count(f"{odd.file} is left out of the history") == 1


@pytest.mark.parametrize("earlier_only", [False, True])
def test_a_detector_that_can_learn_from_nothing_does_not_clean_without_history(rides, earlier_only, caplog):
    detector = Choking()
    detector.files = [ride.file for ride in rides]
    results = list(Engine(load_predictor(), detector, earlier_only=earlier_only).clean(rides))
    assert all("IndexError('odd')" in cleaned.error for cleaned in results[earlier_only:])
    assert f"{rides[-1].file} could not be cleaned" in caplog.text


def test_max_history_loads_only_what_it_learns_from(simulated_folder, monkeypatch):
    cohort, loaded = read_cohort([simulated_folder / "sim-01"]), []
    cohort = cohort.select(entry for entry in cohort.entries if entry.sport == "cycling")
    engine, first = Engine(load_predictor()).limited(2), cohort.entries[0].workout_id
    among_all = next(engine.clean(list(cohort)))
    monkeypatch.setattr(cohort, "workout", lambda e, load=cohort.workout: loaded.append(e) or load(e))
    (alone,) = engine.clean(cohort, {first})
    assert len(cohort) > len(loaded) == 3 and alone.expectation.n_history == 2
    assert np.array_equal(alone.expectation.hr, among_all.expectation.hr)
    assert next(engine.limited(0).clean(cohort)).expectation.n_history == 0
    with pytest.raises(HrlabError, match="max_history"):
        engine.limited(-1)


@pytest.fixture
def two_athletes(simulated_folder, tmp_path):
    for athlete in ("sim-01", "sim-02"):
        (tmp_path / "in" / athlete).mkdir(parents=True)
        for file in sorted((simulated_folder / athlete).iterdir())[:3]:
            table = pd.read_csv(file)
            table.loc[500:599, "hr"] //= 2
            table.to_csv(tmp_path / "in" / athlete / file.name, index=False)
    return tmp_path / "in"


def contents(out):
    return {str(f.relative_to(out)): f.read_bytes() for f in out.rglob("*.csv")}


def test_workers_do_not_change_the_result(two_athletes, tmp_path):
    for workers in (1, 2):
        out = tmp_path / str(workers)
        clean(two_athletes, out=out, max_plots=0, workers=workers)
    assert len(contents(tmp_path / "1")) == 8 and contents(tmp_path / "1") == contents(tmp_path / "2")
    assert clean(two_athletes, workers=2).to_frame().equals(clean(two_athletes, workers=1).to_frame())


def test_a_second_run_redoes_only_what_changed(hrlab, two_athletes, simulated_folder, tmp_path):
    out = tmp_path / "out"

    def rewritten(*keys):
        before = {f: f.stat().st_mtime_ns for f in out.glob("cleaned/*")}
        assert hrlab("clean", two_athletes, f"out={out}", "max_plots=0", "db=null", *keys) == 0
        return sorted(f.name[:6] for f in out.glob("cleaned/*") if before.get(f) != f.stat().st_mtime_ns)

    assert len(rewritten()) == 6
    first = contents(out)
    assert rewritten() == [] and contents(out) == first
    min(out.glob("cleaned/*")).unlink()  # as after a kill
    assert rewritten() == ["sim-01"] * 3 and contents(out) == first
    shutil.copy(max((simulated_folder / "sim-02").iterdir()), two_athletes / "sim-02")
    assert rewritten() == ["sim-02"] * 4
    assert len(rewritten("detector.max_fill_s=60")) == 7
    shutil.rmtree(two_athletes / "sim-01")
    assert rewritten("detector.max_fill_s=60") == [] and len(list(out.glob("cleaned/*"))) == 4


def test_work_is_reused_only_by_the_code_that_made_it(hrlab, two_athletes, tmp_path, monkeypatch):
    def written():
        assert (
            hrlab("clean", two_athletes / "sim-01", f"out={tmp_path / 'out'}", "max_plots=0", "db=null") == 0
        )
        return min(tmp_path.glob("out/cleaned/*")).stat().st_mtime_ns

    first = written()
    assert written() == first
    monkeypatch.setattr("hrlab.outputs.resume.code_stamp", lambda: "other code")
    assert written() != first


def test_parquet_holds_the_same_table_and_results_load_again(two_athletes, tmp_path):
    cohort = read_cohort([two_athletes / "sim-01"])
    for format in ("csv", "parquet"):
        clean(cohort, out=tmp_path / format, max_plots=0, format=format)
    cleaned = next(Engine(load_predictor()).clean(cohort))
    tables = [read_cleaned(tmp_path / format, cleaned.raw.workout_id) for format in ("csv", "parquet")]
    pd.testing.assert_frame_equal(*tables, check_dtype=False)
    loaded = CleanedFolder(tmp_path / "parquet").load(cleaned.raw)
    assert [f.span for f in loaded.findings] == [f.span for f in cleaned.findings] == [slice(500, 600)]
    assert loaded.workout.hr == pytest.approx(cleaned.workout.hr, abs=0.01)


def test_a_revision_rejects_one_repair_and_makes_another(make_ride, spoil):
    ride, expect = make_ride()
    faulty = spoil(spoil(ride, 1300, 1700, lambda hr: hr / 2), 500, 560, lambda hr: hr + 4)
    cleaned = RegimeDetector().clean(faulty, expect)
    assert np.array_equal(revise(cleaned, cleaned.findings).workout.hr, cleaned.workout.hr)
    edits = [replace(cleaned.findings[0], repaired=False), Finding("hr", "marked", 500, 560)]
    assert np.array_equal(np.flatnonzero(revise(cleaned, edits).changed()), np.arange(500, 560))
