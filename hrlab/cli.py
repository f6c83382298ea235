"""Pick the command and hand the rest to Hydra. Imports nothing heavy, so that `--help` is instant."""

import sys

COMMANDS = {
    "run": "the main job: check, train, clean and report (no PATH: a simulated cohort)",
    "inspect": "list the workouts in files, archives or folders",
    "qc": "rule-based quality control and workout types",
    "train": "train a heart-rate model, or a gesture model with experiment=gestures",
    "predict": "expected heart rate, or gestures, from a model folder",
    "compare": "compare training runs, or the runs of a sweep",
    "clean": "find and repair sensor faults",
    "benchmark": "score detection and repair against a second sensor, or on injected faults",
    "hrr": "find and measure heart-rate recoveries",
    "fitness": "follow each athlete's fitness over time",
    "serve": "review findings, recoveries and workouts on a local page",
    "review": "record manual decisions on recoveries",
    "merge": "join the shards of qc, clean or hrr",
}

USAGE = """usage: hrlab COMMAND [PATH...] [key=value...]

commands:
{commands}

A PATH is a file, an archive or a folder with one subfolder for each athlete.
out=DIR names the output folder. `hrlab COMMAND --help` lists every key, and -m sweeps over values."""


def main() -> None:
    """Entry point of the `hrlab` command."""
    command, *arguments = sys.argv[1:] or ["--help"]
    if command in ("-h", "--help", "help"):
        print(USAGE.format(commands="\n".join(f"  {name:<10} {text}" for name, text in COMMANDS.items())))
    elif command == "--version":
        from importlib.metadata import version

        print(f"hrlab {version('hrlab')}")
    elif command in COMMANDS:
        from hrlab.commands.launch import launch

        sys.exit(launch(command, arguments))
    else:
        sys.exit(f"hrlab: unknown command {command!r}; choose from {', '.join(COMMANDS)}")
