"""`hrlab run`: the main job, from a folder of workouts to a model, repaired files and a report."""

from hrlab.commands import summaries
from hrlab.outputs.folder import OutputFolder
from hrlab.pipeline.running import INJECTED, run
from hrlab.pipeline.running import RunConfig as Config
from hrlab.reports import run as front_page
from hrlab.reports.pages import is_simulated
from hrlab.reports.training import plot_predictions
from hrlab.wording import quantity


def main(config: Config, folder: OutputFolder) -> None:
    """Do every stage, write the reports to `out`, and print a summary."""
    out = folder.path
    result = run(config, folder, draw=plot_predictions)
    front_page.write_reports(result, config)
    finished, tables = result.finished, result.finished.tables
    if is_simulated(finished):
        print(f"No PATH given, so the data is simulated, with known faults: {out / INJECTED}")
    read, failed = len(finished.source.entries), len(finished.source.failures)
    print(f"Read {quantity(read, 'workout')}; {failed} could not be read (workouts.csv)")
    if result.training:
        print(result.training)
    print(f"Using {result.cleaned_with}")
    print(summaries.of_cleaning(tables.cleaned))
    print(f"Quality control: {summaries.of_verdicts(tables.verdicts)}")
    print(f"Recovery: {summaries.of_recoveries(tables.recoveries)}")
    print(f"Fitness: {summaries.of_fitness(tables.fitness)}")
    summaries.print_shared(finished)
    print(f"Report: {out / 'report.html'}\nTo review it: {front_page.serve_command(out)}")
