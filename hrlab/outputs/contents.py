"""What each command may write in its output folder, and which files there hrlab did write.

Names are relative to the folder. In a pattern, `*` also matches slashes.
"""

import os
import re
import zlib
from collections.abc import Iterable, Iterator
from fnmatch import translate
from pathlib import Path
from typing import Any

from hrlab.outputs.files import TEMPORARY
from hrlab.outputs.formats import read_stored
from hrlab.outputs.record import CONFIG, FACTS, OWN, Record

LIST = f"{OWN}/files.json"
PROGRESS, CHECKPOINTS, MODEL, PREVIOUS_MODEL = ".progress", "checkpoints", "model", "previous_model"
REPORT, METRICS, PREDICTIONS = "report.html", "metrics.json", "test_predictions.parquet"
SOURCE = "source"  # copies of the user's code

SHARED = ("pipeline.json", "device_sessions.csv", "decisions_unmatched.csv", f"{PROGRESS}/*")
CLEAN = (
    "cleaned.csv",
    "findings.csv",
    "cleaned/*.csv",
    "cleaned/*.parquet",
    "undecided/*.json",
    "repaired_fit/*",
)
QC = (
    *("qc.csv", "qc_hits.csv", "qc_fixes.csv", "qc_llm.json", "qc_workouts.jsonl"),
    *("qc_workouts/*.parquet", "qc_tensors/*.safetensors", "qc_plots/*"),
)
HRR = (
    *("intervals.csv", "recovery_sessions.csv", "recovery_unmatched.csv", "recovery_skipped.csv"),
    *("recovery_debug.txt", "recovery_traces/*.npz", "recovery_pages/*"),
)
FITNESS = ("fitness.csv", "fitness/*.html")
RUN = (*CLEAN, *QC, *HRR, *FITNESS, "workouts.csv", "faults.html", "qc.html", "hrr.html", "fitness.html")
SIMULATED_FILES = ("simulated/*", "injected.csv")
TABLES = ("per_workout.csv", "athletes.csv", "left_out.csv")  # that an evaluation of any kind has
HEART_RATE = (METRICS, *TABLES, "traces.csv", "predictions.png", PREDICTIONS)
# Each kind of model declares its own files. These are the names by which those of earlier releases are known.
SCORES = (
    *HEART_RATE,
    *("recordings.csv", "skipped.csv", "held_out.csv", "methods.csv", "sensors.csv", "classes.csv"),
    *("confusion.csv", "confusion.png", "binary_confusion.csv", "importance.csv", "imputation.csv"),
)
# These outlast a failure, so that a restart resumes.
RESUMED = tuple(
    f"{CHECKPOINTS}/{name}" for name in ("*/last.ckpt", "*/final.ckpt", "wandb-*", "before_upgrade.json")
)
TRAINING = (f"{MODEL}/*", "fit-profile-*.txt", "pseudonyms.csv", *RESUMED)
# A training only adds to these, so nothing in them is ever in its way.
LOGS = ("logs/version_*", "tensorboard/*", "wandb/*")
ADDED = (*LOGS, f"{CHECKPOINTS}/*/epochs/*", f"{PREVIOUS_MODEL}*/*", f"{SOURCE}/*.py.txt")

RESULTS = {
    "benchmark": (
        *("paired.csv", "labelled.csv", "detection.csv", "repair.csv", "untouched.csv"),
        *("thresholds.json", REPORT),
    ),
    "clean": (*CLEAN, *SHARED, REPORT),
    "compare": (
        *("comparison.csv", "comparison.md", "comparison.tex", "runs.csv", "wilcoxon.csv"),
        *("breakdown.csv", "calibration.csv", "figures/*.pdf", REPORT),
    ),
    "evaluate": (*SCORES, REPORT),
    "fitness": (*FITNESS, *SHARED, REPORT),
    "hrr": (*HRR, *SHARED, REPORT),
    "inspect": ("workouts.csv", "device_sessions.csv"),
    "merge": (*CLEAN, *QC, *HRR, *SHARED, REPORT),
    "predict": (
        *("predicted.csv", "predictions/*.csv", "predictions.csv", "probabilities.csv", "skipped.csv"),
        *("planned.csv", "planned_steps.csv", "planned.png"),
    ),
    "qc": (*QC, *SHARED, REPORT),
    "review": (
        *("labels.csv", "*.repaired.*", "open.csv", "findings.csv", "intervals.csv", "decisions.csv"),
        *("sessions.csv", "flagged.csv", "unmatched.csv", "other_decisions.csv"),
    ),
    "run": (*RUN, *SIMULATED_FILES, *HEART_RATE, "training_faults.csv", *TRAINING, *SHARED, REPORT),
    "sweep": ("sweep.json", "multirun.yaml", "optimization_results.yaml"),
    "train": (*SCORES, *TRAINING, REPORT),
    "validate": ("agreement.csv", "recordings.csv", "reference_faults.csv", "skipped.csv", REPORT),
}  # fmt: skip
# These write the same tables of the same stages, so each may bring the others' results up to date.
STAGE_COMMANDS = {"run", "clean", "qc", "hrr", "fitness", "inspect", "merge"}
# The kinds of file that hrlab puts in its subfolders.
SUFFIXES = re.compile(r".*\.(csv|jsonl?|parquet|safetensors|npz|html|fit|tcx|gpx|zst|ckpt|pdf)|.*/wandb-.*")
LEFT_BY_THE_SYSTEM = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini")


def with_record(command: str, patterns: Iterable[str]) -> tuple[str, ...]:
    """A command's results, and the files that say how it was run."""
    return tuple(patterns) if command == "sweep" else (*patterns, CONFIG, FACTS, f"{command}.log")


def matcher(patterns: Iterable[str]) -> re.Pattern[str]:
    """An expression whose `match` takes the names that any of `patterns` does."""
    return re.compile("|".join(map(translate, patterns)) or "(?!)")


def _walk(out: Path, patterns: Iterable[str]) -> Iterator[str]:
    """Everything under the names with which `patterns` begin. A temporary folder is not entered."""
    tops = matcher(pattern.partition("/")[0] for pattern in patterns)
    for top in (item for item in out.iterdir() if tops.match(item.name) or TEMPORARY.fullmatch(item.name)):
        yield top.name
        for parent, folders, files in os.walk(top) if not TEMPORARY.fullmatch(top.name) else ():
            prefix = Path(parent).relative_to(out).as_posix()
            yield from (
                f"{prefix}/{name}" for name in files + folders if name in files or TEMPORARY.fullmatch(name)
            )
            folders[:] = [name for name in folders if not TEMPORARY.fullmatch(name)]


def temporaries(out: Path, patterns: Iterable[str]) -> list[Path]:
    """What a killed command left half written."""
    return [out / name for name in _walk(out, patterns) if TEMPORARY.fullmatch(name.rpartition("/")[2])]


def matching(out: Path, patterns: Iterable[str]) -> list[str]:
    """What is in the way of writing `patterns`: the files that match, and a file or folder in the other's place."""
    patterns = list(patterns)
    is_wanted = matcher(patterns).match
    is_folder = matcher(pattern.partition("/")[0] for pattern in patterns if "/" in pattern).match
    return [
        name
        for name in _walk(out, patterns)
        if (is_wanted(name) or (is_folder(name) and "/" not in name and not (out / name).is_dir()))
        and not any(each.fullmatch(name.rpartition("/")[2]) for each in (TEMPORARY, LEFT_BY_THE_SYSTEM))
    ]


def _checksum(path: Path) -> int:
    with path.open("rb") as file:
        checksum = 0
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def listing(path: Path, known: dict[str, Any]) -> dict[str, Any]:
    """What `written` has of a file, with all that shows later that nobody has changed it."""
    status, checksum = path.stat(), known.get("crc") or _checksum(path)
    return known | {"size": status.st_size, "time": status.st_mtime_ns, "crc": checksum}


def _is_unchanged(path: Path, listed: dict[str, Any]) -> bool:
    if not path.is_file() or (status := path.stat()).st_size != listed["size"]:
        return False
    return status.st_mtime_ns == listed["time"] or _checksum(path) == listed["crc"]  # a copy has a new time


def _of_earlier_release(out: Path) -> list[tuple[str, Iterable[str]]]:
    """Releases that listed no files left their record, and a log for each command that came before."""
    record = Record.read(out)
    commands = [name for name in RESULTS if (out / f"{name}.log").is_file()] + [record.command]
    if "hrlab" not in record.facts.get("versions", ()):
        commands = ["sweep"] if (out / "multirun.yaml").is_file() and (out / "0" / FACTS).is_file() else []
    return [(name, with_record(name, RESULTS[name])) for name in commands if name in RESULTS]


def written(out: Path) -> dict[str, dict[str, Any]]:
    """The files in `out` that are as hrlab wrote them, each with at least the `command` that did.

    A command that was killed or is still running has not listed its files, and nor has an earlier release. Those
    are known by their names, as checkpoints are.
    """
    stored = read_stored(out / LIST, "files")
    found = {name: own for name, own in stored.get("files", {}).items() if _is_unchanged(out / name, own)}
    by_name = stored["writing"] if stored else _of_earlier_release(out)
    trainers = {
        own["command"] for name, own in stored.get("files", {}).items() if name.startswith(CHECKPOINTS)
    }
    for command, patterns in [*by_name, *((command, RESUMED) for command in trainers)]:
        for name in matching(out, patterns):
            is_usual = "/" not in name or SUFFIXES.fullmatch(name)
            if is_usual and (out / name).is_file() and "crc" not in found.get(name, ()):
                found[name] = {"command": command}
    return found


def users_files(root: Path, skipped: Iterable[Path] = ()) -> Iterator[str]:
    """The relative names of the files under `root` that are not hrlab's outputs, and of unlistable folders.

    Links are followed once. Hidden folders and those in `skipped` are left out.
    """
    seen, outputs, unlisted = {path.resolve() for path in skipped}, set(), list[OSError]()
    for name, folders, files in os.walk(root, onerror=unlisted.append, followlinks=True):
        folder = Path(name)
        if folder.resolve() in seen:
            folders.clear()
            continue
        seen.add(folder.resolve())
        prefix = "" if folder == root else f"{folder.relative_to(root).as_posix()}/"
        if OWN in folders or FACTS in files or "multirun.yaml" in files:
            own = written(folder)
            outputs |= {prefix + each for each in [*own, *(matching(folder, ADDED) if own else ())]}
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        present = (file for file in files if (folder / file).is_file() or not (folder / file).exists())
        yield from (prefix + file for file in present if prefix + file not in outputs)
    yield from (Path(error.filename).relative_to(root).as_posix() for error in unlisted)
