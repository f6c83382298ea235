import numpy as np
import pytest

from hrlab.qc import Trace
from hrlab.qc.workout_types import TypeSettings, classify

TIME_S = np.arange(3000.0)


def wave(mean, height, period_s=300):
    return mean + height / 2 * np.sin(2 * np.pi * TIME_S / period_s)


@pytest.mark.parametrize("step_s", [1, 10])
@pytest.mark.parametrize(
    ("hr", "name", "by_rule"),
    [
        (wave(178, 12), "INTENSIVE", True),
        (wave(175, 27), "INTENSIVE", True),  # also intervals, which come second
        (wave(155, 28), "INTERVALS", True),
        (wave(155, 23), "STEADY", True),
        (wave(155, 35, 2000), "STEADY", True),  # hills are not intervals
        (wave(147, 8), "STEADY", True),  # also recovery, which comes last
        (wave(130, 10), "RECOVERY", True),
        (wave(171, 4), "STEADY", False),
        (wave(177, 4), "INTENSIVE", False),
    ],
)
def test_types_in_order_with_a_fallback(run, step_s, hr, name, by_rule):
    found = classify(Trace.of(run(step_s, hr=hr[::step_s])), TypeSettings())
    assert (found.name, found.confidence >= 0.5) == (name, by_rule)


def test_the_oscillation_is_measured(run):
    found = classify(Trace.of(run(1, hr=wave(150, 40))), TypeSettings())
    assert (found.oscillation_bpm, found.confidence) == (pytest.approx(40, abs=1), 1)


def test_bands_scale_to_a_known_maximum(run):
    records = run(1, hr=wave(155, 10))
    assert classify(Trace.of(records), TypeSettings(athlete_max_bpm={"ann": 168})).name == "INTENSIVE"
    records.meta["max_hr"] = 215
    assert classify(Trace.of(records), TypeSettings()).name == "RECOVERY"
