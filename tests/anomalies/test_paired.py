"""Scoring against a second sensor and against labels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab.anomalies import Cleaned, Engine, Finding, RegimeDetector
from hrlab.anomalies.paired import Labels, against_reference, measures, score_pairs
from hrlab.devices.pairing import Pairs, own_reference
from hrlab.errors import HrlabError
from hrlab.pipeline.combining import CombineSettings, combine_sessions
from hrlab.prediction import load_predictor
from hrlab.workouts import Expectation, Workout, read_cohort
from hrlab.workouts.simulate import simulate


def workout_of(**channels):
    channels = {name: np.array(values, np.float32) for name, values in channels.items()}
    return Workout(channels=channels, paused=np.zeros(len(channels["hr"]), bool))


def measures_of(cleaned, reference):
    return pd.Series(measures(pd.DataFrame([against_reference(cleaned, reference)]), ["a"]))


def test_the_measures_by_hand():
    reference = np.array([100, 110, 120, 130, 140, 150, np.nan, 160])
    raw = workout_of(hr=[130, 140, 150, 130, 140, 150, 90, 175])
    repaired = workout_of(hr=[100, 125, np.nan, 150, np.nan, 150, 90, 175])
    nothing = np.full(8, np.nan)
    cleaned = Cleaned(raw, repaired, Expectation(nothing, nothing), [Finding("hr", "high", 1, 4)], nothing)
    row = measures_of(cleaned, reference)
    assert row[["paired_s", "bad_s", "good_s"]].tolist() == [7, 3, 3]
    assert row[["found", "false_alarms", "harm"]].tolist() == pytest.approx([2 / 3, 1 / 3, 2 / 3])
    assert row["removed"] == pytest.approx(1 - (15 + 30 + 20 + 15) / (30 + 30 + 30 + 15))
    x, y = np.delete(raw.hr, 6).astype(float), np.delete(reference, 6)
    lin = 2 * np.cov(x, y, bias=True)[0, 1] / (x.var() + y.var() + (x.mean() - y.mean()) ** 2)
    assert row["concordance_before"] == pytest.approx(lin)
    assert row["upper_limit_before_bpm"] == pytest.approx(15 + 1.96 * np.std(x - y, ddof=1))
    assert row["mape_before_percent"] == pytest.approx(100 * np.mean(np.abs(x - y) / y))


def test_covered_counts_repairs_and_fills_apart():
    reference = np.array([100, 100, 100, 100, 100, np.nan, 100])
    raw = workout_of(hr=[150, 150, np.nan, np.nan, np.nan, np.nan, 100])
    repaired = workout_of(hr=[108, 109, 103, 104, 96, 100, 100])
    sd = np.array([5, 5, 2, 2, 2, 2, np.nan])
    cleaned = Cleaned(raw, repaired, Expectation(sd, sd), [], sd)
    row = measures_of(cleaned, reference)
    assert row[["covered_repairs", "covered_fills", "covered"]].tolist() == pytest.approx(
        [1 / 2, 1 / 3, 2 / 5]
    )


def test_a_fit_files_two_sensors_are_a_pair_only_where_they_differ():
    strap = np.linspace(100, 160, 200).round()
    seen, reference = own_reference(workout_of(hr=strap, hr_wrist=strap - 20, hr_external=strap))
    assert list(seen.channels) == ["hr"] and np.array_equal(seen.hr, strap - 20)
    assert np.array_equal(reference.hr, strap)
    assert own_reference(workout_of(hr=strap, hr_wrist=strap, hr_external=strap))[1] is None


@pytest.fixture(scope="module")
def run():
    workout = next(simulate(1, 1, seed=4, duration_s=(1500, 1500), run_share=1))
    table = pd.DataFrame({name: workout.channels[name] for name in ("hr", "cadence", "speed")})
    table = table.assign(
        time=pd.date_range("2024-05-01 07:00", periods=1500, freq="s", tz="UTC"), sport="running"
    )
    wrist = table["hr"].where((table.index < 600) | (table.index >= 900), table["hr"] // 2)
    return table.rename(columns={"speed": "speed (m/s)"}), wrist


@pytest.mark.parametrize("clock_error_s", [0, 37, -3600 + 11])
def test_two_devices_are_aligned(run, tmp_path, clock_error_s):
    table, wrist = run
    table.assign(hr=wrist).to_csv(tmp_path / "watch.csv", index=False)
    strap = table[["time", "hr"]][100:].assign(time=table["time"] + pd.Timedelta(seconds=clock_error_s))
    strap.to_csv(tmp_path / "other.csv", index=False)
    pairs = Pairs(read_cohort([tmp_path]))
    assert [workout.file for workout in pairs] == ["watch.csv"]
    (reference,) = pairs.references.values()
    assert (reference.source, reference.shift_s) == ("other.csv", -clock_error_s)
    assert np.array_equal(reference.hr[100:], table["hr"][100:])


def test_of_two_watches_the_user_names_the_reference(run, tmp_path, caplog):
    table, wrist = run
    table.assign(hr=wrist).to_csv(tmp_path / "left.csv", index=False)
    table.to_csv(tmp_path / "right.csv", index=False)
    cohort = combine_sessions(read_cohort([tmp_path]), CombineSettings())
    assert not Pairs(cohort).ids() and "reference=NAME" in caplog.text
    assert Pairs(read_cohort([tmp_path]), "right").ids() == {"left"}


def test_the_reference_is_never_an_input(run, tmp_path):
    table, wrist = run
    results = []
    for name, reference in (("true", table["hr"]), ("nonsense", 200 - table.index % 90)):
        table.assign(hr=wrist, hr_reference=reference).to_csv(tmp_path / f"{name}.csv", index=False)
        results.append(score_pairs(read_cohort([tmp_path / f"{name}.csv"]), Engine(load_predictor()), keep=1))
    first, second = (result.worst[0][0] for result in results)
    assert "hr_reference" not in first.raw.channels
    assert np.array_equal(first.suspect, second.suspect) and np.array_equal(
        first.workout.hr, second.workout.hr
    )


def test_benchmark_scores_pairs_and_labels(hrlab, run, tmp_path):
    table, wrist = run
    table.assign(hr=wrist, hr_reference=table["hr"]).to_csv(tmp_path / "<b>run.csv", index=False)
    workout_id = read_cohort([tmp_path]).entries[0].workout_id
    spans = {"start_s": [600, 1000], "end_s": [900, 1200], "faulty": ["true", "false"]}
    (out := tmp_path / "out").mkdir()
    pd.DataFrame({"workout_id": workout_id} | spans).to_csv(out / "labels.csv", index=False)
    keys = f"out={out}", f"labels={out / 'labels.csv'}", "faults=[]"
    assert hrlab("benchmark", tmp_path / "<b>run.csv", *keys) == 0
    overall = pd.read_csv(out / "paired.csv").iloc[0]
    assert (overall["scope"], overall["bad_s"], overall["harm"]) == ("all", 300, 0)
    assert min(overall["found"], overall["removed"], overall["concordance_after"]) > 0.97
    assert pd.read_csv(out / "labelled.csv").iloc[0][["bad_s", "good_s", "found"]].tolist() == [300, 200, 1]
    page = (out / "report.html").read_text()
    assert (
        "limit of agreement" in page
        and "&lt;b&gt;run.csv" in page
        and page.count("<img") == 1
        and page.count("<svg") == 2
    )


def test_a_wrong_label_names_its_line(tmp_path):
    (tmp_path / "labels.csv").write_text("workout_id,start_s,end_s,faulty\na,0,10,true\na,20,30,maybe\n")
    with pytest.raises(HrlabError, match="line 3: faulty cannot be 'maybe'"):
        Labels(tmp_path / "labels.csv")


def test_real_faults_are_found_and_repaired_without_harm(real_data):
    index = pd.read_csv(real_data / "paired-index.csv")
    files = set(index["file"][index["benchmark"]])
    cohort = read_cohort([real_data / "paired"])
    cohort = replace(cohort, entries=[entry for entry in cohort.entries if entry.file in files])
    results = score_pairs(cohort, Engine(load_predictor(), RegimeDetector()))
    overall = results.table.iloc[0]
    assert overall["n_workouts"] == 25
    assert overall["found"] >= 0.80 and overall["false_alarms"] <= 0.04
    assert overall["removed"] >= 0.45 and overall["harm"] <= 0.003
    bins = results.reliability
    assert np.average(np.abs(bins["predicted"] - bins["observed"]), weights=bins["seconds"]) < 0.05


def test_the_benchmark_can_hide_the_history(hrlab, real_data, tmp_path):
    removed = []
    for limit in ("null", "0"):
        keys = "faults=[]", "max_plots=0", f"max_history={limit}", f"out={tmp_path}"
        assert hrlab("benchmark", real_data / "paired/person-a", *keys) == 0
        removed.append(pd.read_csv(tmp_path / "paired.csv")["removed"][0])
    assert removed[0] > removed[1] + 0.1
