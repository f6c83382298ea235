"""A planned workout: steps of a duration at a power or a pace, and the heart rate to expect of them."""

import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.prediction.profile import Profile
from hrlab.prediction.signals import PLAUSIBLE
from hrlab.workouts import Cohort, Expectation, Workout
from hrlab.workouts.channels import factor
from hrlab.workouts.model_inputs import require_inputs
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Document, Source, describe
from hrlab.workouts.workout import expected_columns

Steps: TypeAlias = str | Path | pd.DataFrame | Iterable[Mapping[str, Any]]
# Each column's quantity, and its unit where neither header nor cell gives one. None: it has to be given.
COLUMNS = {
    "duration": ("time", None),
    "power": ("power", "W"),
    "pace": ("pace", None),
    "speed": ("speed", None),
    "gradient": ("gradient", "%"),
    "cadence": ("cadence", "rpm"),
}
EXAMPLE_UNIT = {"duration": "min", "pace": "min/km", "speed": "km/h"}
HEADER = re.compile(r"([a-z]+)[ _]*[(\[]?(.*?)[)\]]?")
CELL = re.compile(r"(-?[\d.,]+(?::[0-5]\d){0,2}) *(.*)")
MAX_PLAN_S = 86400
MAX_RUN_MPS = 6.5  # a plan in speed alone is a run, unless a step is faster than this


def _value(column: str, cell: str, unit: str) -> float:
    """A cell such as `250`, `90 s`, `4:30` or `4:30 /km`, in hrlab's units. A pace becomes a speed."""
    if not cell:
        return np.nan
    quantity, usual = COLUMNS[column]
    match = CELL.fullmatch(cell)
    if not match or match[1].count(".") + match[1].count(",") > 1 or not any(map(str.isdigit, match[1][:2])):
        raise HrlabError(f"{column} {cell!r} is not a number")
    parts, unit = [float(part) for part in match[1].replace(",", ".").split(":")], match[2] or unit
    number = sum(part / 60**place for place, part in enumerate(parts))
    if column == "duration" and len(parts) > 1 and (len(parts) == 3 or factor("time", unit) != 3600):
        unit = "h" if len(parts) == 3 else "min"
    if number == 0:
        return 0.0  # a rest, in any unit
    if (scale := factor(quantity, unit or usual or "")) is None:
        example = EXAMPLE_UNIT.get(column, usual)
        raise HrlabError(
            f"{column} {cell!r} has no known unit; add one to it or to the header, such as ({example})"
        )
    return 1 / (number * scale) if column == "pace" else number * scale


def _step(row: Mapping[Any, Any]) -> dict[str, Any]:
    step: dict[str, Any] = {"repeat": 1}
    for label, cell in row.items():
        text = "" if pd.isna(cell) else str(cell).strip()
        header = HEADER.fullmatch(str(label).strip().lower())
        column, unit = header.groups() if header else ("", "")
        if column in COLUMNS:
            name = {"duration": "duration_s", "pace": "speed"}.get(column, column)
            if np.isfinite(value := _value(column, text, unit)):
                low, high = PLAUSIBLE.get(name, (0.5, MAX_PLAN_S))
                if not low <= value <= high:
                    raise HrlabError(f"{column} {text!r} is not plausible; check its unit")
                step[name] = value
        elif column == "repeat" and text:
            if not re.fullmatch(r"[1-9]\d{0,2}(\.0)?", text):
                raise HrlabError(f"repeat {text!r} is not a whole number from 1 to 999")
            step["repeat"] = int(float(text))
        elif column not in ("repeat", "name", "note", "notes", "step") and text:
            raise HrlabError(f"the column {label!r} is none of {', '.join(COLUMNS)}, repeat and name")
    if "duration_s" not in step or not step.keys() & {"power", "speed"}:
        raise HrlabError("it needs a duration, and a power, a pace or a speed; write 0 for a rest")
    return step | {"duration_s": max(1, round(step["duration_s"]))}


def _rows(steps: Steps) -> list[Mapping[Any, Any]]:
    if isinstance(steps, str | Path):
        text = Document(Source(Path(steps).expanduser()), ReadSettings()).text().strip()
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        table = pd.read_csv(io.StringIO(text), sep=delimiter, dtype=str, keep_default_na=False)
        if not isinstance(table.index, pd.RangeIndex):
            raise HrlabError("a row has more cells than the header; quote decimal commas")
        steps = table[(table != "").any(axis=1)]
    return list(steps.to_dict("records") if isinstance(steps, pd.DataFrame) else steps)


def read_plan(steps: Steps) -> pd.DataFrame:
    """A row a step, with repeats written out: duration_s, and channels in hrlab's units.

    Neighbouring rows with the same `repeat` are repeated together.
    """
    where = f"the plan {steps}" if isinstance(steps, str | Path) else "the plan"
    try:
        rows = _rows(steps)
    except (HrlabError, *UNREADABLE, ValueError) as error:
        raise HrlabError(f"{where} cannot be read: {describe(error)}") from error
    parsed = []
    for number, row in enumerate(rows, 1):
        try:
            parsed.append(_step(row))
        except HrlabError as error:
            raise HrlabError(f"{where}, step {number}: {error}") from error
    if not parsed:
        raise HrlabError(f"{where} has no steps")
    blocks = groupby(parsed, lambda step: step["repeat"])
    plan = pd.DataFrame([step for count, block in blocks for step in list(block) * count]).drop(
        columns="repeat"
    )
    if "gradient" in plan or "speed" in plan:
        plan["gradient"] = plan["gradient"].fillna(0.0) if "gradient" in plan else 0.0
    if partial := [name for name in plan if plan[name].isna().any()]:
        raise HrlabError(f"{where} gives {partial[0]} for only some steps; give it for all or for none")
    if not plan.filter(["power", "speed"]).to_numpy().any():
        raise HrlabError(f"{where} is all rest; give a step some power or pace")
    if plan["duration_s"].sum() > MAX_PLAN_S:
        raise HrlabError(f"{where} lasts over a day; check the unit of its durations")
    return plan


def likely_sport(plan: pd.DataFrame) -> str:
    """Running for a speed that a runner can hold, and otherwise cycling."""
    return "running" if "speed" in plan and plan["speed"].max() <= MAX_RUN_MPS else "cycling"


@dataclass(frozen=True)
class PlanForecast:
    """The heart rate to expect of a plan."""

    plan: pd.DataFrame
    workout: Workout  # the plan at 1 Hz
    expectation: Expectation

    @classmethod
    def of(cls, plan: pd.DataFrame, profile: Profile, upcoming: Workout) -> "PlanForecast":
        """The forecast of `plan` for the athlete, sport and start of `upcoming`."""
        seconds = plan["duration_s"].to_numpy()
        channels = {
            name: plan[name].to_numpy(np.float32).repeat(seconds) for name in plan if name != "duration_s"
        }
        workout = replace(upcoming, channels=channels, paused=np.zeros(seconds.sum(), bool))
        workout = profile.model.own_inputs.completed(workout, profile.model.settings.target)
        require_inputs(profile.model.lacking(workout), Cohort([]))
        expectation = profile.expect(workout)
        if profile.model.settings.target != "hr" or not expectation.channels:
            raise HrlabError(
                f"the model does not predict heart rate from {' or '.join(channels)}; use another"
            )
        return cls(plan, workout, expectation)

    def to_frame(self) -> pd.DataFrame:
        """A row a second: secs, step, the planned channels, hr_expected, and the 90% interval hr_low, hr_high."""
        step = np.arange(1, len(self.plan) + 1).repeat(self.plan["duration_s"])
        columns = {"secs": np.arange(len(step)), "step": step, **self.workout.channels}
        return pd.DataFrame(columns | expected_columns(self.expectation))

    def steps(self) -> pd.DataFrame:
        """A row a step: the plan, the mean heart rate, and that at its end with its interval."""
        by_step = self.to_frame().groupby("step")
        summary = by_step.agg(
            hr_mean=("hr_expected", "mean"),
            hr_end=("hr_expected", "last"),
            hr_end_low=("hr_low", "last"),
            hr_end_high=("hr_high", "last"),
        )
        start = by_step["secs"].first().rename("start_s")
        return pd.concat([start, self.plan.set_axis(summary.index), summary], axis=1).reset_index()
