"""What `hrlab train` does alike for heart rate, faults and gestures."""

import json
from pathlib import Path

import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

from hrlab.anomalies.regimes.network import load_network
from hrlab.gestures import load_model
from hrlab.training.model_folder import NETWORKS
from tests.training.own import Killer

OWN = "tests.training.own"
LEARNING_RATE = {"gestures": "model.optimisation.learning_rate"}


def weights(out):
    return load_file(out / "model/weights.safetensors")


def metrics(out):
    return json.loads((out / "metrics.json").read_text())


def last_line(capsys):
    return capsys.readouterr().err.splitlines()[-1]


def test_a_killed_job_resumes_to_the_same_weights(task, train, tmp_path, monkeypatch, capsys):
    keys = [f"+trainer.callbacks=[{{_target_:{OWN}.Killer}}]", *["data.folds=[0,1]"] * (task == "gestures")]
    assert train(task, tmp_path / "whole", *keys) == 0
    for epochs in (
        (1, 2, 3, 1) if task == "gestures" else (1,)
    ):  # within a stage, between two, and in the next fold
        monkeypatch.setattr(Killer, "epochs_left", epochs)
        with pytest.raises(SystemExit):
            train(task, tmp_path / "killed", *keys)
    assert train(task, tmp_path / "killed", *keys) == 0
    assert "Resuming" in capsys.readouterr().out
    torch.testing.assert_close(weights(tmp_path / "killed"), weights(tmp_path / "whole"), rtol=0, atol=0)


def test_a_job_that_diverges_says_so_and_writes_no_model(task, train, tmp_path, capsys):
    assert train(task, tmp_path, f"{LEARNING_RATE.get(task, 'model.learning_rate')}=1000") == 1
    assert "training diverged" in last_line(capsys)
    assert not (tmp_path / "model").exists() and not (tmp_path / "metrics.json").exists()


def test_a_quick_run_with_two_loggers_and_the_profiler(task, train, tmp_path):
    assert train(task, tmp_path, "debug=[quick,profiler]", "logger=[csv,tensorboard]") == 0
    logged = pd.read_csv(tmp_path / "logs/version_0/metrics.csv")
    assert set(logged.filter(regex="epoch$").stack().dropna()) == {0}
    (events,) = tmp_path.glob("tensorboard/events.*")
    assert b"val/loss" in events.read_bytes()
    reports = list(tmp_path.glob("fit-profile-*.txt"))
    assert reports and all("training_step" in report.read_text() for report in reports)


def test_one_batch_is_learned_by_heart(task, train, tmp_path):
    faster = ["model.optimisation.learning_rate=0.05", "model.imputer=null", "model.binary=null"]
    assert (
        train(task, tmp_path, "debug=overfit", "trainer.max_epochs=15", *faster * (task == "gestures")) == 0
    )
    losses = (
        pd.read_csv(tmp_path / "logs/version_0/metrics.csv").filter(like="train/loss").iloc[:, 0].dropna()
    )
    assert len(losses) == 15 and losses.iloc[-1] < 0.9 * losses.iloc[0]


def test_fine_tuning_starts_from_the_stored_weights_and_keeps_the_scaling(task, train, tmp_path, capsys):
    first, second = tmp_path / "first", tmp_path / "second"
    assert train(task, first) == 0
    other_data = {"heart_rate": "data.fractions=[0.4,0.3,0.3]", "gestures": "data.folds=[1]"}.get(
        task, "seed=1"
    )
    assert train(task, second, f"start_from={first}", other_data, "optimizer.lr=1e-5") == 0
    before, after = weights(first), weights(second)
    scaling = [name for name in before if "scaler" in name or name.endswith(("_mean", "_sd"))]
    assert scaling and all(
        torch.equal(before[name], after[name]) for name in scaling if "running_" not in name
    )
    learned = [name for name in before if name.endswith("weight")]
    assert 0 < max(float((before[name] - after[name]).abs().max()) for name in learned) < 1e-3
    if task == "gestures":
        assert "was trained on the test subjects" in capsys.readouterr().out
    assert train(task, first, f"start_from={first}") == 1
    assert "choose another out" in last_line(capsys)


@pytest.mark.parametrize(
    ("task", "network", "use"),
    [("gestures", "Pooled", "predict model_dir="), ("faults", "Shallow", "clean detector.weights=")],
)
def test_a_network_of_your_own_is_stored_and_used(
    task, network, use, train, hrlab, words, tmp_path, monkeypatch, capsys, undrawn
):
    setting = "width=5" if task == "gestures" else "kernel=5"
    assert (
        train(task, tmp_path / "a", f"+model.network._target_={OWN}.{network}", f"+model.network.{setting}")
        == 0
    )
    assert any(
        name.endswith("convolution.weight") and 5 in w.shape[::2]
        for name, w in weights(tmp_path / "a").items()
    )
    command, key = use.split()
    arguments = words[task][0], f"{key}{tmp_path / 'a'}", f"out={tmp_path / 'b'}"
    with monkeypatch.context() as unknown:
        unknown.delitem(NETWORKS, f"{OWN}.{network}")
        assert hrlab(command, *arguments) == 1
        assert "add plugins=" in last_line(capsys)
    assert hrlab(command, *arguments, f"plugins=[{OWN}]", f"out={tmp_path / 'c'}") == 0


def test_a_finished_job_is_not_overwritten_unannounced(train, tmp_path, capsys):
    assert train("heart_rate", tmp_path, "trainer.max_epochs=1") == 0
    first = weights(tmp_path)
    assert "starts again" not in capsys.readouterr().out
    assert train("heart_rate", tmp_path) == 0
    assert "starts again from epoch 0" in capsys.readouterr().out
    torch.testing.assert_close(load_file(tmp_path / "previous_model/weights.safetensors"), first)
    assert metrics(tmp_path)["epochs"] == 2


@pytest.mark.parametrize(
    ("task", "key", "message"),
    [
        ("heart_rate", "model.channels=[power,hr]", "hr is the target"),
        ("heart_rate", "optimizer._target_=torch.optim.Nothing", "cannot be imported"),
        ("heart_rate", "+optimizer.speed=3", "bad optimizer config"),
        ("heart_rate", "+scheduler.gamma=0.5", "needs a scheduler"),
        ("heart_rate", "+trainer.callbacks=[EarlyStopping]", "not a Lightning callback"),
        (
            "heart_rate",
            "+callbacks.stop={_target_:pytorch_lightning.callbacks.EarlyStopping,monitor:x}",
            "`x`",
        ),
        ("heart_rate", "+trainer.logger=false", "logger=none"),
        ("heart_rate", "+trainer.enable_checkpointing=false", "bad trainer config"),
        ("heart_rate", "logger._target_=builtins.dict", "not a Lightning logger"),
        ("heart_rate", "data._target_=types.SimpleNamespace", "lacks setup, rows"),
        ("heart_rate", "start_from=nowhere", "point start_from at"),
        ("heart_rate", "start_from=pretrained", "holds Kinetic, and not ReducedOde"),
        ("gestures", "start_from=pretrained", "no pretrained gesture model"),
        ("faults", "+model.network._target_=torch.nn.Identity", "must extend"),
    ],
)
def test_a_mistake_gets_one_line(task, key, message, train, tmp_path, capsys):
    assert train(task, tmp_path, key) == 1
    assert message in last_line(capsys)


def test_a_stored_network_of_your_own_still_opens():
    network = load_network(Path(__file__).parent / "own_fault_network")  # never regenerate it
    assert network.convolution.kernel_size == (1,) and (network.convolution.bias == 0.5).all()


def test_a_stored_gesture_network_of_your_own_still_predicts_the_same():
    stored = Path(__file__).parent / "own_gesture_network"  # trained on simulated data; never regenerate it
    model = load_model(stored)
    found = model.predict(
        model.read(Path(__file__).parents[1] / "gestures/model_format_1/test.csv.gz").sequences
    )
    pd.testing.assert_frame_equal(found, pd.read_csv(stored / "expected.csv"), check_dtype=False, atol=1e-3)


def test_a_gesture_model_is_tuned_for_other_gestures(train, tmp_path):
    assert train("gestures", tmp_path / "a", "trainer.max_epochs=1") == 0
    keys = f"start_from={tmp_path / 'a'}", "data.schema.targets=['Neck - scratch']", "optimizer.lr=1e-6"
    assert train("gestures", tmp_path / "b", "trainer.max_epochs=1", *keys) == 0
    before, after = weights(tmp_path / "a"), weights(tmp_path / "b")
    moved = {name for name in before if "weight" in name and (before[name] - after[name]).abs().max() > 1e-3}
    assert moved == {"0.binary.head.4.weight", "0.classifier.fusion.4.weight"}
