"""`review forget` removes all that hrlab can find of one athlete, and the functions apply decisions as commands do."""

import os
from pathlib import Path

import pandas as pd
import pytest

import hrlab as library
from hrlab import open_run
from tests.review.rides import ride

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture(autouse=True)
def rides(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HRLAB_CACHE_DIR", str(tmp_path / "cache"))
    for day, athlete in ((5, "zelda"), (6, "bertram")):
        Path("in", athlete).mkdir(parents=True)
        Path("in", athlete, f"ride-{day}.tcx").write_bytes(ride(day, halved=True))


def files_with(*words):
    files = (file for file in Path().rglob("*") if file.is_file() and file.parts[0] != "in")
    return {str(f) for f in files if any(word.encode() in os.fsencode(f) + f.read_bytes() for word in words)}


@pytest.mark.parametrize("command", [["clean"], ["run", "training=none"]], ids=["clean", "run"])
def test_nothing_of_a_renamed_athlete_is_left(hrlab, command, capsys):
    job = *command, "in", "max_plots=0", "out=out"
    assert hrlab(*job) == 0
    for session, reason in (("ride-5", "pregnant"), ("ride-6", "sprint")):
        assert hrlab("review", "reject", "out", f"session={session}", "finding=1", f"reason={reason}") == 0
    assert hrlab("review", "show", "out", "session=ride-5") == 0 and hrlab("review", "labels", "out") == 0
    assert all(name.endswith(("sqlite", "decisions.csv")) for name in files_with("pregnant"))
    earlier = next(Path("outputs/review").glob("*/config.yaml"))  # as the earlier releases wrote it
    earlier.write_text(earlier.read_text().replace("reason: null", "reason: pregnant"))
    (earlier.parent / ".hrlab/files.json").unlink()
    Path("in/zelda").rename("in/participant7")
    assert hrlab(*job) == 0

    assert hrlab("review", "forget", "out", "athlete=participant7") == 0
    assert files_with("zelda", "participant7", "pregnant") == set() and not any(Path("cache").rglob("*.*"))
    assert "hrlab cannot delete their recordings" in capsys.readouterr().out
    assert pd.read_csv("out/cleaned.csv")["athlete"].tolist() == ["bertram"]
    assert open_run("out").labels()["athlete"].tolist() == ["bertram"]
    assert hrlab(*job) == 0 and len(pd.read_csv("out/findings.csv")) == 1


def test_people_who_once_shared_a_folder_keep_their_own_decisions(hrlab):
    Path("team").mkdir()
    for file in Path("in").glob("*/*"):
        Path("team", file.name).write_bytes(file.read_bytes())
    assert hrlab("clean", "team", "max_plots=0", "out=out") == 0
    for session in ("ride-5", "ride-6"):
        assert hrlab("review", "reject", "out", f"session={session}", "finding=1") == 0
    assert hrlab("clean", "in", "max_plots=0", "out=out") == 0
    assert hrlab("review", "forget", "out", "athlete=zelda") == 0
    assert library.clean("in").findings["athlete"].tolist() == ["zelda"]


def test_a_model_that_learned_from_them_is_named(hrlab, capsys):
    assert hrlab("run", "in", "model=ridge", "max_plots=0", "out=out") == 0
    assert hrlab("review", "forget", "out", "athlete=zelda") == 0
    assert f"Left: the model {Path('out/model').resolve()}" in capsys.readouterr().out
    assert all(name.startswith("out/model/") for name in files_with("zelda"))
    assert hrlab("review", "forget", "out", "athlete=nobody") == 1


def test_the_functions_apply_the_decisions_that_the_commands_do(hrlab):
    assert hrlab("clean", "in", "max_plots=0", "out=out") == 0
    assert hrlab("review", "reject", "out", "session=ride-5", "finding=1") == 0
    assert hrlab("review", "exclude", "out", "session=ride-6") == 0
    assert [len(library.clean("in", **keys).findings) for keys in ({}, {"db": None})] == [1, 2]
    assert [library.check("in", **keys).to_frame()["decision"][0] for keys in ({}, {"db": None})] == [
        "EXCLUDE",
        "FIX",
    ]
