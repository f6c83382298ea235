from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab.recovery import RecoverySettings, detect_recoveries
from hrlab.recovery.wording import headline
from tests.recovery.traces import bout, workout


def recovery(sport="running", settings=None, **channels):
    """Each channel is a pair: its value before the peak, and after."""
    steps = {name: np.repeat(np.float32(pair), (150, 250)) for name, pair in channels.items()}
    (interval,) = detect_recoveries(replace(workout(bout()).with_channels(**steps), sport=sport), settings)
    return interval


@pytest.mark.parametrize(
    ("sport", "channels", "effort", "crest"),
    [
        ("running", {}, "unknown", False),
        ("running", {"speed": (3, 0)}, "stopped", False),
        ("running", {"speed": (3, 1.5)}, "eased", False),
        ("running", {"speed": (3, 3)}, "continued", False),
        ("running", {"speed": (2.5, 2.8), "gradient": (0.08, 0)}, "eased", True),
        ("running", {"speed": (3, 3.2), "gradient": (0, -0.06)}, "eased", True),
        ("running", {"speed": (3, 3), "gradient": (0.08, 0), "power": (250, 240)}, "eased", True),
        ("running", {"speed": (3, 3), "gradient": (0.01, 0)}, "continued", False),
        ("running", {"speed": (2.5, 4), "gradient": (0.04, 0)}, "continued", False),  # a sprint over the top
        ("running", {"speed": (3, 2.2), "gradient": (0, 0.15)}, "continued", False),  # slowed by a climb
        ("cycling", {"speed": (5, 14), "gradient": (0.05, -0.06)}, "eased", True),
        ("cycling", {"speed": (5, 14), "gradient": (0.05, -0.06), "power": (250, 240)}, "continued", False),
        ("skiing", {"speed": (3, 8), "gradient": (0.05, -0.06)}, "eased", True),
    ],
)
def test_a_recovery_needs_the_effort_to_fall(sport, channels, effort, crest):
    interval = recovery(sport, **channels)
    assert (interval.effort, "CREST" in interval.quality_flags) == (effort, crest)
    assert interval.hrr60_valid == interval.hrr120_valid == (effort != "continued")
    assert interval.auto_reject_reason == ("effort_continued" if effort == "continued" else None)


def test_the_gate_can_be_switched_off():
    interval = recovery(settings=RecoverySettings(gates={"require_easing": False}), speed=(3, 3))
    assert (interval.effort, interval.quality_status, interval.hrr60_valid) == ("continued", "pass", True)


def test_the_headline_counts_stops_and_easings_apart_and_no_excluded_workout_or_copy():
    rows = [
        ("stopped", True, None, None),
        ("eased", True, "", ""),
        ("eased", True, None, None),
        ("eased", False, None, None),
        ("stopped", True, "loose strap", None),
        ("stopped", True, None, "w1"),
    ]
    table = pd.DataFrame(rows, columns=["effort", "hrr60_valid", "excluded", "duplicate_of"])
    assert headline(table) == "3 with a valid HRR60 (1 after stopping, 2 after easing off)"
    assert headline(table[:0]) == "0 with a valid HRR60"
