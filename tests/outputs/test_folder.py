"""A command replaces or deletes only what hrlab wrote, and a failed one leaves the earlier results whole."""

import json
import random
import shutil
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import hrlab as library
from hrlab.outputs.contents import RESULTS, STAGE_COMMANDS, matcher, written
from hrlab.outputs.folder import writing_in
from hrlab.prediction import load_predictor
from hrlab.prediction.storage import save_model

pytestmark = pytest.mark.usefixtures("undrawn")
COMMANDS = {
    "inspect": "inspect in",
    "clean": "clean in max_plots=0 write_fit=true",
    "qc": "qc in",
    "hrr": "hrr in",
    "fitness": "fitness in",
    "run": "run in model=ridge max_plots=0",
    "train": "train in model=ridge",
    "predict": "predict in",
    "evaluate": "evaluate in",
    "benchmark": "benchmark in runs=1 faults=[dropout]",
    "validate": "validate study.csv reference=strap",
    "compare": "compare trained",
    "merge": "merge shard",
    "review": "review pending shard",
    "sweep": "inspect in -m seed=0,1",
}


@pytest.fixture(scope="module")
def inputs(hrlab, simulated_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for athlete, count in {"sim-01": 4, "sim-02": 1}.items():
        (folder / "in" / athlete).mkdir(parents=True)
        for file in sorted((simulated_folder / athlete).iterdir())[:count]:
            pd.read_csv(file)[:500].to_csv(folder / "in" / athlete / file.name, index=False)
    beats = 120 + pd.Series(range(300)) % 17
    pd.DataFrame({"secs": range(300), "strap": beats, "watch": beats + 2}).to_csv(
        folder / "study.csv", index=False
    )
    assert hrlab("train", folder / "in", "model=ridge", f"out={folder / 'trained'}") == 0
    assert hrlab("qc", folder / "in", "db=null", f"out={folder / 'shard'}") == 0
    return folder


@pytest.fixture
def do(hrlab, inputs, tmp_path, monkeypatch):
    """Run a command line in a copy of the inputs."""
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    return lambda line: hrlab(*line.split())


def content(folder):
    return {file.as_posix(): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def results(folder):
    return {
        name: data for name, data in content(folder).items() if "/.hrlab/" not in name and name[-4:] != ".log"
    }


def test_no_command_changes_a_users_file_an_input_or_another_commands_results(do):
    """Each command goes into a folder of its own, and then into one that others and a user have written in."""
    rng, given = random.Random(0), content("in")
    for name, line in COMMANDS.items():
        assert do(f"{line} out=first/{name}") == 0
        own = {file.removeprefix(f"first/{name}/") for file in content(f"first/{name}")}
        unlisted = {file for file in own - written(Path("first", name)).keys() if file[0] not in ".01"}
        assert unlisted <= {"logs/version_0/metrics.csv", "logs/version_0/hparams.yaml"}, (
            f"{name} writes what it does not declare"
        )

    n_refused = 0
    for number, (name, line) in enumerate(2 * list(COMMANDS.items())):
        other = rng.choice(list(COMMANDS))
        out = shutil.copytree(f"first/{other}", f"shared/{number}")
        theirs = {file for file in written(Path(out)) if file not in ("config.yaml", "run.json")}
        targets = [file for file in written(Path("first", name)) if file[0] != "."]
        planted = ["notes.txt", "cleaned/notes.txt", *rng.sample(targets, number % 2)]
        for file in planted:
            Path(out, file).parent.mkdir(parents=True, exist_ok=True)
            Path(out, file).write_text("mine")
        before = content(out)
        if do(f"{line} out={out}"):
            n_refused += 1
            assert content(out) == before, (name, other)
        if name == other or {name, other} <= STAGE_COMMANDS:
            theirs = {file for file in theirs if not matcher([*RESULTS[name], f"{name}.log"]).match(file)}
        for file in (f"{out}/{file}" for file in [*planted, *theirs]):
            assert Path(file).read_bytes() == before[file], (name, other, file)
    assert content("in") == given and len(COMMANDS) <= n_refused < 2 * len(COMMANDS) - 5


def test_an_input_is_never_replaced(do, capsys):
    shutil.copy(next(Path("in/sim-01").iterdir()), "workouts.csv")
    Path("athletes.csv").write_text("athlete,max_hr\nsim-01,190\n")
    assert do("clean in max_plots=0 out=cleaned") == 0
    before = content(".")
    for line in (
        "inspect workouts.csv out=.",
        "train in athletes=athletes.csv out=.",
        "clean cleaned/cleaned out=cleaned",
    ):
        assert do(line) == 1 and "is an input" in capsys.readouterr().err
    assert content(".") == before


def test_results_among_the_workouts_are_not_read_as_workouts(do, capsys):
    assert do("clean in/sim-01 max_plots=0 out=in/sim-01") == 0
    for _ in range(2):
        assert do("run in model=ridge max_plots=0 out=in") == 0
        listed = pd.read_csv("in/workouts.csv")
        assert listed["athlete"].tolist() == ["sim-01"] * 4 + ["sim-02"] and listed["error"].isna().all()
    shutil.copytree("in/sim-02", "people/model")
    assert do("run people out=people") == 1 and "people/model/" in capsys.readouterr().err
    assert len(content("people")) == 1


@pytest.mark.parametrize("name", ["inspect", "clean", "qc", "hrr", "run", "train", "predict"])
def test_a_failed_command_leaves_the_earlier_results_whole(do, name):
    assert do(f"{COMMANDS[name]} out=out") == 0
    before = results("out")
    Path("in").rename("unmounted")
    Path("in").mkdir()
    assert do(f"{COMMANDS[name]} out=out") == 1
    assert results("out") == before and "no workout files" in Path(f"out/{name}.log").read_text()


def test_a_failure_at_the_last_moment_does_too(do, monkeypatch):
    assert do("clean in max_plots=0 out=out") == 0
    before = results("out")
    shutil.rmtree("in/sim-02")
    with monkeypatch.context() as patch:
        patch.setattr("hrlab.reports.faults.write_page", lambda *_, **__: Path("/").write_text(""))
        assert do("clean in max_plots=0 format=parquet out=out") == 1
    assert results("out") == before
    assert do("clean in max_plots=0 out=out") == 0 and len(list(Path("out/cleaned").iterdir())) == 4


def test_a_trained_model_is_never_lost(do, capsys):
    def models():
        return {file.parent.name: file.read_bytes() for file in Path("out").glob("*/weights.safetensors")}

    for step_s in (5, 10, 20):
        assert do(f"train in model=ridge model.step_s={step_s} out=out") == 0
    trained = models()
    assert len(set(trained.values())) == 3 and set(trained) == {"model", "previous_model", "previous_model_2"}
    assert do("run in out=out") == 1 and "is from `hrlab train`" in capsys.readouterr().err
    assert do("run in model_dir=out max_plots=0 out=out") == 0 and models() == trained
    assert do("compare out out=table") == 0 and do("train rerun=out out=again") == 0
    assert Path("again/model/weights.safetensors").read_bytes() == trained["model"]

    shutil.rmtree("out")
    assert do("run in model=ridge max_plots=0 out=out") == 0
    trained = models()
    for seed in (0, 1):
        assert do(f"run in max_plots=0 trainer.max_epochs=1 seed={seed} out=out") == 0
        assert set(models()) == {"model", "previous_model"} and models()["previous_model"] == trained["model"]


def test_a_rerun_leaves_no_earlier_predictions(do):
    assert do("predict in out=out") == 0 and do("predict in/sim-02 out=out") == 0
    assert len(list(Path("out/predictions").iterdir())) == 1


def test_a_second_command_is_refused(do, capsys):
    with writing_in(Path("out"), "qc", RESULTS["qc"]):
        assert do("inspect in out=out") == 1 and "another command is writing" in capsys.readouterr().err
        with pytest.raises(library.HrlabError, match="another command"):
            library.train("in", model="ridge", out="out")
    assert do("inspect in out=out") == 0


def test_two_commands_in_one_second_get_two_folders(do):
    assert do("inspect in") == 0 and do("inspect in/sim-02") == 0
    assert len(list(Path("outputs/inspect").iterdir())) == 2


def test_a_killed_command_does_not_block_its_restart_and_leaves_nothing_half_written(do, wait_for):
    with subprocess.Popen(["hrlab", "clean", "in", "out=out"]) as job:
        wait_for(lambda: any(Path("out").glob("cleaned/*.csv")))
        job.send_signal(signal.SIGKILL)
    Path("out/cleaned/.0123456789ab.tmp").write_text("half")
    assert do("clean in max_plots=0 out=out") == 0
    assert len(list(Path("out/cleaned").iterdir())) == 5 and not Path("out/.hrlab/earlier").exists()


def test_a_folder_of_an_earlier_release_is_still_hrlabs(do, capsys):
    assert do("train in model=ridge out=out") == 0
    shutil.rmtree("out/.hrlab")
    Path("out/model/notes.txt").write_text("mine")
    assert do("train in model=ridge out=out") == 1 and "notes.txt" in capsys.readouterr().err
    Path("out/model/notes.txt").unlink()
    assert do("train in model=linear out=out") == 0 and Path("out/previous_model/model.json").exists()


def test_a_checkpoint_is_not_resumed_after_an_edit_of_the_same_length(do, capsys):
    line = "train in model=ode_reduced trainer.max_epochs=1 out=out"
    for is_edited in (False, True):
        assert do(line) == 0
        Path("out/checkpoints/model/final.ckpt").rename("out/checkpoints/model/last.ckpt")
        if is_edited:
            file = next(Path("in/sim-02").iterdir())
            file.write_text(file.read_text().replace("7", "8"))
        capsys.readouterr()
        assert do(line) == 0 and ("Resuming" in capsys.readouterr().out) != is_edited


@pytest.mark.parametrize(
    ("keys", "training"),
    [
        ("", "finetune"),
        ("model=kinetic", "scratch"),
        ("model.step_s=10", "scratch"),
        ("model.learning_rate=0.05 training=finetune", "finetune"),
        ("training=none", "none"),
        ("model_dir=trained", "none"),
    ],
)
def test_the_config_alone_says_what_run_trains(do, keys, training):
    assert do(f"run in/sim-01 max_plots=0 trainer.max_epochs=1 {keys} out=out") == 0
    assert f"training: {training}" in Path("out/config.yaml").read_text()
    assert do("run rerun=out out=again") == 0
    for out in map(Path, ("out", "again")):
        assert (out / "model").exists() == (training != "none")
        is_tuned = (
            training != "none"
            and "mae_start_median" in json.loads((out / "metrics.json").read_text())["train"]
        )
        assert is_tuned == (training == "finetune")


@pytest.mark.parametrize(
    "keys",
    [
        "training=all",
        "training=none model=ridge",
        "training=scratch model_dir=trained",
        "training=scratch start_from=trained",
    ],
)
def test_keys_that_contradict_training_are_refused(do, keys, capsys):
    assert do(f"run in {keys} out=out") == 1 and "hrlab run: " in capsys.readouterr().err


def test_saving_a_model_deletes_no_other_file(do):
    Path("trained/model/notes.txt").write_text("mine")
    for folder in ("in", "trained/model"):
        with pytest.raises(library.HrlabError, match="would delete"):
            save_model(Path(folder), *load_predictor("trained").models)


def test_a_rerun_does_not_choose_a_hosted_reviewer_by_itself(do, capsys):
    assert do("run in/sim-02 training=none max_plots=0 out=out") == 0
    config = Path("out/config.yaml")
    config.write_text(config.read_text().replace("hrlab.qc.OfflineReviewer", "hrlab.qc.llm.OpenAIReviewer"))
    assert do("run rerun=out") == 1 and "choose reviewer= yourself" in capsys.readouterr().err
