"""The baseline that the networks have to beat: extra trees on summary features of a whole sequence."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd

from hrlab.gestures.preprocessing.batch import GestureExample, prepare
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.schema import GRID_CELLS, GRID_SIDE, NO_ECHO, Schema, Sequence
from hrlab.gestures.training.folds import FoldedData
from hrlab.progress import track

N_BANDS = 5
BODY = ("height_cm", "shoulder_to_wrist_cm", "elbow_to_wrist_cm")
DEMOGRAPHICS = ("adult_child", "age", "sex", "handedness", *BODY)
Statistics = dict[str, np.ndarray]  # each with one value a channel


def _moments(x: np.ndarray) -> Statistics:
    mean, std = np.nanmean(x, 0), np.nanstd(x, 0)
    z = (x - mean) / np.where(std > 0, std, np.nan)
    extremes = {"min": np.nanmin(x, 0), "max": np.nanmax(x, 0)}
    shape = {"skew": np.nanmean(z * z * z, 0), "kurtosis": np.nanmean((z * z) ** 2, 0) - 3}
    return {"mean": mean, "std": std} | extremes | shape


def _spectrum(x: np.ndarray, rate_hz: float) -> Statistics:
    """The dominant frequency, and the share of power in equal bands up to half the rate."""
    n = max(len(x), 2 * N_BANDS)
    power = np.abs(np.fft.rfft(np.nan_to_num(x - np.nanmean(x, 0)), n, axis=0)[1:]) ** 2
    bands = np.array_split(power / power.sum(0), N_BANDS)
    shares = {f"band_{number}": band.sum(0) for number, band in enumerate(bands, 1)}
    return {"dominant_hz": (1 + power.argmax(0)) * rate_hz / n} | shares


def _trend(x: np.ndarray, rate_hz: float) -> Statistics:
    gradient = np.diff(x, axis=0) * rate_hz
    spread = {"range": np.nanmax(x, 0) - np.nanmin(x, 0)}
    return spread | {"gradient_mean": np.nanmean(gradient, 0), "gradient_std": np.nanstd(gradient, 0)}


def _grids(x: np.ndarray) -> Statistics:
    grids = x.reshape(len(x), -1, GRID_CELLS)
    echoes = np.where(grids == NO_ECHO, np.nan, grids)
    no_echo = np.where(np.isnan(grids).all(2), np.nan, (grids == NO_ECHO).sum(2))
    distances = {name: getattr(np, f"nan{name}")(echoes, (0, 2)) for name in ("mean", "min", "max")}
    has_echo = np.isfinite(echoes).sum(0)
    places = zip(("echo_row", "echo_column"), np.divmod(np.arange(GRID_CELLS), GRID_SIDE), strict=True)
    centre = {name: has_echo @ place / has_echo.sum(1) for name, place in places}
    return distances | centre | {"no_echo_count": np.nanmean(no_echo, 0), "no_echo_count_last": no_echo[-1]}


def _named(group: str, channels: list[str], statistics: Statistics) -> dict[str, float]:
    return {
        f"{group}.{channel}.{name}": value
        for name, values in statistics.items()
        for channel, value in zip(channels, values.tolist(), strict=True)
    }


def _features(example: GestureExample, demographics: dict[str, float], schema: Schema) -> dict[str, float]:
    motion = _moments(example.imu) | _spectrum(example.imu, schema.rate_hz)
    row = _named("imu", channel_names(schema), motion) | {"imu.length_s": len(example.imu) / schema.rate_hz}
    row |= {f"person.{name}": demographics[name] for name in DEMOGRAPHICS if name in demographics}
    thm, tof = np.split(example.extras, [len(schema.thm)], axis=1)
    if schema.thm:
        row |= _named("thm", schema.thm, _moments(thm) | _trend(thm, schema.rate_hz))
        for one, other in combinations(schema.thm, 2):
            row[f"thm.{one}_minus_{other}"] = row[f"thm.{one}.mean"] - row[f"thm.{other}.mean"]
    if schema.tof:
        row |= _named("tof", schema.tof, _grids(tof))
    return row


def feature_table(sequences: list[Sequence], schema: Schema) -> pd.DataFrame:
    """A row for each sequence, NaN where a sensor is missing. Columns start with imu, person, thm or tof."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # statistics of a channel that is missing throughout
        rows = [
            _features(prepare(s, schema), s.demographics or {}, schema) for s in track(sequences, "Features")
        ]
    return pd.DataFrame(rows, [sequence.id for sequence in sequences], dtype=np.float32)


def _cross_validate(features: pd.DataFrame, data: FoldedData, n_trees: int) -> tuple[np.ndarray, pd.Series]:
    """Predicted classes for the folds' test parts, in turn, and the features' mean importance."""
    from sklearn.ensemble import ExtraTreesClassifier  # slow to import, and of no use in prediction
    from sklearn.impute import SimpleImputer
    from sklearn.pipeline import make_pipeline

    x, y = features.to_numpy(), np.array([example.label for example in data.examples])
    predicted, importances = [], []
    for fold in track(data.splits, "Baseline folds"):
        train = np.concatenate([fold.train, fold.val])
        weights = {label: data.class_weights(fold).numpy()[label] for label in np.unique(y[train])}
        trees = ExtraTreesClassifier(n_trees, class_weight=weights, random_state=0)
        pipeline = make_pipeline(SimpleImputer(strategy="median", keep_empty_features=True), trees)
        predicted.append(pipeline.fit(x[train], y[train]).predict(x[fold.test]))
        importances.append(trees.feature_importances_)
    return np.concatenate(predicted), pd.Series(np.mean(importances, axis=0), features.columns)


def run_baseline(data: FoldedData, n_trees: int) -> tuple[dict[str, np.ndarray], pd.Series]:
    """Held-out predictions for each set of sensors, and feature importance for the widest."""
    features = feature_table(data.found.sequences, data.schema)
    sets = {"trees, IMU only": features.filter(regex=r"^(imu|person)\.")}
    if data.schema.modalities:
        sets["trees, all sensors"] = features
    predicted = {}
    for name, table in sets.items():
        predicted[name], importance = _cross_validate(table, data, n_trees)
    return predicted, importance
