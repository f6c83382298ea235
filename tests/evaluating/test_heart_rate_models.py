import json
import shutil

import numpy as np
import pandas as pd
import pytest

from hrlab import HrlabError, evaluate, read, train
from hrlab.kinds.provenance import signature

FOLD = ["data.protocol=by_athlete", "data.n_folds=3", "data.fold=1"]


@pytest.fixture(scope="module")
def trained(hrlab, simulated_folder, tmp_path_factory):
    """A model of rides that never saw sim-02."""
    out = tmp_path_factory.mktemp("trained")
    keys = "model=ridge", "transforms.select.sports=[cycling]", f"out={out}"
    assert hrlab("train", simulated_folder, *FOLD, *keys) == 0
    return out


def test_a_saved_model_scores_as_it_did_in_training(
    hrlab, trained, simulated_folder, tmp_path, capsys, undrawn
):
    assert hrlab("evaluate", simulated_folder, f"model_dir={trained}", f"out={tmp_path / 'e'}") == 0
    assert "trained on 2 of these 3 athletes: sim-01, sim-03" in capsys.readouterr().out
    before, now = (pd.read_csv(folder / "per_workout.csv") for folder in (trained, tmp_path / "e"))
    assert set(before) <= set(now) and len(now) == 36
    both = before.merge(now, on="workout_id", suffixes=("", "_now"))
    assert len(both) == len(before) and np.allclose(both["mae"], both["mae_now"], atol=2e-3)
    assert both["workout_in_training"].equals(both["split"] != "test")
    assert now["unseen_sport"].equals(now["sport"] == "running")  # no pretrained model answers in its place
    metrics = json.loads((tmp_path / "e/metrics.json").read_text())
    assert metrics["athletes_in_training"] == ["sim-01", "sim-03"]
    assert metrics["test"]["mae_low"] is None  # three people are too few
    assert metrics["unseen_athletes"]["n_workouts"] == 12
    assert "sim-02" in (tmp_path / "e/report.html").read_text()
    assert hrlab("compare", trained, tmp_path / "e", f"out={tmp_path / 'c'}") == 0
    medians = pd.read_csv(tmp_path / "c/comparison.csv")["mae_median"]
    assert len(medians) == 2 and medians[0] == pytest.approx(medians[1], abs=2e-3)


def test_one_athletes_folder_is_recognised_too(trained, simulated_folder):
    table = evaluate(simulated_folder / "sim-01", model_dir=trained).per_workout
    assert list(table["workout_in_training"]) == list(table["sport"] == "cycling")


def test_a_split_chooses_what_is_scored_and_history_can_be_limited(trained, simulated_folder):
    data = {"split_file": trained / "model/split.csv", "score": "val"}
    table = evaluate(simulated_folder, model_dir=trained, data=data).per_workout
    listed = pd.read_csv(data["split_file"]).query("split == 'val'")
    assert list(table["workout_id"]) == list(listed["workout_id"]) and table["n_history"].min() > 1
    cold = evaluate(simulated_folder, model_dir=trained, data=data | {"test_history": 0}).per_workout
    assert (cold["n_history"] == 0).all() and cold["mae"].mean() > table["mae"].mean()


def test_the_pretrained_models_score_a_dataframe_and_write_nothing(simulated_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = read(simulated_folder / "sim-01")[:3].to_frame()
    frame.loc[frame["workout_id"] == frame["workout_id"][0], "hr"] = np.nan
    result = evaluate(frame)
    assert len(result.to_frame()) == 2 and list(result.left_out["reason"]) == ["no heart rate"]
    assert result.trained_on() == [] and "one person" in repr(result) and not list(tmp_path.iterdir())


def test_a_pretrained_model_knows_its_athletes_by_their_recordings(real_data, simulated_folder, tmp_path):
    runs = sorted((real_data / "running/runner-1").iterdir())
    for name, files in {"first": runs[:1], "last": runs[-1:]}.items():
        (tmp_path / name).mkdir()
        shutil.copy(files[0], tmp_path / name / "run.csv.gz")
    (tmp_path / "runner-1").mkdir()
    shutil.copy(min((simulated_folder / "sim-01").iterdir()), tmp_path / "runner-1")
    result = evaluate(tmp_path)
    assert result.trained_on() == ["first", "last"]
    assert list(result.per_workout["workout_in_training"]) == [True, False, False]
    keys = {"start_from": "pretrained", "trainer.max_epochs": 1}
    tuned = train(simulated_folder / "sim-02", out=tmp_path / ".tuned", **keys)
    assert evaluate(tmp_path, model_dir=tuned.folder).trained_on() == ["first", "last"]


def test_a_signature_ignores_gaps_and_the_rate_of_sampling():
    hr = np.random.default_rng(0).integers(100, 150, 200).astype(float)
    assert signature(hr) == signature(np.r_[0, np.nan, np.repeat(hr, 2)]) != signature(hr + 1)
    assert signature(hr[:50]) not in ("", signature(hr[:49]), signature(hr)) and signature(hr * np.nan) == ""


def test_a_fine_tuned_model_knows_whom_its_start_was_trained_on(trained, simulated_folder, tmp_path, undrawn):
    keys = {"start_from": trained, "model": "ridge", "transforms.select.sports": ["cycling"]}
    tuned = train(simulated_folder / "sim-02", out=tmp_path / "tuned", **keys)
    result = evaluate(simulated_folder, model_dir=tuned.model_dir)
    assert result.trained_on() == ["sim-01", "sim-02", "sim-03"]
    assert result.per_workout.groupby("athlete")["workout_in_training"].any().all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data": {"score": "test"}}, "needs a split"),
        ({"data": {"test_history": -1}}, "0 or more"),
        ({"task": "gestures"}, "no pretrained gesture model"),
        ({"task": "faults", "data": {"test_history": 1}}, "data.test_history does not act on a faults model"),
        ({"faults": {"labels": "spans.csv"}}, "faults does not act on a heart_rate model"),
        ({"transforms.select.sports": ["rowing"]}, "no workout can be scored"),
    ],
)
def test_a_setting_acts_or_is_refused(keys, message, simulated_folder):
    with pytest.raises(HrlabError, match=message):
        evaluate(simulated_folder, **keys)


def test_a_start_that_is_damaged_or_gone_lets_nobody_pass_as_unseen(
    real_data, simulated_folder, tmp_path, undrawn
):
    keys = {"trainer.max_epochs": 0}
    first = train(simulated_folder / "sim-01", start_from="pretrained", out=tmp_path / "first", **keys)
    second = train(simulated_folder / "sim-02", start_from=first.folder, out=tmp_path / "second", **keys)
    run = min((real_data / "running/runner-1").iterdir())  # which the pretrained model learned from
    assert evaluate(run, model_dir=second.folder).trained_on()
    (first.model_dir / "model.json").write_text("{")
    with pytest.raises(HrlabError, match="is damaged"):
        evaluate(run, model_dir=second.folder)
    shutil.rmtree(first.folder)
    assert evaluate(run, model_dir=second.folder).trained_on() is None
    assert evaluate(simulated_folder, model_dir=second.folder).trained_on() == ["sim-01", "sim-02"]
