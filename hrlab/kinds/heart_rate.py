"""Heart-rate models as a kind. Each workout is predicted from its effort and the athlete's earlier workouts.

Torch is imported only where a model is used, so a process that hands athletes to workers does without it.
"""

import time
import uuid
from collections import UserDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hrlab.api.models import Prediction, Predictions
from hrlab.config import build, require_members
from hrlab.errors import HrlabError
from hrlab.kinds.provenance import Provenance, by_athlete, left_out_table
from hrlab.machine import available_cores
from hrlab.outputs import atomic, read_csv, write_csv
from hrlab.outputs.contents import HEART_RATE
from hrlab.outputs.files import Scratch
from hrlab.parallel import for_each_athlete, recorded_hours
from hrlab.pipeline.evaluating import EvaluateConfig, ModelConfig, PredictConfig, ScoredData
from hrlab.pipeline.training import TrainConfig, without
from hrlab.statistics import MIN_FOR_INTERVAL, with_interval
from hrlab.training.kinds import NAMES_SHOWN, EvaluateResult, ModelKind, Sections, TrainResult
from hrlab.training.model_folder import NETWORKS, locate, own_networks, read_manifest
from hrlab.wording import quantity
from hrlab.workouts import Cohort, Entry, Failure, Rejected, Workout
from hrlab.workouts.athletes import apply_athletes, read_athletes
from hrlab.workouts.channels import CHANNELS, label_for
from hrlab.workouts.model_inputs import ModelInputs, has_column, require_inputs
from hrlab.workouts.splits import SPLITS
from hrlab.workouts.sports import normalise_sport
from hrlab.workouts.transforming import UNSOUND, Transform, Watched, rebuilt, transformed
from hrlab.workouts.workout import FACTS

if TYPE_CHECKING:
    from hrlab.anomalies import Thresholds
    from hrlab.prediction import Predictor, Profile
    from hrlab.prediction.module import HeartRateModel
    from hrlab.prediction.plans import PlanForecast
    from hrlab.prediction.train import Fitted
    from hrlab.training.fit import Fitter

SELECT = "hrlab.datamodules.selection.Select"
TUNING_WORKOUTS = 60  # the most validation workouts that the thresholds are tuned on
WORKER_HOURS = 350.0  # predicting this much takes as long as a worker needs to load torch and numba
COMPILED_HOURS = 10.0  # of one athlete; numba is sure to pay for more, so no loop runs in Python first
TITLES = {"mae": "MAE, bpm", "rmse": "RMSE, bpm", "mape": "MAPE, %", "spearman": "Spearman"}
HISTORY_GROUPS = {
    "0": 0,
    "1-2": 2,
    "3-9": 9,
    "10-29": 29,
    "30+": np.inf,
}  # by the most earlier workouts in each
PREDICTED_COLUMNS = ["file", "athlete", "workout_id", "channels", "n_history", "error", "notes"]
UNSEEN_SPORT = "no model was trained on the sport {!r}, so the interval is widened"
ABOUT = (
    "Each workout is predicted from its effort and the athlete's earlier workouts, and scored against heart rate "
    "as recorded, faults included."
)
# It is given a workout as the model sees it, the one to score against, and the athlete's profile just before it.
Visitor = Callable[[Workout, Workout, "Profile"], Any]


def _transforms(config: Any, inputs: ModelInputs) -> tuple[list[Transform], list[Transform]]:
    """Those that a model was trained with and that the config leaves out, and the configured ones."""
    nodes = [node for node in config.transforms.values() if node]
    return rebuilt(inputs.transforms, nodes), [build(node) for node in nodes]


@lru_cache(maxsize=1)
def _predictor(folder: Path | None, job: uuid.UUID) -> "Predictor":
    """Each process loads the folder once for each job, which has checked its code."""
    from hrlab.prediction import load_predictor

    return load_predictor(folder, allow_changed_code=True)


@dataclass
class _Visit:
    """Takes an athlete's workouts through the transforms, and past the model in order."""

    config: ModelConfig
    labels: str | None = None  # what the workouts are scored against, if they are

    def __post_init__(self) -> None:
        self._folder = locate(self.config.model_dir).absolute() if self.config.model_dir else None
        stored = read_manifest(self._folder)["config"] if self._folder else {}
        self._job, self._networks = uuid.uuid4(), own_networks(stored)
        self._stored, self._configured = _transforms(self.config, ModelInputs.of(stored))

    def passing(
        self, predictor: "Predictor", own: Cohort, failures: list[Failure]
    ) -> Iterator[tuple[Workout, Workout]]:
        """Each workout as `transformed` gives it. Those that are rejected are added to `failures`."""
        for workout in own:
            model = predictor.for_sport(workout.sport).model
            transforms = [*(self._stored if model.own_inputs.transforms else ()), *self._configured]
            try:
                pair = transformed(workout, transforms, model.settings.target, self.labels or "recorded")
                if self.labels:
                    model.require_usable(*pair)
                elif UNSOUND in pair[0].meta:
                    raise Rejected(pair[0].meta[UNSOUND])
                yield pair
            except Rejected as reason:
                failures.append(Failure(workout.file, workout.athlete, str(reason), workout.workout_id))

    def athlete(self, visit: Visitor, own: Cohort) -> tuple[list[tuple[Any, set[str]]], list[Failure]]:
        """What `visit` makes of each workout with the inputs that it lacks, and what was left out."""
        from hrlab.prediction.models.states import Loop

        if recorded_hours([own]) > COMPILED_HOURS:
            Loop.compile_all()
        NETWORKS.update(self._networks)  # a worker has not imported the user's classes
        # A pretrained model's errors must not be credited to the one that is scored.
        predictor = replace(_predictor(self._folder, self._job), falls_back=not self.labels)
        first, second = tee(self.passing(predictor, own, failures := list[Failure]()))
        followed = zip(predictor.follow(seen for seen, _ in first), second, strict=True)
        found = [(visit(*pair, profile), profile.model.lacking(seen)) for (seen, profile), pair in followed]
        return found, failures

    def all(self, visit: Visitor, cohort: Cohort, failures: list[Failure]) -> Iterator[Any]:
        """Each athlete's results in turn. An input that every workout lacks is refused."""
        paying = min(available_cores(), int(recorded_hours([cohort]) / WORKER_HOURS))
        can_copy = all(getattr(each, "stateless", False) for each in self._stored + self._configured)
        workers, lacking = (self.config.workers or max(1, paying)) if can_copy else 1, []
        for found, rejected in for_each_athlete(cohort, partial(self.athlete, visit), "Predicting", workers):
            failures += rejected
            lacking += [names for _, names in found]
            yield from (result for result, _ in found if result)
        require_inputs(set.intersection(*lacking or [set()]), cohort)


def _model(config: TrainConfig, cohort: Cohort, given: Any) -> "HeartRateModel":
    """The configured model, or a copy of the `given` one. A header that hrlab knows stands for its channel."""
    from hrlab.prediction.module import HeartRateModel
    from hrlab.prediction.storage import class_for

    node = {**config.model, "_target_": class_for(config.model_class(), config.model)}
    if not isinstance(model := build(node), HeartRateModel):
        raise HrlabError("this is not a heart-rate model; for gestures, use experiment=gestures")
    known = {k: v for entry in cohort.entries for k, v in entry.headers.items() if v in CHANNELS}
    known |= {name: name for name in CHANNELS}
    for key in ("channels", "covariates"):
        names = getattr(model.settings, key)
        meant = tuple(n if has_column(cohort, n) else known.get(label_for(n, known) or "", n) for n in names)
        if meant != names:
            model = build(node := node | {key: meant})
    return deepcopy(given) if given is not None and given.settings == model.settings else model


def _note_inputs(model: "HeartRateModel", watched: Mapping[str, Watched], columns: Mapping[str, str]) -> None:
    """Add the job's columns and transforms to those that the model's folder names."""
    inputs, again = model.own_inputs, {each.config["_target_"] for each in watched.values()}
    inputs.columns |= columns
    inputs.transforms = {k: v for k, v in inputs.transforms.items() if v["config"]["_target_"] not in again}
    inputs.transforms |= {name: each.stored() for name, each in watched.items()}
    made = {name for each in watched.values() for name in each.makes}
    inputs.needs_transforms |= not made.isdisjoint([*model.settings.channels, *model.settings.covariates])


def _validation_cases(cohort: Cohort, parts: Sequence["Fitted"]) -> Iterator[tuple[Workout, Any]]:
    """Some validation workouts, each with the function that gives its expectation."""
    from hrlab.prediction import Profile

    entries = {entry.workout_id: entry for entry in cohort.entries}
    cases = [(part, row) for part in parts for row in part.data.rows("val")]
    for part, row in cases[:: 1 + len(cases) // (TUNING_WORKOUTS + 1)]:
        profile = Profile(part.trained.model, tuple(reversed(part.data.example(row).history)))
        yield cohort.workout(entries[part.data.table["workout_id"][row]]), profile.expect


def _training_summary(metrics: Mapping[str, Any]) -> Iterator[str]:
    epochs, train = metrics["epochs"], metrics["train"]
    how = f"for {quantity(epochs, 'epoch')}" if epochs else "without gradient steps"
    verb = "Fine-tuned" if "mae_start_median" in train else "Trained" if epochs else "Fitted"
    yield f"{verb} on {quantity(train['n_workouts'], 'workout')} {how}; {metrics['n_left_out']} left out (left_out.csv)"
    for split in filter(metrics.__contains__, SPLITS):
        before = metrics[split].get("mae_start_median")
        since = "" if before is None else f"; MAE was {before:.2f} at the start"
        yield f"  {split:<5} {_line(metrics[split])}{since}"
    if idle := metrics["idle_channels"]:
        yield f"No training workout gave the model {' or '.join(idle)}."


def _mae(row: Mapping[str, Any]) -> str:
    return with_interval(row["mae_median"], row.get("mae_low", np.nan), row.get("mae_high", np.nan), ".2f")


def _line(row: Mapping[str, Any]) -> str:
    workouts = quantity(row["n_workouts"], "workout")
    return f"{workouts:>15}, median MAE {_mae(row)}, Spearman {row['spearman_median']:.3f}"


def _score(skipped: set[str], most: int | None, workout: Workout, scored: Workout, profile: "Profile") -> Any:
    """The workout's row of per_workout.csv, and under "about" and "seconds" what the other outputs need."""
    from hrlab.prediction.scoring import labels_of, score, scored_seconds, trace
    from hrlab.prediction.signals import target_signal

    if workout.workout_id in skipped:
        return None
    model, example, started = profile.model, profile.example(workout), time.perf_counter()
    expected = profile.expect(workout, replace(example, history=example.history[:most]))
    seconds, measured = time.perf_counter() - started, target_signal(scored, model.settings.target)
    arrays = measured, expected.hr, expected.sd
    row = {name: getattr(workout, name) for name in ("file", "workout_id", "athlete", "sport")}
    row |= {"elapsed_s": len(workout), "split": "test", **score(*arrays), "labels": labels_of(measured)}
    row |= {"n_history": expected.n_history, "n_earlier": len(profile.before(example.day)[:most])}
    row |= {"unseen_sport": expected.unseen_sport, "seconds": scored_seconds(workout, *arrays)}
    named = {"model": model.class_name(), "channels": model.settings.channels}
    row["about"] = named, seconds, trace(workout.workout_id, measured, expected.hr)
    return model.with_covariates(workout, row)


def _predict(out: Path | None, workout: Workout, recorded: Workout, profile: "Profile") -> Any:
    """The workout's row of predicted.csv, and its prediction unless that is written in `out`."""
    found = Prediction(recorded, expected := profile.expect(workout), profile.model.settings.target)
    row = workout.identity() | {"channels": " ".join(expected.channels), "n_history": expected.n_history}
    notes = [f"it has no {name}" for name in sorted(profile.model.lacking(workout))]
    row["notes"] = "; ".join(notes + [UNSEEN_SPORT.format(workout.sport)] * expected.unseen_sport)
    if out is None:
        return row, found
    columns = found.columns(found.target)
    rounded = {name: pa.array(x.astype(float).round(2), from_pandas=True) for name, x in columns.items()}
    # Arrow is ten times as fast as pandas, but quotes a header.
    with atomic(out / "predictions" / f"{workout.workout_id}.csv") as temporary, temporary.open("wb") as file:
        file.write(f"{','.join(columns)}\n".encode())
        options = pyarrow.csv.WriteOptions(include_header=False, batch_size=len(workout))
        pyarrow.csv.write_csv(pa.table(rounded), file, options)
    return row, None


def _plan(config: PredictConfig, cohort: Cohort) -> "PlanForecast":
    """The forecast of `config.plan`, from the earlier workouts of the athlete whose plan it is."""
    from hrlab.prediction import load_predictor
    from hrlab.prediction.plans import likely_sport, read_plan

    steps, predictor = cast(str, config.plan), load_predictor(config.model_dir, allow_changed_code=True)
    sport = normalise_sport(config.sport or likely_sport(read_plan(steps)))
    read = replace(config.read, columns=config.own_columns())
    stated = read_athletes(config.athletes, read) if config.athletes is not None else []
    at_hand = {entry.athlete for entry in cohort.entries}
    others = {name for each in predictor.models for name, _ in each.histories}
    others |= {row.athlete for row in stated}
    names = sorted(at_hand or others)
    if (config.athlete not in at_hand | others) if config.athlete else len(names) > 1:
        listed = ", ".join(names[:NAMES_SHOWN]) + ", ..." * (len(names) > NAMES_SHOWN)
        known = f"the athletes are {listed}" if names else "none is known"
        raise HrlabError(f"athlete= has to say whose plan it is; {known}")
    athlete = config.athlete or next(iter(names), None)
    planned = Workout(athlete=athlete or "", sport=sport, channels={}, paused=np.zeros(1, bool))
    if stated:  # it is applied to anything that has an athlete, a sport and `meta`
        apply_athletes(Cohort([cast(Entry, planned)]), stated)
    own = cohort.select(e for e in cohort.entries if (e.athlete, e.sport) == (athlete, sport))
    earlier = (seen for seen, _ in _Visit(config).passing(predictor, own, []))
    facts = planned.covariates([*FACTS, *predictor.for_sport(sport).model.settings.covariates])
    facts = {name: value for name, value in facts.items() if name != "sport"}
    return predictor.plan(steps, earlier, sport=sport, athlete=athlete, **facts)


class _OnDemand(UserDict[str, Prediction]):
    """Where the predictions went to files, they are worked out again when they are first asked for."""

    def __init__(self, compute: Callable[[], Any]) -> None:
        self._compute = compute

    @cached_property
    def data(self) -> Any:  # type: ignore[override]
        return self._compute()


class HeartRate(ModelKind):
    """Models of heart rate, or of another channel. A search minimises the mean error of the validation workouts."""

    name = "heart_rate"
    train_files, evaluate_files = HEART_RATE, ("traces.csv",)
    predict_files = ("predicted.csv", "predictions/*.csv", "planned.csv", "planned_steps.csv", "planned.png")
    keys = ("transforms", "workers", "plan", *(f"data.{key}" for key in vars(ScoredData())))
    small_steps = True
    metric, headline, title, decimals = "mae", "mae_median", "Median MAE, bpm", 2
    companions = (("spearman_median", "Median Spearman"),)
    from_metrics = ("train_s", "epochs", "inference_ms")

    def train(
        self,
        config: TrainConfig,
        fitter: "Fitter",
        cohort: Cohort,
        first: Sequence[Transform] = (),
        workers: int = 1,
        thresholds: "Thresholds | None" = None,
        given: "HeartRateModel | None" = None,
    ) -> TrainResult:
        """With `start_from`, each sport's model is fine-tuned on that sport. `hrlab run` gives the last arguments.

        Args:
            first: Transforms to run before the configured ones.
            workers: Processes that prepare the workouts, if the configured transforms only select.
            thresholds: Those of the threshold detector to store with the model. By default they are tuned.
            given: The object that `config.model` describes, if the user gave one.
        """
        from hrlab.anomalies import tune_thresholds
        from hrlab.prediction.scoring import WorkoutData
        from hrlab.prediction.train import fine_tune_each, fit_model, write_results

        nodes = {name: node for name, node in config.transforms.items() if node}
        watched: dict[str, Watched] = {}

        def data_for(own: Cohort, model: "HeartRateModel") -> WorkoutData:
            stored, configured = _transforms(config, model.own_inputs)
            for name, transform in zip(nodes, configured, strict=True):
                watched.setdefault(name, Watched(transform, nodes[name])).transform = transform
            transforms = [*first, *stored, *watched.values()]
            data = build(config.data, cohort=own, model=model, transforms=transforms, seed=config.seed)
            require_members(data, WorkoutData)
            # A worker could not tell what a transform has changed.
            only_selects = all(node["_target_"] == SELECT for node in nodes.values()) and not stored
            data.workers = workers if fitter.is_main and only_selects else 1
            return data

        model = _model(config, cohort, given)
        if config.start_from:
            found = fine_tune_each(config.start_folder(), model, config.solver, cohort, data_for, fitter)
        else:
            found = [fit_model(model, data := data_for(cohort, model), fitter)], data.left_out, []
        if not fitter.is_main:
            return TrainResult(self.name, fitter.out)
        parts, left_out, untouched = found
        if thresholds is None and parts[0].trained.model.settings.target == "hr":
            thresholds = tune_thresholds(_validation_cases(cohort, parts), config.seed)
        columns = config.own_columns() | cohort.settings.own_columns
        columns = {name: label for name, label in columns.items() if has_column(cohort, name)}
        for part in parts:
            _note_inputs(part.trained.model, watched, columns)
        metrics = write_results(parts, left_out, fitter, untouched)
        if thresholds:
            thresholds.save(fitter.out / "model")
        summary = "\n".join([*_training_summary(metrics), f"Model and metrics: {fitter.out}"])
        objective = metrics.get("val", metrics["train"])["mae_mean"]
        return TrainResult(self.name, fitter.out, metrics, objective, summary)

    def report(self, result: TrainResult, fitter: "Fitter") -> None:
        from hrlab.reports.models import overlay

        traces = read_csv(fitter.out / "traces.csv")
        fitter.write_plot("predictions", overlay(traces.assign(model="expected")))

    def evaluate(self, config: EvaluateConfig, cohort: Cohort) -> EvaluateResult:
        """Every scored workout counts as `test`, so that `hrlab compare` can set it beside a training run."""
        from hrlab.prediction.predictor import PRETRAINED_FOR, STAND_IN
        from hrlab.prediction.scoring import shown

        listed, scored = config.data.select(cohort)
        ids = {entry.workout_id for entry in listed.entries}
        copies = {
            e.workout_id: f"a copy of {e.duplicate_of}" for e in listed.entries if e.duplicate_of in ids
        }
        visit = partial(_score, ids - scored, config.data.test_history)
        listed, rows, predictions = without(listed, copies), [], Scratch()
        for row in _Visit(config, config.data.truth).all(visit, listed, failures := [*listed.failures]):
            predictions[row["workout_id"]] = row.pop("seconds")
            rows.append(row)
        if not rows:
            raise HrlabError(f"no workout can be scored ({failures[-1].file}: {failures[-1].error})")
        table = pd.DataFrame(rows)
        named, seconds, traces = zip(*table.pop("about"), strict=True)
        pretrained = table["sport"].map(PRETRAINED_FOR).fillna(STAND_IN)
        table = table.join(Provenance.of(config.model_dir).flags(table, cohort, pretrained))
        groups = {"test": table}
        if table["athlete_in_training"].nunique() == 2:
            for was_seen, own in table.groupby("athlete_in_training"):
                groups["seen_athletes" if was_seen else "unseen_athletes"] = own
        metrics, lines = named[-1], [f"Scores of {config.model_dir or 'the pretrained models'}:"]
        for name, own in groups.items():
            low, high = self.interval([own], own["athlete"], config.seed)
            metrics[name] = row = self.summarise(own)
            row |= {"n_athletes": own["athlete"].nunique(), "mae_low": low, "mae_high": high}
            title = "all" if own is table else name.replace("_", " ")
            lines.append(f"  {title:<20} {_line(row)}, 90% interval covers {row['coverage_90']:.0%}")
        if 1 < len(each := table.groupby("athlete")["mae"].median()) < MIN_FOR_INTERVAL:
            lines.append(f"Each person's median MAE: {', '.join(f'{k} {v:.2f}' for k, v in each.items())}.")
        if unseen := sorted(set(table["sport"][table["unseen_sport"]])):
            lines.append(f"The model never saw these sports: {', '.join(unseen)}.")
        metrics |= {"epochs": 0, "train_s": 0.0, "inference_ms": 1000 * np.mean(seconds)}
        medians = {f"{name}_median": (name, "median") for name in ("mae", "spearman")}
        tables = table, by_athlete(table, n_workouts=("mae", "size"), **medians), left_out_table(failures)
        others = {"traces": pd.concat(shown(traces))}
        return EvaluateResult(self.name, metrics, *tables, lines, others, predictions=predictions)

    def predict(self, config: PredictConfig, cohort: Cohort, out: Path | None) -> tuple[Any, str]:
        if config.plan is not None:
            forecast = _plan(config, cohort)
            if out is None:
                return forecast, ""
            from hrlab.reports.plan import write_report

            write_csv(out / "planned.csv", forecast.to_frame(), 3)
            write_csv(out / "planned_steps.csv", forecast.steps(), 3)
            return forecast, write_report(out / "planned.png", forecast)
        found = list(_Visit(config).all(partial(_predict, out), cohort, failures := [*cohort.failures]))
        if not found:
            raise HrlabError(f"the transforms left out every workout ({failures[-1].error})")
        items = {row["workout_id"]: prediction for row, prediction in found}
        done = Cohort([e for e in cohort.entries if e.workout_id in items], failures, cohort.settings)
        if out is None:
            return Predictions(done, items), ""
        table = pd.DataFrame([*(row for row, _ in found), *map(vars, failures)], columns=PREDICTED_COLUMNS)
        write_csv(out / "predicted.csv", table.astype({"n_history": "Int64"}))
        summary = f"Predicted {quantity(len(done), 'workout')}; {len(failures)} left out (predicted.csv)"
        again = _OnDemand(lambda: self.predict(config, cohort, None)[0]._items)
        return Predictions(done, again), f"{summary}: {out / 'predictions'}"

    def rank_by(self, metric: str) -> None:
        name, _, average = metric.partition("_")
        if name not in TITLES or (average := average or "median") not in ("median", "mean"):
            raise HrlabError(
                f"metric cannot be {metric!r}; choose from {', '.join(TITLES)}, or add _mean to one"
            )
        self.metric, self.headline, self.title = (
            name,
            f"{name}_{average}",
            f"{average.title()} {TITLES[name]}",
        )
        if name == "spearman":
            self.lower_is_better, self.decimals = False, 3

    def grouped(self, scores: pd.DataFrame, by: str) -> pd.DataFrame | None:
        from hrlab.prediction.scoring import by_intensity

        if by == "intensity":
            return by_intensity(scores)
        if by == "history" and "n_earlier" in scores:
            earlier = scores.groupby(self.key)["n_earlier"].transform("max")
            return scores.assign(
                group=pd.cut(earlier, [-1, *HISTORY_GROUPS.values()], labels=[*HISTORY_GROUPS])
            )
        return None

    def calibration(self, scores: pd.DataFrame) -> pd.DataFrame:
        from hrlab.prediction.scoring import calibration_curves

        return calibration_curves(scores)

    def average(self, values: np.ndarray, axis: int = 0) -> Any:
        return (np.nanmedian if self.headline.endswith("median") else np.nanmean)(values, axis)

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        from hrlab.prediction.scoring import summarise

        return summarise(scores)

    def interval(self, seeds: Sequence[pd.DataFrame], clusters: Any, seed: int) -> tuple[float, float]:
        """What a correlation lacks to 1 is treated as an error."""
        if self.metric != "spearman":
            return super().interval(seeds, clusters, seed)
        low, high = super().interval([1 - scores[["spearman"]] for scores in seeds], clusters, seed)
        return 1 - high, 1 - low

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        return scores.set_index(["athlete", self.key])[[*dict.fromkeys([self.metric, "spearman"])]]

    def evaluation_sections(self, result: EvaluateResult) -> Sections:
        from hrlab.reports.models import overlay, worst_workouts

        test = result.metrics["test"]
        figures = {"median MAE, bpm": _mae(test), "median Spearman": f"{test['spearman_median']:.3f}"}
        figures["covered by the 90% interval"] = f"{test['coverage_90']:.1%}"
        sections = {"": [ABOUT, figures | {"workouts": test["n_workouts"]}]}
        drawn = overlay(result.other_tables["traces"].assign(model="expected"))
        return sections | worst_workouts(result.per_workout, self.metric) | {"Some predictions": [drawn]}

    def comparison_sections(self, comparison: Any) -> Sections:
        from hrlab.reports.models import heart_rate_details

        return heart_rate_details(comparison)
