"""Summary features of whole sequences, for the trees. They are computed for sequences of one length at a time."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd

from hrlab.gestures.preprocessing.batch import GestureBatch, batches, prepare
from hrlab.gestures.preprocessing.motion import MOTIONS, channel_names
from hrlab.gestures.schema import NO_ECHO, Modality, Schema, Sequence
from hrlab.progress import track

N_BANDS = 5
PERCENTILES = (10, 25, 50, 75, 90)
SLOW_HZ = (0.25, 0.5, 1, 2)  # the limits of the slow bands, which tell repetitions of different speeds apart
Statistics = dict[str, np.ndarray]  # each (B, channels), from readings of shape (B, channels, T)


def _standardised(x: np.ndarray) -> np.ndarray:
    """Zero where a reading is missing, and NaN throughout a channel that is constant or has none."""
    std = np.nanstd(x, 2, keepdims=True)
    return np.where(np.isnan(x), 0, x - np.nanmean(x, 2, keepdims=True)) / np.where(std > 0, std, np.nan)


def _distribution(x: np.ndarray, z: np.ndarray) -> Statistics:
    ordered, count = np.sort(x, 2), np.isfinite(x).sum(2)

    def percentile(share: float) -> np.ndarray:
        return np.take_along_axis(ordered, (share * (count - 1)).round().astype(int)[..., None], 2)[..., 0]

    found = {"mean": np.nanmean(x, 2), "std": np.nanstd(x, 2), "min": percentile(0), "max": percentile(1)}
    found |= {"skew": (z * z * z).sum(2) / count, "kurtosis": ((z * z) ** 2).sum(2) / count - 3}
    found |= {f"p{percent}": percentile(percent / 100) for percent in PERCENTILES}
    return found | {"iqr": found["p75"] - found["p25"]}


def _spectrum(z: np.ndarray, rate_hz: float) -> Statistics:
    """The dominant frequency, and how the power is shared: among equal bands, and below each of `SLOW_HZ`."""
    n = max(z.shape[2], 2 * N_BANDS)
    power, hertz = np.abs(np.fft.rfft(z, n)[..., 1:]) ** 2, np.fft.rfftfreq(n, 1 / rate_hz)[1:]
    power /= power.sum(2, keepdims=True)
    found = {"dominant_hz": hertz[power.argmax(2)], "dominant_share": power.max(2)}
    found |= {f"band_{i}": band.sum(2) for i, band in enumerate(np.array_split(power, N_BANDS, 2), 1)}
    found |= {f"below_{limit}_hz": power[..., hertz <= limit].sum(2) for limit in SLOW_HZ}
    return found | {"entropy": -(power * np.log(power + 1e-9)).sum(2)}


def _named(group: str, channels: list[str], statistics: Statistics) -> dict[str, np.ndarray]:
    return {
        f"{group}.{channel}.{name}": values[:, i]
        for name, values in statistics.items()
        for i, channel in enumerate(channels)
    }


def _motion(x: np.ndarray, schema: Schema) -> dict[str, np.ndarray]:
    names, z, n_axes = channel_names(schema), _standardised(x), 3 * len(MOTIONS)
    found = _named("imu", names, _distribution(x, z) | _spectrum(z, schema.rate_hz))
    correlations = z[:, :n_axes] @ z[:, :n_axes].mT / x.shape[2]
    for i, j in combinations(range(n_axes), 2):
        found[f"imu.{names[i]}.with_{names[j]}"] = correlations[:, i, j]
    return found | {"imu.length_s": np.full(len(x), x.shape[2] / schema.rate_hz)}


def _series(x: np.ndarray, name: str, sensors: list[str], rate_hz: float) -> dict[str, np.ndarray]:
    z, gradient = _standardised(x), np.diff(x) * rate_hz
    each = _distribution(x, z) | _spectrum(z, rate_hz)
    each |= {"gradient_mean": np.nanmean(gradient, 2), "gradient_std": np.nanstd(gradient, 2)}
    found = _named(name, sensors, each | {"range": each["max"] - each["min"]})
    for i, j in combinations(range(len(sensors)), 2):
        found[f"{name}.{sensors[i]}_minus_{sensors[j]}"] = each["mean"][:, i] - each["mean"][:, j]
    return found


def _grids(x: np.ndarray, name: str, modality: Modality) -> dict[str, np.ndarray]:
    """The readings' range and centre. For a sensor with echoes, the centre is that of the cells that have one."""
    assert modality.grid
    sensors, has_echoes = list(modality.sensors(name)), modality.far_value is not None
    grids = x.reshape(len(x), len(sensors), -1, x.shape[2])
    readings = np.where((grids == NO_ECHO) & has_echoes, np.nan, grids)
    each = {kind: getattr(np, f"nan{kind}")(readings, (2, 3)) for kind in ("mean", "min", "max")}
    weights = np.nansum(np.isfinite(readings) if has_echoes else abs(readings), 3)
    for axis, place in zip(("row", "column"), np.indices(modality.grid), strict=True):
        each[f"{'echo' if has_echoes else 'centre'}_{axis}"] = weights @ place.flatten() / weights.sum(2)
    if has_echoes:
        no_echo = np.where(np.isnan(grids).all(2), np.nan, (grids == NO_ECHO).sum(2))
        each |= {"no_echo_count": np.nanmean(no_echo, 2), "no_echo_count_last": no_echo[..., -1]}
    return _named(name, sensors, each)


def batch_features(batch: GestureBatch, schema: Schema) -> pd.DataFrame:
    """A row for each sequence of the batch, with NaN where a sensor is missing."""
    lengths, parts = batch.mask.sum((1, 2)).long().cpu().numpy(), []
    for length in np.unique(lengths):
        rows = np.flatnonzero(lengths == length)
        imu, extras = (x.cpu().numpy()[rows, :, -length:] for x in (batch.imu, batch.extras))
        with warnings.catch_warnings(
            action="ignore", category=RuntimeWarning
        ):  # of a channel that is missing
            found = _motion(imu, schema)
            for name, modality in schema.declared.items():
                x = extras[:, schema.modalities[name]]
                found |= (
                    _grids(x, name, modality)
                    if modality.grid
                    else _series(x, name, modality.columns, schema.rate_hz)
                )
        parts.append(np.array(list(found.values()), np.float32).T)
    return pd.DataFrame(np.concatenate(parts), np.argsort(lengths, kind="stable"), list(found)).sort_index()


def feature_table(sequences: list[Sequence], schema: Schema) -> pd.DataFrame:
    """A row for each sequence, NaN where a sensor is missing. Columns start with imu, person or a modality's name."""
    order = sorted(
        range(len(sequences)), key=lambda i: len(sequences[i].values)
    )  # so that batches share a length
    examples = [prepare(sequences[i], schema) for i in track(order, "Features")]
    table = (
        pd.concat(batch_features(batch, schema) for batch in batches(examples)).set_axis(order).sort_index()
    )
    people = pd.DataFrame([sequence.demographics or {} for sequence in sequences], dtype=np.float32)
    return table.join(people.add_prefix("person.")).set_axis([sequence.id for sequence in sequences])
