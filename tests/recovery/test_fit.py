import numpy as np
import pytest

from experiments.recovery_speed import reference_r2
from hrlab.recovery.series import fit_decay
from tests.recovery.traces import fall, ramp


@pytest.mark.parametrize("tau", [1.5, 12.0, 47.3, 280.0])
def test_an_exact_decay_gives_back_its_parameters(tau):
    assert fit_decay(fall(160, 90, 121, tau)) == pytest.approx((90, 70, tau, 1), rel=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_r2_is_that_of_curve_fit(seed):
    rng = np.random.default_rng(seed)
    length = rng.choice([31, 61, 301, 700])
    hr = np.round(fall(170, 100, length, rng.uniform(5, 400)) + rng.normal(0, 2, length))
    assert fit_decay(hr).r2 == pytest.approx(reference_r2(hr), abs=1e-5)


def test_a_straight_fall_reaches_the_ceiling():
    assert fit_decay(ramp(170, 120, 120)).tau_s == pytest.approx(300)


@pytest.mark.parametrize("hr", [np.full(31, 150.0), fall(120, 160, 31, 10)])
def test_a_flat_or_rising_window_is_no_decay(hr):
    assert fit_decay(hr).r2 == 0


def test_three_samples_give_no_fit():
    assert np.isnan(fit_decay(np.array([3.0, 2, 1])).r2)
