"""A command's place on its machine: its cores and threads, its rank in a job, and its answer to signals.

By default the threads of numerical libraries spin while they wait for each other. When another program holds a
core, the spinning takes the time that the late thread needs, and work runs many times slower than on one thread. So
hrlab runs one thread in each process, and more only in training, where they are told to sleep as they wait.
"""

import logging
import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
OWN_CHOICE = "HRLAB_CHOSE_THREADS"  # tells child processes that the variables above are not the user's
CORE_LIMIT = "LOKY_MAX_CPU_COUNT"  # joblib's own, so that every pool of processes obeys it
GC_ALLOCATIONS = 50_000  # between collections; at the default of 700, importing torch makes hundreds
MAX_SHARED_THREADS = 4  # every operation waits for its slowest thread, so on shared cores more can cost time
MAX_RESTARTS = 50
log = logging.getLogger(__name__)


def started_by_srun() -> bool:
    """Whether srun has started this process as one of several tasks."""
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", "1")) > 1 and "TORCHELASTIC_RUN_ID" not in os.environ


def rank() -> int:
    """This process's number in its job."""
    return int(os.environ.get("SLURM_PROCID" if started_by_srun() else "RANK", "0"))


def limit_threads() -> None:
    """Call before numpy or torch is imported, as they read the environment once. A user's setting stands."""
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    if not any(os.environ.get(name) for name in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys((*THREAD_VARIABLES, OWN_CHOICE), "1"))


def available_cores() -> int:
    """The cores that are this job's: by its affinity, its container, Slurm and its share of a local sweep."""
    import joblib

    cores = joblib.cpu_count()
    return min(cores, int(os.environ.get("SLURM_CPUS_PER_TASK") or cores))


@contextmanager
def environment(**variables: str) -> Iterator[None]:
    """Set environment variables for the block."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def sharing_cores(n_jobs: int) -> Iterator[None]:
    """Keep the block to its share of the cores, as one of `n_jobs`. As in joblib, -1 is a job for each core."""
    cores = available_cores()
    at_once = n_jobs if n_jobs > 0 else max(1, cores + 1 + n_jobs)
    with environment(**{CORE_LIMIT: str(max(1, cores // at_once))}):
        yield


@contextmanager
def training_threads(small_steps: bool = False) -> Iterator[None]:
    """Give torch this job's cores for the block, unless the user has chosen its threads.

    With `small_steps`, waking a thread takes longer than its share of an operation, so only Slurm's cores are used.
    """
    import torch

    before = torch.get_num_threads()
    if os.environ.get(OWN_CHOICE) and os.environ.get("OMP_WAIT_POLICY", "").upper() == "PASSIVE":
        reserved, most = os.environ.get("SLURM_CPUS_PER_TASK"), 1 if small_steps else MAX_SHARED_THREADS
        torch.set_num_threads(available_cores() if reserved else min(available_cores(), most))
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _job_id() -> str:
    """One task of an array has the array's own number as SLURM_JOB_ID, which to scontrol means every task."""
    if "SLURM_ARRAY_JOB_ID" in os.environ:
        return f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    return os.environ["SLURM_JOB_ID"]


def _requeue(*_: object) -> None:
    job = _job_id()
    if rank() == 0 and int(os.environ.get("SLURM_RESTART_COUNT", "0")) < MAX_RESTARTS:
        log.info("Time is nearly up: requeueing job %s", job)
        subprocess.run(["scontrol", "requeue", job], check=False)


def _stop(*_: object) -> None:
    raise SystemExit(128 + signal.SIGTERM)


@contextmanager
def handle_signals(requeue: bool = True) -> Iterator[None]:
    """Requeue a Slurm job on SIGUSR2, and stop at once on SIGTERM.

    SIGUSR2 is what submitit uses and the sbatch templates ask for. It has one owner: submitit where it has
    claimed it, else this. Lightning's own requeueing is off. On SIGTERM, submitit would carry on and report
    whatever broke next as the job's result, and Lightning would exit with the code of success.
    Without `requeue`, for work that would start over, SIGUSR2 is ignored and the job uses the time it has left.
    """
    handlers: dict[int, Any] = {signal.SIGTERM: _stop}
    if "SLURM_JOB_ID" in os.environ and signal.getsignal(signal.SIGUSR2) == signal.SIG_DFL:
        handlers[signal.SIGUSR2] = _requeue if requeue else signal.SIG_IGN
    if threading.current_thread() is not threading.main_thread():
        handlers = {}
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
