import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hrlab.errors import HrlabError
from hrlab.prediction import load_predictor
from hrlab.prediction.predictor import PRETRAINED
from hrlab.workouts import read_cohort

FORMAT_1 = Path(__file__).parent / "format_1"  # written from simulated data; never regenerate it


@pytest.mark.parametrize("model", ["linear", "ridge", "ode_reduced", "ode_full", "dbn_lstm", "kinetic"])
def test_a_folder_of_format_1_still_predicts_the_same(model):
    (ride,) = read_cohort(FORMAT_1 / "ride")
    expected = load_predictor(FORMAT_1 / model).profile(ride).expect(ride)
    np.testing.assert_allclose(expected.hr[::30], pd.read_csv(FORMAT_1 / "expected.csv")[model], atol=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format_version=99), "upgrade hrlab"),
        (lambda m: m.update(kind="gestures"), "holds a gestures model"),
        (lambda m: m["config"].update(model="this.Model"), "not part of hrlab"),
        (lambda m: m["config"]["settings"].update(_target_="this.s"), "damaged"),
        (lambda m: m["config"]["settings"].update(channels=["power"]), "damaged"),
        (lambda m: m.pop("config"), "damaged"),
    ],
)
def test_an_altered_folder_is_refused_and_nothing_is_imported(change, message, tmp_path):
    folder = shutil.copytree(FORMAT_1 / "ridge", tmp_path / "model")
    manifest = json.loads((folder / "model.json").read_text())
    change(manifest)
    (folder / "model.json").write_text(json.dumps(manifest))
    with pytest.raises(HrlabError, match=message):
        load_predictor(folder)
    assert "this" not in sys.modules


def test_cut_weights_are_named(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "ridge", tmp_path / "model")
    (folder / "weights.safetensors").write_bytes(b"1234")
    with pytest.raises(HrlabError, match=r"weights\.safetensors cannot be read"):
        load_predictor(folder)


def test_the_pretrained_models_are_small_and_remember_nobody():
    assert 0 < sum(file.stat().st_size for file in PRETRAINED.rglob("*.*")) < 2_000_000
    for sport in ("cycling", "running", "walking"):
        config = json.loads((PRETRAINED / sport / "model.json").read_text())["config"]
        assert config["athletes"] == config["memory"] == []


@pytest.mark.parametrize("sport", ["cycling", "running"])
def test_a_folder_of_kinetic_revision_2_still_predicts_the_same(sport):
    (ride,) = read_cohort(FORMAT_1 / "ride")
    workout = replace(ride, sport=sport, meta={"max_hr": 180})
    expected = load_predictor(FORMAT_1 / "kinetic_2").profile(workout).expect(workout)
    stored = pd.read_csv(FORMAT_1 / "kinetic_2/expected.csv")
    np.testing.assert_allclose(expected.hr[::30], stored[f"{sport}_hr"], atol=0.05)
    np.testing.assert_allclose(expected.sd[::30], stored[f"{sport}_sd"], atol=0.05)


def test_a_stored_folder_with_a_model_for_each_sport_still_opens():
    predictor = load_predictor(FORMAT_1 / "two_sports")
    rides, runs = (predictor.for_sport(sport).model for sport in ("cycling", "running"))
    assert (rides.trained_on, runs.trained_on) == (["sim-01"], ["sim-02"])
    assert float(runs.gram[-2, -1] - rides.gram[-2, -1]) == pytest.approx(10)
