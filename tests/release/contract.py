"""What a release promises, and how to read it off the installed hrlab.

To record a release, run this file with that release's Python, and give it the release's checkout:

    RELEASE/.venv/bin/python tests/release/contract.py RELEASE tests/release/NAME

What is recorded is never edited or recorded again. A later release gets a folder of its own.
"""

import contextlib
import gzip
import importlib
import inspect
import json
import os
import re
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import yaml
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from hrlab.cli import COMMANDS
from hrlab.commands.launch import launch, register

# Run in this order, in a folder that holds rides/ and wrist/. Each writes to the folder of its name.
SCENARIOS = {
    "inspect": "inspect rides",
    "qc": "qc rides",
    "train": "train rides model=ridge",
    "predict": "predict rides model_dir=train",
    "compare": "compare train",
    "clean": "clean rides model_dir=train max_plots=0",
    "benchmark": "benchmark rides model_dir=train runs=1",
    "hrr": "hrr rides db=review.sqlite",
    "review": "review db=review.sqlite",
    "merge": "merge qc",
    "run": "run model=ridge simulation.n_athletes=1 simulation.n_workouts=4 max_plots=0",
    "train_gestures": "train wrist experiment=gestures data.n_folds=2 data.folds=[0] data.schema.max_length_s=1"
    " model.imputer.epochs=1 model.binary.epochs=1 model.classifier.epochs=1 model.baseline_trees=2"
    " model.imputer.widths=[4,4] model.binary.widths=[4] model.classifier.imu_widths=[4]"
    " model.classifier.tof_widths=[4]",
    "predict_gestures": "predict wrist model_dir=train_gestures",
    "clean_parquet": "clean rides format=parquet max_plots=0 db=null",
    "fitness": "fitness rides cleaned_dir=clean_parquet db=null",
    "train_faults": "train rides experiment=faults model.max_epochs=1 data.simulated_athletes=0",
}
FIRST_RELEASE = Path(__file__).with_name("0.1.0")  # every release is recorded on its rides
# A reviewed folder: made in this order, in a folder that holds faulty/.
REVIEWED = (
    "clean faulty out=reviewed max_plots=0",
    "review reject reviewed session=ride finding=1 out=unused",
    "review add reviewed session=ride start_s=100 end_s=130 out=unused",
    "clean faulty out=reviewed max_plots=0",
)
INTERRUPTED_MODELS = ("kinetic", "ode_reduced")
EPOCHS, EPOCHS_BEFORE_THE_STOP = 3, 2
COMMAND_OF_GROUP = {"rules": "qc", "reviewer": "qc", "detector": "clean"}
PUBLIC_PACKAGES = (
    "anomalies",
    "fitness",
    "gestures",
    "prediction",
    "prediction.models",
    "qc",
    "qc.llm",
    "recovery",
    "review",
    "workouts",
)
NAMED_WITHOUT_THEIR_MODULE = ("hrlab.prediction.batch.Batch", "hrlab.prediction.module.ModelSettings")
DIAGNOSTIC_FOLDERS = {"logs", "checkpoints"}


def hrlab(words):
    with patch.object(sys, "argv", sys.argv):
        command, *arguments = words.split()
        return launch(command, arguments)


def training_command(model):
    return f"train rides model={model} trainer.max_epochs={EPOCHS} out={model}"


def unpack_inputs(folder):
    """The recorded rides/, a simulated wrist/, and faulty/, whose one ride is halved for 200 s."""
    from hrlab.gestures import simulate

    for packed in FIRST_RELEASE.glob("rides/*/*.gz"):
        file = folder / packed.relative_to(FIRST_RELEASE).with_suffix("")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(gzip.decompress(packed.read_bytes()))
    simulate(folder / "wrist", n_subjects=6, sequences_each=18)
    ride = pd.read_csv(min(folder.glob("rides/*/*")))
    ride.loc[600:799, "hr"] //= 2
    (folder / "faulty").mkdir()
    ride.to_csv(folder / "faulty/ride.csv", index=False)


def dotted_keys(node, prefix=""):
    for key, value in node.items():
        if isinstance(value, dict) and value:
            yield from dotted_keys(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"


def config_keys(words):
    """The keys that `COMMAND [group=option]` can be given."""
    command, *overrides = words.split()
    register(command)
    with initialize_config_module("hrlab.conf", version_base="1.3"):
        return list(dotted_keys(OmegaConf.to_container(compose(command, overrides))))


def resolve(name):
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)


def parameters(function):
    """As in a signature: `name`, `name=` with a default, `*` before the keyword-only ones, `*args`, `**kwargs`."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for each in found:
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        star = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(star + each.name + "=" * (each.default is not each.empty))
    return " ".join(words)


def members(cls):
    """The public methods, properties and fields that hrlab gives a class."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("hrlab.")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def columns(file):
    if file.suffix == ".csv":
        return list(pd.read_csv(file, nrows=0))
    if file.suffix == ".jsonl":
        return list(json.loads(file.read_text().splitlines()[0]))
    return list(json.loads(file.read_text())) if file.suffix == ".json" else []


def outputs(out):
    """The files in `out` and the folders in it, with the columns or keys of each."""
    files = [file for file in sorted([*out.glob("[!.]*"), *out.glob("*/*")]) if file.is_file()]
    found = {}
    for file in files:
        folder = file.parent.relative_to(out).as_posix()
        if folder not in DIAGNOSTIC_FOLDERS:
            one_of_many = folder not in (".", "model")
            name = f"{folder}/*{file.suffix}" if one_of_many else file.relative_to(out).as_posix()
            found[name] = " ".join(columns(file))
    return found


def _documented_names(checkout):
    text = "\n".join(
        file.read_text() for file in (checkout / "README.md", *sorted(checkout.glob("docs/**/*.md")))
    )
    configs = "\n".join(file.read_text() for file in sorted(checkout.glob("conf/**/*.yaml")))
    names = {*NAMED_WITHOUT_THEIR_MODULE, *re.findall(r"_target_: (hrlab\.[\w.]+)", configs)}
    for module in map(importlib.import_module, ["hrlab", *(f"hrlab.{name}" for name in PUBLIC_PACKAGES)]):
        names |= {f"{module.__name__}.{name}" for name in module.__all__}
    for module, imported in re.findall(r"from (hrlab[\w.]*) import ([\w, ]+\w)", text):
        names |= {f"{module}.{name}" for name in imported.split(", ")}
    names |= set(re.findall(r"`(hrlab(?:\.\w+){2,})", text))
    code = " ".join(re.findall(r"```python.*?```", text, re.DOTALL))
    code += " ".join(re.findall(r"`[^`\n]+`", text))
    return sorted(names), set(re.findall(r"\w+", code))


def _python_names(checkout):
    names, documented = _documented_names(checkout)
    found = {}
    for name in names:
        value = resolve(name)
        if inspect.ismodule(value):
            continue
        found[name] = parameters(value) if callable(value) else None
        for member in filter(documented.__contains__, members(value) if inspect.isclass(value) else ()):
            method = getattr(value, member, None)
            found[f"{name}:{member}"] = parameters(method) if inspect.isfunction(method) else None
    return found


def _keys(checkout):
    """Each command's keys, and those that an option of a group has beyond them."""
    keys = {command: config_keys(command) for command in COMMANDS}
    for file in sorted(checkout.glob("conf/*/*.yaml")):
        command = COMMAND_OF_GROUP.get(file.parent.name, "train")
        words = f"{command} {file.parent.name}={file.stem}"
        keys[words] = [key for key in config_keys(words) if key not in keys[command] or "_target_" in key]
    return {words: " ".join(k for k in found if "_target_" not in k) for words, found in keys.items()}


def _record_reviewed_folder(release):
    """With its store, `undecided/` and `.progress`."""
    for words in REVIEWED:
        assert hrlab(words) == 0
    shutil.copytree("reviewed", release / "reviewed", ignore=shutil.ignore_patterns("*.html", "*.log"))
    with contextlib.closing(sqlite3.connect("hrlab.sqlite")) as store:
        (release / "reviewed.sql").write_text("\n".join(store.iterdump()) + "\n")


def _record_interrupted_training(model, release):
    from hrlab.training.checkpoint import Keeper

    def stop(keeper, trainer, module):
        if trainer.current_epoch == EPOCHS_BEFORE_THE_STOP:
            raise SystemExit

    with patch.object(Keeper, "on_train_epoch_start", stop), contextlib.suppress(SystemExit):
        hrlab(training_command(model))
    shutil.copytree(model, release / model, ignore=shutil.ignore_patterns("logs", "*.log"))


def record(checkout, release):
    release.mkdir(parents=True)
    unpack_inputs(Path())
    for model in INTERRUPTED_MODELS:
        _record_interrupted_training(model, release)
    for name, words in SCENARIOS.items():
        assert hrlab(f"{words} out={name}") == 0
    assert (
        hrlab("train rides model=ridge data.fractions=[0.25,0.75,0] out=tuned") == 0
    )  # enough to tune thresholds
    shutil.copytree("tuned/model", release / "model")
    shutil.copytree("train_faults/model", release / "fault_network")
    _record_reviewed_folder(release)
    for file in release.glob("*/run.json"):
        file.write_text(file.read_text().replace(json.dumps(str(Path.cwd())), '"."'))
    contract = {
        "keys": _keys(checkout),
        "outputs": {name: outputs(Path(name)) for name in SCENARIOS},
        "python": _python_names(checkout),
    }
    (release / "contract.yaml").write_text(yaml.safe_dump(contract, sort_keys=False, width=110))


if __name__ == "__main__":
    folders = [Path(word).resolve() for word in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["HRLAB_CACHE_DIR"] = "cache"
        record(*folders)
