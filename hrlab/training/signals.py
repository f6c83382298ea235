"""How a job answers signals. Nothing needs saving here, because work is saved as it is done."""

import logging
import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hrlab.training.processes import rank

MAX_RESTARTS = 50
log = logging.getLogger(__name__)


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
