"""Each command still writes the files and columns that a release has written."""

import contextlib
import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

RELEASED = yaml.safe_load(Path(__file__).with_name("columns.yaml").read_text())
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
DIAGNOSTIC_FOLDERS = {"logs", "checkpoints"}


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


def run_scenario(hrlab, name):
    """Run it in the working directory, after those whose outputs it reads."""
    words, earlier = SCENARIOS[name].split(), list(SCENARIOS)[: list(SCENARIOS).index(name)]
    needed = {word.removeprefix("model_dir=").removeprefix("cleaned_dir=") for word in words[1:]}
    for other in filter((needed | ({"hrr"} if name == "review" else set())).__contains__, earlier):
        run_scenario(hrlab, other)
    if not Path(name).exists():
        assert hrlab(*words, f"out={name}") == 0


@pytest.mark.parametrize("name", RELEASED)
@pytest.mark.usefixtures("undrawn")
def test_released_files_keep_their_columns(hrlab, name, inputs):
    with contextlib.chdir(inputs):
        run_scenario(hrlab, name)
    found = outputs(inputs / name)
    assert sorted(RELEASED[name].keys() - found.keys()) == []
    lost = {file: set(was.split()) - set(found[file].split()) for file, was in RELEASED[name].items()}
    assert {file: gone for file, gone in lost.items() if gone} == {}
