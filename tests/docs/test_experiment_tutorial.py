"""The tutorial's commands for one machine. tests/slurm runs those for a cluster."""

import sys
from pathlib import Path

import pandas as pd

from tests.docs.tutorial import prepare


def test_the_commands_lead_to_the_table(hrlab, simulated_folder, tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    fetch, sweep, compare, rerun, _, _ = prepare(simulated_folder, tmp_path)
    for words in (fetch, [*sweep, "trainer.max_epochs=1", "seed=0"], compare, rerun):
        assert hrlab(*words) == 0
    table = pd.read_csv("table/comparison.csv").set_index("model")
    assert table[["n_athletes", "n_runs"]].T.to_dict("list") == {"convolution": [3, 3], "ridge": [3, 3]}
    assert table["mae_low"].isna().all() and "| Each person |" in Path("table/comparison.md").read_text()
    assert "| convolution | " in Path("table/comparison.md").read_text()
    assert Path("again/per_workout.csv").read_text() == Path("sweep/0/per_workout.csv").read_text()
