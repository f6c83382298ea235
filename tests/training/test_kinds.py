"""A kind of model from outside the package goes through every command."""

import subprocess
import sys
from pathlib import Path

import pytest

import hrlab as api
from hrlab.outputs.contents import written

PLUGIN = "tests.training.toy_kind"


@pytest.fixture(scope="module")
def runs(hrlab, simulated_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    assert hrlab("train", simulated_folder, "task=mean_hr", f"out={folder / 'unknown'}") == 1
    for name, keys in {"plain": (), "high": ("+model.offset=30",)}.items():
        keys = "task=mean_hr", f"plugins=[{PLUGIN}]", *keys, f"out={folder / name}"
        assert hrlab("train", simulated_folder, *keys) == 0
    return folder


def test_a_toy_kind_is_trained_evaluated_used_and_compared(runs, simulated_folder, tmp_path, undrawn):
    keys = {"model_dir": runs / "plain", "plugins": [PLUGIN]}
    evaluated = api.evaluate(simulated_folder, out=tmp_path / "evaluated", **keys)
    assert "Off by" in (tmp_path / "evaluated/report.html").read_text()
    guesses = api.predict(simulated_folder, out=tmp_path / "predicted", **keys)
    means = api.read(simulated_folder).summary["mean_hr"]
    assert guesses["guess"].tolist() == pytest.approx([means.mean()] * len(means))
    assert "guesses.csv" in written(tmp_path / "predicted") and "per_workout.csv" in written(runs / "plain")

    comparison = api.compare(
        runs / "plain", runs / "high", evaluated, plugins=[PLUGIN], out=tmp_path / "compared"
    )
    plain, high, again = comparison.table["error_mean"]
    assert plain == again == pytest.approx((means - means.mean()).abs().mean(), abs=1e-3) and high > 20
    assert comparison.tests["n_athletes"].tolist() == [3] * 3 and "Mean error" in comparison.to_markdown()
    with pytest.raises(api.HrlabError, match="transforms does not act on a mean_hr model"):
        api.predict(simulated_folder, transforms="default", **keys)


def test_no_kind_needs_lightning_to_be_looked_up(runs, simulated_folder, tmp_path):
    program = f"""if True:
        import sys, hrlab
        from hrlab.training.kinds import TASKS, ModelKind
        hrlab.predict({str(simulated_folder)!r}, model_dir={str(runs / "plain")!r}, plugins=[{PLUGIN!r}])
        hrlab.compare({str(runs / "plain")!r})
        ModelKind.named("heart_rate")
        assert "torch" not in sys.modules
        assert [ModelKind.named(name).name for name in TASKS] == list(TASKS)
        assert "pytorch_lightning" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])
