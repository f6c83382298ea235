"""The code of the tutorial and of the Python page runs as it is printed."""

import re
import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def follow(hrlab, workouts, tmp_path, monkeypatch):
    """Run a page's blocks in order, beside the folder `workouts`, and return its Python names."""
    (tmp_path / "workouts").symlink_to(workouts)
    monkeypatch.chdir(tmp_path)

    def run(page):
        names = {}
        for language, code in re.findall(r"```(sh|python)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S):
            if language == "python":
                exec(code, names)
            else:
                for line in code.splitlines():
                    assert hrlab(*shlex.split(line, comments=True)[1:]) == 0, line
        return names

    return run


def test_the_tutorial(follow, workouts, monkeypatch, undrawn):
    """On simulated rides, of which the faulty one has the name that the tutorial uses."""
    served = []
    monkeypatch.setattr("hrlab.server.serve", lambda run, *_: served.append(run.queue()["status"][0]))
    with zipfile.ZipFile("export.zip", "w") as export:
        for number, file in enumerate(sorted(workouts.rglob("*.csv"))):
            export.write(file, "2026_01_24_15_49_41.csv" if number == 2 else file.name)
    seconds = follow("tutorials/clean-workouts.md")["seconds"]
    assert served == ["open"]
    (emptied,) = pd.read_csv("repaired/findings.csv").query("decision == 'span-1' and emptied").itertuples()
    written = pd.read_csv(f"repaired/cleaned/{emptied.workout_id}.csv")["hr"]
    assert written[600:720].isna().all() and written.notna().any()
    in_python = seconds["hr"][seconds["workout_id"] == emptied.workout_id]
    assert in_python.tolist() == pytest.approx(written.tolist(), nan_ok=True)


def test_the_python_page(follow):
    names = follow("guides/python.md")
    assert "half" in set(names["faults"]["kind"])
    assert names["run"].to_frame()["speed"][0] == pytest.approx(3.129, abs=0.001)
