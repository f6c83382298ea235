import pickle
from importlib.resources import files

import numpy as np
import pytest
from omegaconf import OmegaConf

from hrlab.config import build
from hrlab.datamodules.transforms import Recoveries
from hrlab.errors import HrlabError
from hrlab.review import Review, Store
from hrlab.workouts import Rejected
from tests.recovery.traces import bout, extract, three_bouts, workout

NODE = OmegaConf.create((files("hrlab.conf") / "transforms/recovery.yaml").read_text()).recovery


def test_the_configured_transform_adds_channels_and_a_summary():
    ride = workout(bout())
    result = build(NODE)(ride)
    assert result.channel("recovery").tolist() == [0] * 150 + [1] * 250
    assert np.isnan(result.channel("hrr60")[:150]).all()
    assert result.channel("hrr60")[150:] == pytest.approx(58.9, abs=0.1)
    summary = {"n_recoveries": 1, "has_recovery": True, "hrr60": 58.9, "hrr120": 74.4, "tau_seconds": 45}
    assert result.meta == pytest.approx(summary, abs=0.1)
    assert ride.meta == {} and "recovery" not in ride.channels


def test_thresholds_are_config_and_an_unknown_one_is_an_error():
    assert build(NODE, settings={"peaks": {"prominence_bpm": 200}})(workout(bout())).meta["hrr60"] is None
    with pytest.raises(HrlabError, match="prominance"):
        build(NODE, settings={"peaks": {"prominance": 1}})


def test_a_workout_without_the_wanted_recoveries_is_dropped():
    with pytest.raises(Rejected, match="0 recoveries"):
        Recoveries(efforts=["stopped"], min_recoveries=1)(workout(bout()))


def test_decisions_reach_the_features():
    store = Store("store.db")
    extract(three_bouts(), store=store)
    Review(store).force_reject("ride", 2, "no")
    transform = pickle.loads(pickle.dumps(Recoveries(db="store.db")))
    assert transform(three_bouts()).channel("recovery")[[160, 560, 960]].tolist() == [1, 0, 1]
