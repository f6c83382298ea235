"""Quality control of one workout's records, with the findings or the expectation that a test gives."""

import numpy as np

from hrlab.anomalies import Cleaned
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.qc import Trace
from hrlab.qc.judge import Judge
from hrlab.workouts import Expectation, resample

MAX_EXAMINED_S = 7 * 24 * 3600  # the readers refuse a span much longer than this


def faults_of(records, expected):
    if isinstance(expected, Cleaned) or not len(records) or Trace.of(records).elapsed_s > MAX_EXAMINED_S:
        return expected
    engine, workout = build_engine(EngineSettings()), resample(records)
    if expected is None:
        cleaned = next(engine.clean([workout]))
        return None if cleaned.error else cleaned
    hr = np.interp(np.arange(len(workout)), np.arange(len(expected)), expected)
    return engine.detector.clean(
        workout, Expectation(hr, np.full(len(hr), 5.0), channels=("given",), n_history=5)
    )


class Checker(Judge):
    def check(self, records, expected=None):
        return self.check_many([(records, expected)])[0]

    def check_many(self, workouts):
        return self.judge([(records, faults_of(records, expected)) for records, expected in workouts])
