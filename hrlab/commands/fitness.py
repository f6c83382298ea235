"""`hrlab fitness`: how each athlete is changing, from repaired heart rate.

It writes fitness.csv, with a row for each workout, and report.html, with a page for each athlete: heart rate at a
fixed effort, pace or power at a fixed heart rate, unusual days, training load, zones, drift and recovery.
"""

from pathlib import Path

from hrlab.commands import summaries
from hrlab.pipeline import tasks
from hrlab.pipeline.settings import FitnessConfig as Config
from hrlab.pipeline.writing import FITNESS
from hrlab.reports.pages import write_fitness_report


def main(config: Config, out: Path) -> None:
    """Track each athlete's fitness, write the report to `out`, and print a summary."""
    finished = tasks.track_fitness(config, out)
    write_fitness_report(finished, workers=config.workers or 0)
    finished.require_results()
    print(summaries.of_fitness(finished.tables.fitness))
    if failed := finished.tables.fitness["error"].notna().sum():
        print(f"Could not be used: {failed} (the column error says why)")
    summaries.print_shared(finished)
    print(f"A row for each workout: {out / FITNESS}\nReport: {out / 'report.html'}")
