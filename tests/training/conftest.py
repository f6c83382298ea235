"""A tiny job of each task."""

import shutil

import pytest

from hrlab.gestures import simulate

KEYS = {
    "heart_rate": ["model=ode_reduced", "model.step_s=20", "data.batch_size=4"],
    "faults": ["experiment=faults", "data.simulated_athletes=0", "data.batch_size=2"],
    "gestures": [
        *("experiment=gestures", "data.n_folds=3", "data.folds=[0]", "data.batch_size=16"),
        *("data.schema.max_length_s=2", "data.schema.tof=[]", "data.schema.mirror_swaps=[]"),
        *("data.schema.reversed_swaps=[]", "model.imputer.widths=[4]", "model.binary.widths=[4]"),
        *("model.classifier.imu_widths=[4]", "model.classifier.thm_width=4", "model.imu_only_weight=0"),
        *("model.classifier.fusion_width=8", "model.baseline_trees=0"),
    ],
}


@pytest.fixture(scope="session")
def words(simulated_folder, tmp_path_factory):
    """For each task, the path and the keys of its command line."""
    gestures, few = tmp_path_factory.mktemp("gestures"), tmp_path_factory.mktemp("few")
    simulate(gestures, n_subjects=4, sequences_each=18)
    for file in sorted((simulated_folder / "sim-01").iterdir())[:4]:
        shutil.copy(file, few)
    paths = {"heart_rate": simulated_folder / "sim-01", "faults": few, "gestures": gestures}
    return {task: [paths[task], *keys] for task, keys in KEYS.items()}


@pytest.fixture(params=KEYS)
def task(request):
    return request.param


@pytest.fixture
def train(hrlab, words, undrawn):
    """Run `hrlab train` for a task, for two epochs unless told otherwise and with no plots. Returns the exit code."""

    def run(task, out, *keys):
        epochs = [] if any(str(key).startswith("debug=") for key in keys) else ["trainer.max_epochs=2"]
        return hrlab("train", *words[task], *epochs, *keys, f"out={out}")

    return run
