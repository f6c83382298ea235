"""The commands with which a person reviews results."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from hrlab.errors import HrlabError
from hrlab.pipeline.jobs import Job, import_plugins, running
from hrlab.pipeline.reviewing.folder import open_run
from hrlab.pipeline.reviewing.orders import ReviewConfig, ServeConfig, carry_out
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.pipeline.stores import default_store
from hrlab.review import Store

MAX_PRINTED_ROWS = 40


def review(job: Job[ReviewConfig]) -> None:
    """Make the review page's decisions from the command line.

    usage: hrlab review [ACTION] [OUT_DIR] [key=value...]

    With the output folder of run, clean, qc or hrr, and session=FILE for all but pending and labels:
      pending                      what needs a look, most important first
      show                         a workout's numbered findings and recoveries, and its decisions
      accept, reject  finding=N    the finding is right as it stands; or it is no fault
      repair, report, empty  finding=N    it is a fault: replace its values, leave them, or take them out
      move  finding=N start_s=S end_s=S   give it other ends; with interval=N, start a recovery at start_s
      add   start_s=S end_s=S      mark a missed fault, and repair it
      other  finding=N             take the other sensor's reading; or give start_s=S end_s=S
      keep, exclude                overrule quality control
      download, labels             write the repaired file, or the decided spans, to out

    With or without the folder, and with session=FILE:
      shift  interval=N shift_s=54         start a recovery later, or earlier
      pass, reject  interval=N reason=WHY  overrule its gates
      clear, verify  interval=N            clear its flags; or record that it is right
      undo  [decision=shift-3]             take back the latest decision, or this one

    Without the folder, pending and show list the store's recoveries, and mark sets a session's status.
    With or without it, `forget athlete=NAME` deletes all that hrlab can find of one athlete, and names what is left.
    """
    with running(job) as out:
        assert out
        answer = carry_out(job.config, out)
    for line in answer.lines:
        print(line)
    for name, table in answer.tables.items():
        print(f"\n{name.replace('_', ' ').capitalize()}: {len(table)}")
        if len(table):
            shown = table.head(MAX_PRINTED_ROWS).round(dict.fromkeys(table.select_dtypes("floating"), 1))
            print(shown.astype(object).fillna("-").to_string(index=False))
        if len(table) > MAX_PRINTED_ROWS:
            print(f"... and the rest in {out / f'{name}.csv'}")


def serve(job: Job[ServeConfig]) -> None:
    """The review page.

    Give the output folder of run, clean, qc or hrr to go through what needs a look, or give none and drop files on
    the page. It listens on 127.0.0.1 only, and needs the token in the address that it prints.
    """
    config = job.config
    import_plugins(config.plugins)
    if len(config.paths) > 1:
        raise HrlabError("give one output folder, or none to drop files on the page")
    from hrlab import server  # imports FastAPI

    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="hrlab-page-") as folder:
        if config.paths:
            server.serve(open_run(config.paths[0], config.db, config.recordings), config.port, config.open)
        else:
            store = Store(config.db or default_store())
            server.serve(Uploads(Path(folder), store, config.max_upload_mb), config.port, config.open)
