"""Score a gesture model, with all of its members voting, on labelled sequences."""

from dataclasses import replace
from typing import Any

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.gestures import competition_score, load_model
from hrlab.gestures.evaluation.results import evaluate_sequences
from hrlab.gestures.reading.sequences import read_sequences
from hrlab.machine import training_threads
from hrlab.pipeline.evaluating.job import EvaluateConfig, EvaluateResult, with_interval
from hrlab.pipeline.evaluating.provenance import Provenance


def evaluate(config: EvaluateConfig, source: Any = None) -> EvaluateResult:
    """The data must have the layout of the training data. A gesture that the model never learned is left out."""
    if source is not None:
        raise HrlabError("a gesture model is scored on a path to sensor recordings, and not on workouts")
    model = load_model(str(config.model_dir))
    found = read_sequences(config.inputs(), model.source, model.schema, True, config.read.cache_dir)
    known = [sequence for sequence in found.sequences if sequence.gesture in model.labels]
    unknown = [
        (sequence.id, f"the model never learned the gesture {sequence.gesture!r}")
        for sequence in found.sequences
        if sequence.gesture not in model.labels
    ]
    if not known:
        raise HrlabError(f"no sequence can be scored: {unknown[0][1]}")
    with training_threads():
        evaluation = evaluate_sequences(model, replace(found, sequences=known))
    table = evaluation.held_out[["sequence_id", "subject", "truth", evaluation.method]]
    table = table.set_axis(["sequence_id", "athlete", "truth", "predicted"], axis=1)
    table = table.assign(athlete_in_training=Provenance.of(str(config.model_dir)).knows(table["athlete"]))
    athletes = pd.DataFrame(
        {"athlete": name, "in_training": own["athlete_in_training"].iloc[0], "n_sequences": len(own)}
        | {"score": competition_score(own["truth"], own["predicted"], model.schema.targets)}
        for name, own in table.groupby("athlete")
    )
    metrics = evaluation.summary()
    score = with_interval(metrics["score"], metrics["score_low"], metrics["score_high"], 3)
    return EvaluateResult(
        "gestures",
        metrics,
        table,
        athletes,
        pd.DataFrame(found.skipped + unknown, columns=["name", "reason"]),
        [f"Score of {config.model_dir} on {len(table)} {'simulated ' * found.simulated}sequences: {score}"],
        evaluation.tables(),
        evaluation,
    )
