from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from hrlab.gestures import Sequence, feature_table
from hrlab.gestures.preprocessing.batch import Scaler, collate, prepare
from hrlab.gestures.preprocessing.motion import channel_names, half_turn, mirror, motion_channels
from hrlab.gestures.training.folds import drop, mixup, rotate, stretch_time


def turning(n=40):
    """A tilted device that turns at 2 rad/s about its own y axis, and is pushed along its x axis."""
    attitude = Rotation.from_rotvec([0.4, 0, 0.3]) * Rotation.from_rotvec(np.outer(np.arange(n), [0, 0.2, 0]))
    acceleration = attitude.inv().apply([0, 0, 9.81]) + np.array([1.5, 0, 0])
    quaternion = attitude.as_quat(canonical=True)[:, [3, 0, 1, 2]]
    return np.hstack([acceleration, quaternion, np.tile(np.arange(20, 345), (n, 1))]).astype(np.float32)


def vector(values, schema, name):
    start = channel_names(schema).index(f"{name}.x")
    return motion_channels(values[:, :7], schema)[:, start : start + 3]


def test_gravity_is_removed_and_angular_velocity_survives_sign_jumps(schema):
    values = turning()
    assert abs(np.diff(values[:, 5])).max() > 1
    assert np.allclose(vector(values, schema, "gravity_free"), [1.5, 0, 0], atol=1e-4)
    assert np.allclose(vector(values, schema, "angular_velocity"), [0, 2, 0], atol=1e-4)


def test_without_a_quaternion_gravity_comes_from_smoothing(schema):
    values = np.hstack([np.tile([0, 0, 9.8], (20, 1)), np.full((20, 4), np.nan)])
    assert np.allclose(vector(values, schema, "gravity_free"), 0, atol=1e-5)
    assert np.isnan(vector(values, schema, "angular_velocity")).all()


def test_mirroring(schema):
    values = turning()
    before, after = (dict(zip(schema.columns, v[7], strict=True)) for v in (values, mirror(values, schema)))
    assert [name for name in schema.imu_columns if after[name] == -before[name]] == [
        "acc_x",
        "rot_y",
        "rot_z",
    ]
    moves = {"thm_3": "thm_5", "thm_2": "thm_2", "tof_3_v8": "tof_5_v15", "tof_1_v0": "tof_1_v7"}
    assert all(after[new] == before[old] for new, old in moves.items())
    assert np.allclose(vector(mirror(values, schema), schema, "gravity_free"), [-1.5, 0, 0], atol=1e-4)


def test_a_half_turn_keeps_acceleration_and_quaternion_consistent(schema):
    turned = half_turn(turning(), schema)
    assert np.allclose(vector(turned, schema, "gravity_free"), [-1.5, 0, 0], atol=1e-4)
    assert np.allclose(vector(turned, schema, "angular_velocity"), [0, -2, 0], atol=1e-4)
    assert turned[0, schema.columns.index("tof_2_v0")] == turning()[0, schema.columns.index("tof_4_v63")]


@pytest.mark.parametrize(
    ("wear", "subject", "handedness"),
    [(mirror, "s", 0), (half_turn, "SUBJ_019262", 1), (lambda values, _: values, "s", np.nan)],
)
def test_the_way_of_wearing_is_undone(schema, wear, subject, handedness):
    worn = Sequence("a", subject, wear(turning(), schema), demographics={"handedness": handedness})
    found, expected = prepare(worn, schema), prepare(Sequence("a", "s", turning()), schema)
    assert np.allclose(found.imu, expected.imu, atol=1e-4)
    assert np.array_equal(found.extras, expected.extras)


def test_the_end_is_kept_and_cold_thermopiles_are_missing(schema):
    values = turning(200)
    values[-1, 7] = 3
    example = prepare(Sequence("a", "s", values), schema)
    assert np.array_equal(example.imu[:, :3], values[-128:, :3])
    assert np.argwhere(np.isnan(example.extras)).tolist() == [[127, 0]]


def test_no_echo_is_far_and_only_missing_values_get_the_median(schema):
    values = turning(6)
    values[:, 12] = [-1, -1, 10, 20, 90, np.nan]
    example, scaler = prepare(Sequence("a", "s", values), schema), Scaler(schema)
    scaler.fit([example])
    inputs = scaler(collate([example]))
    unscaled = inputs.extras[0, 5] * scaler.extras_spread[5] + scaler.extras_mean[5]
    assert unscaled.tolist() == pytest.approx([320, 320, 10, 20, 90, 20], abs=1e-3)
    assert inputs.observed[0, 5].tolist() == [1, 1, 1, 1, 1, 0]


def test_features(schema):
    values = turning(50)
    values[:, 0] = np.sin(2 * np.pi * 2 * np.arange(50) / 10)
    values[:, 7] = 25 + 0.1 * np.arange(50)
    values[:, 12:22], values[:, -64:] = -1, np.nan
    row = feature_table([Sequence("a", "s", values, demographics={"age": 30})], schema).loc["a"]
    expected = {
        "imu.acceleration.x.dominant_hz": 2,
        "imu.acceleration.x.kurtosis": -1.5,
        "thm.thm_1.gradient_mean": 1,
        "thm.thm_1.range": 4.9,
        "thm.thm_2_minus_thm_4": -2,
        "tof.tof_1.no_echo_count": 10,
        "tof.tof_1.min": 35,
        "person.age": 30,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    assert row.filter(like="tof_5").isna().all()


@pytest.fixture
def batch(schema):
    torch.manual_seed(0)
    return collate([prepare(Sequence("a", "s", turning(n)), schema) for n in [30, 40] * 50])


def test_stretching_changes_lengths_and_keeps_the_end(batch):
    stretched = stretch_time(batch, 0.2)
    lengths = stretched.mask[::2].sum(-1)
    assert 24 <= lengths.min() < 28 and 32 < lengths.max() <= 36
    assert torch.equal(stretched.imu[..., -1], batch.imu[..., -1])
    assert stretched.imu.mT[stretched.mask[:, 0] > 0].isfinite().all()


def test_rotation_keeps_sizes(batch):
    before, after = batch.imu[1::2, :3], rotate(batch, 6, 10).imu[1::2, :3]
    assert torch.allclose(before.norm(dim=1), after.norm(dim=1), atol=1e-3)
    assert 1 < (before - after).norm(dim=1).mean() < 4


def test_dropout_blanks_whole_sensors(batch, schema):
    missing = drop(batch, [schema.sensors["tof_2"]], 0.3).extras[..., -1].isnan()
    assert set(missing.sum(1).tolist()) == {0, 64}
    assert 20 < missing[:, 69].sum() < 40


def test_mixup_blends_inputs_and_targets_alike(batch, schema):
    inputs, targets = Scaler(schema)(batch), torch.eye(2).repeat(50, 1)
    mixed, shares = mixup(inputs, targets, share=0.5, alpha=2)
    assert torch.allclose(mixed.imu, torch.einsum("bk,kct->bct", shares, inputs.imu[:2]), atol=1e-5)
    assert 35 < (shares.max(1).values < 1).sum() < 65


@pytest.mark.parametrize(
    "column", ["phase", "orientation", "behavior", "sequence_type", "gesture", "subject"]
)
def test_a_train_only_column_cannot_be_configured_as_a_channel(schema, column):
    with pytest.raises(ValueError, match="gives the answer away"):
        replace(schema, thm=[column])
