"""The code of the tutorial and of the Python page runs as it is printed."""

import re
import shlex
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


def test_the_tutorial(follow):
    names = follow("tutorials/clean-workouts.md")
    for file in ("repaired/report.html", "season/report.html", "worst.png", "first.csv"):
        assert Path(file).stat().st_size
    assert "half" in set(pd.read_csv("repaired/findings.csv")["kind"])
    repaired = names["seconds"].loc[660]
    assert repaired["hr_fault"] == "half"
    assert repaired["hr"] == pytest.approx(2 * names["frame"]["hr"][660], abs=3)


def test_the_python_page(follow):
    names = follow("guides/python.md")
    assert "half" in set(names["faults"]["kind"])
    assert names["run"].to_frame()["speed"][0] == pytest.approx(3.129, abs=0.001)
