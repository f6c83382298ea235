import numpy as np
import pytest
from scipy.signal import lfilter

from hrlab.workouts.signals import lag


@pytest.mark.parametrize("shape", [(1,), (200,), (3, 200)])
def test_lag_is_a_first_order_filter(shape):
    values, keep = np.random.default_rng(0).normal(size=shape).astype(np.float32), np.exp(-1 / 30)
    np.testing.assert_allclose(lag(values, 30), lfilter([1 - keep], [1, -keep], values), atol=1e-14)
