"""A paper's worth of experiments, from outside the package and by its commands alone."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.study.conftest import CAFFEINE_BPM

TRAIN = ("train", "rides", "athletes=people.csv", "--config-dir=configs")
ABLATIONS = {
    "base": [],
    "humidity": ["model.channels=[power,humidity]"],
    "noise": ["model.channels=[power,noise]"],
    "drink": ["model.channels=[power,humidity]", "model.covariates=[drink]"],
    "qc": ["transforms=qc"],
}
SEARCH = """# @package _global_
defaults:
  - override /hydra/sweeper: optuna
data: {protocol: by_athlete, n_folds: 2}
hydra:
  mode: MULTIRUN
  sweeper:
    n_trials: 3
    n_jobs: 1
    sampler: {seed: 0, n_startup_trials: 2}
    params:
      model.lag_s: interval(2.0, 200.0)
      data.fold: 0,1
"""


def lags(folder):
    """That of each trial, and then the winner's."""
    files = sorted(Path(folder).rglob("config.yaml"))
    return [yaml.safe_load(file.read_text())["model"]["lag_s"] for file in files]


def test_a_whole_study(study, hrlab, request, capsys):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.draw", lambda figure, renderer: None)
        for name, words in ABLATIONS.items():
            assert (
                hrlab(*TRAIN, "model=lagged", "data.fractions=[0.5,0.125,0.375]", *words, f"out={name}") == 0
            )
    analysis = "by=[intensity,history,sex,drink]", "reference=base", f"names=[{','.join(ABLATIONS)}]"
    assert hrlab("compare", *ABLATIONS, *analysis, "out=table") == 0

    tests = pd.read_csv("table/wilcoxon.csv").query("metric == 'mae'").set_index("a")
    assert set(tests["b"]) == {"base"} and (tests["n_workouts"] == 24).all()
    assert tests.loc["humidity", "athlete_high"] < 0 and tests.loc["humidity", "p_athletes_holm"] < 0.05
    assert tests.loc["noise", "athlete_high"] > 0 and abs(tests.loc["noise", "athlete_a_minus_b"]) < 0.5
    assert tests.loc["drink", "athlete_a_minus_b"] < tests.loc["humidity", "athlete_a_minus_b"]
    levels = json.loads(Path("drink/metrics.json").read_text())["covariates"]["drink"]["levels"]
    assert levels["coffee"] - levels["water"] == pytest.approx(CAFFEINE_BPM, abs=4)
    plain, checked = (pd.read_parquet(f"{name}/test_predictions.parquet") for name in ("base", "qc"))
    assert plain.drop(columns=["predicted", "sd"]).equals(checked.drop(columns=["predicted", "sd"]))

    groups = pd.read_csv("table/breakdown.csv").groupby("by")["group"].unique().map(list).to_dict()
    assert groups == {
        "intensity": ["easy", "moderate", "hard"],
        "history": ["3-9"],
        "sex": ["f", "m"],
        "drink": ["coffee", "water"],
    }
    assert "p against base" in Path("table/comparison.tex").read_text()
    for name in ("comparison", "calibration", "breakdown_intensity"):
        assert Path(f"table/figures/{name}.pdf").read_bytes().startswith(b"%PDF")

    request.getfixturevalue("undrawn")
    Path("configs/experiment").mkdir()
    Path("configs/experiment/lag.yaml").write_text(SEARCH)
    capsys.readouterr()
    assert hrlab(*TRAIN, "model=lagged", "experiment=lag", "out=search") == 0
    assert capsys.readouterr().out.count("  test ") == 2
    assert [file.parent.parent.name for file in Path("search").rglob("*.parquet")] == ["winner"] * 2
    assert hrlab("compare", "search", "out=tuned") == 0
    tuned = pd.read_csv("tuned/comparison.csv")
    assert tuned[["model", "n_runs", "n_athletes"]].to_numpy().tolist() == [["lagged tuned", 2, 8]]

    for file in pd.read_csv("search/fold-1/winner/0/per_workout.csv").query("split == 'test'")["file"]:
        table = pd.read_csv(Path("rides", file))
        table.assign(hr=table["hr"].rolling(200, min_periods=1).mean().round()).to_csv(
            Path("rides", file), index=False
        )
    assert hrlab(*TRAIN, "model=lagged", "experiment=lag", "out=changed") == 0
    assert len(set(lags("search/fold-1"))) == 3
    assert lags("changed/fold-1") == lags("search/fold-1") and lags("changed/fold-0") != lags("search/fold-0")
