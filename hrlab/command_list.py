"""The commands, and what the launcher and the help need to know about each without importing it."""

from typing import NamedTuple


class Command(NamedTuple):
    """What the help says of a command, and how it may be launched."""

    summary: str
    examples: list[str]
    operands: str = "PATH..."
    resumes: bool = False  # a restart in the same `out` keeps finished work, so Slurm may requeue it
    has_outputs: bool = True


COMMANDS = {
    "run": Command(
        "the main job: check, train, clean and report (no PATH: a simulated cohort)",
        ["hrlab run rides --out results"],
        "[PATH...]",
        resumes=True,
    ),
    "inspect": Command("list the workouts in files, archives or folders", ["hrlab inspect export.zip"]),
    "fetch": Command(
        "download a public data set, or list them", ["hrlab fetch athlete_hr"], "[NAME]", has_outputs=False
    ),
    "qc": Command(
        "rule-based quality control and workout types",
        ["hrlab qc rides --out checked"],
        resumes=True,
    ),
    "train": Command(
        "train a heart-rate model, or a gesture model with experiment=gestures",
        ["hrlab train rides model=ode_reduced --out trained"],
        resumes=True,
    ),
    "predict": Command(
        "expected heart rate, or gestures, from a model folder", ["hrlab predict rides model_dir=trained"]
    ),
    "evaluate": Command(
        "score a saved or pretrained model, with no training", ["hrlab evaluate rides model_dir=trained"]
    ),
    "compare": Command(
        "compare training runs, or the runs of a sweep", ["hrlab compare sweep split=val"], "RUN..."
    ),
    "clean": Command(
        "find and repair sensor faults",
        ["hrlab clean ride.fit write_fit=true", "hrlab clean rides model_dir=trained --out cleaned"],
        resumes=True,
    ),
    "benchmark": Command(
        "score detection and repair against a second sensor, or on injected faults",
        ["hrlab benchmark rides model_dir=trained"],
    ),
    "validate": Command(
        "measure how well devices agree with a reference", ["hrlab validate study reference=strap"]
    ),
    "hrr": Command(
        "find and measure heart-rate recoveries", ["hrlab hrr rides --out recoveries"], resumes=True
    ),
    "fitness": Command(
        "follow each athlete's fitness over time", ["hrlab fitness rides --out fitness"], resumes=True
    ),
    "serve": Command(
        "review findings, recoveries and workouts on a local page",
        ["hrlab serve results port=0"],
        "[OUT_DIR]",
        has_outputs=False,
    ),
    "review": Command(
        "record decisions on findings, recoveries and workouts",
        ["hrlab review reject results session=ride finding=2"],
        "[ACTION] [OUT_DIR]",
    ),
    "merge": Command("join the shards of qc, clean or hrr", ["hrlab merge shards --out merged"], "SHARD..."),
}
