"""The tests and intervals over athletes keep their promised error rates."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hrlab import statistics

SIMULATION = runpy.run_path(str(Path(__file__).parents[2] / "experiments/compare_calibration.py"))
SIZES = SIMULATION["TEST_WORKOUTS"]


@pytest.mark.parametrize(("name", "file"), [("running", "cohort"), ("cycling", "cycling")])
def test_the_simulation_has_the_benchmarks_cluster_sizes(name, file, real_data):
    files = pd.read_csv(real_data / f"{file}-split.csv").query("split == 'test'")["file"]
    assert sorted(files.str.split("/").str[0].value_counts()) == sorted(SIZES[f"{name} benchmark"])


@pytest.mark.parametrize("name", ["running benchmark", "cycling benchmark"])
def test_equal_models_are_seldom_told_apart(name):
    rates = SIMULATION["false_positives"](SIZES[name], correlation=0.2, trials=400)
    assert 0.02 <= rates["by athlete"] <= 0.08 < rates["Wilcoxon"]


@pytest.mark.parametrize("name", [name for name in SIZES if not 1 < len(SIZES[name]) < 6])
def test_intervals_hold_the_true_median(name, monkeypatch):
    monkeypatch.setattr(statistics, "N_RESAMPLES", 50)
    assert 0.88 <= SIMULATION["coverage"](SIZES[name], correlation=0.2, trials=150) < 1


def test_the_interval_of_a_mean_and_the_paired_test_are_students():
    values = np.array([1.0, 2.0, 4.0, -1.0, 3.0])
    reference = stats.ttest_1samp(values, 0)
    ends = tuple(reference.confidence_interval())
    assert statistics.paired_test(values) == pytest.approx((1.8, *ends, reference.pvalue))
    draws = statistics.resampled(np.mean, values, list("abcde"))
    assert statistics.interval(1.8, draws, 5) == pytest.approx(ends, abs=0.1)


def test_an_errors_interval_needs_six_people_and_stays_among_the_errors():
    errors = np.array([2.0, 3.0, 4.0, 5.0, 6.0, *[40.0] * 6])
    people = list("abcdeffffff")
    assert np.isnan(statistics.error_interval(np.median, errors[1:], people[1:])).all()
    assert statistics.error_interval(np.median, errors, people) == (2.0, 40.0)


def test_one_person_gives_no_interval_and_no_test():
    assert np.isnan([*statistics.paired_test([2.0])[1:], *statistics.interval(2.0, np.full(9, 2.0), 1)]).all()


def test_holm_steps_down_and_passes_over_missing_tests():
    np.testing.assert_allclose(
        statistics.holm([0.04, 0.01, np.nan, 0.03, 0.6]), [0.09, 0.04, np.nan, 0.09, 0.6]
    )
