"""The baseline that the networks have to beat: extra trees on summary features."""

import numpy as np
import pandas as pd

from hrlab.gestures.evaluation.features import feature_table
from hrlab.gestures.training.folds import FoldedData
from hrlab.progress import track


def _cross_validate(features: pd.DataFrame, data: FoldedData, n_trees: int) -> tuple[np.ndarray, pd.Series]:
    """Predicted classes for the folds' test parts, in turn, and the features' mean importance."""
    from sklearn.ensemble import ExtraTreesClassifier  # slow to import, and of no use in prediction
    from sklearn.impute import SimpleImputer
    from sklearn.pipeline import make_pipeline

    x, y = features.to_numpy(), np.array([example.label for example in data.examples])
    predicted, importances = [], []
    for fold in track(data.splits, "Baseline folds"):
        train = np.concatenate([fold.train, fold.val])
        weights = dict(
            zip(np.unique(y[train]), data.class_weights(fold).numpy()[np.unique(y[train])], strict=True)
        )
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
