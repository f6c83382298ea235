"""Score detectors and repairs on faults injected into clean test workouts: the thesis's tables 5.4 to 5.10."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hrlab.anomalies.detector import Detector, ThresholdDetector
from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered
from hrlab.anomalies.injection import FAULTS, check_faults, choose, inject
from hrlab.anomalies.injection.thesis import THESIS
from hrlab.anomalies.repair import METHODS
from hrlab.anomalies.signals import average
from hrlab.anomalies.thresholds import Thresholds
from hrlab.errors import HrlabError
from hrlab.workouts import Expectation, Workout

MAX_POINT_S = 3  # a longer finding is no point
WHOLE_SHARE = 0.5  # of a channel, for the workout to count as flagged or faulty
STATIC_KS = (
    2.0,
    2.5,
    3.0,
    3.5,
    4.0,
)  # the fixed whole-workout thresholds of table 5.6, in standard deviations
TABLES = {"point": ("5.4", "5.8"), "subsequence": ("5.5", "5.9"), "whole": ("5.7", "5.10")}
FLAT_M = 0.5  # a ride whose altitude varies less was indoors
UNTOUCHED = ["n_workouts", "recorded_s", "changed_s", "workouts_changed", "scale_found", "scale_repaired"]
Sums = dict[tuple, np.ndarray]  # over workouts; the last part of each key is the run


class Counts(NamedTuple):
    """Samples, events or workouts."""

    flagged: int
    right: int  # of the flagged
    faulty: int
    found: int  # of the faulty
    named: int  # of the found, with the right kind


def _samples(found: list[Finding], truth: list[Finding], counted: np.ndarray, channel: str) -> Counts:
    def inside(findings: Iterable[Finding]) -> np.ndarray:
        return covered(findings, len(counted), channel) & counted

    flagged, faulty, named = inside(found), inside(truth), 0
    for kind in {fault.kind for fault in truth}:
        named += (
            inside(f for f in found if f.kind == kind) & inside(f for f in truth if f.kind == kind)
        ).sum()
    both = int((flagged & faulty).sum())
    return Counts(int(flagged.sum()), both, int(faulty.sum()), both, int(named))


def _meet(a: Finding, b: Finding) -> bool:
    """They overlap, and the finding `a` is not out of all proportion to the fault `b`."""
    return a.start_s < b.end_s and b.start_s < a.end_s and a.duration_s <= 3 * b.duration_s + MAX_POINT_S


def _events(found: list[Finding], truth: list[Finding]) -> Counts:
    right = sum(any(_meet(finding, fault) for fault in truth) for finding in found)
    matches = [[finding.kind == fault.kind for finding in found if _meet(finding, fault)] for fault in truth]
    return Counts(len(found), right, len(truth), sum(map(bool, matches)), sum(map(any, matches)))


def count(
    found: list[Finding], truth: list[Finding], clean: Workout, channels: tuple[str, ...]
) -> Iterator[tuple[str, Counts]]:
    """Counts by each unit, for each of `channels`. `clean` is the workout before injection.

    What `clean` itself lacks is left out, as reporting a real dropout is neither a hit nor a false alarm.
    """
    for channel in channels:
        counted = np.isfinite(clean.channel(channel)) & ~clean.paused
        ours = [f for f in found if f.channel == channel and counted[f.span].any()]
        faults = [f for f in truth if f.channel == channel]
        samples = _samples(ours, faults, counted, channel)
        yield "samples", samples
        yield "events", _events(ours, faults)
        yield "points", _events([f for f in ours if f.duration_s <= MAX_POINT_S], faults)
        flagged, _, faulty, _, named = (n > WHOLE_SHARE * counted.sum() for n in samples)
        yield "workouts", Counts(flagged, flagged and faulty, faulty, flagged and faulty, named)


def scores(counts: Counts) -> dict[str, float]:
    """With nothing flagged, precision is undefined and F1 is zero."""
    precision = counts.right / counts.flagged if counts.flagged else np.nan
    recall = counts.found / counts.faulty if counts.faulty else np.nan
    f1 = 2 * precision * recall / (precision + recall) if counts.found else 0 * recall
    named = counts.named / counts.found if counts.found else np.nan
    return {"precision": precision, "recall": recall, "f1": f1, "named": named}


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


def _rides(workout: Workout, fault: str) -> tuple[str, ...]:
    """The groups that a workout counts in. Wrong power is scored indoors and outdoors too."""
    if "power" not in fault or _extent(fault) != "whole":
        return ("all",)
    altitude = workout.channel("altitude")
    is_flat = not average(np.abs(altitude - average(altitude))) > FLAT_M
    return "all", "indoor" if workout.meta.get("indoor", is_flat) else "outdoor"


def _remembering(expect: Expect) -> Expect:
    """Faults of heart rate leave the expectation as it was, so it is worked out once for each power signal."""
    known: dict[bytes, Expectation] = {}

    def remembered(workout: Workout) -> Expectation:
        key = workout.channel("power").tobytes() + workout.channel("speed").tobytes()
        if key not in known:
            known[key] = expect(workout)
        return known[key]

    return remembered


def _across_runs(table: pd.DataFrame, keys: list[str], measures: list[str], size: str) -> pd.DataFrame:
    """The mean, least and greatest of each of `measures`, and the mean of the column `size`."""
    hows = {"": "mean", "_min": "min", "_max": "max"}
    columns = {name + suffix: (name, how) for name in measures for suffix, how in hows.items()}
    return table.groupby(keys, sort=False).agg(**columns, **{size: (size, "mean")}).reset_index()


def _detection_table(sums: Sums) -> pd.DataFrame:
    keys = ["fault", "detector", "rides", "unit"]
    rows = [
        dict(zip(keys, key, strict=False)) | scores(Counts(*own)) | {"n_faulty": Counts(*own).faulty}
        for key, own in sums.items()
    ]
    table = _across_runs(pd.DataFrame(rows), keys, ["precision", "recall", "f1", "named"], "n_faulty")
    table.insert(4, "headline", table["unit"] == table["fault"].map(_headline_unit))
    table.insert(0, "table", [_table(fault, False) for fault in table["fault"]])
    return table[table["n_faulty"] > 0]


def _repair_table(sums: Sums) -> pd.DataFrame:
    keys = ["fault", "source", "detector", "method"]
    rows = [(*key[:-1], total / n, n) for key, (total, n) in sums.items() if n]
    table = _across_runs(pd.DataFrame(rows, columns=[*keys, "mae", "n_samples"]), keys, ["mae"], "n_samples")
    table.insert(0, "table", [_table(fault, True) for fault in table["fault"]])
    return table.sort_values("fault", key=lambda names: names.map(list(FAULTS).index), kind="stable")


def _untouched_row(cleaned: Cleaned) -> tuple[int, ...]:
    """The figures of UNTOUCHED for one workout."""
    changed, scales = cleaned.changed().sum(), [f.repaired for f in cleaned.findings if f.kind == "scale"]
    return 1, np.isfinite(cleaned.raw.hr).sum(), changed, changed > 0, bool(scales), any(scales)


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
class InjectedScores:
    """The tables of a benchmark on injected faults."""

    detection: pd.DataFrame
    repair: pd.DataFrame
    untouched: pd.DataFrame  # what each detector does to the workouts with nothing injected
    thresholds: Thresholds  # those that the detectors were given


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

    def run(self, cases: Iterable[tuple[Workout, Expect]], n_workouts: int) -> InjectedScores:
        """`cases` yields `n_workouts` workouts with heart rate. One is held in memory at a time."""
        chosen = {
            (fault, run): set(choose(np.random.default_rng(self._seed(fault, run)), n_workouts, self.share))
            for fault in self.faults
            for run in range(self.runs)
        }
        counts, errors, untouched = (defaultdict[Any, Any](int) for _ in range(3))
        for number, (workout, expect) in enumerate(cases):
            expect = _remembering(expect)
            clean = {name: self._outcome(d, workout, workout, expect) for name, d in self._for("whole_mixed")}
            for name in self.detectors:
                untouched[name] += np.array(_untouched_row(clean[name][0]))
            for (fault, run), numbers in chosen.items():
                seed = [*self._seed(fault, run), number]
                faulty, truth = inject(workout, fault, seed) if number in numbers else (workout, [])
                repairs = {("known", ""): _errors(workout.hr, faulty, truth, expect(faulty))} if truth else {}
                for name, detector in self._for(fault):
                    cleaned, own = self._outcome(detector, workout, faulty, expect) if truth else clean[name]
                    repairs["detected", name] = own if name in self.detectors else {}
                    found = count(cleaned.findings, truth, workout, _channels(fault))
                    for (unit, counted), rides in product(found, _rides(workout, fault)):
                        if unit != "points" or _extent(fault) == "point":
                            counts[fault, name, rides, unit, run] += np.array(counted)
                for source, own in repairs.items() if "hr" in _channels(fault) else ():
                    for method, sums in own.items():
                        errors[fault, *source, method, run] += sums
        table = pd.DataFrame.from_dict(untouched, "index", columns=UNTOUCHED).reset_index(names="detector")
        table["changed_percent"] = 100 * table["changed_s"] / table["recorded_s"]
        return InjectedScores(_detection_table(counts), _repair_table(errors), table, self.thresholds)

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
        errors = _errors(clean.hr, faulty, cleaned.findings, cleaned.expectation, own=cleaned.workout.hr)
        return cleaned, errors
