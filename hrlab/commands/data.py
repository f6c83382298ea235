"""The commands that find, list and fetch data."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import hrlab
from hrlab.datasets import Dataset, list_datasets
from hrlab.datasets.fetching import write_mirror
from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import FetchConfig
from hrlab.pipeline.jobs import Job
from hrlab.workouts import Cohort

MAX_LISTED = 5


def inspect(job: Job[Any]) -> None:
    """List the workouts in the input.

    PATH is a file, a folder or a zip: FIT, TCX, GPX, PWX, HRM, SML, JSON, a table, or a whole export, such as
    that of Apple Health, Fitbit, Garmin, Polar, Samsung Health or Strava. workouts.csv gets a row for each
    workout, with what was mended or left out, and a row for each file that could not be read.
    """
    lines = [*_about_cohort(hrlab.read(job).cohort), job.finished, f"Table: {job.file('workouts.csv')}"]
    print(*filter(None, lines), sep="\n")


def _about_cohort(cohort: Cohort) -> list[str]:
    entries = cohort.entries
    sports = ", ".join(f"{count} {sport}" for sport, count in Counter(e.sport for e in entries).most_common())
    return [
        f"Workouts: {len(entries)} ({sports}), {sum(e.elapsed_s for e in entries) / 3600:.1f} h in all",
        f"Athletes: {len({e.athlete for e in entries})}",
        f"With heart rate: {sum(e.n_valid_hr > 0 for e in entries)}; "
        f"with power: {sum(bool(e.mean_power) for e in entries)}; "
        f"duplicates: {sum(bool(e.duplicate_of) and not e.meta.get('second_device') for e in entries)}",
        f"Columns not used: {', '.join(unused)}" if (unused := cohort.unused_columns()) else "",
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


def fetch(job: Job[FetchConfig]) -> None:
    """Put a public data set in the cache, where `dataset=NAME` finds it.

    Every file is checked against its SHA-256. Run the command again to resume it. Without a NAME, it lists the
    data sets and says which are present.
    """
    config = job.config
    names = [*config.paths, *filter(None, [config.dataset])]
    if not names and (config.mirror or config.to_mirror):
        raise HrlabError("name the data set to fetch; `hrlab fetch` alone lists them")
    if not names:
        print(*_listing(list_datasets(config.read.cache_dir)), sep="\n")
    for name in names:
        dataset = hrlab.fetch(name, config.mirror, config.read.cache_dir)
        print(*_about_dataset(dataset), sep="\n")
        if config.to_mirror:
            write_mirror(dataset, Path(config.to_mirror).expanduser())
            print(f"Mirror: {config.to_mirror}")


def _size(dataset: Dataset) -> str:
    return f"{sum(file.bytes for file in dataset.files) / 1e6:.1f} MB"


def _listing(datasets: list[Dataset]) -> list[str]:
    lines = []
    for each in datasets:
        how = _size(each) if each.files else "by hand"
        lines.append(f"{each.name:<18} {each.status():<10} {how:>8}  {each.summary}")
        lines.append(f"{'':<39} {each.homepage} ({each.licence})")
    return [
        *lines,
        "`hrlab fetch NAME` downloads one, or says how to get it by hand. Then give dataset=NAME in place of PATH.",
        f"Cache: {datasets[0].folder.parent}",
    ]


def _about_dataset(dataset: Dataset) -> list[str]:
    checked = f" ({len(dataset.files)} files, {_size(dataset)}, checksums verified)" if dataset.files else ""
    return [
        f"{dataset.name}: {dataset.summary}{checked}",
        f"Licence: {dataset.licence}",
        f"Credit: {dataset.credit}, {dataset.homepage}",
        f"Folder: {dataset.folder}",
        f"Use it with: {dataset.example if dataset.files and dataset.example else f'dataset={dataset.name}'}",
    ]
