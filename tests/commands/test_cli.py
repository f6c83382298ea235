import json
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from hrlab.cli import COMMANDS
from hrlab.outputs import atomic, read_csv, safe_name, write_csv


def test_help_lists_the_commands_and_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hrlab", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0 and all(command in done.stdout for command in COMMANDS)
    assert not any(name in done.stderr for name in ("hydra", "numpy", "torch"))


def test_reading_quality_control_and_recovery_never_import_torch():
    imports = ", ".join(
        f"hrlab.commands.{name}" for name in ("launch", "inspect", "qc", "hrr", "review", "merge")
    )
    code = f"import sys, hrlab.anomalies, {imports}; print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["modle=ridge"], "modle"),
        (["+modle=ridge"], "unknown config key 'modle'"),
        (["model=nope"], "model/nope"),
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
    assert hrlab("train", simulated_folder / "sim-01", *arguments, f"out={tmp_path}") == 1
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
