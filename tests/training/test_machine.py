"""Threads, signals and devices."""

import os
import signal
import subprocess
from unittest.mock import patch

import joblib
import pytest
import pytorch_lightning as pl
import torch
from pytorch_lightning.accelerators import MPSAccelerator
from pytorch_lightning.demos.boring_classes import BoringDataModule, BoringModel

from hrlab import machine
from hrlab.machine import handle_signals
from hrlab.training.fit import Fitter


@pytest.fixture
def six_cores():
    """An environment without thread settings, on a machine of six cores."""
    bare = {name: value for name, value in os.environ.items() if "THREADS" not in name and "OMP_" not in name}
    with (
        patch.dict(os.environ, bare, clear=True),
        patch.object(joblib, "cpu_count", lambda: int(os.environ.get(machine.CORE_LIMIT, 6))),
    ):
        yield


def threads_in_training():
    with machine.training_threads():
        return torch.get_num_threads()


def test_only_training_has_several_threads_and_they_sleep_as_they_wait(six_cores):
    before = torch.get_num_threads()
    machine.limit_threads()
    assert os.environ["OMP_NUM_THREADS"] == os.environ["OPENBLAS_NUM_THREADS"] == "1"
    assert os.environ["OMP_WAIT_POLICY"] == "PASSIVE"
    assert threads_in_training() == 4 and torch.get_num_threads() == before


@pytest.mark.parametrize(("slurm_cpus", "wanted"), [("", 1), ("5", 5)])
def test_small_steps_get_one_thread_unless_slurm_gives_more(slurm_cpus, wanted, six_cores, tmp_path):
    os.environ["SLURM_CPUS_PER_TASK"] = slurm_cpus
    machine.limit_threads()
    with Fitter(tmp_path, small_steps=True).running({}):
        assert torch.get_num_threads() == wanted


@pytest.mark.parametrize(
    "setting", [{"OMP_NUM_THREADS": "3"}, {"MKL_NUM_THREADS": "3"}, {"OMP_WAIT_POLICY": "ACTIVE"}]
)
def test_a_users_setting_stands(setting, six_cores):
    os.environ.update(setting)
    machine.limit_threads()
    assert setting.items() <= os.environ.items() and threads_in_training() == torch.get_num_threads()


@pytest.mark.parametrize(
    ("slurm_cpus", "n_jobs", "cores"), [("5", 1, 5), ("4", 2, 2), ("", 3, 2), ("", -1, 1)]
)
def test_a_job_keeps_to_its_share_of_the_cores(slurm_cpus, n_jobs, cores, six_cores):
    os.environ["SLURM_CPUS_PER_TASK"] = slurm_cpus
    machine.limit_threads()
    with machine.sharing_cores(n_jobs):
        assert threads_in_training() == joblib.cpu_count() == cores
    assert joblib.cpu_count() == 6


@pytest.mark.parametrize(
    ("array", "requeue", "commands"),
    [
        ({}, True, [["scontrol", "requeue", "70"]]),
        ({"SLURM_ARRAY_JOB_ID": "70", "SLURM_ARRAY_TASK_ID": "3"}, True, [["scontrol", "requeue", "70_3"]]),
        ({}, False, []),
    ],
)
def test_the_warning_of_the_time_limit_requeues_this_task_alone(array, requeue, commands):
    with (
        patch.dict(os.environ, {"SLURM_JOB_ID": "70"} | array),
        patch.object(subprocess, "run") as run,
        handle_signals(requeue),
    ):
        signal.raise_signal(signal.SIGUSR2)
    assert [call.args[0] for call in run.call_args_list] == commands


def test_lightning_does_not_get_in_front_of_the_sigterm_handler(tmp_path):
    class Watching(BoringModel):
        def on_train_epoch_start(self):
            seen.append(signal.getsignal(signal.SIGTERM))

    seen = []
    with Fitter(tmp_path).running({}) as fitter:
        fitter.fit(Watching(), BoringDataModule(), max_epochs=1, limit_train_batches=1, limit_val_batches=0)
        assert seen == [signal.getsignal(signal.SIGTERM)]


@pytest.mark.parametrize(
    ("asked", "chosen"), [("auto", "cpu"), (None, "cpu"), ("mps", "mps"), ("gpu", "gpu")]
)
def test_mps_is_used_only_on_request(asked, chosen, tmp_path):
    with (
        patch.object(MPSAccelerator, "is_available", return_value=True),
        patch.object(pl, "Trainer") as trainer,
    ):
        Fitter(tmp_path, {"accelerator": asked}).fit(BoringModel(), BoringDataModule())
    assert trainer.call_args.kwargs["accelerator"] == chosen
