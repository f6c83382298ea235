from dataclasses import replace
from math import nan

import pytest

from hrlab.recovery import Interval, detect_recoveries, with_faults
from hrlab.recovery.gates import gate
from hrlab.recovery.settings import GateSettings
from tests.recovery.traces import bout, workout

GOOD = Interval(
    **{
        "start_s": 0,
        "duration_s": 130,
        "hr_peak": 170,
        "hr_reserve": 115,
        "total_drop": 60,
        "tau_seconds": 50,
    },
    **{"hrr60": 40, "hrr120": 55, "slope_90_120": -0.1},
    **dict.fromkeys(["r2_0_30", "r2_30_60", "r2_0_60", "r2_30_90", "best_r2"], 0.95),
)
FAULTS = [  # in the gates' order: the reason, its cause, and whether HRR60 is still valid
    ("insufficient_duration_130s", {"r2_0_60": nan}, False),
    ("activity_resumed", {"slope_90_120": 0.11}, True),
    ("no_valid_r2_windows_130s", {"best_r2": nan}, False),
    ("poor_fit_quality", {"best_r2": 0.74}, False),
    ("r2_30_60_below_0.75", {"r2_30_60": 0.74}, False),
    ("double_peak", {"r2_0_30": 0.49}, False),
    ("tau_clipped", {"tau_seconds": 299}, True),
    ("insufficient_drop", {"total_drop": 8}, False),
    ("unclear_drop", {"total_drop": 23}, True),
    ("effort_continued", {"effort": "continued"}, False),
]


def judged(**changes):
    return gate(replace(GOOD, **changes), GateSettings())


@pytest.mark.parametrize("first", range(len(FAULTS)))
def test_each_gate_has_its_reason(first):
    reason, fault, hrr60_valid = FAULTS[first]
    interval = judged(**fault)
    assert (interval.quality_status, interval.auto_reject_reason, interval.review_priority) == (
        "rejected",
        reason,
        0,
    )
    assert interval.hrr60_valid == hrr60_valid


def test_every_failed_gate_is_named_and_the_reason_is_the_one_that_voids_hrr60():
    interval = judged(slope_90_120=0.2, r2_30_60=0.2, r2_0_30=0.1, total_drop=20)
    assert interval.failed_gates == ("activity_resumed", "r2_30_60_below_0.75", "double_peak", "unclear_drop")
    assert (interval.auto_reject_reason, interval.hrr60_valid) == ("r2_30_60_below_0.75", False)
    assert judged(slope_90_120=0.2, total_drop=20).auto_reject_reason == "activity_resumed"


@pytest.mark.parametrize(
    ("span_s", "valid"),
    [
        ((0, 140), (True, True, True)),
        ((100, 148), (False, False, False)),
        ((210, 211), (False, False, False)),
        ((211, 215), (True, False, False)),
        ((271, 280), (True, True, False)),
    ],
)
def test_a_sensor_fault_voids_only_what_it_spoils(span_s, valid):
    (interval,) = detect_recoveries(with_faults(workout(bout()), [span_s]))
    assert (interval.start_s, interval.hrr60_valid, interval.hrr120_valid, interval.tau_valid) == (
        150,
        *valid,
    )
    verdict = ("pass", ()) if all(valid) else ("flagged", ("SENSOR_FAULT",))
    assert (interval.quality_status, interval.quality_flags) == verdict


def test_values_at_the_limits_pass():
    interval = judged(
        best_r2=0.75, r2_30_60=0.75, r2_0_30=0.5, tau_seconds=298.9, slope_90_120=0, hr_reserve=25
    )
    assert (interval.quality_status, interval.hrr120_valid) == ("pass", True)


def test_r2_30_90_rejects_nothing_and_decides_hrr120():
    interval = judged(r2_30_90=0.2)
    assert (interval.quality_status, interval.hrr60_valid, interval.hrr120_valid) == ("pass", True, False)


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("LATE_RISE", {"slope_90_120": 0.1}),
        ("ONSET_DISAGREEMENT", {"onset_confidence": "low"}),
        ("LOW_SIGNAL", {"hr_reserve": 24}),
    ],
)
def test_flags_ask_for_review(flag, cause):
    interval = judged(**cause)
    assert (interval.quality_status, interval.quality_flags, interval.hrr60_valid) == (
        "flagged",
        (flag,),
        True,
    )
