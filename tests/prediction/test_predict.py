"""`hrlab.predict` does all that the command does."""

import sys
from pathlib import Path
from types import ModuleType

import pandas as pd
import pytest

import hrlab as api
from hrlab.prediction.storage import Trained, save_model
from hrlab.training.model_folder import NETWORKS
from tests.training.own import Proportional

GESTURES = Path(__file__).parents[1] / "gestures/model_format_1"


def test_workers_write_what_one_process_holds_in_memory(simulated_folder, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gone", gone := ModuleType("gone"))  # which no worker can import
    gone.Unused = type("Unused", (), {"__module__": "gone"})
    monkeypatch.setitem(NETWORKS, "gone.Unused", gone.Unused)
    model = Proportional()  # whose class a worker has not imported
    model.sports = ["cycling"]
    model.target_mean.fill_(130)
    save_model(tmp_path / "model", Trained(model))
    keys = {"model_dir": tmp_path / "model", "transforms": "default", "transforms.select.sports": ["cycling"]}
    held = api.predict(simulated_folder, **keys)
    written = api.predict(simulated_folder, workers=2, out=tmp_path / "out", **keys)
    assert {each.workout.sport for each in held} == {"cycling"} and len(held) + len(held.failures) == 36
    pd.testing.assert_frame_equal(written.failures, held.failures)
    pd.testing.assert_frame_equal(written.to_frame(), held.to_frame())
    for each in held:
        stored = pd.read_csv(tmp_path / f"out/predictions/{each.workout.workout_id}.csv")
        pd.testing.assert_frame_equal(stored, pd.DataFrame(each.columns("hr")), check_dtype=False, atol=0.006)


def test_a_plan_and_its_athlete_can_be_data_frames(simulated_folder):
    plan = pd.DataFrame({"duration": ["10 min", "5 min"], "power": [150, 260]})
    athletes = pd.DataFrame({"athlete": ["ann"], "threshold_hr": [150], "threshold_power_w": [300]})
    typical, strong = (
        api.predict(plan=plan, **keys).steps()["hr_end"] for keys in ({}, {"athletes": athletes})
    )
    assert typical[0] < typical[1] and (strong < typical).all()
    assert api.predict(simulated_folder, plan=plan, athlete="sim-02").expectation.n_history > 3


def test_without_a_plan_sport_is_the_keyword_of_read():
    (run,) = api.predict(pd.DataFrame({"secs": range(400), "speed": 3.0}), sport="running")
    assert run.workout.sport == "running"


def test_a_gesture_model_gives_its_table():
    found = api.predict(GESTURES / "test.csv.gz", model_dir=GESTURES).to_frame()
    pd.testing.assert_frame_equal(found, pd.read_csv(GESTURES / "expected.csv"), check_dtype=False, atol=1e-3)
    with pytest.raises(api.HrlabError, match="plan does not act on a gestures model"):
        api.predict(GESTURES / "test.csv.gz", model_dir=GESTURES, plan="plan.csv")
