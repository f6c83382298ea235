"""Train a heart-rate model, the fault network or a gesture model from one config."""

from hrlab.pipeline.training.job import TASKS, TrainConfig, TrainResult, fit_job, train

__all__ = ["TASKS", "TrainConfig", "TrainResult", "fit_job", "train"]
