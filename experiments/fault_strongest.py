"""Plot the 20 findings that changed recorded heart rate most, in one or more outputs of `hrlab clean`.

Usage: python experiments/fault_strongest.py PICTURE.png CLEAN_OUT...
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from hrlab.outputs import read_csv
from hrlab.reports.page import COLOURS

ROWS, COLUMNS, CONTEXT_S = 5, 4, 120
LINES = {"hr_expected": "expected", "hr": "repaired", "hr_raw": "measured"}


def repairs(out):
    """The beats changed by each finding, the finding, and the samples around it."""
    findings = read_csv(out / "findings.csv").query("channel == 'hr' and kind != 'dropout' and repaired")
    for workout_id, own in findings.groupby("workout_id"):
        samples = pd.read_csv(out / "cleaned" / f"{workout_id}.csv", usecols=["secs", *LINES])
        change = (samples["hr"] - samples["hr_raw"]).abs()
        for finding in own.itertuples():
            near = samples[max(finding.start_s - CONTEXT_S, 0) : finding.end_s + CONTEXT_S]
            yield change[finding.start_s : finding.end_s].sum(), finding, near


if __name__ == "__main__":
    strongest = sorted((row for out in sys.argv[2:] for row in repairs(Path(out))), key=lambda row: -row[0])
    figure = Figure(figsize=(4.5 * COLUMNS, 2.6 * ROWS), layout="constrained")
    for axes, (_, finding, near) in zip(figure.subplots(ROWS, COLUMNS).flat, strongest, strict=False):
        for column, label in LINES.items():
            axes.plot(near["secs"], near[column], color=COLOURS[label], lw=1)
        axes.axvspan(finding.start_s, finding.end_s, color=COLOURS["fault"], alpha=0.12)
        axes.set_title(f"{finding.kind} {finding.confidence:.2f}  {finding.file}", fontsize=9)
    figure.savefig(sys.argv[1], dpi=80)
