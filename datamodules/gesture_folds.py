"""Split sequences into folds by subject."""

import re
import warnings

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from hrlab.errors import HrlabError
from hrlab.gestures.training.folds import Fold


def stratified(subjects: np.ndarray, labels: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Each sequence's fold: subjects stay whole, and gestures are spread as evenly as that allows."""
    numbers = np.zeros(len(labels), int)
    splitter = StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        try:
            for number, (_, held_out) in enumerate(splitter.split(labels, labels, subjects)):
                numbers[held_out] = number
        except ValueError as error:
            raise HrlabError(
                f"too few sequences for {n_folds} folds; add data or lower data.n_folds"
            ) from error
    return numbers


def by_subject_number(subjects: np.ndarray, n_folds: int) -> np.ndarray:
    """Each sequence's fold: the number that ends its subject's id, modulo `n_folds`."""
    numbers = {}
    for subject in np.unique(subjects):
        if not (digits := re.search(r"\d+$", subject)):
            raise HrlabError(
                f"subject {str(subject)!r} does not end in a number; set data.fold_by=stratified"
            )
        numbers[subject] = int(digits[0]) % n_folds
    return np.array([numbers[subject] for subject in subjects])


def make_fold(
    number: int, numbers: np.ndarray, subjects: np.ndarray, labels: np.ndarray, val_share: float, seed: int
) -> Fold:
    """Fold `number` is the test part. About `val_share` of the other subjects are for validation."""
    test, rest = np.flatnonzero(numbers == number), np.flatnonzero(numbers != number)
    n_parts = min(max(2, round(1 / val_share)), len(np.unique(subjects[rest])))
    if len(test) and n_parts > 1:
        parts = stratified(subjects[rest], labels[rest], n_parts, seed + number)
        is_val = parts == parts.min()
        if not is_val.all():
            return Fold(number, rest[~is_val], rest[is_val], test)
    raise HrlabError(
        f"fold {number} lacks subjects to train, validate or test on; add some or change data.n_folds"
    )
