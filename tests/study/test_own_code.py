"""The user's own code is a part of an experiment, whether it is in a module or in a notebook."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hrlab as api
from hrlab import HrlabError

pytestmark = pytest.mark.usefixtures("study", "undrawn")
ONE = "rides/sim-01"
(GUIDE,) = re.findall(
    r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/guides/memory.md").read_text(), re.S
)


def test_changed_code_is_another_experiment_and_runs_no_earlier_model(hrlab, capsys):
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in (["init", "-q"], ["commit", "-q", "--allow-empty", "-m", "Start"]):
        subprocess.run([*git, *words], check=True)
    train, before = ("train", ONE, "--config-dir=configs", "model=lagged"), Path("mine.py").read_text()
    assert hrlab(*train, "out=a") == 0
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], text=True).strip()
    assert json.loads(Path("a/run.json").read_text())["git_commit"] == commit
    assert [file.read_text() for file in Path("a/source").iterdir()] == [before]

    Path("mine.py").write_text(before.replace("level[:, None])", "level[:, None] + 5)"))
    del sys.modules["mine"]
    assert hrlab(*train, "seed=1", "out=b") == 0
    assert api.compare("a", "b").table["n_seeds"].tolist() == [1, 1]
    uses = [(command, ONE, "model_dir=a", "plugins=[mine]") for command in ("evaluate", "predict", "clean")]
    for words in (*uses, ("train", "rerun=a"), ("train", ONE, "start_from=a", "plugins=[mine]")):
        assert hrlab(*words) == 1
        assert "the code of mine has changed" in capsys.readouterr().err
    assert hrlab(*uses[0], "allow_changed_code=true") == hrlab("train", "rerun=b") == 0


def run_cell(text):
    exec(text, cell := {"__name__": "__main__"})
    return cell


def test_the_guides_model_trains_from_a_notebook_and_gains_from_its_memory():
    cell = run_cell(GUIDE)
    trained, forgetful = cell["trained"], cell["forgetful"].metrics["test"]["mae_median"]
    assert api.evaluate("rides", model_dir=trained.model_dir).metrics["test"]["mae_median"] < forgetful - 1
    assert not cell["model"].sports and "Offset.forward" in " ".join(
        map(str, trained.folder.glob("source/*"))
    )

    definition = GUIDE.partition("model = ")[0]
    with pytest.raises(HrlabError, match="defines summarise, but gets no earlier workouts"):
        api.train(ONE, model=run_cell(definition)["Offset"](channels=["power"]))
    api.predict(ONE, model_dir=trained.model_dir)
    run_cell(definition.replace("+ offset", "- offset"))
    with pytest.raises(HrlabError, match="forward has changed"):
        api.predict(ONE, model_dir=trained.model_dir)
