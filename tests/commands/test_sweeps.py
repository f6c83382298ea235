"""Sweeps, failed jobs, reruns and `hrlab.train`, on the quickest models."""

import errno
import json
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

import hrlab as api
from hrlab.command_list import COMMANDS
from hrlab.pipeline.jobs import compose_job, running

RELEASE = Path(__file__).parents[1] / "release/0.1.0"
BROKEN = "model.channels=[powr]"
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def rides(simulated_folder, tmp_path, monkeypatch):
    """One athlete's workouts, by a relative path."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(simulated_folder / "sim-01", "rides")
    return "rides"


def errors(out):
    return pd.read_csv(Path(out, "per_workout.csv"))["mae"].tolist()


def test_a_job_that_fails_is_not_credited_with_the_scores_in_its_folder(hrlab, rides, capsys):
    assert hrlab("train", rides, "model=ridge", "out=a") == 0
    assert hrlab("train", rides, "model=ode_reduced", BROKEN, "out=a") == 1
    assert "Failed: " in Path("a/train.log").read_text()
    assert api.compare("a").table["model"].tolist() == ["ridge"]
    assert hrlab("train", rides, "model=ode_reduced", BROKEN, "out=b") == hrlab("compare", "b") == 1
    assert "b is left out, because its job failed" in capsys.readouterr().err


def test_a_sweep_gives_each_job_a_line_and_replaces_the_sweep_before_it(hrlab, rides, capsys):
    assert hrlab("train", rides, "-m", "model=ridge", "seed=0,1,2", "out=s") == 0
    assert hrlab("train", rides, "-m", "model=ridge", f"{BROKEN},[power]", "out=s") == 1
    printed = capsys.readouterr()
    heading, failed, done = printed.out.splitlines()[-3:]
    assert heading == "1 of 2 jobs are done, in s" and "1  model.channels=[power]  done" in done
    assert (
        f"0  {BROKEN}   failed: " in failed and "powr" in Path("s/0/train.log").read_text().splitlines()[-1]
    )
    assert printed.err.startswith("hrlab train: 1 of 2 jobs failed") and printed.err.count("\n") == 1
    result = api.compare("s")
    assert result.runs["run"].tolist() == ["s/1"] and "earlier sweep" in result.warnings[1]
    assert len(api.compare("s", "s/2").runs) == 2


@pytest.mark.parametrize("launcher", ["launcher=local", "hydra/launcher=submitit_local"])
def test_other_launchers_report_a_bug_and_a_killed_job(launcher, rides):
    Path("buggy.py").write_text("1 / 0\n")
    Path("killed.py").write_text("import os\nos._exit(9)\n")
    plugins = "[buggy],[]" if launcher == "launcher=local" else "[killed],[buggy],[]"
    command = ["hrlab", "inspect", rides, "-m", launcher, f"plugins={plugins}", "out=s"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."})
    *_, killed, buggy, sound = done.stdout.splitlines()
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "failed: ZeroDivisionError" in buggy and sound.endswith("done")
    assert "killed" not in plugins or "did not finish" in killed
    assert 'buggy.py", line 1' in Path("s", buggy.split()[0], "inspect.log").read_text()


@pytest.mark.parametrize(
    ("word", "advice"),
    [
        ("model=ridge,linear", "model=ridge,linear gives several values; add -m"),
        ("seed=range(3)", "add -m"),
        ("trainer.max_epochs=1,2", "add -m"),
        ("model.channels=speed,power", "model.channels=[speed,power]"),
        ("logger=csv,wandb", "logger=[csv,wandb]"),
        (
            "optimizer=[adam,sgd]",
            "optimizer takes one option; for a job with each, use -m optimizer=adam,sgd",
        ),
        ("task=heart_rate,faults", "add -m"),
    ],
)
def test_several_values_without_a_sweep_get_advice(word, advice, hrlab, rides, capsys):
    assert hrlab("train", rides, word) == 1
    assert advice in capsys.readouterr().err


def test_a_recipe_that_sweeps_takes_several_values_without_m(hrlab, rides):
    assert hrlab("train", rides, "experiment=all_models", "model=ridge", "seed=4,5", "out=a,b") == 0
    assert api.compare("a,b").runs["seed"].tolist() == [4, 5]


@pytest.mark.parametrize("command", [name for name, command in COMMANDS.items() if command.has_outputs])
def test_a_read_only_out_gets_one_line(command, hrlab, tmp_path, monkeypatch, capsys):
    def refuse(**_):  # permissions do not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("hrlab.outputs.folder.TemporaryFile", refuse)
    assert hrlab(command, "rides", "-o", tmp_path) == 1
    line = f"hrlab {command}: cannot write in out={tmp_path} (Read-only file system); choose another out\n"
    assert capsys.readouterr().err == line


@pytest.mark.parametrize("words", [["out=file"], ["out=file/a", "-m"], ["out=a"], ["out=b", "-m"]])
def test_an_out_or_a_log_that_is_in_the_way_gets_one_line(words, hrlab, rides, capsys):
    Path("file").touch()
    Path("a/inspect.log").mkdir(parents=True)
    Path("b/0/inspect.log").mkdir(parents=True)
    assert hrlab("inspect", rides, *words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "is not a folder" in line or "inspect.log" in line


def test_python_the_command_and_a_rerun_from_elsewhere_give_the_same_numbers(hrlab, rides, monkeypatch):
    keys = {"model": "dbn_lstm", "seed": 3, "trainer": {"max_epochs": 1}, "data": {"batch_size": 4}}
    assert (
        hrlab(
            "train", rides, "model=dbn_lstm", "seed=3", "trainer.max_epochs=1", "data.batch_size=4", "out=a"
        )
        == 0
    )
    first = errors("a")
    in_memory = api.train(api.read(rides), **keys)
    assert errors(in_memory.folder) == first and (in_memory.folder / "predictions.png").exists()
    with pytest.raises(api.HrlabError, match="was given paths as a Python object"):
        api.train(rerun=in_memory.folder)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert hrlab("train", "rerun=../a", "out=b") == 0
    assert errors("b") == first != errors(api.train(rerun="b", seed=4, out="c").folder)
    assert api.compare("../a", "b", "c").table[["n_runs", "n_seeds"]].to_numpy().tolist() == [[3, 2]]


def test_a_table_of_workouts_is_trained_on_as_its_files_are(rides):
    from_table = api.train(api.read(rides).to_frame(), model="ridge", max_gap_s=10)
    higher = api.train(api.read(rides).to_frame().eval("cadence = cadence + 5"), model="ridge", max_gap_s=10)
    assert len(api.compare(from_table, higher).table) == 2
    assert errors(from_table.folder) == pytest.approx(
        errors(api.train(rides, model="ridge").folder), abs=0.01
    )


def rerun_config(folder, **keys):
    return compose_job("train", {"rerun": folder, **keys}).config


def test_a_rerun_follows_the_stored_config_and_not_todays_options(tmp_path):
    keys = {"experiment": "running", "logger": "wandb", "read": {"columns": {"hr": "Puls"}}}
    job = compose_job("train", keys | {"paths": ["absent"], "out": tmp_path})
    with running(job):
        pass
    stored, facts = yaml.safe_load((tmp_path / "config.yaml").read_text()), job.choices | {"model": "mine"}
    stored["model"] = {"_target_": "mine.Net", "width": 3}
    stored["transforms"] |= {"z": {"_target_": "mine.Z"}, "a": {"_target_": "mine.A"}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(stored, sort_keys=False))
    (tmp_path / "run.json").write_text(
        json.dumps({"format_version": 2, "command": "train", "choices": facts})
    )
    config = rerun_config(tmp_path)
    assert config.model == stored["model"] and list(config.transforms.items()) == list(
        stored["transforms"].items()
    )
    assert config.read.columns == {"hr": "Puls"} and "wandb" not in str(config.logger).lower()
    assert rerun_config(tmp_path, model="ridge", paths=["new"]).model["_target_"].endswith("Ridge")


def test_a_run_of_the_first_release_is_repeated_with_that_releases_model():
    config = rerun_config(RELEASE / "kinetic")
    assert config.paths == [str(RELEASE.resolve() / "rides")] and config.trainer["max_epochs"] == 3
    assert config.model["revision"] == 1 and "temperature" not in config.model["channels"]
