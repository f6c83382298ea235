"""What ties a restarted job to what it left in `checkpoints/`. Imports no torch."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

FOLDER = "checkpoints"
RESUMABLE, FINAL = "last.ckpt", "final.ckpt"
WANDB_PREFIX = "wandb-"
KEYS_WITHOUT_EFFECT = ("out", "logger")


def fingerprint(config: Mapping[str, Any], inputs: Iterable[Path], out: Path) -> str:
    """Changes when the config or an input file's size does, and with it what a checkpoint would mean."""
    settings = {key: value for key, value in config.items() if key not in KEYS_WITHOUT_EFFECT}
    found = (file for path in inputs for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    sizes = [
        (str(f), f.stat().st_size) for f in found if f.is_file() and not f.absolute().is_relative_to(out)
    ]
    return hashlib.sha256(json.dumps([settings, sizes], default=str).encode()).hexdigest()[:16]


def close_checkpoints(out: Path) -> None:
    """Mark the job in `out` as done, so that running it again trains afresh, in a new W&B run."""
    for checkpoint in out.glob(f"{FOLDER}/**/{RESUMABLE}"):
        checkpoint.replace(checkpoint.with_name(FINAL))
    for marker in out.glob(f"{FOLDER}/{WANDB_PREFIX}*"):
        marker.unlink()
