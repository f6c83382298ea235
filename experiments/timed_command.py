"""Wall time and peak memory of a command with all of its processes. Linux only."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

HRLAB = Path(sys.executable).with_name("hrlab")
SAMPLE_EVERY_S = 0.2, 2.0  # at first, and later: a sample takes CPU time from a command that uses every core
SHORT_S = 15
SHELL_SETTINGS = "THREADS|^OMP_|^PYTHONDONTWRITEBYTECODE$"


class Usage(NamedTuple):
    seconds: float
    peak_gb: float  # of all its processes together, counting shared pages once


def _memory_gb(group: int) -> float:
    total_kb = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getpgid(int(process.name)) == group:
                sizes = re.findall(r"^Pss: +(\d+)", (process / "smaps_rollup").read_text(), re.MULTILINE)
                total_kb += sum(map(int, sizes))
    return total_kb * 1024 / 1e9


def measure(command, **variables):
    """Run in an empty folder, and without this shell's settings for threads and bytecode, as a new user would."""
    inherited = {name: value for name, value in os.environ.items() if not re.search(SHELL_SETTINGS, name)}
    with tempfile.TemporaryDirectory() as folder:
        started, peak_gb = time.perf_counter(), 0.0
        job = subprocess.Popen(
            command, cwd=folder, env=inherited | variables, stdout=subprocess.DEVNULL, process_group=0
        )
        try:
            while job.poll() is None:
                peak_gb = max(peak_gb, _memory_gb(job.pid))
                with suppress(subprocess.TimeoutExpired):
                    job.wait(SAMPLE_EVERY_S[time.perf_counter() - started > SHORT_S])
        finally:
            job.terminate()  # its own group does not get a Ctrl-C
        seconds = time.perf_counter() - started
    if job.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Usage(seconds, peak_gb)
