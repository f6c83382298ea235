import contextlib
import json
import os
import signal
import subprocess
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import pytorch_lightning as pl
import torch
from wandb.proto.wandb_internal_pb2 import Record

from hrlab.commands import train

ODE = ("model=ode_reduced", "data.batch_size=7")
LONG = (*ODE, "trainer.max_epochs=15")


def scores(out):
    return pd.read_csv(out / "per_workout.csv").set_index("file")["mae"]


def logged(out, column):
    return pd.concat(map(pd.read_csv, sorted(out.glob("logs/*/metrics.csv"))))[column].dropna().to_numpy()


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


def test_two_processes_give_the_metrics_of_one(simulated_folder, tmp_path):
    sweep = ["hrlab", "train", simulated_folder, "-m", *ODE, "trainer=ddp", "trainer.accelerator=cpu"]
    subprocess.run(
        [*sweep, "trainer.devices=2,1", "trainer.max_epochs=3", f"out={tmp_path}"], check=True, timeout=400
    )
    two, one = tmp_path / "0", tmp_path / "1"
    assert scores(two).index.is_unique and len(scores(two)) == 36
    np.testing.assert_allclose(scores(two), scores(one), atol=0.01)
    for column in ("val/mae", "train/loss"):
        np.testing.assert_allclose(logged(two, column), logged(one, column), rtol=1e-3)


@pytest.fixture(scope="module")
def never_stopped(hrlab, simulated_folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    assert hrlab("train", simulated_folder, *LONG, f"out={out}") == 0
    return scores(out)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "terminate"])
def test_a_stopped_job_resumes_to_the_same_model(
    how, never_stopped, hrlab, simulated_folder, tmp_path, wait_for, capsys
):
    arguments = [simulated_folder, *LONG]
    out, last = tmp_path / "stopped", tmp_path / "stopped/checkpoints/model/last.ckpt"
    with subprocess.Popen(["hrlab", "train", *arguments, f"out={out}"]) as job:
        wait_for(last.exists)
        job.send_signal(how)
    assert job.returncode != 0 and not (out / "model").exists()
    assert torch.load(last, weights_only=True)["callbacks"]["Keeper"]["format_version"] == 1

    assert hrlab("train", *arguments, f"out={out}") == 0
    assert "Resuming model after epoch" in capsys.readouterr().out
    np.testing.assert_allclose(scores(out), never_stopped, atol=1e-3)
    assert not last.exists()


def test_only_the_same_job_resumes_a_checkpoint(hrlab, simulated_folder, tmp_path, capsys):
    arguments = simulated_folder / "sim-01", *ODE, "trainer.max_epochs=2", f"out={tmp_path}"
    final = tmp_path / "checkpoints/model/final.ckpt"
    assert hrlab("train", *arguments) == 0
    first = scores(tmp_path)
    for seed, message in ((0, "Resuming"), (1, "starting afresh")):
        final.replace(final.with_name("last.ckpt"))
        assert hrlab("train", *arguments, f"seed={seed}") == 0
        assert message in capsys.readouterr().out
        assert scores(tmp_path).equals(first) == (seed == 0)


def test_a_job_stopped_after_training_trains_no_more_and_continues_its_wandb_run(
    hrlab, simulated_folder, tmp_path
):
    def stopped_at_the_end(config, out):
        finish(config, out)
        raise KeyboardInterrupt

    finish = train.main
    arguments = simulated_folder / "sim-01", *ODE, "trainer.max_epochs=2", "logger=wandb", f"out={tmp_path}"
    with patch.object(train, "main", stopped_at_the_end):
        assert hrlab("train", *arguments) == 130
    with patch.object(pl.Trainer, "fit", side_effect=AssertionError("trained again")):
        assert hrlab("train", *arguments) == 0
    assert [file.name for file in (tmp_path / "checkpoints").rglob("*.*")] == ["final.ckpt"]

    records = [
        record for file in sorted(tmp_path.glob("wandb/offline-*/*.wandb")) for record in wandb_records(file)
    ]
    runs = [record.run for record in records if record.HasField("run")]
    assert len(runs) >= 2 and len({run.run_id for run in runs}) == 1 and all(run.resume for run in runs)
    steps = [record.history.step.num for record in records if record.HasField("history")]
    assert len(steps) > 8 and steps == list(range(len(steps)))


def test_two_processes_stop_on_sigterm(simulated_folder, tmp_path, wait_for):
    ddp = "trainer=ddp", "trainer.accelerator=cpu", "model.max_epochs=9999", "model.patience_epochs=9999"
    command = ["hrlab", "train", simulated_folder, *ODE, *ddp, f"out={tmp_path}"]
    with subprocess.Popen(command, process_group=0) as job:
        try:
            wait_for((tmp_path / "checkpoints/model/last.ckpt").exists)
            os.killpg(job.pid, signal.SIGTERM)
            assert job.wait(60) == 128 + signal.SIGTERM
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)


def test_a_parallel_sweep_has_an_offline_wandb_run_for_each_job(simulated_folder, tmp_path):
    sweep = [
        "launcher=local",
        "hydra.launcher.n_jobs=2",
        "logger=[csv,wandb]",
        "logger.mode=offline",
        "seed=0,1,2",
    ]
    command = [
        "hrlab",
        "train",
        simulated_folder / "sim-01",
        *sweep,
        *ODE,
        "trainer.max_epochs=2",
        f"out={tmp_path}/sweep",
    ]
    subprocess.run(command, check=True, timeout=400)
    ids = set()
    for seed in range(3):
        out = tmp_path / "sweep" / str(seed)
        (file,) = out.glob("wandb/offline-run-*/*.wandb")
        records = list(wandb_records(file))
        (run,) = [record.run for record in records if record.HasField("run")][:1]
        config = {item.key: json.loads(item.value_json) for item in run.config.update}
        assert config["seed"] == seed and config["model"]["solver"] == "exact"
        assert config["out"] == str(out) and (out / "logs/version_0/metrics.csv").exists()
        assert run.display_name.startswith(f"sweep/{seed} ") and f"seed={seed}" in run.display_name
        assert run.run_group == f"{tmp_path.name}/sweep"
        history = {i.key or i.nested_key[0]: i.value_json for record in records for i in record.history.item}
        metrics = json.loads((out / "metrics.json").read_text())
        assert float(history["test/mae_median"]) == pytest.approx(metrics["test"]["mae_median"])
        assert {"val/mae", "per_workout", "predictions"} <= set(history)
        (model,) = [record.artifact for record in records if record.artifact.type == "model"]
        assert "weights.safetensors" in {entry.path for entry in model.manifest.contents}
        ids.add(run.run_id)
    assert len(ids) == 3


def test_an_optuna_search_minimises_validation_error(hrlab, simulated_folder, tmp_path):
    search = "experiment=search", "hydra.sweeper.n_trials=3", "trainer.max_epochs=1"
    assert hrlab("train", simulated_folder / "sim-01", *search, f"out={tmp_path}") == 0
    errors = [json.loads(file.read_text())["val"]["mae_mean"] for file in tmp_path.glob("*/metrics.json")]
    assert len(set(errors)) == 3
    assert f"best_value: {min(errors)}" in (tmp_path / "optimization_results.yaml").read_text()
