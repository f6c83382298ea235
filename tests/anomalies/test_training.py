"""Training examples, and `experiment=faults`."""

import json
import shutil

import numpy as np
import pandas as pd
import torch

from hrlab import evaluate
from hrlab.anomalies import RegimeDetector
from hrlab.anomalies.regimes.examples import UNKNOWN, VIEW_SHARES, TrainingWorkout, View, example
from hrlab.anomalies.regimes.features import N_FEATURES
from hrlab.anomalies.regimes.judgement import CLASSES, REGIMES
from hrlab.anomalies.regimes.network import FaultNetwork, load_network
from hrlab.anomalies.regimes.task import FaultTask
from hrlab.datamodules.faults import doubtful


def recording(workout, expectation, **known):
    views = [View((), expectation)] * len(VIEW_SHARES)
    return TrainingWorkout(workout, views, doubtful(workout, expectation), **known)


def test_a_recordings_own_fault_is_never_taught_as_sound(make_ride, spoil):
    ride, expect = make_ride()
    own = recording(spoil(ride, 1000, 1200, lambda hr: hr - 40), expect(ride))
    assert own.doubtful[1000:1200].all() and own.doubtful.mean() < 0.15
    examples = [example(own, np.random.default_rng(seed)) for seed in range(40)]
    assert all(np.isfinite(e.features).all() and (e.regime[1000:1200] != 0).all() for e in examples)
    assert 0.02 < np.mean([e.suspect == 1 for e in examples]) < 0.3


def test_a_second_sensor_and_labels_mark_the_real_faults(make_ride, spoil):
    ride, expect = make_ride()
    faulty, rng = spoil(ride, 1000, 1200, lambda hr: hr - 40), np.random.default_rng(0)
    paired = example(recording(faulty, expect(ride), truth=ride.hr), rng)
    assert np.array_equal(np.flatnonzero(paired.suspect), np.arange(1000, 1200))
    labels = np.repeat([0, np.nan, 1, np.nan], [500, 500, 200, 1200])
    labelled = example(recording(faulty, expect(ride), labels=labels), rng)
    assert np.array_equal(labelled.suspect, np.nan_to_num(labels, nan=UNKNOWN))


def test_the_network_is_tuned_on_a_users_pairs(hrlab, simulated_folder, tmp_path, make_ride):
    shutil.copytree(simulated_folder / "sim-01", tmp_path / "in")
    for file in sorted((tmp_path / "in").iterdir()):
        table = pd.read_csv(file)
        table.assign(hr_reference=table["hr"], hr=table["hr"] - 18 * (table.index < 300)).to_csv(
            file, index=False
        )
    keys = (
        "experiment=faults",
        "model.max_epochs=2",
        "data.simulated_athletes=0",
        "data.batch_size=4",
        f"out={tmp_path / 'out'}",
    )
    assert hrlab("train", tmp_path / "in", *keys) == 0
    assert (pd.read_csv(tmp_path / "out/recordings.csv")["faults"] == "second sensor").sum() == 12
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics["epochs"] == 2 and metrics["val_loss"] < metrics["val_loss_before"]
    tuned, shipped = (
        RegimeDetector(weights=w).clean(*make_ride()).suspect for w in (str(tmp_path / "out"), None)
    )
    assert not np.array_equal(tuned, shipped) and np.abs(tuned - shipped).max() < 0.3
    (tmp_path / "renamed").mkdir()
    shutil.copy(file, tmp_path / "renamed/other.csv")
    assert evaluate(tmp_path / "renamed", model_dir=tmp_path / "out").trained_on() == ["renamed"]


def test_fine_tuning_freezes_only_the_normalisation():
    layers = list(FaultTask().train().modules())
    assert all(layer.training != isinstance(layer, torch.nn.BatchNorm1d) for layer in layers)
    assert all(layer.training for layer in FaultTask(start_from=None).train().modules())


def test_a_network_without_the_class_of_real_rhythms_cleans_and_is_tuned(make_ride, spoil, tmp_path):
    weights, earlier = load_network().state_dict(), FaultNetwork(REGIMES)
    earlier.load_state_dict(
        {name: weights[name][: len(own)] if own.ndim else own for name, own in earlier.state_dict().items()}
    )
    earlier.save(tmp_path / "earlier")
    (ride, expect), detector = make_ride(), RegimeDetector(weights=str(tmp_path / "earlier"))
    assert np.array_equal(
        detector.clean(spoil(ride, 900, 1200, lambda hr: hr / 2), expect).workout.hr, ride.hr
    )
    assert not detector.clean(spoil(ride, 900, 1200, lambda hr: hr + 45), expect).changed().any()
    own = example(recording(ride, expect(ride)), np.random.default_rng(0))
    own.regime[:100] = CLASSES.index("plateau")
    batch = tuple(torch.from_numpy(part)[None] for part in own)
    assert FaultTask(start_from=str(tmp_path / "earlier")).losses(batch)["loss"].isfinite()


def test_the_network_that_judges_is_the_one_that_was_trained():
    features = torch.randn(1, N_FEATURES, 701, generator=torch.Generator().manual_seed(0))
    trained = load_network()
    with torch.no_grad():
        torch.testing.assert_close(trained.fused()(features), trained(features), atol=1e-3, rtol=1e-4)
        layer, x = trained.context[0], features.new_ones(2, 9, 64).cumsum(1).sin() * torch.arange(64).cos()
        torch.testing.assert_close(
            layer(x), torch.nn.TransformerEncoderLayer.forward(layer, x), atol=1e-4, rtol=0
        )
