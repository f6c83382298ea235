"""Score detectors and repairs on faults injected into clean test workouts: the thesis's tables 5.4 to 5.10."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies.detector import Detector
from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered
from hrlab.anomalies.injection.inject import FAULTS, check_faults, choose, inject
from hrlab.anomalies.injection.thesis import THESIS
from hrlab.anomalies.repair import METHODS
from hrlab.anomalies.scoring import Counts, count, scores
from hrlab.anomalies.signals import average
from hrlab.anomalies.threshold_detector import ThresholdDetector
from hrlab.anomalies.thresholds import Thresholds
from hrlab.errors import HrlabError
from hrlab.workouts import Expectation, Workout

STATIC_KS = (2.0, 2.5, 3.0, 3.5, 4.0)
TABLES = {"point": ("5.4", "5.8"), "subsequence": ("5.5", "5.9"), "whole": ("5.7", "5.10")}
FLAT_M = 0.5


def _extent(fault: str) -> str:
    return "whole" if fault == "power_scale" else fault.partition("_")[0]


def _headline_unit(fault: str) -> str:
    if fault.endswith("spike") or _extent(fault) == "point":
        return "events"
    return "workouts" if _extent(fault) == "whole" else "samples"


def _channels(fault: str) -> tuple[str, ...]:
    return ("hr", "power") if fault.endswith("mixed") else ("power",) if "power" in fault else ("hr",)


def _table(fault: str, of_repair: bool) -> str:
    if fault in THESIS:
        return TABLES[_extent(fault)][of_repair]
    return "5.6" if fault == "whole_mixed" and not of_repair else ""


def _setting(workout: Workout) -> str:
    """Where the file does not say, a ride whose altitude never changes was indoors."""
    altitude = workout.channel("altitude")
    is_flat = not average(np.abs(altitude - average(altitude))) > FLAT_M
    return "indoor" if workout.meta.get("indoor", is_flat) else "outdoor"


def _remembering(expect: Expect) -> Expect:
    """Faults of heart rate leave the expectation as it was, so it is worked out once for each power signal."""
    known: dict[bytes, Expectation] = {}

    def remembered(workout: Workout) -> Expectation:
        key = workout.channel("power").tobytes() + workout.channel("speed").tobytes()
        if key not in known:
            known[key] = expect(workout)
        return known[key]

    return remembered


def _across_runs(table: pd.DataFrame, keys: list[str], measures: list[str]) -> pd.DataFrame:
    summary = table.groupby(keys, sort=False)[measures].agg(["mean", "min", "max"])
    summary.columns = [name if how == "mean" else f"{name}_{how}" for name, how in summary.columns]
    return summary.reset_index()


@dataclass
class Results:
    """The tables of a benchmark on injected faults."""

    detection: pd.DataFrame
    repair: pd.DataFrame
    untouched: pd.DataFrame  # what each detector does to the workouts with nothing injected


@dataclass
class _Tally:
    """Sums over workouts. The last part of each key is the run."""

    detection: dict[tuple, Any] = field(default_factory=lambda: defaultdict(int))
    repair: dict[tuple, Any] = field(default_factory=lambda: defaultdict(int))
    untouched: dict[str, Any] = field(default_factory=lambda: defaultdict(int))

    def add_findings(
        self, key: tuple[str, str, int], found: list[Finding], truth: list[Finding], clean: Workout
    ) -> None:
        detector, fault, run = key
        settings = ("all", _setting(clean)) if "power" in fault and _extent(fault) == "whole" else ("all",)
        for unit, counts in count(found, truth, clean, _channels(fault)):
            if unit != "points" or _extent(fault) == "point":
                for rides in settings:
                    self.detection[fault, detector, rides, unit, run] += np.array(counts)

    def add_errors(self, key: tuple[str, str, str, int], errors: Mapping[str, np.ndarray]) -> None:
        for method, sums in errors.items():
            self.repair[*key[:-1], method, key[-1]] += sums

    def add_untouched(self, detector: str, cleaned: Cleaned) -> None:
        recorded, changed = np.isfinite(cleaned.raw.hr).sum(), cleaned.changed().sum()
        scales = [finding.repaired for finding in cleaned.findings if finding.kind == "scale"]
        scale, rescaled = bool(scales), any(scales)
        self.untouched[detector] += np.array([1, recorded, changed, changed > 0, scale, rescaled])

    def results(self) -> Results:
        return Results(self._detection(), self._repair(), self._untouched())

    def _detection(self) -> pd.DataFrame:
        keys = ["fault", "detector", "rides", "unit"]
        rows = [
            dict(zip(keys, key, strict=False)) | scores(Counts(*sums)) | {"n_faulty": Counts(*sums).faulty}
            for key, sums in self.detection.items()
        ]
        table = _across_runs(pd.DataFrame(rows), keys, ["precision", "recall", "f1", "named", "n_faulty"])
        table = table[table["n_faulty"] > 0].drop(columns=["n_faulty_min", "n_faulty_max"])
        table.insert(4, "headline", table["unit"] == table["fault"].map(_headline_unit))
        table.insert(0, "table", [_table(fault, False) for fault in table["fault"]])
        return table

    def _repair(self) -> pd.DataFrame:
        keys = ["fault", "source", "detector", "method"]
        rows = [(*key[:-1], total / n, n) for key, (total, n) in self.repair.items() if n]
        table = _across_runs(
            pd.DataFrame(rows, columns=[*keys, "mae", "n_samples"]), keys, ["mae", "n_samples"]
        )
        table.insert(0, "table", [_table(fault, True) for fault in table["fault"]])
        table = table.sort_values("fault", key=lambda names: names.map(list(FAULTS).index), kind="stable")
        return table.drop(columns=["n_samples_min", "n_samples_max"])

    def _untouched(self) -> pd.DataFrame:
        columns = [
            "n_workouts",
            "recorded_s",
            "changed_s",
            "workouts_changed",
            "scale_found",
            "scale_repaired",
        ]
        table = pd.DataFrame.from_dict(self.untouched, "index", columns=columns).reset_index(names="detector")
        return table.assign(changed_percent=100 * table["changed_s"] / table["recorded_s"])


def _errors(
    true: np.ndarray, faulty: Workout, findings: list[Finding], expectation: Expectation, **others: np.ndarray
) -> dict[str, np.ndarray]:
    """The summed absolute error, and the number of samples, of each repair of `findings`."""
    inside = covered(findings, len(true))
    if not (inside & np.isfinite(true)).any():
        return {}
    trusted = np.where(inside, np.nan, faulty.hr)
    estimates = {"none": faulty.hr} | {name: method(trusted, expectation) for name, method in METHODS.items()}
    errors = {name: np.abs(values - true)[inside] for name, values in (estimates | others).items()}
    return {name: np.array([np.nansum(error), np.isfinite(error).sum()]) for name, error in errors.items()}


@dataclass
class Benchmark:
    """Each run puts one of `faults` into `share` of the workouts. The clean rest counts towards precision."""

    detectors: Mapping[str, Detector]
    thresholds: Thresholds = field(default_factory=Thresholds)
    faults: Sequence[str] = tuple(FAULTS)
    runs: int = 10
    share: float = 0.2
    seed: int = 0

    def __post_init__(self) -> None:
        check_faults(self.faults)
        if self.runs < 1 or not 0 < self.share <= 1 or not self.faults or not self.detectors:
            raise HrlabError(
                "a benchmark needs a detector, a fault, runs of 1 or more, and a share in (0, 1]"
            )

    def run(self, cases: Iterable[tuple[Workout, Expect]], n_workouts: int) -> Results:
        """`cases` yields `n_workouts` workouts with heart rate. One is held in memory at a time."""
        chosen = {
            (fault, run): set(choose(np.random.default_rng(self._seed(fault, run)), n_workouts, self.share))
            for fault in self.faults
            for run in range(self.runs)
        }
        tally = _Tally()
        for number, (workout, expect) in enumerate(cases):
            expect = _remembering(expect)
            clean = {name: self._outcome(d, workout, workout, expect) for name, d in self._for("whole_mixed")}
            for name in self.detectors:
                tally.add_untouched(name, clean[name][0])
            for (fault, run), numbers in chosen.items():
                seed = [*self._seed(fault, run), number]
                faulty, truth = inject(workout, fault, seed) if number in numbers else (workout, [])
                if truth and "hr" in _channels(fault):
                    tally.add_errors(
                        (fault, "known", "", run), _errors(workout.hr, faulty, truth, expect(faulty))
                    )
                for name, detector in self._for(fault):
                    cleaned, errors = (
                        self._outcome(detector, workout, faulty, expect) if truth else clean[name]
                    )
                    tally.add_findings((name, fault, run), cleaned.findings, truth, workout)
                    if name in self.detectors and "hr" in _channels(fault):
                        tally.add_errors((fault, "detected", name, run), errors)
        return tally.results()

    def _seed(self, fault: str, run: int) -> list[int]:
        return [self.seed, zlib.crc32(fault.encode()), run]

    def _for(self, fault: str) -> Iterator[tuple[str, Detector]]:
        yield from self.detectors.items()
        if fault == "whole_mixed" and any(isinstance(d, ThresholdDetector) for d in self.detectors.values()):
            yield from ((f"threshold k={k}", ThresholdDetector(whole_sds=k)) for k in STATIC_KS)

    def _outcome(
        self, detector: Detector, clean: Workout, faulty: Workout, expect: Expect
    ) -> tuple[Cleaned, dict[str, np.ndarray]]:
        cleaned = detector.clean(faulty, expect, self.thresholds)
        return cleaned, _errors(
            clean.hr, faulty, cleaned.findings, cleaned.expectation, own=cleaned.workout.hr
        )
