"""`hrlab hrr`: find and measure heart-rate recoveries."""

from pathlib import Path

from hrlab.commands import summaries
from hrlab.pipeline import tasks
from hrlab.pipeline.settings import HrrConfig as Config
from hrlab.recovery import files
from hrlab.reports.recovery import write_report


def main(config: Config, out: Path) -> None:
    """Find the recoveries, write the report to `out`, and print a summary."""
    finished = tasks.find_recoveries(config, out)
    write_report(out, workers=config.workers or 0)
    finished.require_results(config.shard.count)
    if n_own := getattr(finished.source, "n_own_decisions", 0):
        print(f"The source's own {n_own} decisions name no peak time, and are not applied.")
    if config.debug_range_min:
        print((out / tasks.DEBUG_FILE).read_text(encoding="utf-8"))
    print(summaries.of_recoveries(finished.tables.recoveries))
    if skipped := finished.tables.recoveries.failures:
        print(f"{len(skipped)} skipped: {out / files.SKIPPED}")
    summaries.print_shared(finished)
    print(f"Report: {out / 'report.html'}")
