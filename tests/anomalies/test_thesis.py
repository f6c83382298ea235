import json

import numpy as np
import pytest

from hrlab.anomalies import (
    CapDetector,
    ThresholdDetector,
    Thresholds,
    inject,
    load_thresholds,
    tune_thresholds,
)
from hrlab.anomalies.repair import METHODS, bridge
from hrlab.anomalies.signals import wander
from hrlab.anomalies.thresholds import best_f1_threshold
from hrlab.errors import HrlabError
from hrlab.workouts import Expectation


@pytest.fixture(scope="module")
def thresholds(make_ride):
    return tune_thresholds(make_ride(seed, bias) for seed, bias in enumerate(np.linspace(-6, 6, 20)))


def described(cleaned):
    return [(f.channel, f.kind, f.start_s, f.end_s) for f in cleaned.findings]


@pytest.mark.parametrize("fault", ["point_half", "point_cadence"])
def test_points(make_ride, fault):
    ride, expect = make_ride()
    faulty, truth = inject(ride, fault)
    cleaned = ThresholdDetector().clean(faulty, expect)
    assert described(cleaned) == [("hr", "spike", f.start_s, f.end_s) for f in truth]
    assert np.abs(cleaned.workout.hr - ride.hr).max() <= 1.1


def test_a_brief_dip_does_not_split_a_subsequence(make_ride, spoil):
    ride, expect = make_ride()
    faulty = spoil(spoil(ride, 1000, 1060, lambda _: 90), 1065, 1120, lambda _: 90)
    assert described(ThresholdDetector().clean(faulty, expect)) == [("hr", "subsequence", 1000, 1120)]


def test_abrupt_changes_find_what_is_under_the_threshold(make_ride, spoil):
    ride, expect = make_ride(bias_bpm=3)
    faulty = spoil(ride, 1000, 1100, lambda hr: hr + 26)
    assert described(ThresholdDetector(subsequence_sds=9).clean(faulty, expect)) == [
        ("hr", "subsequence", 1000, 1100)
    ]
    assert ThresholdDetector(subsequence_sds=9, abrupt_change_bpm=40).clean(faulty, expect).findings == []


@pytest.mark.parametrize(
    ("fault", "blamed"), [("whole_half", ("hr", "whole_workout")), ("whole_power_half", ("power", "scale"))]
)
def test_the_second_model_tells_which_sensor(make_ride, thresholds, fault, blamed):
    ride, expect = make_ride()
    assert described(ThresholdDetector().clean(inject(ride, fault)[0], expect, thresholds)) == [
        (*blamed, 0, 2400)
    ]


def test_the_cap_misses_what_is_in_range(make_ride, spoil):
    ride, expect = make_ride()
    faulty = spoil(spoil(ride, 500, 502, lambda _: 240), 1000, 1300, lambda hr: hr / 2)
    assert described(CapDetector().clean(faulty, expect)) == [("hr", "spike", 500, 502)]


def test_the_searched_threshold_has_the_best_f1():
    assert best_f1_threshold(np.array([1, 9, 2, 7, 8, 3.0]), np.array([0, 1, 0, 1, 0, 0], bool)) == 5


def test_thresholds_lie_between_clean_and_faulty_and_are_stored(thresholds, tmp_path):
    assert thresholds.power.workout_mean_bpm == pytest.approx(3.8, abs=0.6)
    assert 6.5 < thresholds.power.searched_bpm < thresholds.no_power.searched_bpm < 50
    assert load_thresholds(tmp_path) == Thresholds() == tune_thresholds([])
    thresholds.save(tmp_path / "model")
    assert load_thresholds(tmp_path) == thresholds


@pytest.mark.parametrize(("stored", "message"), [({"format_version": 99}, "upgrade"), ([], "damaged")])
def test_unusable_thresholds_are_refused(tmp_path, stored, message):
    (tmp_path / "thresholds.json").write_text(json.dumps(stored))
    with pytest.raises(HrlabError, match=message):
        load_thresholds(tmp_path)


@pytest.mark.parametrize(
    ("method", "middle"),
    [("interpolation", 107), ("forecast", 120), ("constant_error", 127), ("athlete_mean", 133)],
)
def test_repairs(method, middle):
    expectation = Expectation(np.array([100.0, 120, 100]), np.ones(3), athlete_mean_hr=133)
    assert METHODS[method](np.array([104, np.nan, 110]), expectation)[1] == middle


def bridged(make_ride, drift_bpm):
    """For 30 rides with a gap: the errors of the bridge and of a constant error, and the bridge's spread."""
    errors, others, sds = [], [], []
    for seed in range(30):
        ride, expect = make_ride(seed)
        true = ride.hr + drift_bpm * wander(np.random.default_rng(100 + seed), len(ride), 900)
        trusted = true.copy()
        trusted[1000:1400] = np.nan
        mean, sd = bridge(trusted, expect(ride))
        errors.append(np.abs(mean - true)[1000:1400])
        others.append(np.abs(METHODS["constant_error"](trusted, expect(ride)) - true)[1000:1400])
        sds.append(sd[1000:1400])
    return np.array(errors), np.array(others), np.array(sds)


def test_the_bridge_beats_constant_error(make_ride):
    errors, others, _ = bridged(make_ride, drift_bpm=0)
    assert errors.mean() < 0.95 * others.mean()


def test_the_bridge_knows_its_own_error_where_that_drifts_as_real_ones_do(make_ride):
    errors, _, sds = bridged(make_ride, drift_bpm=5)
    assert np.mean(errors < 1.645 * sds) == pytest.approx(0.9, abs=0.06)
    assert sds[0][0] < sds[0][200] / 2
