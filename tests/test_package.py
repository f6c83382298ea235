"""The package as users get it: built, installed outside the checkout, and extended from outside."""

import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
MAPPED = {"hrlab": "hrlab", "conf": "hrlab/conf", "datamodules": "hrlab/datamodules", "slurm": "hrlab/slurm"}
LAYERS = [
    {"outputs"},
    {"config"},
    {"workouts", "training"},
    {"devices", "datasets"},
    {"anomalies", "recovery", "prediction", "gestures"},
    {"qc", "fitness", "review"},
    {"pipeline"},
    {"reports"},
    {"server"},
    {"api"},
    {"commands", "kinds"},
]

OWN_MODEL = """
import torch
from hrlab.prediction.batch import Forecast
from hrlab.prediction.module import HeartRateModel


class Proportional(HeartRateModel):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.line = torch.nn.Linear(len(self.settings.channels), 1)

    def forward(self, batch):
        return Forecast(self.target_mean + self.target_sd * self.line(self.standardise(batch))[..., 0])
"""


def sources(folder):
    return [file for file in (ROOT / folder).rglob("*") if file.is_file() and "__pycache__" not in file.parts]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the sdist, so that it proves both complete."""
    copy = tmp_path_factory.mktemp("source")
    for name in MAPPED:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", copy], check=True, capture_output=True)
    return next(copy.glob("dist/*.whl"))


def test_the_wheel_has_every_file_under_one_name(wheel):
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    assert packed == {
        f"{to}/{file.relative_to(ROOT / name)}" for name, to in MAPPED.items() for file in sources(name)
    }


def test_the_installed_wheel_runs_from_an_empty_folder(wheel, tmp_path):
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", wheel], check=True
    )
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(
        sysconfig.get_path("purelib")
    )  # without the editable install's hook
    (empty := tmp_path / "empty").mkdir()
    where = subprocess.check_output(
        [python, "-c", "import hrlab.conf; print(hrlab.conf.__file__)"], cwd=empty, text=True
    )
    assert where.startswith(str(packages))
    small = "simulation.n_athletes=1", "simulation.n_workouts=4", "trainer.max_epochs=1"
    subprocess.run([tmp_path / "env/bin/hrlab", "run", *small], cwd=empty, check=True)
    assert len(list(empty.glob("outputs/run/*/report.html"))) == 1


def test_a_model_and_its_config_can_live_outside_the_package(simulated_folder, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_MODEL)
    (tmp_path / "configs/model").mkdir(parents=True)
    (tmp_path / "configs/model/proportional.yaml").write_text("_target_: mine.Proportional\nmax_epochs: 2\n")

    def hrlab(command, *arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        words = ["hrlab", command, simulated_folder / "sim-01", *arguments]
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert hrlab("train", "--config-dir", "configs", "model=proportional", "out=a").returncode == 0
    assert "add plugins=" in hrlab("predict", "model_dir=a", "out=b").stderr
    assert hrlab("predict", "model_dir=a", "plugins=[mine]", "out=b").returncode == 0
    assert pd.read_csv(next(tmp_path.glob("b/predictions/*.csv")))["hr_expected"].between(50, 220).all()


def module_name(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.fixture(scope="module")
def imports():
    """For each of hrlab's modules, the others that it imports anywhere in its code, inside functions too."""
    files = {module_name(file): file for file in sources("hrlab") if file.suffix == ".py"}
    found = {name: set() for name in files}
    for name, file in files.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                found[name] |= {each if each in files else node.module for each in inner}
    return {name: {each for each in own if each.startswith("hrlab.")} - {name} for name, own in found.items()}


def test_imports_point_one_way(imports):
    level = {package: number for number, layer in enumerate(LAYERS) for package in layer}
    wrong = []
    for name, others in imports.items():
        own = [*name.split("."), ""][1]
        for other in {each.split(".")[1] for each in others} - {own}:
            upward = own in level and level.get(other, -1) >= level[own]
            if other == "datamodules" or upward:
                wrong.append(f"{name} imports {other}")
    assert not wrong


def test_imports_have_no_cycle(imports):
    graphlib.TopologicalSorter(imports).prepare()  # its error lists the modules of a cycle


def test_the_engine_is_built_in_one_place():
    files = [file for folder in ("hrlab", "datamodules") for file in sources(folder) if file.suffix == ".py"]
    building = [module_name(f) for f in files if re.search(r"\bEngine\(", f.read_text(encoding="utf-8"))]
    assert building == ["hrlab.pipeline.engine"]


def test_every_package_has_a_layer():
    packages = {file.parent.name for file in ROOT.glob("hrlab/*/__init__.py")}
    assert packages <= set().union(*LAYERS)
