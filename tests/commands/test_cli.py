import json
import os
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from hrlab.cli import COMMANDS
from hrlab.commands.arguments import split
from hrlab.commands.help import compose_command
from hrlab.outputs import atomic, read_csv, safe_name, write_csv


def test_help_lists_the_commands_and_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hrlab", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0 and all(command in done.stdout for command in COMMANDS)
    assert not any(name in done.stderr for name in ("hydra", "numpy", "torch"))


def test_reading_quality_control_and_recovery_never_import_torch():
    imports = ", ".join(f"hrlab.commands.{name}" for name in ("launch", "data", "stages", "reviewing"))
    code = f"import sys, hrlab.anomalies, hrlab.api.stages, {imports}; print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_search_without_its_extra_says_what_to_install(hrlab, simulated_folder, monkeypatch, capsys):
    monkeypatch.setattr("importlib.metadata.distributions", lambda **_: [])
    assert hrlab("train", simulated_folder, "experiment=search") == 1
    assert "[search]" in capsys.readouterr().err


def test_opening_the_review_store_imports_no_signal_processing():
    code = "import sys, hrlab.review.store; sys.exit('scipy.signal' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "words",
    [["--help"], ["ride.csv", "read.cache_dir=ride.csv"]],
    ids=["help", "a logged warning"],
)
def test_output_that_nobody_reads_ends_the_command_quietly(words, tmp_path):
    (tmp_path / "ride.csv").write_text("secs,hr\n" + "".join(f"{i},{100 + i % 9}\n" for i in range(90)))
    with subprocess.Popen(
        ["hrlab", "qc", *words], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


@pytest.mark.parametrize("name", ["my rides (2024), [old]", "it's ${HOME}", "a=b", "Läufe \\ 走"])
def test_paths_reach_the_command_as_typed(name, hrlab, simulated_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).symlink_to(simulated_folder / "sim-01")
    assert hrlab("inspect", name, "out=my results, (new)", "seed=5") == 0
    out = tmp_path / "my results, (new)"
    assert len(pd.read_csv(out / "workouts.csv")) == 12
    assert yaml.safe_load((out / "config.yaml").read_text())["paths"] == [name]
    facts = json.loads((out / "run.json").read_text())
    assert facts["seed"] == 5 and facts["finished"] and "torch" in facts["versions"]


@pytest.mark.parametrize("words", ["--out 1e3", "-o 1e3", "--out=1e3"])
def test_the_output_folder_can_be_an_option(words, hrlab, simulated_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert hrlab("inspect", *words.split(), simulated_folder / "sim-01") == 0
    assert len(pd.read_csv(tmp_path / "1e3/workouts.csv")) == 12


@pytest.mark.parametrize(
    "value", [r"\\server\share\out", "C:\\rides\\(new)\\", r".\[old]", "2024_05_01", "007"]
)
@pytest.mark.parametrize("sweep", [[], ["-m"]])
def test_a_windows_path_or_a_numbered_name_reaches_its_key_as_typed(value, sweep):
    config = compose_command(
        "predict", split([f"out={value}", f"model_dir={value}", *sweep]).overrides
    ).values
    assert config["out"] == config["model_dir"] == value


def test_hydras_own_syntax_passes_unchanged():
    words = ["seed=10_000", r"model_dir=a\,b", "data.folds=[0,1]", "~read.sport", "--cfg", "job", "--resolve"]
    parts = split(words)
    assert parts.with_paths() + parts.flags == words


def test_a_name_outside_the_outputs_encoding_is_printed(simulated_folder, tmp_path):
    (tmp_path / "rides").mkdir()
    (tmp_path / "rides/Łukasz").symlink_to(simulated_folder / "sim-01")
    command = ["hrlab", "inspect", tmp_path / "rides/Łukasz", "-o", tmp_path / "Łódź"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and rb"\u0141" in done.stdout
    assert set(read_csv(tmp_path / "Łódź/workouts.csv")["athlete"]) == {"Łukasz"}


def test_a_mistyped_command_gets_a_guess():
    done = subprocess.run(["hrlab", "claen"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "hrlab: unknown command 'claen'; did you mean clean?\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_help_has_an_example_that_composes(command, hrlab, capsys):
    assert hrlab(command, "--help") == 0
    lines = capsys.readouterr().out.splitlines()
    example = lines[lines.index("example:") + 1].split()
    assert example[:2] == ["hrlab", command] and compose_command(command, split(example[2:]).overrides).values


def test_help_explains_the_commands_own_keys_and_a_section_on_request(hrlab, capsys, monkeypatch):
    def rows(*words):
        assert hrlab(*words) == 0
        return {
            line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line.startswith("  ")
        }

    monkeypatch.setenv("COLUMNS", "120")
    overview = rows("train", "--help")
    assert "exact or torchdiffeq" in overview["solver=exact"] and "wandb" in overview["logger=csv"]
    assert "read.*" in overview and not any(key.startswith("write_fit") for key in overview)
    section = rows("train", "trainer=ddp", "-h", "trainer")
    assert "on each node" in section["trainer.devices=2"]
    assert (
        "what the model asks for" in section["trainer.max_epochs=null"]
    )  # from the file that ddp.yaml extends


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["modle=ridge"], "unknown config key 'modle'; did you mean model?"),
        (["+modle=ridge"], "unknown config key 'modle'; did you mean model?"),
        (["max_epochs=3"], "did you mean model.max_epochs or trainer.max_epochs?"),
        (["read.max_gap=3"], "did you mean read.max_gap_s?"),
        (["trainer.batch_size=3"], "did you mean data.batch_size?"),
        (["experiment=gestures", "data.n_fold=3"], "did you mean data.n_folds?"),
        (["xyzzy=1"], "see `hrlab train --help`"),
        (["--seed", "3"], "unknown option --seed; did you mean seed=VALUE?"),
        (["--out"], "--out needs a folder"),
        (["model=rigde"], "did you mean model=ridge?"),
        (["model=nope"], "model/nope"),
        (["experiment=search", "hydra.sweeper.storage=sqlite:///study.db"], "storage cannot be used"),
        (["seed=soon"], "seed"),
        (["model.step_s=0"], "step_s: Input should be greater than 0"),
        (["+model.colour=red"], "colour"),
        (["+data.colour=red"], "colour"),
        (["+trainer.colour=red"], "colour"),
        (["model=ode_reduced", "solver=euler"], "'exact' or 'torchdiffeq'"),
        (["model=ridge", "model.channels=[powr]"], "none of the model's channels (powr)"),
        (["data.fractions=[0.5,0.5]"], "three shares"),
        (["data.split_file=absent.csv"], "absent.csv"),
        (["trainer.num_nodes=2"], "needs srun"),
        (["plugins=[absent]"], "PYTHONPATH"),
        (["no/such/folder"], "no/such/folder"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, hrlab, simulated_folder, tmp_path, capsys):
    assert hrlab("train", simulated_folder / "sim-01", f"out={tmp_path}", *arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("hrlab train: ") and message in line


@pytest.mark.parametrize(
    "word", ["db=host=localhost password=hunter2", "postgresql://me:hunter2@localhost/x"]
)
def test_a_misplaced_password_is_saved_nowhere(word, hrlab, simulated_folder, tmp_path, capsys):
    assert hrlab("hrr", simulated_folder, word, "-m", f"out={tmp_path}") == 1
    saved = [file.read_text() for file in tmp_path.rglob("*") if file.is_file()]
    assert saved and "hunter2" not in "".join([*saved, *capsys.readouterr()])


def test_text_is_never_a_formula_and_reads_back(tmp_path):
    table = pd.DataFrame({"file": ["=1+1", "-x", "007", "NA"], "value": [-1.5, 2, 3, 4]})
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text().splitlines()[1:3] == ["'=1+1,-1.5", "'-x,2.0"]
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv"), table)


@pytest.mark.parametrize("text", ["../../x", "/x", "..", "", "a\\..\\b", "é" * 400])
def test_a_name_stays_inside_its_folder(text, tmp_path):
    (tmp_path / safe_name(text)).write_text("")
    assert len(list(tmp_path.iterdir())) == 1


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise OSError("disk full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
