"""Pick the command and hand the rest to Hydra. Imports nothing heavy, so that `--help` is instant."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress
from difflib import get_close_matches

from hrlab.command_list import COMMANDS
from hrlab.machine import GC_ALLOCATIONS, limit_threads

USAGE = """usage: hrlab COMMAND [PATH...] [key=value...]

commands:
{commands}

A PATH is a file, an archive or a folder with one subfolder for each athlete.
out=DIR, --out DIR or -o DIR names the output folder. `hrlab COMMAND --help` gives an example and the keys."""


def _print_any_name() -> None:
    """Escape a letter that the output's encoding lacks, as Windows' cp1252 lacks Ł, and do not fail on it."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its code."""
    command, *arguments = sys.argv[1:] or ["--help"]
    if command in ("-h", "--help", "help") and arguments:
        command, arguments = arguments[0], ["--help", *arguments[1:]]
    if command in ("-h", "--help", "help"):
        print(USAGE.format(commands="\n".join(f"  {name:<10} {c.summary}" for name, c in COMMANDS.items())))
    elif command == "--version":
        from importlib.metadata import version

        print(f"hrlab {version('hrlab')}")
    elif command in COMMANDS:
        limit_threads()
        _print_any_name()
        from hrlab.commands.launch import launch

        sys.exit(launch(command, arguments))
    else:
        guess = get_close_matches(command, COMMANDS, 1)
        advice = f"did you mean {guess[0]}?" if guess else f"choose from {', '.join(COMMANDS)}"
        sys.exit(f"hrlab: unknown command {command!r}; {advice}")


def script() -> None:
    """The `hrlab` command: `main`, in a process of its own that ends as soon as the work has succeeded.

    Importing torch makes a great many lasting objects. Searching them for garbage would be a quarter of the time of
    a short command, and taking them apart one by one at the end would be over a twentieth.
    """
    succeeded = False

    @atexit.register  # first, so that it runs after every other exit handler
    def leave() -> None:
        if succeeded:
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(0)

    gc.set_threshold(GC_ALLOCATIONS)
    atexit.register(gc.freeze)
    try:
        main()
    except SystemExit as stop:
        succeeded = stop.code == 0
        raise
