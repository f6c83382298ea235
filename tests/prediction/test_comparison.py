import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr, wilcoxon

from hrlab.prediction.scoring import score
from hrlab.prediction.signals import target_signal
from hrlab.workouts import Workout


def test_scores_count_measured_samples_only():
    measured, expected = np.array([100, 120, np.nan, 160.0]), np.array([110, 100, 0, 160.0])
    scores = score(measured, expected, np.full(4, 10.0))
    assert scores == pytest.approx(
        {
            "mae": 10,
            "rmse": (500 / 3) ** 0.5,
            "mape": (10 + 100 / 6) / 3,
            "spearman": spearmanr(measured, expected, nan_policy="omit")[0],
            "coverage_90": 2 / 3,
            "n_samples": 3,
        }
    )


def test_the_target_bridges_ten_seconds_and_no_more():
    hr = np.full(60, 120, np.float32)
    hr[5:15], hr[30:41] = 250, np.nan
    target = target_signal(Workout(channels={"hr": hr}, paused=np.zeros(60, bool)))
    assert (target[:30] == 120).all() and np.isnan(target[30:41]).all()


def test_compare_takes_runs_and_a_sweeps_folder(hrlab, trained, simulated_folder, tmp_path):
    sweep = "-m", "model=ridge", "model.penalty_hours=0.05,5", "seed=0,1", f"out={tmp_path / 'sweep'}"
    assert hrlab("train", simulated_folder, *sweep) == 0
    assert hrlab("compare", tmp_path / "sweep", trained("linear"), f"out={tmp_path / 'out'}") == 0
    table = pd.read_csv(tmp_path / "out/comparison.csv").set_index("model")
    assert table["n_runs"].to_dict() == {
        "ridge model.penalty_hours=0.05": 2,
        "ridge model.penalty_hours=5": 2,
        "linear": 1,
    }
    ridge, linear = (
        pd.read_csv(run / "per_workout.csv").query("split == 'test'")["mae"]
        for run in (tmp_path / "sweep/0", trained("linear"))
    )
    assert table.loc["linear", "mae_median"] == pytest.approx(linear.median(), abs=1e-3)
    tests = pd.read_csv(tmp_path / "out/wilcoxon.csv").query("metric == 'mae' and b == 'linear'")
    assert tests["p"].iloc[0] == pytest.approx(wilcoxon(ridge, linear).pvalue)
    assert (tests["p_holm"] >= tests["p"]).all()
    assert (tmp_path / "out/report.html").read_text().count("data:image/png") == 4


def test_runs_on_other_workouts_are_refused(hrlab, trained, tmp_path, capsys):
    other = shutil.copytree(trained("linear"), tmp_path / "other")
    scores = pd.read_csv(other / "per_workout.csv")
    scores.assign(workout_id="x" + scores["workout_id"]).to_csv(other / "per_workout.csv")
    assert hrlab("compare", other, trained("linear"), f"out={tmp_path / 'out'}") == 1
    assert "share no test workout" in capsys.readouterr().err
