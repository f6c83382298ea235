import os
import sys
import time
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", HF_HUB_OFFLINE="1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
SLOWEST = (
    "test_cluster",
    "test_jobs",
    "test_run",
    "test_configs",
    "test_package",
    "test_browser",
    "test_models",
)


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that the workers end together."""
    items.sort(key=lambda item: SLOWEST.index(item.path.stem) if item.path.stem in SLOWEST else len(SLOWEST))


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["HRLAB_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("HRLAB_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the real recordings are not at {folder}; set HRLAB_DATA")
    return folder


@pytest.fixture(scope="session")
def hrlab():
    """Run the command line in this process, and return its exit code."""
    from hrlab.commands.launch import launch

    def run(command, *arguments):
        argv = sys.argv
        try:
            return launch(command, [str(argument) for argument in arguments])
        finally:
            sys.argv = argv

    return run


@pytest.fixture(scope="session")
def simulated_folder(tmp_path_factory):
    """Three athletes with twelve short, fault-free workouts each."""
    from hrlab.workouts.simulate import simulate, write_workouts

    folder = tmp_path_factory.mktemp("cohort")
    write_workouts(folder, simulate(3, 12, duration_s=(1000, 1500), run_share=0.2))
    return folder


@pytest.fixture(scope="session")
def wait_for():
    """Poll until a condition holds, and fail if it never does."""

    def wait(condition, timeout_s=240):
        deadline = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.05)

    return wait


@pytest.fixture
def undrawn(monkeypatch):
    """Leave every figure blank. Drawing is most of a small command's time, and many tests look at none of it."""
    monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda figure, renderer: None)
