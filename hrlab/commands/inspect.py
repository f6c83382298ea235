"""`hrlab inspect`: list the workouts in the input.

PATH is a file, a folder or a zip: FIT, TCX, GPX, PWX, HRM, SML, JSON, a table, or a whole export, such as
that of Apple Health, Fitbit, Garmin, Polar, Samsung Health or Strava. workouts.csv gets a row for each
workout, with what was mended or left out, and a row for each file that could not be read.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from hrlab.outputs import write_csv
from hrlab.pipeline.combining import report_sessions
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.workouts import Cohort

MAX_LISTED = 5


@dataclass
class Config(WorkoutsConfig):
    """The keys of `hrlab inspect`."""


def main(config: Config, out: Path) -> None:
    """Read the files, list their workouts in `out`, and print a summary."""
    cohort = config.cohort()
    write_csv(out / "workouts.csv", cohort.table())
    cohort.require_workouts()
    lines = [*_summary(cohort), report_sessions(cohort, out), f"Table: {out / 'workouts.csv'}"]
    print(*filter(None, lines), sep="\n")


def _summary(cohort: Cohort) -> list[str]:
    entries = cohort.entries
    sports = ", ".join(f"{count} {sport}" for sport, count in Counter(e.sport for e in entries).most_common())
    return [
        f"Workouts: {len(entries)} ({sports}), {sum(e.elapsed_s for e in entries) / 3600:.1f} h in all",
        f"Athletes: {len({e.athlete for e in entries})}",
        f"With heart rate: {sum(e.n_valid_hr > 0 for e in entries)}; "
        f"with power: {sum(bool(e.mean_power) for e in entries)}; "
        f"duplicates: {sum(bool(e.duplicate_of) and not e.meta.get('second_device') for e in entries)}",
        *_listed("Warnings", [(e.file, warning) for e in entries for warning in e.warnings]),
        *_listed("Unreadable", [(failure.file, failure.error) for failure in cohort.failures]),
    ]


def _listed(title: str, messages: list[tuple[str, str]]) -> list[str]:
    """A line for each distinct message with its first file, so that a common one does not hide the others."""
    if not messages:
        return []
    files = defaultdict(list)
    for file, message in messages:
        files[message].append(file)
    lines = [
        f"{first}{f' and {len(others)} more' if others else ''}: {message}"
        for message, (first, *others) in files.items()
    ]
    more = [f"and {len(lines) - MAX_LISTED} other messages"] if len(lines) > MAX_LISTED else []
    return [f"{title}: {len(messages)}", *(f"  {line}" for line in lines[:MAX_LISTED] + more)]
