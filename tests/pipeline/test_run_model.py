import numpy as np
import pandas as pd
import pytest

from hrlab.pipeline.run_model import is_clearly_better

NOISE = np.tile([-0.1, 0.1], 6)


@pytest.mark.parametrize(
    ("gains", "is_better"),
    [
        (1 + NOISE, True),
        (0.1 + NOISE / 10, False),  # sure, but too small to matter
        (np.r_[12.0, 12.0, np.zeros(10)] / 2, False),  # large, but all of it in one athlete
        (-1 + NOISE, False),
    ],
)
def test_a_fine_tuned_model_must_be_clearly_better_on_validation_workouts(gains, is_better):
    scores = pd.DataFrame({"athlete": np.arange(12) // 2, "split": "val", "mae_start": 7.0, "mae": 7 - gains})
    others = scores.assign(split="train", mae=1.0)
    assert is_clearly_better(pd.concat([scores, others], ignore_index=True))[0] == is_better
    assert not is_clearly_better(others)[0]
