"""An output folder remembers its review store, and keeps nothing of a participant who has gone."""

import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

from hrlab import open_run
from hrlab.pipeline.stores import remembered_store
from hrlab.review import Store
from tests.review.rides import FAULTY_ID, ride

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def reviewed(hrlab, tmp_path, monkeypatch):
    """project/ has a ride, a store that rejects its one finding, and out/. The working directory is elsewhere/."""
    for name in ("project/rides/ann", "elsewhere"):
        Path(name).mkdir(parents=True)
    Path("project/rides/ann/ride-5.tcx").write_bytes(ride(5, halved=True))
    monkeypatch.chdir("project")
    assert hrlab("clean", "rides", "out=out") == 0
    open_run("out").workout(FAULTY_ID).reject(1)
    assert hrlab("clean", "rides", "out=out") == 0
    monkeypatch.chdir("../elsewhere")
    return tmp_path / "project"


def n_findings(hrlab, project, *keys):
    assert hrlab("clean", project / "rides", f"out={project / 'out'}", *keys) == 0
    return len(pd.read_csv(project / "out/findings.csv"))


def test_a_rerun_from_another_directory_keeps_the_decisions(hrlab, reviewed, capsys):
    assert n_findings(hrlab, reviewed) == 0
    assert f"Review store: {reviewed / 'hrlab.sqlite'}; decisions applied: 1" in capsys.readouterr().out
    assert hrlab("hrr", reviewed / "rides", f"out={reviewed / 'out'}") == 0 and not list(Path().iterdir())
    assert n_findings(hrlab, reviewed, "db=null") == 1
    assert n_findings(hrlab, reviewed) == 0
    assert n_findings(hrlab, reviewed.rename(reviewed.with_name("moved"))) == 0


def test_a_store_that_is_gone_stops_a_rerun(hrlab, reviewed, capsys):
    (reviewed / "hrlab.sqlite").rename("kept.sqlite")
    assert hrlab("clean", reviewed / "rides", f"out={reviewed / 'out'}") == 1
    assert "which is gone; name the store with db=" in capsys.readouterr().err
    assert n_findings(hrlab, reviewed, "db=kept.sqlite") == 0


@pytest.fixture
def command(simulated_folder):
    """A `run` that trains on the two athletes in in/."""
    for athlete, count in {"sim-01": 9, "sim-02": 2}.items():
        Path("in", athlete).mkdir(parents=True)
        for file in sorted((simulated_folder / athlete).iterdir())[:count]:
            shutil.copy(file, Path("in", athlete))
    return "run", "in", "out=out", "max_plots=0", "model=ridge", "min_training_workouts=5"


def files_that_name(athlete):
    files = (file for file in Path("out").rglob("*") if file.is_file())
    return {file.as_posix() for file in files if athlete in file.name.encode() + file.read_bytes()}


@pytest.mark.parametrize("model_dir", ["elsewhere", "out/model"])
def test_a_rerun_with_a_given_model_leaves_no_rows_of_a_removed_athlete(hrlab, command, model_dir, capsys):
    assert hrlab(*command) == 0
    shutil.copytree("out/model", "elsewhere")
    assert hrlab(*command, f"model_dir={model_dir}") == 0
    assert "out/athletes.csv" in files_that_name(b"sim-02")

    shutil.rmtree("in/sim-02")
    assert hrlab(*command, f"model_dir={model_dir}") == 0
    assert {Path(file).parent.name for file in files_that_name(b"sim-02")} == {"model"}
    assert "out/model was trained on workouts that are gone" in "".join(capsys.readouterr())


def test_reviewing_never_retrains_and_a_removed_athlete_leaves_no_trace(hrlab, command, capsys):
    assert hrlab(*command, "retrain_share=0") == 0
    run = open_run("out")
    for name in run.listing.entries:
        run.workout(name).add(100, 130)
    trained = Path("out/model/weights.safetensors").stat().st_mtime_ns
    assert hrlab(*command, "retrain_share=0") == 0
    assert Path("out/model/weights.safetensors").stat().st_mtime_ns == trained
    assert "decisions applied: 11" in capsys.readouterr().out

    shutil.rmtree("in/sim-02")
    assert hrlab(*command) == 0
    assert files_that_name(b"sim-02") == set()
    with sqlite3.connect("hrlab.sqlite") as store:
        assert store.execute("SELECT DISTINCT athlete FROM polar_sessions").fetchall() == [("sim-01",)]
    assert b"sim-02" in Path("hrlab.sqlite").read_bytes()  # their decisions wait for `forget`
    assert hrlab("review", "forget", "out", "athlete=sim-02") == 0
    assert "0 sessions and 2 decisions of sim-02" in capsys.readouterr().out
    assert b"sim-02" not in Path("hrlab.sqlite").read_bytes()
    assert len(open_run("out").labels()) == 9


def test_the_first_format_of_the_record_still_opens():
    Path("out").mkdir()
    Path("out/pipeline.json").write_text(
        '{"format_version": 1, "store": "/moved/away/hrlab.sqlite", "store_from_out": "../hrlab.sqlite", '
        '"n_applied": 2, "n_unmatched": 0, "max_history": null, "earlier_only": false, "screen": false}'
    )
    store = Store("hrlab.sqlite")
    assert remembered_store(Path("out")) == store.name
