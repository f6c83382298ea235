"""Gestures and activities from wrist sensors: a network with a branch for each sensor, convolutions and trees."""

from hrlab.gestures.evaluation import Evaluation, evaluate
from hrlab.gestures.metrics import competition_score
from hrlab.gestures.model import GestureModel, Submission, load_model
from hrlab.gestures.preprocessing.features import feature_table
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.settings import Settings
from hrlab.gestures.simulation import simulate
from hrlab.gestures.training.train import train_model

__all__ = [
    "Evaluation",
    "GestureModel",
    "Schema",
    "Sequence",
    "Settings",
    "Submission",
    "competition_score",
    "evaluate",
    "feature_table",
    "load_model",
    "simulate",
    "train_model",
]
