"""A nested search. Each fold has trials of its own, which never see its test people, and only its winner is tested."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import pandas as pd
from omegaconf import DictConfig

from hrlab.commands.sweeping import Search, Sweep
from hrlab.config.overrides import is_sweep, key_of, override, values_of
from hrlab.errors import HrlabError
from hrlab.outputs.contents import RESULTS
from hrlab.outputs.folder import writing_in
from hrlab.outputs.record import now
from hrlab.outputs.sweeps import JobState, start_sweep
from hrlab.pipeline.scored_runs import REPEATS, ScoredRun

# With these, a search would choose the easiest test and not the best model.
NOT_SEARCHED = (
    *("paths", "dataset", "model.target", "data.truth", "data.protocol", "data.n_folds"),
    *("data.fractions", "data.split_file", "data.stratify_by"),
)
# The winner is trained as a search of one trial, in which every key is given.
ONE_TRIAL = ["hydra.sweeper.n_trials=1", "hydra.sweeper.custom_search_space=null"]
Jobs = dict[int, JobState]


def _folds(config: DictConfig, swept: Mapping[str, str]) -> list[list[str]]:
    """The overrides of each fold. A gesture job would train all folds, and validate on each one's test people."""
    if key := next((key for key in ("data.fold", "data.folds") if key in swept), None):
        return [[f"{key}={value}"] for value in values_of(swept[key])]
    if "folds" in config.data:
        return [[f"data.folds=[{number}]"] for number in config.data.folds or range(config.data.n_folds)]
    return [[]]


def _winner(trials: Jobs, folder: Path, seeds: list[int]) -> int:
    """The trial with the least validation error, on the workouts that no trial's transforms have left out."""
    done = pd.Series({number: job.objective for number, job in trials.items() if job.state == "done"})
    if done.empty:
        raise HrlabError(f"every trial in {folder} failed, such as: {next(iter(trials.values())).error}")
    errors = {}
    for number in done.index:
        for name in ("", *(f"seed-{seed}" for seed in seeds[1:])):
            if (kind := (run := ScoredRun.read(folder / str(number) / name)).kind) and "val" in kind.splits:
                scores = kind.read_scores(run.folder, run.metrics, "val")
                errors[number, name] = scores.set_index(kind.key)[kind.metric]
    if errors and (shared := pd.DataFrame(errors).dropna()).empty:
        raise HrlabError("the trials share no validation workout; give the validation split some")
    return int((shared.mean().groupby(level=0).mean() if errors else done).idxmin())


def search(config: DictConfig, words: list[str], run: Callable[[list[str], Sweep], Jobs]) -> Iterator[Jobs]:
    """Carry out the search that the overrides `words` and their `config` ask for. `run` carries out one sweep."""
    recipe = [f"{key}={values}" for key, values in (config.hydra.sweeper.params or {}).items()]
    swept = {key: word for key, word in {key_of(w): w for w in (*recipe, *words)}.items() if is_sweep(word)}
    space = {key: word.partition("=")[2] for key, word in swept.items() if key not in REPEATS}
    if unfair := space.keys() & NOT_SEARCHED:
        raise HrlabError(f"{min(unfair)} changes what is scored, so it cannot be searched; give it one value")
    seeds = [int(seed) for seed in values_of(swept.get("seed"))] or [config.seed]
    out, started, folds = Path(config.hydra.sweep.dir), now(), _folds(config, swept)
    with writing_in(out, "sweep", RESULTS["sweep"]):
        start_sweep(out, started)
    for fold in folds:
        folder = out / f"fold-{fold[0].partition('=')[2].strip('[]')}" if len(folds) > 1 else out
        own = [*fold, f"seed={seeds[0]}"]
        replaced = {"out", "hydra.sweep.dir", *map(key_of, own)}
        own = [*(word for word in words if key_of(word) not in replaced), *own]
        trials = run([*own, "test=false", override("out", folder)], Sweep(started, Search(seeds)))
        fixed = [word for word in own if not is_sweep(word)]
        known, best = {"out", "test", *map(key_of, fixed)}, _winner(trials, folder, seeds)
        chosen = [word for word in trials[best].overrides if key_of(word) not in known]
        print(f"Trial {best} wins in {folder}: {' '.join(chosen)}")
        words_of_winner = [*fixed, *chosen, *ONE_TRIAL, override("out", folder / "winner")]
        yield from (trials, run(words_of_winner, Sweep(started, Search(seeds, space))))
