"""Whether quality control, repair and recovery give one answer.

python experiments/qc_agreement.py RUN
python experiments/qc_agreement.py CLEAN QC HRR

The arguments are output folders: of `hrlab run`, or of the three commands on the same workouts, with format=csv.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies import read_cleaned
from hrlab.outputs import read_csv

ROUNDING_BPM = 0.011  # cleaned/ has two decimals


def corrections(clean: Path, qc: Path) -> tuple[int, int]:
    """The heart-rate corrections in qc_fixes.csv, and those that are no finding of the same kind and size."""
    fixes = read_csv(qc / "qc_fixes.csv").query("channel == 'hr'").reset_index()
    findings = read_csv(clean / "findings.csv").query("channel == 'hr'")
    pairs = fixes.astype({"fault": object}).merge(
        findings, left_on=["workout_id", "fault"], right_on=["workout_id", "kind"], suffixes=("", "_found")
    )
    inside = (pairs["start_s"] >= pairs["start_s_found"] - 0.5) & (pairs["end_s"] < pairs["end_s_found"])
    size = (-pairs["offset_bpm"]).fillna(1 / pairs["factor"])
    alike = pairs["value"].isna() | np.isclose(pairs["value"], size, atol=ROUNDING_BPM)
    return len(fixes), len(fixes) - pairs["index"][inside & alike].nunique()


def values(clean: Path, qc: Path) -> tuple[int, int]:
    """The records whose heart rate either job changed, and those where qc_workouts.jsonl differs from cleaned/."""
    changed = unlike = 0
    with (qc / "qc_workouts.jsonl").open("rb") as lines:
        for line in map(json.loads, lines):
            time_s, hr, raw = (np.array(line[name], float) for name in ("time_s", "hr", "hr_raw"))
            seconds = read_cleaned(clean, line["workout_id"]).iloc[np.floor(time_s + 0.5).astype(int)]
            by_qc = ~np.isclose(hr, np.where(raw > 0, raw, np.nan), equal_nan=True)
            by_clean = ~np.isclose(seconds["hr"], seconds["hr_raw"], equal_nan=True)
            either = by_qc | (
                by_clean & (seconds["hr_fault"] != "")
            )  # a gap too short for a finding is no fault
            changed += either.sum()
            unlike += (
                either & ~np.isclose(hr, seconds["hr"], rtol=0, atol=ROUNDING_BPM, equal_nan=True)
            ).sum()
    return changed, unlike


def recoveries(clean: Path, hrr: Path) -> tuple[int, int]:
    """The valid HRR60s, and those whose minute overlaps a finding of heart rate, repaired or not."""
    valid = read_csv(hrr / "intervals.csv").query("hrr60_valid").reset_index()
    findings = read_csv(clean / "findings.csv").query("channel == 'hr'")
    pairs = valid.merge(findings, on="workout_id", suffixes=("", "_found"))
    overlap = (pairs["start_s_found"] <= pairs["start_s"] + 60) & (pairs["end_s"] > pairs["start_s"])
    return len(valid), pairs["index"][overlap].nunique()


def agreement(clean: Path, qc: Path, hrr: Path) -> pd.DataFrame:
    counts = {
        "corrections": corrections(clean, qc),
        "changed records": values(clean, qc),
        "valid HRR60s": recoveries(clean, hrr),
    }
    return pd.DataFrame(counts, index=["all", "disagreeing"]).T


if __name__ == "__main__":
    folders = [Path(name) for name in sys.argv[1:]]
    print(agreement(*(folders * 3 if len(folders) == 1 else folders)))
