"""Join the shards of `qc`, `clean` or `hrr` into what one job would have written."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.outputs import atomic
from hrlab.outputs.contents import CLEAN, HRR, QC, matching
from hrlab.outputs.record import FACTS, Record
from hrlab.pipeline import stores

SHARDED = {"qc": QC, "clean": CLEAN, "hrr": HRR}


def find_shards(paths: Sequence[Path]) -> tuple[str, list[Path]]:
    """The command, and its shards in order. They must be one complete set with one config."""
    files = (file for path in paths for pattern in (FACTS, f"*/{FACTS}") for file in path.glob(pattern))
    found: dict[int, Path] = {}
    setups = set()
    for folder in sorted({file.parent for file in files}):
        record = Record.read(folder, SHARDED)
        if not record.facts.get("finished"):
            continue
        index, count = (record.stored["shard"][key] for key in ("index", "count"))
        setups.add((str(record.command), count, repr(record.stored | {"shard": None, "out": None})))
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


def merge_shards(paths: Sequence[Path], out: Path) -> tuple[str, list[Path]]:
    """Write the merged tables and folders in `out`. Returns the shards' command, and their folders."""
    command, shards = find_shards(paths)
    parts, patterns = defaultdict(list), [*SHARDED[command], "device_sessions.csv", "decisions_unmatched.csv"]
    for shard in shards:
        for name in matching(shard, patterns):
            parts[name].append(shard / name)
    for name, files in parts.items():
        _concatenate(files if name.endswith((".csv", ".jsonl")) else files[:1], out / name)
    records = [stores.read_record(shard) for shard in shards]
    if store := stores.remembered_store(shards[0]):
        counts = {name: sum(each.get(name, 0) for each in records) for name in ("n_applied", "n_unmatched")}
        stores.update_record(out, **records[0] | counts)
        stores.use_store(store, out)
    return command, shards
