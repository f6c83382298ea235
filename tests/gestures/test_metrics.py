import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import f1_score

from hrlab.errors import HrlabError
from hrlab.gestures import competition_score

TARGETS = ["a", "b", "c"]
LABELS = [*TARGETS, "x", "y"]


@pytest.mark.parametrize(
    ("truth", "predicted", "score"), [("a", "a", 1.0), ("a", "b", 0.5), ("a", "x", 0.0), ("x", "y", 0.5)]
)
def test_the_competitions_own_examples(truth, predicted, score):
    assert competition_score([truth] * 4, [predicted] * 4, TARGETS) == score


@given(st.lists(st.tuples(st.sampled_from(LABELS), st.sampled_from(LABELS)), min_size=1, max_size=20))
def test_the_score_is_scikit_learns(pairs):
    truth, predicted = np.array(pairs).T
    binary = f1_score(np.isin(truth, TARGETS), np.isin(predicted, TARGETS), zero_division=0)
    merged = [np.where(np.isin(side, TARGETS), side, "other") for side in (truth, predicted)]
    macro = f1_score(*merged, average="macro", zero_division=0)
    assert competition_score(truth, predicted, TARGETS) == pytest.approx((binary + macro) / 2)


def test_non_target_and_uneven_lengths_are_refused():
    with pytest.raises(HrlabError, match="'non_target' is not a gesture"):
        competition_score(["x"], ["non_target"], TARGETS, LABELS)
    with pytest.raises(HrlabError, match="1 predictions for 2"):
        competition_score(["x", "a"], ["a"], TARGETS)
