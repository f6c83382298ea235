"""Heart-rate models as a kind. Each workout is predicted from its effort and the athlete's earlier workouts.

Torch is imported only where a model is used, so a process that hands athletes to workers does without it.
"""

import time
import uuid
from collections import UserDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial, reduce
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hrlab.api.models import Prediction, Predictions
from hrlab.config import build, require_members, target_of
from hrlab.errors import HrlabError
from hrlab.kinds.provenance import Provenance, by_athlete, left_out_table
from hrlab.machine import available_cores
from hrlab.outputs import atomic, read_csv, write_csv
from hrlab.outputs.contents import HEART_RATE
from hrlab.parallel import for_each_athlete, recorded_hours
from hrlab.pipeline.evaluating import EvaluateConfig, ModelConfig, PredictConfig
from hrlab.pipeline.training import TrainConfig, without
from hrlab.statistics import with_interval
from hrlab.training.kinds import NAMES_SHOWN, EvaluateResult, ModelKind, Sections, TrainResult
from hrlab.training.model_folder import NETWORKS, locate, networks_of
from hrlab.wording import quantity
from hrlab.workouts import Cohort, Entry, Failure, Rejected, Workout
from hrlab.workouts.athletes import apply_athletes, read_athletes
from hrlab.workouts.splits import SPLITS
from hrlab.workouts.sports import normalise_sport

if TYPE_CHECKING:
    from hrlab.anomalies import Thresholds
    from hrlab.prediction import Predictor, Profile
    from hrlab.prediction.plans import PlanForecast
    from hrlab.prediction.train import Fitted
    from hrlab.training.fit import Fitter

TUNING_WORKOUTS = 60  # the most validation workouts that the thresholds are tuned on
WORKER_HOURS = 350.0  # predicting this much takes as long as a worker needs to load torch and numba
COMPILED_HOURS = 10.0  # of one athlete; numba is sure to pay for more, so no loop runs in Python first
PREDICTED_COLUMNS = ["file", "athlete", "workout_id", "channels", "n_history", "error", "notes"]
UNSEEN_SPORT = "no model was trained on the sport {!r}, so the interval is widened"
ABOUT = (
    "Each workout is predicted from its effort and the athlete's earlier workouts, and scored against heart rate "
    "as recorded, faults included."
)
Transform = Callable[[Workout], Workout]
Visitor = Callable[[Workout, "Profile"], Any]  # is given a workout, and its athlete's profile just before it


def _transforms(config: TrainConfig | ModelConfig, workers: int) -> tuple[list[Transform], int]:
    """The configured transforms in order, and `workers` if each process may have its own copy of them."""
    transforms = [build(node) for node in config.transforms.values() if node]
    is_stateless = all(getattr(each, "stateless", False) for each in transforms)
    return transforms, workers if is_stateless else 1


def _passing(cohort: Cohort, transforms: Sequence[Transform], failures: list[Failure]) -> Iterator[Workout]:
    """The workouts that pass through `transforms`. The others are added to `failures`."""
    for workout in cohort:
        try:
            yield reduce(lambda so_far, transform: transform(so_far), transforms, workout)
        except Rejected as reason:
            failures.append(Failure(workout.file, workout.athlete, str(reason), workout.workout_id))


def _scorable(predictor: "Predictor", workout: Workout) -> Workout:
    predictor.for_sport(workout.sport).model.require_usable(workout)
    return workout


@lru_cache(maxsize=1)
def _predictor(folder: Path | None, job: uuid.UUID) -> "Predictor":
    """Each process loads the folder once for each job."""
    from hrlab.prediction import load_predictor

    return load_predictor(folder)


def _visit_athlete(
    load: Callable[[], "Predictor"],
    networks: Mapping[str, type],
    transforms: list[Transform],
    visit: Visitor,
    is_scored: bool,
    own: Cohort,
) -> tuple[list[Any], list[Failure]]:
    from hrlab.prediction.models.states import Loop

    if recorded_hours([own]) > COMPILED_HOURS:
        Loop.compile_all()
    NETWORKS.update(networks)  # a worker has not imported the user's classes
    predictor, failures = load(), list[Failure]()
    if is_scored:  # a pretrained model's errors must not be credited to the one that is scored
        predictor = replace(predictor, falls_back=False)
        transforms = [*transforms, partial(_scorable, predictor)]
    return [visit(*pair) for pair in predictor.follow(_passing(own, transforms, failures))], failures


def _visit(
    config: ModelConfig, cohort: Cohort, visit: Visitor, is_scored: bool = False
) -> tuple[list[Any], list[Failure]]:
    """What `visit` makes of each workout, and all that was left out."""
    paying = min(available_cores(), int(recorded_hours([cohort]) / WORKER_HOURS))
    transforms, workers = _transforms(config, config.workers or max(1, paying))
    folder = locate(config.model_dir).absolute() if config.model_dir else None
    load = partial(_predictor, folder, uuid.uuid4())
    work = partial(_visit_athlete, load, networks_of(folder) if folder else {}, transforms, visit, is_scored)
    found, failures = zip(*for_each_athlete(cohort, work, "Predicting", workers), strict=True)
    return [*filter(None, chain(*found))], [*cohort.failures, *chain(*failures)]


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


def _mae(row: Mapping[str, Any]) -> str:
    return with_interval(row["mae_median"], row.get("mae_low", np.nan), row.get("mae_high", np.nan), ".2f")


def _line(row: Mapping[str, Any]) -> str:
    workouts = quantity(row["n_workouts"], "workout")
    return f"{workouts:>15}, median MAE {_mae(row)}, Spearman {row['spearman_median']:.3f}"


def _score(unscored: set[str], test_history: int | None, workout: Workout, profile: "Profile") -> Any:
    """The workout's row of per_workout.csv, and under "about" what the other outputs need."""
    from hrlab.prediction.scoring import score, trace
    from hrlab.prediction.signals import target_signal

    if workout.workout_id in unscored:
        return None
    model, example, started = profile.model, profile.example(workout), time.perf_counter()
    expected = profile.expect(workout, replace(example, history=example.history[:test_history]))
    seconds, measured = time.perf_counter() - started, target_signal(workout, model.settings.target)
    named = {"model": model.class_name(), "channels": model.settings.channels}
    return (
        {name: getattr(workout, name) for name in ("file", "workout_id", "athlete", "sport")}
        | {"elapsed_s": len(workout), "split": "test", **score(measured, expected.hr, expected.sd)}
        | {"n_history": expected.n_history, "unseen_sport": expected.unseen_sport}
        | {"about": (named, seconds, trace(workout.workout_id, measured, expected.hr))}
    )


def _predict(out: Path | None, workout: Workout, profile: "Profile") -> tuple[dict[str, Any], Any]:
    """The workout's row of predicted.csv, and its prediction unless that is written in `out`."""
    found = Prediction(workout, expected := profile.expect(workout), profile.model.settings.target)
    row = workout.identity() | {"channels": " ".join(expected.channels), "n_history": expected.n_history}
    row["notes"] = UNSEEN_SPORT.format(workout.sport) if expected.unseen_sport else ""
    if out is None:
        return row, found
    columns = found.columns(found.target)
    table = pa.table(
        {name: pa.array(x.astype(float).round(2), from_pandas=True) for name, x in columns.items()}
    )
    with atomic(out / "predictions" / f"{workout.workout_id}.csv") as temporary, temporary.open("wb") as file:
        file.write(
            f"{','.join(columns)}\n".encode()
        )  # Arrow is ten times as fast as pandas, but quotes a header
        pyarrow.csv.write_csv(
            table, file, pyarrow.csv.WriteOptions(include_header=False, batch_size=len(table))
        )
    return row, None


def _plan(config: PredictConfig, cohort: Cohort) -> "PlanForecast":
    """The forecast of `config.plan`, from the earlier workouts of the athlete whose plan it is."""
    from hrlab.prediction import load_predictor
    from hrlab.prediction.plans import likely_sport, read_plan

    steps, predictor = cast(str, config.plan), load_predictor(config.model_dir)
    sport = normalise_sport(config.sport or likely_sport(read_plan(steps)))
    stated = read_athletes(config.athletes, config.read) if config.athletes is not None else []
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
    earlier = _passing(own, _transforms(config, 1)[0], [])
    return predictor.plan(steps, earlier, sport=sport, athlete=athlete, **planned.meta)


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
    keys = ("transforms", "workers", "plan", "data.test_history", "data.split_file", "data.score")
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
    ) -> TrainResult:
        """With `start_from`, each sport's model is fine-tuned on that sport. `hrlab run` gives the last arguments.

        Args:
            first: Transforms to run before the configured ones.
            workers: Processes that prepare the workouts, if every configured transform is `stateless`.
            thresholds: Those of the threshold detector to store with the model. By default they are tuned.
        """
        from hrlab.anomalies import tune_thresholds
        from hrlab.prediction.module import HeartRateModel
        from hrlab.prediction.scoring import WorkoutData
        from hrlab.prediction.storage import class_for
        from hrlab.prediction.train import fine_tune_each, fit_model, write_results

        def data_for(own: Cohort, model: HeartRateModel) -> WorkoutData:
            configured, processes = _transforms(config, workers if fitter.is_main else 1)
            transforms = [*first, *configured]
            data = build(config.data, cohort=own, model=model, transforms=transforms, seed=config.seed)
            require_members(data, WorkoutData)
            data.workers = processes
            return data

        model = build({**config.model, "_target_": class_for(target_of(config.model, "model"), config.model)})
        if not isinstance(model, HeartRateModel):
            raise HrlabError("this is not a heart-rate model; for gestures, use experiment=gestures")
        if config.start_from:
            found = fine_tune_each(config.start_folder(), model, config.solver, cohort, data_for, fitter)
        else:
            found = [fit_model(model, data := data_for(cohort, model), fitter)], data.left_out, []
        if not fitter.is_main:
            return TrainResult(self.name, fitter.out)
        parts, left_out, untouched = found
        if thresholds is None and parts[0].trained.model.settings.target == "hr":
            thresholds = tune_thresholds(_validation_cases(cohort, parts), config.seed)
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
        rows, failures = _visit(config, without(listed, copies), visit, is_scored=True)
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
        if unseen := sorted(set(table["sport"][table["unseen_sport"]])):
            lines.append(f"The model never saw these sports: {', '.join(unseen)}.")
        metrics |= {"epochs": 0, "train_s": 0.0, "inference_ms": 1000 * np.mean(seconds)}
        medians = {f"{name}_median": (name, "median") for name in ("mae", "spearman")}
        tables = table, by_athlete(table, n_workouts=("mae", "size"), **medians), left_out_table(failures)
        return EvaluateResult(self.name, metrics, *tables, lines, {"traces": pd.concat(shown(traces))})

    def predict(self, config: PredictConfig, cohort: Cohort, out: Path | None) -> tuple[Any, str]:
        if config.plan is not None:
            forecast = _plan(config, cohort)
            if out is None:
                return forecast, ""
            from hrlab.reports.plan import write_report

            write_csv(out / "planned.csv", forecast.to_frame(), 3)
            write_csv(out / "planned_steps.csv", forecast.steps(), 3)
            return forecast, write_report(out / "planned.png", forecast)
        found, failures = _visit(config, cohort, partial(_predict, out))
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

    def average(self, values: np.ndarray, axis: int = 0) -> Any:
        return np.median(values, axis)

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        from hrlab.prediction.scoring import summarise

        return summarise(scores)

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        return scores.set_index(["athlete", self.key])[["mae", "spearman"]]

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
