"""Training with hrlab's choice of threads against one thread, while other programs hold cores.

python experiments/busy_machine.py PATH [key=value...] [--busy 0 1 4]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from timed_command import HRLAB, measure


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("path", type=Path)
    parser.add_argument("overrides", nargs="*", help="for hrlab train")
    cores = len(os.sched_getaffinity(0))
    parser.add_argument(
        "--busy", nargs="+", type=int, default=[0, 1, 2 * cores], help="numbers of busy processes"
    )
    given = parser.parse_args()
    command = [HRLAB, "train", given.path.resolve(), *given.overrides]

    with tempfile.TemporaryDirectory() as cache:
        measure(command, HRLAB_CACHE_DIR=cache)  # fills the caches
        print(f"{cores} cores\n{'busy':>4}{'one thread s':>14}{'default s':>11}{'ratio':>7}")
        for count in given.busy:
            with ExitStack() as stack:
                for _ in range(count):
                    spinner = stack.enter_context(
                        subprocess.Popen([sys.executable, "-c", "while True: pass"])
                    )
                    stack.callback(spinner.kill)
                one_s = measure(command, HRLAB_CACHE_DIR=cache, OMP_NUM_THREADS="1").seconds
                default_s = measure(command, HRLAB_CACHE_DIR=cache).seconds
            print(f"{count:>4}{one_s:>14.1f}{default_s:>11.1f}{default_s / one_s:>7.2f}", flush=True)


if __name__ == "__main__":
    main()
