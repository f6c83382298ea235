"""The loggers, and above all what a hosted one is never shown. Every planted name holds NAME."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
import pytorch_lightning as pl
from pytorch_lightning.loggers.logger import DummyLogger
from wandb.proto.wandb_internal_pb2 import Record

from hrlab.outputs import read_csv
from hrlab.training.disclosure import Pseudonyms, disclosed_config
from hrlab.training.fit import Fitter

NAME = "zelda"
DATES = (b"2024_0", b"2024-0")  # of the simulated workouts
ODE = ("model=ode_reduced", "data.batch_size=7")
WANDB = ("logger=wandb", "logger.mode=offline")


@pytest.fixture(scope="module", autouse=True)
def staging(tmp_path_factory):
    """Where W&B keeps tables and models until they are uploaded."""
    folder = tmp_path_factory.mktemp("staging")
    with patch.dict(os.environ, WANDB_DATA_DIR=str(folder)):
        yield folder


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, staging):
    """A working folder, a git remote and a cluster account that name someone, and a secret of its own."""
    (folder := tmp_path / f"{NAME}-home").mkdir()
    monkeypatch.chdir(folder)
    subprocess.run(["git", "init", "-q"], check=True)
    subprocess.run(["git", "remote", "add", "origin", str(tmp_path / f"{NAME}.git")], check=True)
    monkeypatch.setenv("SLURM_JOB_USER", NAME)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    shutil.rmtree(staging / "artifacts", ignore_errors=True)


@pytest.fixture
def rides(simulated_folder):
    """Two athletes, a sport with a label of its own, and a file whose error quotes a name."""
    for number, athlete in enumerate(("sim-01", "sim-02")):
        (folder := Path(f"{NAME}-rides/{NAME}-{number}")).mkdir(parents=True)
        for place, file in enumerate(sorted((simulated_folder / athlete).iterdir())[: 8 - 4 * number]):
            table = pd.read_csv(file).assign(sport=f"{NAME}s special" if place else "cycling")
            table.to_csv(folder / file.name, index=False)
    (folder / f"{NAME}.csv").write_text(f"{NAME},age\n1,2\n")
    return folder.parent


def wandb_records(path):
    """The records of a .wandb file, which is a LevelDB log after a 7-byte header."""
    data, position, payload = path.read_bytes(), 7, b""
    while position + 7 <= len(data):
        if (left := -position % 32768) and left < 7:
            position += left
            continue
        size, kind = int.from_bytes(data[position + 4 : position + 6], "little"), data[position + 6]
        payload += data[position + 7 : position + 7 + size]
        position += 7 + size
        if kind in (1, 4):  # a whole record, or its last part
            yield Record.FromString(payload)
            payload = b""


def records_in(out):
    return [record for file in sorted(out.glob("wandb/offline-*/*.wandb")) for record in wandb_records(file)]


def run_in(out):
    return next(record.run for record in records_in(out) if record.HasField("run"))


def config_in(out):
    return {item.key: json.loads(item.value_json) for item in run_in(out).config.update}


def history_in(out):
    return {i.key or i.nested_key[0]: i.value_json for record in records_in(out) for i in record.history.item}


def table_in(out, name):
    (file,) = out.glob(f"wandb/offline-*/files/media/table/{name}_[0-9]*")
    content = json.loads(file.read_text())
    return pd.DataFrame(content["data"], columns=content["columns"])


def leaks(out, staging):
    """The files of a run that hold a name, a workout's date or a path of the job, or that are a plot or weights."""
    files = [file for folder in (out / "wandb", staging) for file in folder.rglob("*") if file.is_file()]
    assert any(file.suffix == ".wandb" for file in files)
    marks = (NAME.encode(), *DATES, sys.prefix.encode(), b"\x89PNG", b"data_offsets", b"torch==")
    found = [f for f in files if any(mark in f.name.encode() + f.read_bytes() for mark in marks)]
    return found + [r for r in records_in(out) if f'"{socket.gethostname()}"' in str(r) or NAME in str(r)]


def test_heart_rate_names_nobody_and_its_tables_can_be_read_back(hrlab, rides, staging):
    out = Path(f"{NAME}-out")
    keys = "start_from=pretrained", "trainer.max_epochs=1", f"read.sport={NAME}", "seed=3"
    shutil.copytree(rides / f"{NAME}-0", rides / f"{NAME}-2")
    for file in (rides / f"{NAME}-2").iterdir():  # so that the odd sport is the second, and has a stage
        pd.read_csv(file).assign(sport="cycling", hr=lambda t: t["hr"] + 3).to_csv(file, index=False)
    assert hrlab("train", rides, *keys, *WANDB, f"out={out}") == 0
    assert leaks(out, staging) == []
    assert run_in(out).display_name == "Kinetic trainer.max_epochs=1 seed=3"
    assert config_in(out)["model"]["learning_rate"] == 0.1

    meaning = read_csv(out / "pseudonyms.csv").set_index("pseudonym")["stands_for"]
    sent, kept = table_in(out, "per_workout"), read_csv(out / "per_workout.csv").set_index("file")
    assert list(sent["mae"]) == pytest.approx(list(kept["mae"][meaning[sent["file"]]]), abs=1e-4)
    assert len(sent) == len(kept) and "cycling" in set(sent["sport"]) and len(table_in(out, "left_out"))
    (stage,) = {key.partition("/")[0] for key in history_in(out)} & set(meaning.index)
    assert meaning[stage].startswith(f"model-{NAME}")


def test_the_setting_sends_names_plots_and_the_model(hrlab, rides, staging):
    out = Path("out")
    keys = *ODE, "trainer.max_epochs=1", *WANDB, "logger.personal_data=true"
    assert hrlab("train", rides, *keys, f"out={out}") == 0
    assert config_in(out)["paths"] == [str(rides)] and "predictions" in history_in(out)
    assert f"{NAME}-0" in set(table_in(out, "athletes")["athlete"])
    (model,) = [record.artifact for record in records_in(out) if record.artifact.type == "model"]
    assert "weights.safetensors" in {entry.path for entry in model.manifest.contents}
    assert {".png", ".json", ".wandb", ".txt"} <= {
        getattr(each, "suffix", "") for each in leaks(out, staging)
    }


def test_faults_name_nobody(hrlab, words, rides, staging):
    out, keys = Path(f"{NAME}-out"), (*words["faults"][1:], f"data.leave_out=[{NAME}-0]")
    assert hrlab("train", rides, *keys, "trainer.max_epochs=1", *WANDB, f"out={out}") == 0
    assert leaks(out, staging) == []
    assert table_in(out, "recordings")["val_loss"].notna().any()


def test_gestures_name_nobody(hrlab, words, staging):
    (simulated, *keys), out = words["gestures"], Path(f"{NAME}-out")
    (folder := Path(f"{NAME}-gestures")).mkdir()
    for file in simulated.glob("train*.csv"):
        text = file.read_text().replace("SUBJ", NAME).replace("SEQ", NAME).replace("Wave hello", NAME)
        (folder / file.name).write_text(text)
    keys += [f"data.schema.reversed_subjects=[{NAME}_000001]", "trainer.max_epochs=1"]
    assert hrlab("train", folder, *keys, *WANDB, f"out={out}") == 0
    assert leaks(out, staging) == []
    assert {"fold0-binary/val/loss", "test/score", "methods", "classes"} <= set(history_in(out))
    sent, kept = table_in(out, "held_out"), read_csv(out / "held_out.csv")
    assert NAME in set(kept["truth"]) and len(sent) == len(kept)
    assert (sent["truth"] == sent["cascade"]).sum() == (kept["truth"] == kept["cascade"]).sum()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("keys", [(), ODE], ids=["fine-tuned", "chosen"])
def test_the_whole_job_names_nobody(hrlab, rides, staging, keys):
    out = Path(f"{NAME}-out")
    assert hrlab("run", rides / f"{NAME}-1", *keys, "trainer.max_epochs=1", *WANDB, f"out={out}") == 0
    assert leaks(out, staging) == [] and len(table_in(out, "per_workout"))


def test_a_parallel_sweep_has_a_run_for_each_job_with_the_same_pseudonyms(rides, staging):
    sweep = (
        "launcher=local",
        "hydra.launcher.n_jobs=2",
        "logger=[csv,wandb]",
        "logger.mode=offline",
        "seed=0,1,2",
    )
    command = ["hrlab", "train", rides, *sweep, *ODE, "trainer.max_epochs=2", f"out={NAME}-sweep"]
    subprocess.run(command, check=True, timeout=400)
    jobs = [Path(f"{NAME}-sweep/{seed}") for seed in range(3)]
    for seed, out in enumerate(jobs):
        assert leaks(out, staging) == []
        assert config_in(out)["seed"] == seed and config_in(out)["solver"] == "exact"
        assert (out / "logs/version_0/metrics.csv").exists()
        assert (
            run_in(out).display_name.startswith("ReducedOde ") and f"seed={seed}" in run_in(out).display_name
        )
        history, metrics = history_in(out), json.loads((out / "metrics.json").read_text())
        assert float(history["test/mae_median"]) == pytest.approx(metrics["test"]["mae_median"])
        assert "val/mae" in history
    assert len({run_in(out).run_id for out in jobs}) == 3
    (group,) = {run_in(out).run_group for out in jobs}
    assert group and len({tuple(table_in(out, "per_workout")["file"]) for out in jobs}) == 1


def test_a_job_stopped_after_training_trains_no_more_and_continues_its_wandb_run(
    hrlab, simulated_folder, tmp_path
):
    arguments = simulated_folder / "sim-01", *ODE, "trainer.max_epochs=2", *WANDB, f"out={tmp_path}"
    with patch("hrlab.pipeline.jobs.close_checkpoints", side_effect=KeyboardInterrupt):
        assert hrlab("train", *arguments) == 130
    with patch.object(pl.Trainer, "fit", side_effect=AssertionError("trained again")):
        assert hrlab("train", *arguments) == 0
    assert [file.name for file in (tmp_path / "checkpoints").rglob("*.*")] == ["final.ckpt"]

    records = records_in(tmp_path)
    runs = [record.run for record in records if record.HasField("run")]
    assert len(runs) >= 2 and len({run.run_id for run in runs}) == 1 and all(run.resume for run in runs)
    steps = [record.history.step.num for record in records if record.HasField("history")]
    assert len(steps) > 8 and steps == list(range(len(steps)))


def test_keys_that_are_not_listed_are_not_disclosed():
    config = {
        "owner": NAME,
        "model": {"width": 8, "widths": [4, 8], "weights": f"/home/{NAME}", "athletes": [NAME]},
        "data": {"batch_size": 4, "leave_out": [1601], "subject": 1601, "weights": {NAME: 2}},
        "transforms": {"drop": {"athlete": 1601}},
    }
    assert disclosed_config(config) == {"model": {"width": 8, "widths": [4, 8]}, "data": {"batch_size": 4}}


def test_columns_that_are_not_listed_are_not_disclosed_and_nor_is_the_order():
    table = pd.DataFrame({"athlete": range(20), "mae": range(20), "hr": 150, "day": 19723, NAME: "x"})
    shown = Pseudonyms().table(table)
    assert list(shown) == ["athlete", "mae"] and sorted(shown["mae"]) == list(range(20)) != list(shown["mae"])


def test_a_pseudonym_rests_on_the_users_secret(tmp_path, monkeypatch, caplog):
    first = Pseudonyms().of(NAME)
    assert Pseudonyms().of(NAME) == first
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "another user"))
    assert Pseudonyms().of(NAME) != first
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "file"))
    assert Pseudonyms().of(NAME) != Pseudonyms().of(NAME) and "cannot be written" in caplog.text


class Elsewhere(DummyLogger):
    def log_hyperparams(self, params):
        self.params = params


def test_only_a_logger_that_is_known_to_be_local_gets_the_whole_config(tmp_path):
    local = {"_target_": "pytorch_lightning.loggers.CSVLogger"}
    fitter = Fitter(tmp_path, logger={"local": local, "other": {"_target_": f"{__name__}.Elsewhere"}})
    with fitter.running({"paths": [NAME], "seed": 1}):
        pass
    assert NAME in next(tmp_path.rglob("hparams.yaml")).read_text()
    assert fitter._loggers[1].params == {"seed": 1}
