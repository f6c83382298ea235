"""Evaluation of gesture models and fault networks."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import torch

from hrlab import HrlabError, evaluate
from hrlab.anomalies.regimes.network import load_network
from hrlab.gestures import competition_score, load_model, simulate

STORED = Path(__file__).parents[1] / "gestures/model_format_1"


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    """Three simulated subjects, and one sequence of a gesture that no model knows."""
    folder = tmp_path_factory.mktemp("labelled")
    simulate(folder, n_subjects=3, sequences_each=18)
    rows = pd.read_csv(folder / "train.csv")
    rows.loc[rows["sequence_id"] == rows["sequence_id"][0], "gesture"] = "Juggling"
    rows.to_csv(folder / "train.csv", index=False)
    return folder


def test_a_gesture_model_is_scored_on_what_it_predicts(hrlab, labelled, tmp_path, undrawn):
    model = load_model(STORED)
    subjects = sorted(set(pd.read_csv(labelled / "train.csv", usecols=["subject"])["subject"]))
    model.members[0].trained_on = subjects[:1]
    model.save(tmp_path / "saved")
    assert hrlab("evaluate", labelled, f"model_dir={tmp_path / 'saved'}", f"out={tmp_path / 'e'}") == 0
    table = pd.read_csv(tmp_path / "e/per_workout.csv")
    predicted = model.predict(model.read(labelled / "train.csv").sequences).set_index("sequence_id")[
        "gesture"
    ]
    assert len(table) == 53 and list(table["predicted"]) == list(predicted[table["sequence_id"]])
    metrics = json.loads((tmp_path / "e/metrics.json").read_text())
    score = competition_score(table["truth"], table["predicted"], model.schema.targets)
    assert metrics["score"] == pytest.approx(score) and metrics["athletes_in_training"] == subjects[:1]
    assert "Juggling" in (tmp_path / "e/left_out.csv").read_text()
    assert "simulated" in (tmp_path / "e/report.html").read_text()
    assert hrlab("compare", tmp_path / "e", f"out={tmp_path / 'c'}") == 0
    assert pd.read_csv(tmp_path / "c/comparison.csv")["score"][0] == pytest.approx(score, abs=1e-4)


def test_a_gesture_folder_that_lists_no_subjects_says_so(labelled):
    assert evaluate(labelled, model_dir=STORED).trained_on() is None
    with pytest.raises(HrlabError, match="holds a gestures model"):
        evaluate(labelled, model_dir=STORED, task="faults")


def test_the_shipped_fault_network_beats_a_spoiled_one(hrlab, simulated_folder, tmp_path, undrawn):
    for athlete in ("sim-01", "sim-02"):
        (tmp_path / "in" / athlete).mkdir(parents=True)
        for file in sorted((simulated_folder / athlete).iterdir())[:2]:
            shutil.copy(file, tmp_path / "in" / athlete)
    table = pd.read_csv(paired := min((tmp_path / "in/sim-01").iterdir()))
    table.assign(hr_reference=table["hr"], hr=table["hr"] - 35 * (table.index < 300)).to_csv(
        paired, index=False
    )
    network = load_network()
    torch.nn.init.zeros_(network.head.weight)
    network.trained_on = ["sim-02"]
    network.save(tmp_path / "spoiled")
    shipped = evaluate(tmp_path / "in", task="faults", out=tmp_path / "out/shipped")
    spoiled = evaluate(tmp_path / "in", model_dir=tmp_path / "spoiled", out=tmp_path / "out/spoiled")
    assert shipped.metrics["n_workouts"] == 4 and len(shipped.per_workout) == 5
    assert shipped.metrics["val_loss"] < spoiled.metrics["val_loss"] / 2
    assert (shipped.trained_on(), spoiled.trained_on()) == ([], ["sim-02"])
    assert hrlab("compare", tmp_path / "out", f"out={tmp_path / 'c'}") == 0
    compared = sorted(pd.read_csv(tmp_path / "c/comparison.csv")["val_loss_mean"])
    assert compared == pytest.approx([each.metrics["val_loss_mean"] for each in (shipped, spoiled)], abs=1e-3)
