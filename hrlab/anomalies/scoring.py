"""Compare findings and repairs with the truth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hrlab.anomalies.findings import Finding, covered
from hrlab.workouts import Workout

MAX_POINT_S = 3
WHOLE_SHARE = 0.5


class Counts(NamedTuple):
    """Samples, events or workouts."""

    flagged: int
    right: int  # of the flagged
    faulty: int
    found: int  # of the faulty
    named: int  # of the found, with the right kind


def _samples(found: list[Finding], truth: list[Finding], counted: np.ndarray, channel: str) -> Counts:
    flagged, faulty = (covered(findings, len(counted), channel) & counted for findings in (found, truth))
    kinds = {fault.kind for fault in truth}
    named = sum(
        (
            covered((f for f in found if f.kind == kind), len(counted), channel)
            & covered((f for f in truth if f.kind == kind), len(counted), channel)
            & counted
        ).sum()
        for kind in kinds
    )
    both = int((flagged & faulty).sum())
    return Counts(int(flagged.sum()), both, int(faulty.sum()), both, int(named))


def _meet(a: Finding, b: Finding) -> bool:
    """They overlap, and the finding `a` is not out of all proportion to the fault `b`."""
    return a.start_s < b.end_s and b.start_s < a.end_s and a.duration_s <= 3 * b.duration_s + MAX_POINT_S


def _events(found: list[Finding], truth: list[Finding]) -> Counts:
    right = sum(any(_meet(finding, fault) for fault in truth) for finding in found)
    matches = [[finding.kind == fault.kind for finding in found if _meet(finding, fault)] for fault in truth]
    return Counts(len(found), right, len(truth), sum(map(bool, matches)), sum(map(any, matches)))


def _workouts(samples: Counts, recorded: int) -> Counts:
    flagged, faulty, named = (
        n > WHOLE_SHARE * recorded for n in (samples.flagged, samples.faulty, samples.named)
    )
    return Counts(flagged, flagged and faulty, faulty, flagged and faulty, named)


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
        yield "workouts", _workouts(samples, int(counted.sum()))


def scores(counts: Counts) -> dict[str, float]:
    """With nothing flagged, precision is undefined and F1 is zero."""
    precision = counts.right / counts.flagged if counts.flagged else np.nan
    recall = counts.found / counts.faulty if counts.faulty else np.nan
    f1 = 2 * precision * recall / (precision + recall) if counts.found else 0 * recall
    named = counts.named / counts.found if counts.found else np.nan
    return {"precision": precision, "recall": recall, "f1": f1, "named": named}
