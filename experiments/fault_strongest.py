"""Plot the 30 workouts whose heart rate was changed most, in an output folder of `hrlab clean`.

It also counts the edges of repairs that are new steps: a step of 10 bpm or more where the reading had none.

Usage: python experiments/fault_strongest.py PICTURE.png CLEAN_OUT
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hrlab.anomalies import CleanedFolder, read_cleaned
from hrlab.reports.page import COLOURS

ROWS, COLUMNS = 10, 3
STEP_BPM = 10
LINES = {"hr_expected": "expected", "hr": "repaired", "hr_raw": "measured"}


def beats_changed(out, workout_id):
    samples = read_cleaned(out, workout_id)
    return (samples["hr"] - samples["hr_raw"]).abs().sum()


def edges(out, workout_id):
    """For each edge of a repair that has a value on both sides, whether it is a new step."""
    samples = read_cleaned(out, workout_id)
    is_repaired = (samples["hr_sd"].notna() & samples["hr_raw"].notna()).to_numpy()
    after, before = (np.abs(np.diff(samples[name]))[np.diff(is_repaired)] for name in ("hr", "hr_raw"))
    return ((after >= STEP_BPM) & ~(before >= STEP_BPM))[np.isfinite(after)]


if __name__ == "__main__":
    folder = CleanedFolder(Path(sys.argv[2]))
    changed = list(folder.summary.query("changed_s > 0").itertuples())
    is_new_step = np.concatenate([edges(folder.out, row.workout_id) for row in changed])
    print(
        f"{is_new_step.sum()} of {len(is_new_step)} edges of repairs are new steps ({is_new_step.mean():.1%})"
    )
    strongest = sorted(changed, key=lambda row: -beats_changed(folder.out, row.workout_id))
    figure = Figure(figsize=(6.5 * COLUMNS, 1.9 * ROWS), layout="constrained")
    for axes, row in zip(figure.subplots(ROWS, COLUMNS).flat, strongest, strict=False):
        samples = read_cleaned(folder.out, row.workout_id)
        minutes, on_foot = samples["secs"] / 60, row.sport != "cycling"
        if "cadence" in samples:
            axes.plot(minutes, samples["cadence"] * (1 + on_foot), color=COLOURS["flagged"], lw=0.3)
        if "speed" in samples:
            axes.fill_between(
                minutes, 30, 30 + samples["speed"] * (10 if on_foot else 4), color=COLOURS["effort"], lw=0
            )
        for column, label in LINES.items():
            axes.plot(minutes, samples[column], color=COLOURS[label], lw=0.9)
        for finding in folder.findings_of(row.workout_id):
            if finding.channel == "hr" and finding.kind != "dropout":
                colour = COLOURS["repaired" if finding.repaired else "fault"]
                axes.axvspan(finding.start_s / 60, finding.end_s / 60, color=colour, alpha=0.12, lw=0)
        axes.set(ylim=(30, 220), title=row.file)
    figure.savefig(sys.argv[1], dpi=80)
