"""The processes of one distributed job.

Lightning starts extra ranks by running the command line again, which inside a sweep runs the whole sweep again.
So unless srun or torchrun has started them, they are started here and handed the one job.
"""

import os
import pickle
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hrlab.errors import HrlabError
from hrlab.machine import environment, sharing_cores, started_by_srun

WORKER = """
import contextlib, pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from hrlab.errors import HrlabError
with contextlib.suppress(HrlabError):  # rank 0 meets the same mistake, and reports it
    pickle.load(sys.stdin.buffer)()
"""


def _local_processes(trainer: Mapping[str, Any]) -> int:
    devices = trainer.get("devices", 1)
    if devices in ("auto", -1):
        import torch

        return 1 if trainer.get("accelerator") == "cpu" else max(1, torch.cuda.device_count())
    return len(devices) if isinstance(devices, list) else int(devices)


def free_port() -> int:
    """A port on this machine that nothing listens on."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _start(work: Callable[[], Any], variables: Mapping[str, str]) -> subprocess.Popen[bytes]:
    worker = subprocess.Popen(
        [sys.executable, "-c", WORKER], stdin=subprocess.PIPE, env={**os.environ, **variables}
    )
    assert worker.stdin is not None
    with worker.stdin:
        worker.stdin.write(pickle.dumps(sys.path) + pickle.dumps(work))
    return worker


@contextmanager
def other_ranks(trainer: Mapping[str, Any], work: Callable[[], Any]) -> Iterator[None]:
    """Run `work` in as many further processes as `trainer` needs, while the block runs as rank 0."""
    import torch

    count, launched = _local_processes(trainer), started_by_srun() or "LOCAL_RANK" in os.environ
    if trainer.get("num_nodes", 1) > 1 and not launched:
        raise HrlabError(
            "trainer.num_nodes over 1 needs srun; use launcher=slurm_multinode or slurm/ddp.sbatch"
        )
    if count == 1 or launched:
        yield
        return
    group = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free_port()), "WORLD_SIZE": str(count)}
    ranks = [group | {"RANK": str(n), "LOCAL_RANK": str(n)} for n in range(count)]
    with sharing_cores(count), environment(**ranks[0]):
        workers = [_start(work, variables) for variables in ranks[1:]]
        try:
            yield
        finally:
            for worker in workers:  # rank 0 is the last to finish, so any still here would wait for ever
                worker.kill()
                worker.wait()
            if torch.distributed.is_initialized():
                torch.distributed.destroy_process_group()
