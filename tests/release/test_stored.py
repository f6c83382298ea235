"""What each release stored still opens. The examples were written by those releases, and are never edited."""

import contextlib
import dataclasses
import json
import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

from hrlab import clean, open_run
from hrlab.anomalies import RegimeDetector, load_thresholds

RELEASES = {name: Path(__file__).with_name(name) for name in ("0.1.0", "afc8b46", "44785b1")}
each_release = pytest.mark.parametrize("release", RELEASES)
EPOCHS, EPOCHS_BEFORE_THE_STOP = 3, 2


def training_command(model):
    return f"train rides model={model} trainer.max_epochs={EPOCHS} out={model}"


@each_release
def test_a_model_folder_opens_with_its_thresholds(release):
    stored = json.loads((RELEASES[release] / "model/thresholds.json").read_text())
    assert stored.pop("format_version") == 1 and stored["n_workouts"] > 0
    opened = json.loads(json.dumps(dataclasses.asdict(load_thresholds(RELEASES[release] / "model"))))
    assert {key: opened[key] for key in stored} == stored


@pytest.mark.parametrize("model", ["kinetic", "ode_reduced"])
@each_release
def test_an_interrupted_training_resumes(hrlab, release, model, inputs, capsys):
    shutil.rmtree(inputs / model, ignore_errors=True)
    out = shutil.copytree(RELEASES[release] / model, inputs / model)
    stored = torch.load(out / "checkpoints/model/last.ckpt", weights_only=True)
    assert stored["callbacks"]["Keeper"]["format_version"] == 1
    with contextlib.chdir(inputs):
        assert hrlab(*training_command(model).split()) == 0
    assert f"Resuming model after epoch {EPOCHS_BEFORE_THE_STOP}" in capsys.readouterr().out
    assert json.loads((out / "metrics.json").read_text())["epochs"] == EPOCHS
    logged = pd.read_csv(out / "logs/version_0/metrics.csv")
    assert set(logged["epoch"].dropna()) == {EPOCHS_BEFORE_THE_STOP}

    final = torch.load(out / "checkpoints/model/final.ckpt", weights_only=True)
    steps = [float(saved["optimizer_states"][0]["state"][0]["step"]) for saved in (stored, final)]
    assert steps[1] / steps[0] == EPOCHS / EPOCHS_BEFORE_THE_STOP
    assert stored["state_dict"].keys() <= load_file(out / "model/weights.safetensors").keys()


@pytest.mark.parametrize("change", ["seed=1", "+trainer.gradient_clip_val=0.5"])
def test_another_job_does_not_resume_it(hrlab, change, inputs, tmp_path, capsys):
    out = shutil.copytree(RELEASES["0.1.0"] / "ode_reduced", tmp_path / "out")
    with contextlib.chdir(inputs):
        assert hrlab(*f"{training_command('ode_reduced')} {change} out={out}".split()) == 0
    printed = capsys.readouterr().out
    assert f"{change.strip('+').partition('=')[0]} was" in printed and "starting afresh" in printed


def test_a_fault_network_folder_opens(inputs):
    tuned = RegimeDetector(weights=str(RELEASES["afc8b46"] / "fault_network"))
    (found,) = clean(inputs / "faulty", detector=tuned).findings.itertuples()
    assert (found.kind, found.start_s, found.end_s) == ("half", 600, 800)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("release", ["afc8b46", "44785b1"])
def test_a_reviewed_folder_opens_and_is_carried_on_from_another_directory(
    hrlab, release, inputs, tmp_path, monkeypatch
):
    out = shutil.copytree(RELEASES[release] / "reviewed", tmp_path / "reviewed")
    shutil.copytree(inputs / "faulty", tmp_path / "faulty")
    facts = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(facts | {"cwd": str(tmp_path)}))
    with contextlib.closing(sqlite3.connect(tmp_path / "hrlab.sqlite")) as store:
        store.executescript((RELEASES[release] / "reviewed.sql").read_text())
    monkeypatch.chdir(inputs)

    review = open_run(out).workout("ride")
    assert [f.kind for f in review.undecided.findings] == ["half"]  # from undecided/
    assert [f.kind for f in review.cleaned.findings] == ["marked"]
    assert hrlab(*f"clean {tmp_path / 'faulty'} out={out} format=parquet".split()) == 0
    assert pd.read_csv(out / "findings.csv")["decision"].tolist() == ["span-2"]
    assert [file.name for file in (out / "cleaned").iterdir()] == ["ride.parquet"]  # .progress listed the CSV


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(("command", "name"), [("train", "transformed"), ("run", "run")])
def test_a_stored_config_with_moved_classes_and_dropped_keys_is_repeated(
    hrlab, command, name, inputs, tmp_path
):
    with contextlib.chdir(inputs):
        assert hrlab(command, f"rerun={RELEASES['44785b1'] / name}", f"out={tmp_path}") == 0
    assert json.loads((tmp_path / "metrics.json").read_text())["model"] == "Ridge"
