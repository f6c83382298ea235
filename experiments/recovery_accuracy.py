"""The accuracy figures of docs/results.md: python experiments/recovery_accuracy.py [DATA]"""

import sys
from pathlib import Path

import pandas as pd

from hrlab.recovery import RecoverySettings, detect_recoveries, interval_table
from hrlab.workouts import Workout, read_cohort

NEAR_STOP_S = 25
POWER_WINDOW_S = 60
CLEAR_FALL = 0.75  # mean power in the minute after the onset, as a share of that in the minute before


def from_heart_rate(workout: Workout) -> pd.DataFrame:
    blind = workout.without(*workout.channels.keys() - {"hr"})
    table = interval_table(detect_recoveries(blind))
    return table.assign(file=workout.file, accepted=table["quality_status"] != "rejected")


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def beside_stops(folder: Path, stops: Path) -> pd.DataFrame:
    """A row for each pair of a known stop and an interval in the same file."""
    table = pd.read_csv(stops).merge(joined([from_heart_rate(each) for each in read_cohort(folder)]))
    return table.assign(onset_error_s=table["start_s"] - table["stop_s"])


def maximal_tests(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The interval nearest each complete test's stop, and whatever is wrongly accepted or valid."""
    table = beside_stops(data / "recovery", data / "recovery-stops.csv")
    table["hrr60_error"] = table["hrr60"] - table["drop_60s_after_stop"]
    complete = table["drop_60s_after_stop"].notna()
    nearest = table[complete].sort_values("onset_error_s", key=abs).drop_duplicates("file").sort_index()
    misplaced = (table["onset_error_s"] < -NEAR_STOP_S) | ~complete
    return nearest, table[misplaced & (table["accepted"] | table["hrr60_valid"])]


def power_ratio(workout: Workout) -> pd.Series:
    """At each second, mean power in the next minute over that in the last."""
    before = pd.Series(workout.channel("power")).rolling(POWER_WINDOW_S, POWER_WINDOW_S // 2).mean().shift(1)
    return before.shift(-POWER_WINDOW_S) / before


def rides(data: Path) -> pd.DataFrame:
    """How often power clearly falls. Thresholds were chosen on the benchmark's train and val rides."""
    split = pd.read_csv(data / "cycling-split.csv")
    development = set(split["file"][split["split"] != "test"])
    tables = []
    for workout in read_cohort(data / "cycling"):
        if workout.sport == "cycling" and workout.has("power") and workout.has("hr"):
            table, ratio = from_heart_rate(workout), power_ratio(workout)
            part = "development" if workout.file in development else "held out"
            chance = (ratio.dropna() <= CLEAR_FALL).mean()
            tables.append(
                table.assign(ratio=ratio.to_numpy()[table["start_s"].tolist()], part=part, chance=chance)
            )
    table = joined(tables).dropna(subset="ratio")
    kinds = {
        "accepted": table["accepted"],
        "accepted but for unclear_drop": table["accepted"] | (table["auto_reject_reason"] == "unclear_drop"),
        "hrr60_valid": table["hrr60_valid"],
    }
    table = table.assign(fell=table["ratio"] <= CLEAR_FALL, halved=table["ratio"] <= 0.5)
    figures = {name: (name, "mean") for name in ("fell", "halved", "chance")} | {"n": ("fell", "size")}
    return pd.concat({kind: table[rows].groupby("part").agg(**figures) for kind, rows in kinds.items()})


def running_recall(data: Path) -> dict[str, int]:
    table = beside_stops(data / "running", data / "running-stops.csv")
    near = table[table["onset_error_s"].abs() <= NEAR_STOP_S].groupby(["file", "stop_s"])
    found = near[["hrr60_valid", "accepted"]].any()
    return {
        "stops": len(pd.read_csv(data / "running-stops.csv")),
        "found": len(found),
    } | found.sum().to_dict()


def effort_gate(folder: Path) -> pd.DataFrame:
    """The HRR60s that are valid but for the effort gate, by what the effort did. Sensor faults are not looked for."""
    settings = RecoverySettings(gates={"require_easing": False})
    runs = (workout for workout in read_cohort(folder) if workout.sport == "running" and workout.has("hr"))
    table = joined([interval_table(detect_recoveries(run, settings)) for run in runs])
    table = table[table["hrr60_valid"]]
    return table.groupby(["effort", table["quality_flags"].str.contains("CREST").rename("crest")])[
        "hrr60"
    ].agg(["size", "median"])


def main(data: Path) -> None:
    stops, strays = maximal_tests(data)
    shown = [
        "file",
        "onset_error_s",
        "hrr60",
        "hrr60_error",
        "hrr60_valid",
        "quality_status",
        "auto_reject_reason",
    ]
    print(stops[shown].to_string(index=False))
    print(f"median distance from the recorded drop: {stops['hrr60_error'].abs().median():g} bpm")
    print(f"accepted or valid in a ramp, or in the test with a gap: {len(strays)}\n")
    print(rides(data).round(3).to_string())
    print(f"\nrunning: {running_recall(data)}")
    print(f"\nthe runs of cohort/:\n{effort_gate(data / 'cohort').round(1).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
