import json
import pickle

import numpy as np
import pytest
from hydra import compose, initialize_config_module

from hrlab.config import build
from hrlab.datamodules.transforms import QualityControl
from hrlab.outputs import read_csv
from hrlab.qc import OfflineReviewer, load_preset
from hrlab.workouts import Rejected, resample


def test_it_repairs_labels_and_keeps_other_transforms_channels(run, shifted):
    workout = resample(shifted(step_s=1)).with_channels(extra=np.arange(3000.0)).without("altitude")
    cleaned = pickle.loads(pickle.dumps(QualityControl()))(workout)
    np.testing.assert_allclose(cleaned.hr, run(1).channels["hr"], atol=5)
    np.testing.assert_array_equal(cleaned.channels["hr_raw"], workout.hr)
    assert cleaned.channels["extra"][-1] == 2999
    assert "altitude" not in cleaned.channels
    assert cleaned.meta["workout_type"] == "STEADY"
    assert (cleaned.channels["type_steady"].min(), cleaned.channels["type_recovery"].max()) == (1, 0)
    assert json.loads(json.dumps(cleaned.meta, allow_nan=False))["qc"]["offset_start_s"] == 720
    assert workout.meta == {}


def test_it_rejects_with_the_reason(run):
    with pytest.raises(Rejected, match="DI02"):
        QualityControl()(resample(run(n=20)))
    flat = resample(run(hr=150 + np.arange(300) % 2))
    with pytest.raises(Rejected, match="REVIEW"):
        QualityControl()(flat)
    assert QualityControl(keep_review=True)(flat).meta["qc"]["decision"] == "REVIEW"


def test_it_keeps_the_longest_piece_of_a_split(run):
    records = run()
    records.time_s[100:] += 400
    workout = resample(records)
    cleaned = QualityControl(rules="endomondo")(workout)
    assert cleaned.meta["qc"]["start_s"] == 1400
    np.testing.assert_array_equal(cleaned.hr, workout.hr[1400:])


def test_it_works_without_records(shifted):
    workout = resample(shifted(step_s=1))
    workout.records = None
    assert QualityControl()(workout).meta["qc"]["offset_bpm"] == pytest.approx(-60, abs=5)


@pytest.mark.parametrize(("name", "preset"), [("qc", "default"), ("qc_endomondo", "endomondo")])
def test_its_configs(name, preset):
    with initialize_config_module("hrlab.conf", version_base="1.3"):
        chain = compose(overrides=[f"+transforms={name}"]).transforms
    transform = build(chain.qc)
    assert next(iter(chain)) == "qc"
    assert (transform.rules, transform.reviewer) == (load_preset(preset), OfflineReviewer())


def test_the_type_is_a_model_input_and_a_stratum(hrlab, simulated_folder, tmp_path):
    keys = [
        "transforms=qc",
        "model=ridge",
        "model.channels=[speed,type_intervals]",
        "data.stratify_by=workout_type",
    ]
    assert hrlab("train", simulated_folder, *keys, f"out={tmp_path}") == 0
    assert read_csv(tmp_path / "per_workout.csv")["mae"].notna().all()
    assert hrlab("qc", simulated_folder, f"model_dir={tmp_path / 'model'}", f"out={tmp_path / 'qc'}") == 0
    assert len(read_csv(tmp_path / "qc" / "qc.csv")) == 36
