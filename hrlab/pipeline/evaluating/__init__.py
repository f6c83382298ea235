"""Score a saved or pretrained model on any data, with no training."""

from hrlab.pipeline.evaluating.job import EvaluateConfig, EvaluateResult, evaluate

__all__ = ["EvaluateConfig", "EvaluateResult", "evaluate"]
