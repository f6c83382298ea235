"""Clean the recordings that have a second sensor or labels, and score the result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hrlab.anomalies.engine import Engine
from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.paired import measures
from hrlab.anomalies.paired.labels import Labels
from hrlab.anomalies.paired.pairing import REFERENCE_NAME, Pairs
from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts import Cohort

ABOUT = ["athlete", "file", "workout_id", "sport"]


@dataclass
class PairedResults:
    """The scores against a second sensor."""

    table: pd.DataFrame  # paired.csv; empty where no recording has a second sensor
    # for each range of `hr_suspect`: the seconds, their mean probability, and the share that was wrong
    reliability: pd.DataFrame
    worst: list[tuple[Cleaned, np.ndarray]]  # the workouts with the most error, each with its reference


def _about(cleaned: Cleaned) -> dict[str, str]:
    if cleaned.error:
        raise HrlabError(f"{cleaned.raw.file} {cleaned.error}")
    return {name: getattr(cleaned.raw, name) for name in ABOUT}


def score_pairs(
    cohort: Cohort, engine: Engine, reference: str = REFERENCE_NAME, keep: int = 0
) -> PairedResults:
    """Score `engine` wherever there is a second sensor, and `keep` so many workouts for plotting."""
    pairs, rows, bins = Pairs(cohort, reference), [], np.zeros((3, len(measures.SUSPECT_BINS) - 1))
    worst: list[tuple[float, Cleaned, np.ndarray]] = []
    ids = pairs.ids()
    for cleaned in track(engine.clean(pairs, ids) if ids else (), "Scoring pairs", len(ids)):
        if second := pairs.references.pop(cleaned.raw.workout_id, None):
            sums = measures.against_reference(cleaned, second.hr)
            about = {"reference": second.source, "shift_s": second.shift_s, "device": second.device}
            rows.append(_about(cleaned) | about | sums)
            bins += measures.reliability(cleaned, second.hr)
            worst.append((max(sums["gross_before"], sums["gross_after"]), cleaned, second.hr))
            worst = sorted(worst, key=lambda case: -case[0])[:keep]
    edges, seconds = measures.SUSPECT_BINS, pd.Series(bins[0]).astype(int)
    reliability = pd.DataFrame({"suspect_from": edges[:-1], "suspect_to": edges[1:], "seconds": seconds})
    return PairedResults(
        measures.pooled(pd.DataFrame(rows), [*ABOUT, "reference", "shift_s", "device"])
        if rows
        else pd.DataFrame(),
        reliability.assign(predicted=bins[1] / seconds, observed=bins[2] / seconds)[seconds > 0],
        [case[1:] for case in worst],
    )


def score_labels(cohort: Cohort, engine: Engine, labels: Labels) -> pd.DataFrame:
    """Found, false alarms and harm over the seconds that a person decided on."""
    ids = {entry.workout_id for entry in cohort.entries if labels.cover(entry)}
    rows = [
        _about(cleaned) | measures.against_labels(cleaned, decided)
        for cleaned in track(engine.clean(cohort, ids), "Scoring labels", len(ids))
        if (decided := labels.of(cleaned.raw)) is not None
    ]
    if not rows:
        raise HrlabError(
            "no label is about the heart rate of these workouts; give the folder that was reviewed"
        )
    return measures.pooled(pd.DataFrame(rows), ABOUT)
