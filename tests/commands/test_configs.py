"""Every config and recipe composes, and everything that it names can be built."""

import shutil
from dataclasses import asdict
from inspect import signature
from pathlib import Path

import pandas as pd
import pytest
import pytorch_lightning as pl
from hydra import compose, initialize_config_module
from hydra.plugins.launcher import Launcher
from hydra.utils import get_class, instantiate
from omegaconf import OmegaConf

from hrlab.cli import COMMANDS
from hrlab.config import build
from hrlab.config.composing import register_schema
from hrlab.gestures import simulate
from hrlab.prediction.module import HeartRateModel
from hrlab.qc.judge import Judge
from hrlab.training.tracking import logger_configs
from hrlab.workouts import Cohort

CONF = Path(__file__).parents[2] / "conf"
COMMAND_OF = {"rules": "qc", "reviewer": "qc", "detector": "clean"}
OPTIONS = [f"{file.parent.name}={file.stem}" for file in sorted(CONF.glob("*/*.yaml"))]
OPTIONS.remove("data=gesture_folds")  # the part that the gesture data sets share
for slow in (
    "wisdm",
    "wisdm_hidden_gyroscope",
    "bfrb",
    "activities",
):  # the experiment of that name loads each
    OPTIONS.remove(f"data={slow}")
LLM = [
    "reviewer.dry_run=true",
    "reviewer.model=any",
    "reviewer.input_usd_per_mtok=1",
    "reviewer.output_usd_per_mtok=1",
]
NEEDED = {f"reviewer={name}": LLM for name in ("anthropic", "openai", "local")}
WISDM_ROWS = 140_000  # six subjects
RECORDINGS = {"wisdm": "wisdm-watch", "activities": "wisdm-watch", "bfrb": "bfrb-anticipation"}


def composed(command, *overrides):
    register_schema(command)
    with initialize_config_module("hrlab.conf", version_base="1.3"):
        return compose(command, [*overrides, "out=unused"], return_hydra_config=True)


def instantiated(config, gestures=None):
    """Everything that a composed config names."""
    typed = OmegaConf.to_container(OmegaConf.masked_copy(config, list(set(config) - {"hydra"})), resolve=True)
    built = {key: build(typed[key]) for key in ("model", "detector", "reviewer") if key in typed}
    built |= {key: typed[key] for key in ("optimizer", "scheduler", "loss", "callbacks") if key in typed}
    built["logger"] = logger_configs(typed.get("logger"))
    built["transforms"] = [build(node) for node in typed.get("transforms", {}).values()]
    if "rules" in typed:
        built["rules"] = Judge(typed["rules"], built["reviewer"])
    if "trainer" in typed:
        offered = {"paths": [gestures], "cohort": Cohort([]), "model": built["model"]}
        taken = signature(get_class(typed["data"]["_target_"]).__init__).parameters
        built["data"] = build(typed["data"], **{key: offered[key] for key in offered.keys() & taken})
        built["trainer"] = pl.Trainer(
            **typed["trainer"] | {"accelerator": "cpu", "num_nodes": 1}, logger=False
        )
    for key in ("launcher", "sweeper"):
        if config.hydra[key]._target_.startswith("hydra_plugins."):  # Hydra's basic ones are its own business
            built[key] = instantiate(config.hydra[key])
    return built


@pytest.mark.parametrize("command", [name for name, command in COMMANDS.items() if command.has_outputs])
def test_each_command_composes_with_each_general_launcher(command):
    for launcher in ("local", "slurm_cpu"):
        assert isinstance(instantiated(composed(command, f"launcher={launcher}"))["launcher"], Launcher)


@pytest.fixture(scope="module")
def excerpts(real_data, tmp_path_factory):
    """The real gesture recordings, of as few subjects as the folds need."""
    source, folder = real_data / "gestures", tmp_path_factory.mktemp("excerpts")
    for subject in sorted(source.glob("bfrb-anticipation/exp-*"))[:6]:
        shutil.copytree(subject, folder / subject.relative_to(source))
    watch = pd.read_csv(source / "wisdm-watch/watch_60s.csv.gz", nrows=WISDM_ROWS)
    (folder / "wisdm-watch").mkdir()
    watch.to_csv(
        folder / "wisdm-watch/watch_60s.csv.gz",
        index=False,
        compression={"method": "gzip", "compresslevel": 1},
    )
    return folder


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_composes_and_instantiates(option, request, tmp_path):
    group, name = option.split("=")
    gestures = tmp_path
    if folder := RECORDINGS.get(name.split("_")[0]):
        gestures = request.getfixturevalue("excerpts") / folder
    elif name == "gestures":
        simulate(gestures, n_subjects=10, sequences_each=18)
    config = composed(COMMAND_OF.get(group, "train"), option, *NEEDED.get(option, []))
    assert instantiated(config, gestures)["model" if group in ("experiment", "debug") else group] is not None
    for model in filter(None, (config.hydra.sweeper.params or {}).get("model", "").split(",")):
        assert isinstance(instantiated(composed("train", option, f"model={model}"))["model"], HeartRateModel)


@pytest.mark.parametrize("name", ["linear", "ridge", "ode_reduced", "ode_full", "dbn_lstm", "kinetic"])
def test_a_models_yaml_and_its_class_have_the_same_defaults(name):
    model = instantiated(composed("train", f"model={name}"))["model"]
    assert isinstance(model, HeartRateModel) and asdict(model.settings) == asdict(model.Settings())


@pytest.mark.parametrize(
    ("overrides", "resources"),
    [
        (["launcher=slurm_cpu"], (1, 1, None)),
        (["launcher=slurm_cpu", "trainer=ddp", "trainer.devices=4"], (1, 4, None)),
        (["launcher=slurm_gpu"], (1, 1, "gpu:1")),
        (["launcher=slurm_multinode", "trainer.num_nodes=3", "trainer.devices=4"], (3, 4, "gpu:4")),
    ],
)
def test_slurm_resources_follow_the_trainer(overrides, resources):
    launcher = composed("train", *overrides).hydra.launcher
    assert (launcher.nodes, launcher.tasks_per_node, launcher.gres) == resources


@pytest.mark.parametrize(("command", "restarts"), [("train", 20), ("clean", 20), ("benchmark", 0)])
def test_only_a_command_that_resumes_is_restarted_at_the_time_limit(command, restarts):
    assert composed(command, "launcher=slurm_cpu").hydra.launcher.max_num_timeout == restarts
