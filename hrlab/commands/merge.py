"""`hrlab merge`: join the shards of `qc`, `clean` or `hrr` into what one run would have written."""

from pathlib import Path

from hrlab.outputs.record import Record
from hrlab.pipeline.inputs import CommandConfig as Config
from hrlab.pipeline.merging import merge_shards
from hrlab.reports import faults, qc, recovery


def main(config: Config, out: Path) -> None:
    """Join the shards of a job into `out`, and write that job's report."""
    command, shards = merge_shards(config.inputs(), out)
    if command == "clean":
        faults.write_report(out, max_plots=Record.read(shards[0]).stored["max_plots"])
    else:
        {"qc": qc, "hrr": recovery}[command].write_report(out)
    print(f"Merged {len(shards)} shards\nReport: {out / 'report.html'}")
