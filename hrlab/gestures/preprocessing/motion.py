"""Motion channels from the raw IMU, as if the device sat the right way round on a right wrist."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from hrlab.gestures.schema import Schema

MOTIONS = ("acceleration", "gravity_free", "angular_velocity", "jerk")
ATTITUDES = ("up", "heading")
INVARIANTS = ("size", "vertical")


def _rearranged(
    values: np.ndarray,
    schema: Schema,
    negates: list[str],
    swaps: list[tuple[str, str]],
    flip_axes: tuple[int, ...],
) -> np.ndarray:
    """A copy of `values` with columns negated, sensors exchanged and each grid flipped along `flip_axes`."""
    n_imu, sensors = len(schema.imu_columns), schema.sensors
    order = np.arange(values.shape[1])
    extras = order[n_imu:]
    for one, other in swaps:
        if one in sensors and other in sensors:
            a, b = sensors[one], sensors[other]
            extras[a], extras[b] = extras[b].copy(), extras[a].copy()
    for name, place in schema.modalities.items():
        if shape := schema.declared[name].grid:
            extras[place] = np.flip(extras[place].reshape(-1, *shape), flip_axes).flatten()
    signs = np.array([-1 if column in negates else 1 for column in schema.columns], values.dtype)
    return values[:, order] * signs


def mirror(values: np.ndarray, schema: Schema) -> np.ndarray:
    """The same movement on the other wrist. `values` is (frames, columns)."""
    return _rearranged(values, schema, schema.mirror_negates, schema.mirror_swaps, flip_axes=(2,))


def half_turn(values: np.ndarray, schema: Schema) -> np.ndarray:
    """The same movement with the device turned 180 degrees about its z axis."""
    turned = _rearranged(values, schema, schema.reversed_negates, schema.reversed_swaps, flip_axes=(1, 2))
    if schema.quaternion:
        w, x, y, z = values[:, 3:7].T
        turned[:, 3:7] = np.column_stack([-z, y, -x, w])
    return turned


def vector_names(schema: Schema) -> tuple[str, ...]:
    """The vectors, in the device's axes, whose x, y and z come first among the motion channels."""
    return MOTIONS + ATTITUDES if schema.quaternion else MOTIONS


def channel_names(schema: Schema) -> list[str]:
    """The columns of `motion_channels`, each `VECTOR.PART`."""
    vectors = [f"{name}.{axis}" for name in vector_names(schema) for axis in "xyz"]
    return vectors + [f"{name}.{part}" for part in INVARIANTS for name in MOTIONS]


def attitude(quaternion: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """From (T, 4) w, x, y, z: the (T, 3, 3) device-to-world matrices and (T, 3) angular velocity in rad/s.

    Both ignore the quaternion's sign, and are NaN where it is missing.
    """
    known = np.linalg.norm(quaternion, axis=1) > 1e-6
    rotations = Rotation.from_quat(np.where(known[:, None], quaternion[:, [1, 2, 3, 0]], [0, 0, 0, 1]))
    matrices = np.where(known[:, None, None], rotations.as_matrix(), np.nan)
    if len(known) < 2:
        return matrices, np.full((len(known), 3), np.nan)
    steps = (rotations[:-1].inv() * rotations[1:]).as_rotvec() * rate_hz
    steps[~(known[:-1] & known[1:])] = np.nan
    return matrices, np.vstack([steps[:1], steps])


def _smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    weights = gaussian_filter1d(np.isfinite(values).astype(float), sigma, axis=0)
    return gaussian_filter1d(np.nan_to_num(values), sigma, axis=0) / np.where(weights > 0, weights, np.nan)


def motion_channels(imu: np.ndarray, schema: Schema) -> np.ndarray:
    """(T, `channel_names`) from (T, `schema.imu_columns`)."""
    imu = np.where(np.isfinite(imu), imu, np.nan).astype(float)
    acceleration = imu[:, :3]
    gravity = _smoothed(acceleration, schema.gravity_smoothing_s * schema.rate_hz)
    angular_velocity, attitudes = np.full_like(acceleration, np.nan), []
    if schema.quaternion:
        matrices, angular_velocity = attitude(imu[:, 3:7], schema.rate_hz)
        attitudes = [matrices[:, 2], matrices[:, 0]]
        gravity = np.where(np.isnan(matrices[:, 2]), gravity, schema.gravity_m_per_s2 * matrices[:, 2])
    if schema.gyroscope:
        angular_velocity = imu[:, -3:]
    jerk = np.diff(acceleration, axis=0, prepend=acceleration[:1]) * schema.rate_hz
    motions = np.stack([acceleration, acceleration - gravity, angular_velocity, jerk])
    up = gravity / np.maximum(np.linalg.norm(gravity, axis=1, keepdims=True), 1e-6)
    invariants = [np.linalg.norm(motions, axis=2).T, (motions * up).sum(axis=2).T]
    return np.hstack([*motions, *attitudes, *invariants]).astype(np.float32)
