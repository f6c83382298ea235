import contextlib
import json
import os
import signal
import subprocess
from statistics import fmean

import numpy as np
import pandas as pd
import pytest
import torch

from hrlab import compare

ODE = ("model=ode_reduced", "data.batch_size=7")
LONG = (*ODE, "trainer.max_epochs=15")


def scores(out):
    return pd.read_csv(out / "per_workout.csv").set_index("file")["mae"]


def logged(out, column):
    return pd.concat(map(pd.read_csv, sorted(out.glob("logs/*/metrics.csv"))))[column].dropna().to_numpy()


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


def test_a_trial_covers_its_seeds_and_only_the_winner_is_tested(
    hrlab, simulated_folder, tmp_path, undrawn, capsys
):
    search = (
        simulated_folder / "sim-01",
        "experiment=search",
        "hydra.sweeper.n_trials=2",
        "trainer.max_epochs=1",
    )
    assert hrlab("train", *search, "seed=4,5", "model.step_s=20", f"out={tmp_path}") == 0

    def metrics(job):
        return [json.loads((tmp_path / job / seed / "metrics.json").read_text()) for seed in ("", "seed-5")]

    errors = {job: fmean(own["val"]["mae_mean"] for own in metrics(job)) for job in ("0", "1", "winner/0")}
    assert errors["0"] != errors["1"] and errors["winner/0"] == min(errors["0"], errors["1"])
    assert f"best_value: {errors['winner/0']}" in (tmp_path / "optimization_results.yaml").read_text()
    assert ["test" in own for job in errors for own in metrics(job)] == [False] * 4 + [True] * 2
    assert compare(tmp_path).table[["model", "n_seeds"]].to_numpy().tolist() == [["ode_reduced tuned", 2]]
    assert len(compare(tmp_path, split="val").table) == 3
    assert hrlab("train", *search, "data.truth=recorded,transformed", f"out={tmp_path}") == 1
    assert "cannot be searched" in capsys.readouterr().err
