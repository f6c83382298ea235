"""Time `hrlab run` against another installation, and then again into the same folder. Linux only.

python experiments/run_speed.py FOLDER OTHER_HRLAB [key=value...]

OTHER_HRLAB is that installation's `hrlab` program. Each reads FOLDER into its own cache before it is timed.
"""

import sys
import tempfile
from pathlib import Path

from qc_speed import measure


def main(folder: str, other: str, *keys: str) -> None:
    wall_s, lines = {}, []
    for name, program in {"other": [other], "this": [sys.executable, "-m", "hrlab"]}.items():
        with tempfile.TemporaryDirectory() as scratch:
            cache, out = Path(scratch, "cache"), Path(scratch, "out")
            measure([*program, "inspect", folder, f"out={scratch}/inspect"], cache)
            command = [*program, "run", folder, f"out={out}", f"db={scratch}/store.sqlite", *keys]
            wall_s[name], line = measure(command, cache)
            size_mb = sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 1e6
            lines.append(f"{name}: {line}; {size_mb:.0f} MB written")
            if name == "this":
                lines.append(f"this, again: {measure(command, cache)[1]}")
    print(*lines, f"{wall_s['other'] / wall_s['this']:.2f} times as fast", sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
