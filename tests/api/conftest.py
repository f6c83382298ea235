import matplotlib
import pytest

from hrlab.workouts.simulate import simulate, write_workouts


@pytest.fixture(scope="package")
def workouts(tmp_path_factory):
    """Four rides of one athlete. The third has a halved heart rate from 600 to 720 s."""
    folder = tmp_path_factory.mktemp("home") / "workouts"
    rides = list(simulate(1, 4, seed=1, duration_s=(1200, 1400), run_share=0))
    rides[2].hr[600:720] /= 2
    write_workouts(folder, rides)
    (folder / "sim-01/broken.fit").write_bytes(b"\1" * 99)
    return folder


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    from matplotlib import pyplot

    pyplot.close("all")
