"""How many cores a command may use, and how many threads it gives to numerical libraries.

By default their threads spin while they wait for each other. When another program holds a core, the spinning
takes the time that the late thread needs, and work runs many times slower than on one thread. So hrlab runs one
thread in each process, and more only in training, where they are told to sleep as they wait.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
OWN_CHOICE = "HRLAB_CHOSE_THREADS"  # tells child processes that the variables above are not the user's
CORE_LIMIT = "LOKY_MAX_CPU_COUNT"  # joblib's own, so that every pool of processes obeys it
GC_ALLOCATIONS = 50_000  # between collections; at the default of 700, importing torch makes hundreds
MAX_SHARED_THREADS = 4  # every operation waits for its slowest thread, so on shared cores more can cost time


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
