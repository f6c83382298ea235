import numpy as np
import pytest
import torch

from hrlab.datamodules.gestures import Examples, by_subject_number, previous_windows, stratified
from hrlab.gestures import Sequence
from hrlab.gestures.preprocessing.batch import GestureExample
from hrlab.gestures.training.train import THRESHOLDS, best_threshold


def test_folds_spread_a_gesture_that_few_subjects_make():
    subjects = np.repeat(np.arange(9), 4)
    labels = (subjects < 3) * np.tile([1, 1, 0, 0], 9)
    for seed in range(3):
        assert sorted(stratified(subjects, labels, 3, seed)[labels == 1]) == [0, 0, 1, 1, 2, 2]


def test_folds_by_subject_number():
    assert by_subject_number(np.array(["1600", "exp-7", "1604"]), 5).tolist() == [0, 2, 4]


def test_only_windows_of_one_recording_and_gesture_are_joined():
    chain = [("a", None, "x"), ("b", "a", "x"), ("c", "b", "y"), ("e", "d", "y"), ("f", "e", "y")]
    sequences = [Sequence(name, "s", None, gesture, previous_id=before) for name, before, gesture in chain]
    assert previous_windows(sequences) == {1: 0, 4: 3}


def test_training_windows_slide_and_are_sometimes_reworn():
    torch.manual_seed(0)
    frames = np.arange(8).reshape(2, 4, 1)
    ways = [[GestureExample(window + 100 * way, window) for window in frames] for way in range(4)]
    drawn = np.array([Examples(ways, [1], 0.3, {1: 0})[0].imu[:, 0] for _ in range(1000)])
    assert (np.diff(drawn) == 1).all() and set(drawn[:, 0] % 100) == {1, 2, 3, 4}
    assert np.bincount(drawn[:, 0] // 100) / 1000 == pytest.approx([0.7, 0.1, 0.1, 0.1], abs=0.04)
    assert Examples(ways, [1])[0] is ways[0][1]


def test_the_threshold_follows_the_broad_peak_and_not_a_blip():
    scores = 0.8 - (THRESHOLDS - 0.3) ** 2
    scores[12] = 0.81
    assert best_threshold(list(scores)) == pytest.approx(0.3, abs=0.051)
    assert best_threshold([1.0] * len(THRESHOLDS)) == 0.5
