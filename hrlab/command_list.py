"""The commands, and what the launcher and the help need to know about each without importing it."""

from pkgutil import resolve_name
from typing import NamedTuple


class Command(NamedTuple):
    """What the help says of a command, where its parts are, and how it may be launched."""

    summary: str
    examples: list[str]
    module: str  # of hrlab.commands; it has a function with the command's name
    keys: str  # the dataclass of its keys, below hrlab.pipeline
    operands: str = "PATH..."
    resumes: bool = False  # a restart in the same `out` keeps finished work, so Slurm may requeue it
    has_outputs: bool = True

    @property
    def schema(self) -> type:
        return resolve_name(f"hrlab.pipeline.{self.keys}")


COMMANDS = {
    "run": Command(
        "the main job: check, train, clean and report (no PATH: a simulated cohort)",
        ["hrlab run rides --out results"],
        "stages",
        "running:RunConfig",
        "[PATH...]",
        resumes=True,
    ),
    "inspect": Command(
        "list the workouts in files, archives or folders",
        ["hrlab inspect export.zip"],
        "data",
        "inputs:WorkoutsConfig",
    ),
    "fetch": Command(
        "download a public data set, or list them",
        ["hrlab fetch athlete_hr"],
        "data",
        "inputs:FetchConfig",
        "[NAME]",
        has_outputs=False,
    ),
    "qc": Command(
        "rule-based quality control and workout types",
        ["hrlab qc rides --out checked"],
        "stages",
        "processing:QcConfig",
        resumes=True,
    ),
    "train": Command(
        "train a heart-rate model, or a gesture model with experiment=gestures",
        ["hrlab train rides model=ode_reduced --out trained"],
        "models",
        "training:TrainConfig",
        resumes=True,
    ),
    "predict": Command(
        "expected heart rate, or gestures, from a model folder",
        ["hrlab predict rides model_dir=trained"],
        "models",
        "evaluating:PredictConfig",
    ),
    "evaluate": Command(
        "score a saved or pretrained model, with no training",
        ["hrlab evaluate rides model_dir=trained"],
        "models",
        "evaluating:EvaluateConfig",
    ),
    "compare": Command(
        "compare training runs, or the runs of a sweep",
        ["hrlab compare sweep split=val"],
        "models",
        "comparing:CompareConfig",
        "RUN...",
    ),
    "clean": Command(
        "find and repair sensor faults",
        ["hrlab clean ride.fit write_fit=true", "hrlab clean rides model_dir=trained --out cleaned"],
        "stages",
        "processing:CleanConfig",
        resumes=True,
    ),
    "benchmark": Command(
        "score detection and repair against a second sensor, or on injected faults",
        ["hrlab benchmark rides model_dir=trained"],
        "studies",
        "benchmarking:BenchmarkConfig",
    ),
    "validate": Command(
        "measure how well devices agree with a reference",
        ["hrlab validate study reference=strap"],
        "studies",
        "validating:ValidateConfig",
    ),
    "hrr": Command(
        "find and measure heart-rate recoveries",
        ["hrlab hrr rides --out recoveries"],
        "stages",
        "processing:HrrConfig",
        resumes=True,
    ),
    "fitness": Command(
        "follow each athlete's fitness over time",
        ["hrlab fitness rides --out fitness"],
        "stages",
        "processing:FitnessConfig",
        resumes=True,
    ),
    "serve": Command(
        "review findings, recoveries and workouts on a local page",
        ["hrlab serve results port=0"],
        "reviewing",
        "reviewing.actions:ServeConfig",
        "[OUT_DIR]",
        has_outputs=False,
    ),
    "review": Command(
        "record decisions on findings, recoveries and workouts",
        ["hrlab review reject results session=ride finding=2"],
        "reviewing",
        "reviewing.actions:ReviewConfig",
        "[ACTION] [OUT_DIR]",
    ),
    "merge": Command(
        "join the shards of qc, clean or hrr",
        ["hrlab merge shards --out merged"],
        "stages",
        "inputs:CommandConfig",
        "SHARD...",
    ),
}
