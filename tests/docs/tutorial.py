"""Read the files and the commands of the experiment tutorial, so that tests can run them on simulated rides."""

import hashlib
import re
import shlex
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).parents[2] / "docs/tutorials/run-an-experiment.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WORKOUTS_EACH = 5


def _write_mirror(rides, folder):
    (folder / "mirror").mkdir()
    rows = []
    for path in (
        path for athlete in sorted(rides.iterdir()) for path in sorted(athlete.glob("*"))[:WORKOUTS_EACH]
    ):
        digest = hashlib.sha256(data := path.read_bytes()).hexdigest()
        (folder / "mirror" / digest).write_bytes(data)
        rows.append((path.relative_to(rides).as_posix(), "", len(data), digest, ""))
    pd.DataFrame(rows, columns=["file", "split", "bytes", "sha256", "url"]).to_csv(
        folder / "small.csv", index=False
    )
    (folder / "small.yaml").write_text(
        "{summary: Simulated rides, licence: CC0, credit: none, homepage: none}"
    )


def prepare(rides, folder):
    """Write the page's files and a mirror of `rides` in `folder`. Returns its hrlab commands, for that mirror."""
    _write_mirror(rides, folder)
    commands = []
    for language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if language in ("python", "yaml"):  # the first line names the file
            path = folder / text.partition("\n")[0].removeprefix("# ")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        elif language == "sh":
            text = text.replace("\\\n", "").replace("fetch cycling_power", "fetch small.yaml mirror=mirror")
            lines = text.replace("cycling_power", "small.yaml").splitlines()
            commands += [shlex.split(line)[1:] for line in lines if line.startswith("hrlab ")]
    return commands
