"""Make every recording look as if the device sat the right way round on a right wrist."""

import numpy as np

from hrlab.gestures.schema import GRID_SIDE, Schema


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
    grids = extras[len(schema.thm) :].reshape(-1, GRID_SIDE, GRID_SIDE)
    grids[:] = np.flip(grids, flip_axes).copy()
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
