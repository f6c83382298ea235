from itertools import pairwise

import numpy as np
import pytest

from hrlab.anomalies import (
    Benchmark,
    CapDetector,
    Finding,
    RegimeDetector,
    ThresholdDetector,
    inject,
    inject_faults,
)
from hrlab.anomalies.benchmark import Counts, count, scores
from hrlab.anomalies.findings import covered
from hrlab.anomalies.injection import FAULTS
from hrlab.errors import HrlabError


@pytest.mark.parametrize("fault", [name for name in FAULTS if not name.endswith("with_speed")])
def test_injection_is_seeded_a_minute_apart_and_true_to_its_truth(make_ride, fault):
    ride = make_ride(bias_bpm=-5)[0]
    before = {name: values.copy() for name, values in ride.channels.items()}
    faulty, truth = inject(ride, fault, 3)
    assert truth and all(b.start_s - a.end_s >= 60 for a, b in pairwise(truth))
    for name, values in before.items():
        differs, inside = faulty.channel(name) != values, covered(truth, len(ride), name)
        assert not differs[~inside].any() and differs.any() == inside.any()
        assert np.array_equal(ride.channel(name), values)
        assert np.array_equal(inject(ride, fault, 3)[0].channel(name), faulty.channel(name), equal_nan=True)


def test_a_runner_locks_on_to_both_legs(make_ride):
    run = make_ride(sport="running")[0]
    assert np.array_equal(inject(run, "whole_cadence")[0].hr, 2 * run.channel("cadence"))


def test_a_mix_has_every_kind_in_a_share_of_the_workouts(make_ride):
    truths = [truth for _, truth in inject_faults([make_ride(bias_bpm=-5)[0]] * 300, seed=1, share=0.3)]
    assert np.mean([bool(truth) for truth in truths]) == pytest.approx(0.3, abs=0.06)
    assert len({(fault.channel, fault.kind) for truth in truths for fault in truth}) == 12


def test_what_each_unit_counts(make_ride, spoil):
    ride = spoil(make_ride()[0], 2000, 2100, lambda _: np.nan)
    truth = [Finding("hr", "half", 100, 200), Finding("hr", "spike", 900, 901)]
    found = [
        Finding("hr", "offset", 150, 220),  # half of the first fault, under another name
        Finding("hr", "stuck", 800, 1000),  # covers the spike, but is no finding of it
        Finding("hr", "dropout", 2000, 2100),  # real, so neither right nor wrong
    ]
    counts = dict(count(found, truth, ride, ("hr",)))
    assert counts["samples"] == Counts(flagged=270, right=51, faulty=101, found=51, named=0)
    assert counts["events"] == Counts(flagged=2, right=1, faulty=2, found=1, named=0)
    assert counts["workouts"] == Counts(0, 0, 0, 0, 0)
    assert scores(Counts(10, 5, 20, 5, 4)) == pytest.approx(
        {"precision": 0.5, "recall": 0.25, "f1": 1 / 3, "named": 0.8}
    )


def test_benchmark_tables(make_ride):
    detectors = {"regime": RegimeDetector(), "threshold": ThresholdDetector(), "cap": CapDetector()}
    benchmark = Benchmark(detectors, faults=["point_half", "subsequence_cadence", "whole_mixed"], runs=3)
    results = benchmark.run((make_ride(seed) for seed in range(10)), 10)
    headline = results.detection.query("headline").set_index(["fault", "detector"])
    assert headline.loc["point_half", "regime"][["table", "unit", "f1", "n_faulty"]].tolist() == [
        "5.4",
        "events",
        1,
        16,
    ]
    assert headline.loc["subsequence_cadence", "regime"]["f1_min"] > 0.99
    assert headline.loc["subsequence_cadence", "cap"]["f1_max"] == 0
    assert headline.loc["whole_mixed", "threshold k=2.0"]["table"] == "5.6"
    known = results.repair.query("table == '5.9' and source == 'known'").set_index("method")["mae"]
    assert known["smoother"] < known["forecast"] < known["interpolation"] < known["none"]
    assert results.untouched["changed_s"].tolist() == [0, 0, 0]


def test_an_unknown_fault_is_refused():
    with pytest.raises(HrlabError, match="unknown fault 'halve'"):
        Benchmark({"cap": CapDetector()}, faults=["halve"])
