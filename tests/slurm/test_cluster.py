import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from hrlab.training.processes import free_port
from tests.docs.tutorial import prepare

SLURM = Path(__file__).parents[2] / "slurm"
SMALL = ("--cpus-per-task=1", "--mem=1G")
LONG_TRAINING = ("model=ode_reduced", "data.batch_size=4", "model.max_epochs=30", "model.patience_epochs=30")


@contextmanager
def one_node_cluster(wait_for):
    """Runs a command against a private one-node cluster, and returns what it prints."""
    if os.geteuid() != 0 or not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        stop = pytest.fail if os.environ.get("HRLAB_REQUIRE_SERVICES") else pytest.skip
        stop("needs root, and slurmctld, slurmd, slurm-client and munge")
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")

        def run(*command, cwd=None, check=True):
            done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=500)
            assert not check or done.returncode == 0, done.stdout + done.stderr
            return done.stdout.strip()

        cluster = subprocess.Popen(
            ["bash", SLURM / "one-node.sh", folder, str(free_port()), str(free_port())]
        )
        try:
            wait_for(Path(folder, "slurmd.pid").exists, 60)
            wait_for(lambda: run("sinfo", "-h", "-o", "%T", check=False) == "idle", 60)
            yield run
        finally:
            cluster.terminate()
            cluster.wait(60)


@pytest.fixture(scope="module")
def slurm(wait_for):
    with one_node_cluster(wait_for) as run:
        yield run


@pytest.fixture
def finish(slurm, wait_for):
    """Wait for a job. Slurm holds a requeued one back for a while, which a test need not sit through."""

    def gone(job):
        state = slurm("squeue", "-h", "-j", job, "-o", "%T %r")
        if state == "PENDING BeginTime":
            time.sleep(2)  # Slurm refuses to start a job within the second in which it revoked its last run
            slurm("scontrol", "update", f"JobId={job}", "StartTime=now", check=False)
        return not state

    def wait(job):
        wait_for(lambda: gone(job), 400)
        return slurm("scontrol", "show", "job", job)

    return wait


def test_a_cluster_that_is_stopped_during_a_job_ends_that_job(wait_for, tmp_path):
    pid_file = tmp_path / "pid"
    with one_node_cluster(wait_for) as run:
        run("sbatch", *SMALL, "--wrap", "srun sh -c 'echo $$ > pid; exec sleep 300'", cwd=tmp_path)
        wait_for(lambda: pid_file.exists() and pid_file.read_text())
    assert not Path("/proc", pid_file.read_text().strip()).exists(), "the job outlived the cluster"


def test_a_sweep_runs_and_a_requeued_job_resumes_in_its_folder_and_wandb_run(
    slurm, finish, simulated_folder, tmp_path, wait_for
):
    arguments = "launcher=slurm_cpu", "hydra.launcher.cpus_per_task=1", "seed=0,1", "logger=wandb"
    with subprocess.Popen(
        ["hrlab", "train", simulated_folder, *LONG_TRAINING, *arguments], cwd=tmp_path
    ) as sweep:
        try:
            wait_for(lambda: any(tmp_path.glob("outputs/train/*/0/checkpoints/model/last.ckpt")))
            job = min(slurm("squeue", "-h", "-r", "-o", "%i").split())
            slurm("scancel", "--signal=USR2", job)  # as Slurm does shortly before the time limit
            assert "Restarts=1" in finish(job)
            assert sweep.wait(300) == 0
        finally:
            sweep.kill()
    (folder,) = tmp_path.glob("outputs/train/*")
    assert "Resuming model after epoch" in (folder / "0/train.log").read_text()
    assert [json.loads((folder / job / "metrics.json").read_text())["epochs"] for job in "01"] == [30, 30]
    parts = [run.name for run in folder.glob("0/wandb/offline-run-*/*.wandb")]
    assert len(parts) == 2 and len(set(parts)) == 1


def test_the_ddp_template_requeues_itself_on_the_signal(slurm, finish, simulated_folder, tmp_path, wait_for):
    command = "sbatch", "--parsable", *SMALL, "--nodes=1", SLURM / "ddp.sbatch", simulated_folder
    job = slurm(*command, *LONG_TRAINING[:2], "model.max_epochs=15", cwd=tmp_path)
    out = tmp_path / "outputs/train" / job
    wait_for((out / "checkpoints/model/last.ckpt").exists)
    slurm("scancel", "--signal=USR2", job)
    state = finish(job)
    assert "Restarts=1" in state and "JobState=COMPLETED" in state
    assert "Resuming model after epoch" in (out / "train.log").read_text()
    assert len(pd.read_csv(out / "per_workout.csv")) == 36


def test_the_job_and_array_templates_give_the_same_result(hrlab, slurm, finish, simulated_folder, tmp_path):
    submit = "sbatch", "--parsable", *SMALL
    words = "hrr", simulated_folder, "find_faults=false", "db=null"
    whole = slurm(*submit, SLURM / "job.sbatch", *words, cwd=tmp_path)
    array = slurm(*submit, "--array=0-1", SLURM / "array.sbatch", *words, cwd=tmp_path)
    finish(whole)
    finish(array)
    assert hrlab("merge", tmp_path / "outputs/hrr" / array, f"out={tmp_path / 'merged'}") == 0
    for table in ("recovery_sessions.csv", "intervals.csv"):
        merged = (tmp_path / "merged" / table).read_text()
        assert merged == (tmp_path / "outputs/hrr" / whole / table).read_text() and merged.count("\n") > 20


def test_the_tutorials_sweep_runs_an_outside_model(hrlab, slurm, simulated_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    fetch, *_, sweep, compare = prepare(simulated_folder, tmp_path)
    one_job = "model=convolution", "data.fold=0", "seed=0", "trainer.max_epochs=1"
    assert hrlab(*fetch) == 0
    printed = slurm(
        "hrlab", *sweep, *one_job, "hydra.launcher.partition=test", "hydra.launcher.cpus_per_task=1"
    )
    assert "1 of 1 jobs are done" in printed and any(tmp_path.glob("on_slurm/*/wandb/offline-run-*"))
    assert hrlab(*compare) == 0
