"""`hrlab merge`: join the shards of `qc`, `clean` or `hrr` into what one run would have written."""

import json
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hrlab.errors import HrlabError
from hrlab.outputs import atomic
from hrlab.pipeline.inputs import CommandConfig
from hrlab.reports import faults, qc, recovery

REPORTS: dict[str, Callable[[Path, Any], None]] = {
    "qc": lambda out, config: qc.write_report(out),
    "clean": lambda out, config: faults.write_report(out, max_plots=config.max_plots),
    "hrr": lambda out, config: recovery.write_report(out),
}


@dataclass
class Config(CommandConfig):
    pass


def find_shards(paths: Sequence[Path]) -> tuple[str, list[Path]]:
    """The command, and its shards in order. They must be one complete set with one config."""
    folders = sorted(
        {file.parent for path in paths for file in (*path.glob("run.json"), *path.glob("*/run.json"))}
    )
    found: dict[int, Path] = {}
    setups = set()
    for folder in folders:
        facts = json.loads((folder / "run.json").read_text())
        if facts["command"] not in REPORTS or not facts.get("finished"):
            continue
        config = OmegaConf.load(folder / "config.yaml")
        index, config.shard.index, config.out = config.shard.index, 0, ""
        setups.add((facts["command"], config.shard.count, OmegaConf.to_yaml(config)))
        if found.setdefault(index, folder) != folder:
            raise HrlabError(f"{found[index]} and {folder} are both shard {index}; give one of them")
    if not setups:
        raise HrlabError(
            "no finished shard of qc, clean or hrr is there; give their folders, or the one above"
        )
    if len(setups) > 1:
        raise HrlabError("the shards differ in their command or config; merge one array at a time")
    command, count, _ = setups.pop()
    if missing := sorted(set(range(count)) - set(found)):
        raise HrlabError(
            f"of {count} shards, these are missing or unfinished: {', '.join(map(str, missing))}"
        )
    return command, [found[index] for index in range(count)]


def _concatenate(files: Sequence[Path], target: Path) -> None:
    with atomic(target) as temporary, temporary.open("wb") as merged:
        for number, file in enumerate(files):
            with file.open("rb") as part:
                if number and target.suffix == ".csv":
                    part.readline()
                shutil.copyfileobj(part, merged)


def merge_shards(paths: Sequence[Path], out: Path) -> int:
    """Write the merged tables, folders and report in `out`, and return the number of shards."""
    command, shards = find_shards(paths)
    for name in sorted({item.name for shard in shards for item in shard.glob("[!.]*")}):
        parts = [shard / name for shard in shards if (shard / name).exists()]
        if parts[0].suffix in (".csv", ".jsonl"):
            _concatenate(parts, out / name)
        elif parts[0].is_dir():
            with atomic(out / name) as temporary:
                for part in parts:
                    shutil.copytree(part, temporary, dirs_exist_ok=True)
    REPORTS[command](out, OmegaConf.load(shards[0] / "config.yaml"))
    return len(shards)


def main(config: Config, out: Path) -> None:
    print(f"Merged {merge_shards(config.inputs(), out)} shards\nReport: {out / 'report.html'}")
