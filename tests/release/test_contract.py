"""The commands, keys, outputs, Python names and checkpoints of every release keep working."""

import contextlib
import dataclasses
import json
import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml
from safetensors.torch import load_file

from hrlab import clean
from hrlab.anomalies import RegimeDetector, load_thresholds
from hrlab.review import open_run
from tests.release import contract

RELEASES = {name: Path(__file__).with_name(name) for name in ("0.1.0", "afc8b46")}
CONTRACTS = {
    name: yaml.safe_load((folder / "contract.yaml").read_text()) for name, folder in RELEASES.items()
}
each_release = pytest.mark.parametrize("release", RELEASES)
INTERNAL = {
    *(f"hrlab.training.tracking.{name}" for name in ("CsvTracker", "CsvTracker:logger", "CsvTracker:start")),
    *(f"hrlab.training.tracking.WandbTracker:{name}" for name in ("logger", "start")),
    "hrlab.workouts.Entry:cached",  # the docs name these two to say that they are internal
    "hrlab.workouts.Entry:place",
    "hrlab.qc.Result",  # its constructor: the docs give only the attributes of what `check` returns
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    contract.unpack_inputs(folder)
    return folder


@each_release
def test_released_commands_take_their_keys(release):
    lost = {
        words: sorted(gone)
        for words, keys in CONTRACTS[release]["keys"].items()
        if (gone := set(keys.split()) - with_parents(contract.config_keys(words)))
    }
    assert not lost


def with_parents(keys):
    return {key.rsplit(".", depth)[0] for key in keys for depth in range(key.count(".") + 1)}


def run_scenario(name):
    """Run it in the working directory, after those whose outputs it reads."""
    words = contract.SCENARIOS[name]
    earlier = list(contract.SCENARIOS)[: list(contract.SCENARIOS).index(name)]
    needed = {word.removeprefix("model_dir=").removeprefix("cleaned_dir=") for word in words.split()[1:]}
    for other in filter((needed | ({"hrr"} if name == "review" else set())).__contains__, earlier):
        run_scenario(other)
    if not Path(name).exists():
        assert contract.hrlab(f"{words} out={name}") == 0


@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in CONTRACTS[r]["outputs"]]
)
@pytest.mark.usefixtures("undrawn")
def test_released_files_keep_their_columns(release, name, inputs):
    with contextlib.chdir(inputs):
        run_scenario(name)
    found = contract.outputs(inputs / name)
    assert sorted(CONTRACTS[release]["outputs"][name].keys() - found.keys() - {".progress/*.json"}) == []
    lost = {
        file: set(was.split()) - set(found[file].split())
        for file, was in CONTRACTS[release]["outputs"][name].items()
        if file in found
    }
    assert {file: gone for file, gone in lost.items() if gone} == {}


def accepts(now, was):
    """Whether every call that fitted the parameters `was` also fits `now`."""

    def split(text):
        words = text.split()
        first_star = next((i for i, word in enumerate(words) if word.startswith("*")), len(words))
        optional = {word.rstrip("="): word.endswith("=") for word in words if not word.startswith("*")}
        return list(optional)[:first_star], optional, any(word.startswith("**") for word in words)

    (positional, optional, takes_any), (old_positional, old_optional, took_any) = split(now), split(was)
    return (
        positional[: len(old_positional)] == old_positional
        and (takes_any or (not took_any and old_optional.keys() <= optional.keys()))
        and all(has_default or old_optional.get(name) is False for name, has_default in optional.items())
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("a b= **rest", True),
        ("a d= b= * c=", False),
        ("a b * c=", False),
        ("a b= * c= d", False),
        ("a b=", False),
    ],
)
def test_the_check_of_parameters(now, fits):
    assert accepts(now, "a b= * c=") == fits


@each_release
def test_documented_names_take_their_arguments(release):
    broken = []
    for name in CONTRACTS[release]["python"].keys() - INTERNAL:
        owner, _, member = name.partition(":")
        try:
            value = contract.resolve(owner)
            if member and member not in contract.members(value):
                getattr(value, member)
        except (ImportError, AttributeError) as error:
            broken.append(f"{name}: {error}")
            continue
        was = CONTRACTS[release]["python"][name]
        now = contract.parameters(getattr(value, member, None) if member else value)
        if was is not None and not (now is not None and accepts(now, was)):
            broken.append(f"{name}: was ({was}), is ({now})")
    assert not broken, "\n".join(sorted(broken))


@each_release
def test_a_model_folder_opens_with_its_thresholds(release):
    stored = json.loads((RELEASES[release] / "model/thresholds.json").read_text())
    assert stored.pop("format_version") == 1 and stored["n_workouts"] > 0
    opened = json.loads(json.dumps(dataclasses.asdict(load_thresholds(RELEASES[release] / "model"))))
    assert {key: opened[key] for key in stored} == stored


@pytest.mark.parametrize("model", contract.INTERRUPTED_MODELS)
@each_release
def test_an_interrupted_training_resumes(release, model, inputs, capsys):
    shutil.rmtree(inputs / model, ignore_errors=True)
    out = shutil.copytree(RELEASES[release] / model, inputs / model)
    stored = torch.load(out / "checkpoints/model/last.ckpt", weights_only=True)
    assert stored["callbacks"]["Keeper"]["format_version"] == 1
    with contextlib.chdir(inputs):
        assert contract.hrlab(contract.training_command(model)) == 0
    assert f"Resuming model after epoch {contract.EPOCHS_BEFORE_THE_STOP}" in capsys.readouterr().out
    assert json.loads((out / "metrics.json").read_text())["epochs"] == contract.EPOCHS
    logged = pd.read_csv(out / "logs/version_0/metrics.csv")
    assert set(logged["epoch"].dropna()) == {contract.EPOCHS_BEFORE_THE_STOP}

    final = torch.load(out / "checkpoints/model/final.ckpt", weights_only=True)
    steps = [float(saved["optimizer_states"][0]["state"][0]["step"]) for saved in (stored, final)]
    assert steps[1] / steps[0] == contract.EPOCHS / contract.EPOCHS_BEFORE_THE_STOP
    assert stored["state_dict"].keys() <= load_file(out / "model/weights.safetensors").keys()


@pytest.mark.parametrize("change", ["seed=1", "+trainer.gradient_clip_val=0.5"])
def test_another_job_does_not_resume_it(change, inputs, tmp_path, capsys):
    out = shutil.copytree(RELEASES["0.1.0"] / "ode_reduced", tmp_path / "out")
    with contextlib.chdir(inputs):
        assert contract.hrlab(f"{contract.training_command('ode_reduced')} {change} out={out}") == 0
    printed = capsys.readouterr().out
    assert f"{change.strip('+').partition('=')[0]} was" in printed and "starting afresh" in printed


def test_a_fault_network_folder_opens(inputs):
    tuned = RegimeDetector(weights=str(RELEASES["afc8b46"] / "fault_network"))
    (found,) = clean(inputs / "faulty", detector=tuned).findings.itertuples()
    assert (found.kind, found.start_s, found.end_s) == ("half", 600, 800)


@pytest.mark.usefixtures("undrawn")
def test_a_reviewed_folder_opens_and_is_carried_on_from_another_directory(inputs, tmp_path, monkeypatch):
    out = shutil.copytree(RELEASES["afc8b46"] / "reviewed", tmp_path / "reviewed")
    shutil.copytree(inputs / "faulty", tmp_path / "faulty")
    facts = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(facts | {"cwd": str(tmp_path)}))
    with contextlib.closing(sqlite3.connect(tmp_path / "hrlab.sqlite")) as store:
        store.executescript((RELEASES["afc8b46"] / "reviewed.sql").read_text())
    monkeypatch.chdir(inputs)

    review = open_run(out).workout("ride")
    assert [f.kind for f in review.undecided.findings] == ["half"]  # from undecided/
    assert [f.kind for f in review.cleaned.findings] == ["marked"]
    assert contract.hrlab(f"clean {tmp_path / 'faulty'} out={out} format=parquet") == 0
    assert pd.read_csv(out / "findings.csv")["decision"].tolist() == ["span-2"]
    assert [file.name for file in (out / "cleaned").iterdir()] == ["ride.parquet"]  # .progress listed the CSV
