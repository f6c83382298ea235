"""The commands with which a person reviews results."""

import hrlab
from hrlab.pipeline.jobs import Job
from hrlab.pipeline.reviewing.actions import ReviewConfig, ServeConfig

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
    answer = hrlab.decide(job)
    for line in answer.lines:
        print(line)
    for name, table in answer.tables.items():
        print(f"\n{name.replace('_', ' ').capitalize()}: {len(table)} ({job.file(f'{name}.csv')})")
        if len(table):
            shown = table.head(MAX_PRINTED_ROWS).round(dict.fromkeys(table.select_dtypes("floating"), 1))
            print(shown.astype(object).fillna("-").to_string(index=False))
        if len(table) > MAX_PRINTED_ROWS:
            print("... and the rest in that file")


def serve(job: Job[ServeConfig]) -> None:
    """The review page.

    Give the output folder of run, clean, qc or hrr to go through what needs a look, or give none and drop files on
    the page. It listens on 127.0.0.1 only, and needs the token in the address that it prints.
    """
    hrlab.serve(job)
