"""`hrlab clean`: find and repair sensor faults."""

from pathlib import Path

from hrlab.anomalies.tables import CLEANED, FINDINGS
from hrlab.commands import summaries
from hrlab.pipeline import copies, tasks
from hrlab.pipeline.settings import CleanConfig as Config
from hrlab.reports.faults import write_report


def main(config: Config, out: Path) -> None:
    """Clean the workouts, write the report to `out`, and print a summary."""
    finished = tasks.clean(config, out)
    write_report(out, max_plots=config.max_plots, workers=config.workers or 0)
    finished.require_results(config.shard.count)
    print(summaries.of_cleaning(finished.tables.cleaned))
    summaries.print_shared(finished)
    print(f"Findings: {out / FINDINGS}\nRepaired workouts: {out / CLEANED}")
    if config.write_fit:
        print(f"Repaired FIT, TCX and GPX files: {finished.tables.n_copies} in {out / copies.FOLDER}")
    print(f"Report: {out / 'report.html'}")
