"""How far a model errs on clean validation workouts, and the thresholds that follow. Kept in its folder."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

from hrlab.anomalies.findings import Expect
from hrlab.anomalies.injection import choose, inject
from hrlab.anomalies.injection.thesis import WHOLE
from hrlab.anomalies.signals import average
from hrlab.errors import HrlabError
from hrlab.outputs.formats import read_stored, write_stored
from hrlab.workouts import Expectation, Workout

FILE = "thresholds.json"
MIN_WORKOUTS = 5
RUNS, FAULTY_SHARE = 10, 0.2
PRIOR_WORKOUTS = 10  # the default `gap_sds` counts as much as this many workouts


@dataclass(frozen=True)
class Errors:
    """One model's absolute error."""

    sample_mean_bpm: float
    sample_sd_bpm: float
    workout_mean_bpm: float  # of each workout's mean absolute error
    workout_sd_bpm: float
    searched_bpm: float  # the whole-workout threshold from the precision-recall search

    def for_samples(self, k: float) -> float:
        """The threshold for one second in bpm, which is `k` standard deviations over the mean error."""
        return self.sample_mean_bpm + k * self.sample_sd_bpm

    def for_workouts(self, k: float | None) -> float:
        """The same for a whole workout, or the searched threshold if `k` is None."""
        return self.searched_bpm if k is None else self.workout_mean_bpm + k * self.workout_sd_bpm


@dataclass(frozen=True)
class Thresholds:
    """The defaults serve a model that was never tuned. Their whole-workout figures are the thesis's."""

    power: Errors = Errors(9.6, 8.0, 9.6, 5.7, 19.9)
    no_power: Errors = Errors(10.0, 8.5, 10.0, 5.4, 32.6)
    gap_sds: float = 0.5  # the spread of a workout's mean of hr_no_power − hr, in units of the expected sd
    n_workouts: int = 0

    def save(self, model_folder: str | Path) -> None:
        """Write them to `thresholds.json` in this folder."""
        write_stored(Path(model_folder) / FILE, "thresholds", asdict(self))


def load_thresholds(model_folder: str | Path | None) -> Thresholds:
    """What a model folder, or the training run that holds it, has stored. Else the defaults."""
    places = [Path(model_folder).expanduser() / part / FILE for part in ("", "model")] if model_folder else []
    path = next(filter(Path.is_file, places), None)
    if path is None:
        return Thresholds()
    stored = read_stored(path, "thresholds", "delete it, or train the model again")
    try:
        power, no_power = (
            Errors(*(float(stored[model][field.name]) for field in fields(Errors)))
            for model in ("power", "no_power")
        )
        return Thresholds(power, no_power, float(stored["gap_sds"]), int(stored["n_workouts"]))
    except (ValueError, KeyError, TypeError) as error:
        raise HrlabError(f"{path} is damaged ({error}); delete it, or train the model again") from error


def absolute_errors(hr: np.ndarray, expectation: Expectation) -> np.ndarray:
    """(2, T) of the models with and without power. Where there is only one, it stands for both."""
    second = expectation.hr if expectation.hr_no_power is None else expectation.hr_no_power
    return np.abs(hr - np.stack([expectation.hr, second]))


def best_f1_threshold(scores: np.ndarray, faulty: np.ndarray) -> float:
    """Midway between the two scores at which the precision-recall curve has its best F1."""
    from sklearn.metrics import precision_recall_curve  # slow to import, and only tuning needs it

    precision, recall, cuts = precision_recall_curve(faulty, scores)
    f1 = (2 * precision * recall / np.maximum(precision + recall, 1e-12))[:-1]
    best = len(f1) - 1 - f1[::-1].argmax()  # the highest of equally good cuts
    return float(cuts[max(best - 1, 0) : best + 1].mean())


def _errors_by_fault(workout: Workout, expect: Expect, expectation: Expectation) -> np.ndarray:
    """(1 + faults, 2) mean absolute errors: clean, then with each of `WHOLE`; NaN where one has no place."""
    rows = [[*map(average, absolute_errors(workout.hr, expectation))]]
    for name in WHOLE:
        faulty, truth = inject(workout, name)
        own = expect(faulty) if truth and truth[0].channel == "power" else expectation
        rows.append([*map(average, absolute_errors(faulty.hr, own))] if truth else [np.nan, np.nan])
    return np.array(rows)


def _search(errors: np.ndarray, rng: np.random.Generator) -> list[float]:
    """Each model's best threshold, averaged over runs. The one without power is to see heart-rate faults only."""
    of_hr = np.array([False, *("power" not in name for name in WHOLE)])
    found: tuple[list[float], list[float]] = [], []
    for _ in range(RUNS):
        fault = np.zeros(len(errors), int)
        for index in choose(rng, len(errors), FAULTY_SHARE):
            fault[index] = 1 + rng.choice(np.flatnonzero(np.isfinite(errors[index, 1:, 0])))
        scores = errors[np.arange(len(errors)), fault]
        for model, faulty in enumerate((fault > 0, of_hr[fault])):
            if faulty.any():
                found[model].append(best_f1_threshold(scores[:, model], faulty))
    return [float(np.mean(values or found[0])) for values in found]


def _gap_sds(gaps: list[float]) -> float:
    spread = np.quantile(np.abs(gaps), 0.68) if gaps else 0.0
    return float(np.average([spread, Thresholds.gap_sds], weights=[len(gaps), PRIOR_WORKOUTS]))


def tune_thresholds(cases: Iterable[tuple[Workout, Expect]], seed: int = 0) -> Thresholds:
    """Tune on clean validation workouts. Fewer than five usable ones give the defaults."""
    by_fault, moments, gaps = [], [], []
    for workout, expect in cases:
        if not workout.has("hr") or not (expectation := expect(workout)).channels:
            continue
        errors = absolute_errors(workout.hr, expectation)[:, np.isfinite(workout.hr)]
        moments.append([(errors**power).sum(1) for power in range(3)])
        by_fault.append(_errors_by_fault(workout, expect, expectation))
        if expectation.hr_no_power is not None:
            gaps.append(np.mean(expectation.hr_no_power - expectation.hr) / np.median(expectation.sd))
    if len(by_fault) < MIN_WORKOUTS:
        return Thresholds()
    count, total, squares = np.sum(moments, 0)
    errors, mean = np.array(by_fault), total / count
    sd = np.sqrt(np.maximum(squares / count - mean**2, 0))
    columns = mean, sd, errors[:, 0].mean(0), errors[:, 0].std(0)
    power, no_power = np.column_stack([*columns, _search(errors, np.random.default_rng(seed))]).tolist()
    return Thresholds(Errors(*power), Errors(*no_power), _gap_sds(gaps), len(errors))
