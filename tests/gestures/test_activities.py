"""Plain classification, the blend, and sensors that the competition's device does not have."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import f1_score

from hrlab.gestures import load_model
from hrlab.gestures.networks.blend import Blend
from hrlab.gestures.training.blending import _store_trees, fit_trees, voter_weights

STORED = Path(__file__).parent / "blend_format_1"
HERTZ = {"=sway": 0.5, "gesture": 1.5, "shake": 3.0}
CELLS = [f"cell{i}" for i in range(6)]
SMALL = [
    *("experiment=activities", "data.schema.rate_hz=10", "data.schema.max_length_s=2", "data.folds=[0]"),
    *("model.classifier.epochs=1", "model.classifier.imu_widths=[8]", "model.baseline_trees=10"),
]


def simulated_study(path):
    """Five people shake at each rate, without a gyroscope. Only the skin or the mat tells "shake" from "still"."""
    rng, t_s, parts = np.random.default_rng(0), np.arange(201) / 10, []
    for person in "ABCDE":
        for activity, hertz in (HERTZ | {"still": HERTZ["shake"]}).items():
            rows = pd.DataFrame(
                rng.normal(0, 0.2, (len(t_s), 10)), None, ["acc_x", "acc_y", "acc_z", "skin", *CELLS]
            )
            rows["acc_x"] += np.sin(2 * np.pi * hertz * t_s)
            rows[["skin", "cell4"]] += activity == "still"
            parts.append(rows.assign(subject=person, activity=activity, t_ms=1000 * t_s))
    pd.concat(parts).round(3).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulated_study(tmp_path_factory.mktemp("study") / "study.csv")


@pytest.fixture(scope="module")
def plain(hrlab, study, tmp_path_factory):
    out = tmp_path_factory.mktemp("plain")
    assert hrlab("train", study, *SMALL, f"out={out}") == 0
    return out


def metrics_of(out):
    return json.loads((out / "metrics.json").read_text())


def test_every_figure_is_over_all_classes(plain):
    metrics, rows = metrics_of(plain), pd.read_parquet(plain / "test_predictions.parquet")
    assert metrics["macro_f1"] == metrics["score"]
    assert metrics["macro_f1"] == pytest.approx(f1_score(rows["truth"], rows["predicted"], average="macro"))
    assert metrics["accuracy"] == pytest.approx((rows["truth"] == rows["predicted"]).mean())
    assert len(rows) == 40 and rows["subject"].nunique() == 1
    assert list(rows.filter(regex="^p_").idxmax(axis=1)) == list("p_" + rows["predicted"])
    assert "binary_f1" not in metrics and "cascade" not in metrics["methods"]
    assert len(pd.read_csv(plain / "classes.csv")) == 4 and not (plain / "binary_confusion.csv").exists()
    assert "non_target" not in (plain / "report.html").read_text()
    assert (plain / "confusion.csv").read_text().count("'=sway") == 2


def test_the_blend_makes_up_for_an_untrained_network(plain):
    rows = pd.read_csv(plain / "held_out.csv").query("truth not in ('shake', 'still')")
    assert (rows["joint"] == rows["truth"]).all() and (rows["network"] != rows["truth"]).any()


def test_the_saved_blend_repeats_the_evaluation_whatever_the_padding(plain, study):
    model, tested = load_model(plain), pd.read_parquet(plain / "test_predictions.parquet")
    sequences = [each for each in model.read(study).sequences if each.id in set(tested["sequence_id"])]
    found = model.predict(sequences, batch_size=7)
    assert list(found) == ["sequence_id", "gesture", "p_=sway", "p_gesture", "p_shake", "p_still"]
    assert np.allclose(found.iloc[:, 2:], tested.filter(regex="^p_"), atol=2e-3)
    short = sequences[0]._replace(values=sequences[0].values[:9])
    padded, alone = (
        model.predict(some).iloc[0, 2:].to_numpy(float) for some in ([short, sequences[1]], [short])
    )
    assert np.allclose(padded, alone, atol=2e-3) and alone.sum() == pytest.approx(1)


def test_a_plain_model_is_evaluated_compared_and_tuned(hrlab, plain, study, tmp_path, undrawn):
    assert hrlab("evaluate", study, f"model_dir={plain}", f"out={tmp_path / 'e'}") == 0
    rows = pd.read_parquet(tmp_path / "e/test_predictions.parquet")
    score = f1_score(rows["truth"], rows["predicted"], average="macro")
    assert len(rows) == 200 and metrics_of(tmp_path / "e")["macro_f1"] == pytest.approx(score)
    assert hrlab("compare", tmp_path / "e", f"out={tmp_path / 'c'}") == 0
    assert pd.read_csv(tmp_path / "c/comparison.csv")["score"][0] == pytest.approx(score, abs=1e-4)
    pd.read_csv(study).query("activity != 'still'").to_csv(tmp_path / "three.csv", index=False)
    assert hrlab("train", tmp_path / "three.csv", *SMALL, f"start_from={plain}", f"out={tmp_path / 't'}") == 0
    assert metrics_of(tmp_path / "t")["macro_f1"] == 1


def test_a_declared_series_and_grid_get_a_branch_an_imputation_and_a_row(hrlab, study, tmp_path, undrawn):
    extras = f"+data.schema.extras={{skin:{{columns:[skin]}},mat:{{columns:[{','.join(CELLS)}],grid:[2,3]}}}}"
    backbone = "model.classifier.tof_backbone=test_resnet", "model.classifier.tof_backbone_px=8"
    assert hrlab("train", study, *SMALL, extras, *backbone, "model.imputer.epochs=1", f"out={tmp_path}") == 0
    metrics = metrics_of(tmp_path)
    f1 = {name: row["macro_f1"] for name, row in metrics["sensors"].items()}
    assert f1["IMU only"] + 0.1 < min(f1["IMU + skin"], f1["IMU + mat"], f1["All sensors"])
    assert (
        set(metrics["imputation"])
        == set(load_model(tmp_path).members[0].classifier.branches)
        == {"skin", "mat"}
    )


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("model.classifier.tof_backbone=test_resnet", "tof_backbone needs an extra sensor that is a grid"),
        ("model.imputer.epochs=3", "imputer.epochs needs an extra sensor"),
        ("model.binary.epochs=3", "binary.epochs needs targets"),
        ("model.baseline_trees=0", "the blend needs trees"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(hrlab, study, tmp_path, capsys, key, message):
    assert hrlab("train", study, *SMALL, key, f"out={tmp_path}") == 1
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_the_stored_trees_answer_as_scikit_learns_do(schema):
    x = torch.randn(300, 5, generator=torch.Generator().manual_seed(0))
    forest = fit_trees(x[:200].numpy(), 2 * (x[:200, :2].sum(1) > 0).numpy(), 7, torch.ones(3))
    _store_trees(blend := Blend(schema), forest)
    blend.intercepts = torch.zeros(3)
    assert np.allclose(blend._trees(x)[:, [0, 2]], forest.predict_proba(x.numpy()))


def test_one_validation_subject_moves_the_weights_less_than_many_do():
    truth = np.arange(400) % 4
    votes = 2 * np.eye(4)[truth, :, None] + np.random.default_rng(0).normal(size=(400, 4, 3))
    votes[..., 0] = np.roll(votes[..., 0], 1, 1)  # the network is wrong
    one, many = (voter_weights(votes, truth, list(np.arange(400) % n), 30) for n in (1, 20))
    assert many[0] + 0.1 < one[0] < 0.5 < min(one[1:])


def test_a_stored_blend_still_predicts_the_same():
    """Never regenerate this folder. It holds a tiny model of simulated data, and what it predicted."""
    model = load_model(STORED)
    found = model.predict(model.read(STORED / "windows.csv.gz").sequences)
    pd.testing.assert_frame_equal(found, pd.read_csv(STORED / "expected.csv"), check_dtype=False, atol=5e-3)
