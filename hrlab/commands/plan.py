"""`hrlab predict plan=FILE`: the heart rate to expect of a planned workout."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from hrlab.commands.heart_rate import transformed
from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.prediction import Predictor, load_predictor
from hrlab.prediction.plans import likely_sport, read_plan
from hrlab.reports.plan import basis, plot_plan
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.athletes import apply_athletes, read_athletes
from hrlab.workouts.sports import normalise_sport

if TYPE_CHECKING:
    from hrlab.commands.predict import Config


def _history(config: "Config", predictor: Predictor) -> tuple[Cohort, str | None]:
    """The earlier workouts of the athlete whose plan it is, and their name."""
    cohort = config.cohort() if config.paths else Cohort([])
    if config.paths:
        cohort.require_workouts()
    at_hand = {entry.athlete for entry in cohort.entries}
    others = {name for name, _ in predictor.trained.histories} if predictor.trained else set()
    others |= (
        {row.athlete for row in read_athletes(config.athletes, config.read)} if config.athletes else set()
    )
    names = sorted(at_hand or others)
    if (config.athlete not in at_hand | others) if config.athlete else len(names) > 1:
        known = (
            f"the athletes are {', '.join(names[:8])}{', ...' * (len(names) > 8)}"
            if names
            else "none is known"
        )
        raise HrlabError(f"athlete= has to say whose plan it is; {known}")
    athlete = config.athlete or next(iter(names), None)
    return cohort.select(entry for entry in cohort.entries if entry.athlete == athlete), athlete


def predict(config: "Config", out: Path) -> None:
    plan = str(config.plan)
    sport = normalise_sport(config.sport or likely_sport(read_plan(plan)))
    predictor = load_predictor(config.model_dir)
    cohort, athlete = _history(config, predictor)
    planned = Workout(athlete=athlete or "", sport=sport, channels={}, paused=np.zeros(1, bool))
    if config.athletes:  # it is applied to anything that has an athlete, a sport and `meta`
        apply_athletes(Cohort([cast(Entry, planned)]), read_athletes(config.athletes, config.read))
    earlier = transformed(cohort.select(e for e in cohort.entries if e.sport == sport), config.transforms, [])
    forecast = predictor.plan(plan, earlier, sport=sport, athlete=athlete, **planned.meta)
    write_csv(out / "planned.csv", forecast.to_frame(), 3)
    write_csv(out / "planned_steps.csv", forecast.steps(), 3)
    with atomic(out / "planned.png") as temporary:
        plot_plan(forecast).savefig(temporary, format="png", dpi=100)
    hr = forecast.expectation.hr
    print(f"Planned {len(hr) / 60:.0f} minutes: {basis(forecast)}")
    print(
        f"Expected heart rate averages {hr.mean():.0f} bpm and peaks at {hr.max():.0f}: {out / 'planned.png'}"
    )
