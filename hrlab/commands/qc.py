"""`hrlab qc`: give each workout a verdict and a type, by rules, the fault engine and a reviewer."""

from pathlib import Path

from hrlab.commands import summaries
from hrlab.pipeline import tasks
from hrlab.pipeline.settings import QcConfig as Config
from hrlab.reports.qc import write_report
from hrlab.wording import quantity


def main(config: Config, out: Path) -> None:
    """Check the workouts, write the report to `out`, and print a summary."""
    finished = tasks.check(config, out)
    write_report(out, workers=config.workers or 0)
    finished.require_results(config.shard.count)
    own, table = finished.source, finished.tables.verdicts
    n_workouts = sum(not entry.duplicate_of for entry in own.entries)
    print(
        f"{quantity(n_workouts, 'workout')}, {len(own.failures)} unreadable: {summaries.of_verdicts(table)}"
    )
    if finished.pipeline.screen:
        seen, history = (
            table["examined"].sum(),
            "null" if finished.max_history is None else finished.max_history,
        )
        print(f"The fault engine examined the {seen} that a rule hinted at, with max_history={history}.")
        print("screen=false examines every workout, with all of its history.")
    summaries.print_shared(finished)
    print(f"Verdicts: {out / 'qc.csv'}\nReport: {out / 'report.html'}")
