"""Run a command under Hydra."""

import importlib
import logging
import math
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from hrlab.command_list import COMMANDS
from hrlab.commands.arguments import HELP_FLAGS, check_search, read_commas, split, sweep_hint
from hrlab.commands.sweeping import Search, SearchAsked, Stopped, Sweep, following, summary
from hrlab.config.advice import USER_ERRORS, one_line
from hrlab.config.composing import check_lists, chosen_options, register_schema
from hrlab.config.overrides import override
from hrlab.errors import HrlabError
from hrlab.machine import handle_signals, sharing_cores
from hrlab.outputs.files import redact
from hrlab.outputs.sweeps import JobState, note_outcome
from hrlab.pipeline.jobs import Job, expanded, typed_config


def function_of(command: str) -> Callable[[Job[Any]], float | None]:
    """The function that carries out a command. Its docstring is the command's help."""
    return getattr(importlib.import_module(f"hrlab.commands.{COMMANDS[command].module}"), command)


def run_job(config: DictConfig, sweep: str | None = None, search: Search | None = None) -> float | None:
    """One job, alone or in the sweep that started at the time `sweep`. Returns its objective, if it has one.

    A job of a `search` is repeated with each further seed in a subfolder, and its objective is their mean.
    """
    state = HydraConfig.get()
    command = str(state.job.config_name)
    register_schema(command)
    schema, carry_out = COMMANDS[command].schema, function_of(command)
    out = Path(state.runtime.output_dir) if COMMANDS[command].has_outputs else None
    words, choices = list(state.overrides.task), chosen_options(state)
    job = Job(command, typed_config(config, schema), config, out, words, choices, sweep)
    side_by_side = state.launcher.get("n_jobs", 1) if sweep else 1  # type: ignore[attr-defined]
    with handle_signals(requeue=COMMANDS[command].resumes), sharing_cores(side_by_side):
        if not search:
            return carry_out(job)
        errors: list[Any] = []
        for seed in search.seeds:
            config.seed, own = seed, job.file(f"seed-{seed}") if errors else out
            errors.append(
                carry_out(replace(job, config=typed_config(config, schema), out=own, search=search.space))
            )
        return fmean(errors)


def _is_debugging() -> bool:
    return os.environ.get("HRLAB_DEBUG") == "1"


def _single_job(config: DictConfig) -> float | None:
    try:
        return run_job(config)
    except Exception as error:
        raise Stopped from error


def _job_of_sweep(config: DictConfig, started: str, search: Search | None) -> float | None:
    """A job that fails returns the worst objective, so that the sweep or the search goes on."""
    state = HydraConfig.get()
    folder, number = Path(state.sweep.dir), state.job.num
    log = folder / state.sweep.subdir / f"{state.job.name}.log"
    begun = JobState([redact(word) for word in state.overrides.task], "running", log=str(log))
    note_outcome(folder, started, number, begun)
    try:
        objective = run_job(config, started, search)
    except Exception as error:
        line = one_line(error, str(state.job.config_name), state.overrides.task)
        note_outcome(folder, started, number, replace(begun, state="failed", error=line))
        return math.inf
    note_outcome(folder, started, number, replace(begun, state="done", objective=objective))
    return objective


def _call_hydra(command: str, words: list[str], sweep: Sweep) -> None:
    started, search = sweep.started, sweep.search

    def task(config: DictConfig) -> float | None:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            return _job_of_sweep(config, started, search)
        return _single_job(config)

    sys.argv = [sys.argv[0], f"hydra.job.name={command}", *words]
    try:
        with following(sweep):
            hydra.main("pkg://hrlab.conf", command, version_base="1.3")(task)()
    except USER_ERRORS:
        raise
    except Exception as error:
        if sweep.folder is None:
            raise
        sweep.wait_for_queue()
        raise HrlabError(
            f"the launcher lost a job or could not start it: {one_line(error, command, [])}"
        ) from error


def _run_jobs(command: str, flags: list[str], overrides: list[str], sweep: Sweep) -> dict[int, JobState]:
    """Run one job or a sweep. However a sweep ends, each of its jobs gets a line."""
    try:
        _call_hydra(command, overrides + flags, sweep)
    finally:
        jobs = sweep.outcomes()
        if sweep.folder and jobs:
            print(summary(jobs, sweep.folder))
    return jobs


def _run(command: str, arguments: list[str]) -> None:
    register_schema(command)
    if HELP_FLAGS & set(arguments):
        from hrlab.commands.help import help_text

        print(help_text(command, function_of(command), arguments))
        return
    check_search(split(arguments).overrides)
    words = read_commas(command, arguments)
    check_lists(words.overrides)
    overrides = expanded(command, words.with_paths())
    with ExitStack() as stack:
        if not COMMANDS[command].has_outputs:  # Hydra makes a folder in any case
            folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            overrides.insert(0, override("out", folder))
        run = partial(_run_jobs, command, words.flags)
        try:
            sweeps = [run(overrides, Sweep())]
        except SearchAsked as asked:
            from hrlab.commands.searching import search

            sweeps = list(search(asked.args[0], overrides, run))
    jobs = [pair for sweep in sweeps for pair in sweep.items()]
    if failed := [f"job {number}: {job.error or job.state}" for number, job in jobs if job.state != "done"]:
        raise HrlabError(f"{len(failed)} of {len(jobs)} jobs failed, such as {failed[0]}")


def launch(command: str, arguments: list[str]) -> int:
    """Run `command` with the words that followed it, and return the exit code."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, so that errors are worded here
    logging.raiseExceptions = _is_debugging()  # or each line for a closed pipe would print a traceback
    try:
        try:
            _run(command, arguments)
            sys.stdout.flush()
        except Stopped as stop:
            cause = stop.__cause__ or stop
            raise cause from cause.__cause__
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return 141
    except USER_ERRORS as error:
        if _is_debugging():
            raise
        words = split(arguments, strict=False)
        line = one_line(error, command, words.overrides)
        print(f"hrlab {command}: {line}{sweep_hint(line, words)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
