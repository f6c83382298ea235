"""The fitness report: a page for each athlete, and a list of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from hrlab.fitness import FitnessSettings
from hrlab.fitness.tracking import HRR60, zone_columns
from hrlab.fitness.trend import change_of
from hrlab.outputs import safe_name
from hrlab.outputs.resume import Progress, stamp
from hrlab.parallel import in_processes
from hrlab.pipeline.processing import Finished
from hrlab.recovery.interval import counted
from hrlab.reports.page import write_page
from hrlab.reports.trends import (
    EffortUnit,
    day_text,
    plot_drift_and_recovery,
    plot_load,
    plot_response,
)

PAGES = "fitness"
NOTABLE_FINDING_SHARE = 0.1  # of a workout, for the sensor to be named beside an unusual day
ASSUMED = {"resting_hr": "resting", "max_hr": "maximum"}


@dataclass
class SportTrend:
    """An athlete's measured workouts of one sport and effort channel."""

    rows: pd.DataFrame
    settings: FitnessSettings

    def __post_init__(self) -> None:
        self.trend, first = self.rows.dropna(subset="hr_trend"), self.rows.iloc[0]
        self.sport, self.unit = first["sport"], EffortUnit.of(first["sport"], first["effort_channel"])
        self.fixed_effort, self.fixed_hr = self.unit.text(first["reference_effort"]), first["reference_hr"]
        self.is_rough = self.sport == "cycling" and self.unit.name == "speed"
        self.title = self.sport.replace("_", " ").capitalize() + (" without power" if self.is_rough else "")

    def change(self) -> str:
        """What can be said of the change up to the latest workout."""
        if self.trend.empty:
            return "too few dated workouts for a trend"
        change = change_of(self.rows, self.settings)
        if change is None:
            return "too few workouts close together to tell a change"
        if not change.is_clear:
            return f"no clear change since {day_text(change.since)}"
        way = "lower" if change.bpm < 0 else "higher"
        return (
            f"{abs(change.bpm):.0f} bpm {way} at the same {self.unit.name} than on {day_text(change.since)}"
        )

    def latest(self) -> dict[str, str]:
        """The two headline figures, by their labels."""
        at_effort, at_hr = f"at {self.fixed_effort}", f"at {self.fixed_hr:.0f} bpm"
        if self.trend.empty:
            hr, effort = self.rows[["hr_at_effort", "effort_at_hr"]].median()
            return {at_effort: f"{hr:.0f} bpm", at_hr: self.unit.text(effort)}
        last = self.trend.iloc[-1]
        low, high = (self.unit.number(last[f"effort_trend_{end}"]) for end in ("low", "high"))
        hr_range = f"{last['hr_trend_low']:.0f} to {last['hr_trend_high']:.0f} bpm"
        return {
            f"{at_effort}, probably {hr_range}": f"{last['hr_trend']:.0f} bpm",
            f"{at_hr}, probably {low} to {high}": self.unit.text(last["effort_trend"]),
        }


def _series(rows: pd.DataFrame, settings: FitnessSettings) -> list[SportTrend]:
    """The one with the most workouts first."""
    groups = rows.dropna(subset="hr_at_effort").groupby(["sport", "effort_channel"])
    return sorted((SportTrend(own, settings) for _, own in groups), key=lambda series: -len(series.rows))


def _unusual_days(rows: pd.DataFrame) -> pd.DataFrame:
    def circumstances(row: Any) -> Iterator[str]:
        if row.finding_s >= NOTABLE_FINDING_SHARE * row.duration_s:
            yield f"the sensor was in doubt for {row.finding_s / row.duration_s:.0%} of it"
        if pd.notna(row.temperature_c):
            yield f"{row.temperature_c:.0f} °C"

    return pd.DataFrame(
        {
            "day": day_text(row.start),
            "heart rate": f"{abs(row.deviation_bpm):.0f} bpm {'above' if row.unusual == 'high' else 'below'} expected",
            "workout": f"{row.sport}, {row.duration_s / 60:.0f} min at "
            + EffortUnit.of(row.sport, row.effort_channel).text(row.mean_effort),
            "circumstances": ", ".join(circumstances(row)),
            "file": row.file,
        }
        for row in rows[rows["unusual"].notna()].iloc[::-1].itertuples()
    )


def _zones(rows: pd.DataFrame, settings: FitnessSettings) -> list[dict[str, Any]]:
    """The bpm are those of the latest maximum heart rate."""
    hours, hours_raw = (rows[zone_columns(settings, suffix)].sum() / 3600 for suffix in ("", "_raw"))
    bounds = [0, *np.ceil(np.round(rows["max_hr"].iloc[-1] * np.array(settings.zone_shares), 6)), 0]
    spans = [
        f"under {high:.0f}" if not low else f"{low:.0f} to {high - 1:.0f}" if high else f"{low:.0f} and over"
        for low, high in pairwise(bounds)
    ]
    return [
        {"bpm": span, "hours": repaired, "hours_raw": raw, "percent": 100 * repaired / hours.sum()}
        for span, repaired, raw in zip(spans, hours, hours_raw, strict=True)
    ]


def _load(rows: pd.DataFrame, settings: FitnessSettings) -> dict[str, Any] | None:

    if rows["trimp"].isna().all():
        return None
    dated, last = rows.dropna(subset="start"), rows.iloc[-1]
    return {
        "charts": plot_load(rows, settings),
        "latest": dated.iloc[-1] if len(dated) else None,
        "total": rows["trimp"].sum(),
        "total_raw": rows["trimp_raw"].sum(),
        "zones": _zones(rows, settings),
        "resting_hr": last["resting_hr"],
        "max_hr": last["max_hr"],
        "assumed": [word for name, word in ASSUMED.items() if name in str(last["assumed"])],
    }


def write_athlete_page(
    path: Path, table: pd.DataFrame, settings: FitnessSettings, simulated: bool = False, back: str = ""
) -> None:
    """`table` is one athlete's rows of fitness.csv, and `back` a link to the list of athletes."""

    rows = counted(table[table["error"].isna()])
    measures = ["drift_bpm_per_h", *HRR60]
    by_sport = [(sport, own) for sport, own in rows.groupby("sport") if own[measures].notna().any(axis=None)]
    reasons = table["error"].fillna(table["notes"]).where(table["excluded"].isna()).fillna("")
    write_page(
        path,
        "fitness_athlete.html",
        athlete=table["athlete"].iloc[0],
        n_workouts=len(rows),
        hours=rows["duration_s"].sum() / 3600,
        days=[day_text(start) for start in rows["start"].dropna().agg(["min", "max"]).dropna()],
        n_undated=rows["start"].isna().sum(),
        series=[(one, plot_response(one.rows, one.unit)) for one in _series(rows, settings)],
        has_trend=rows["hr_trend"].notna().any(),
        unusual=_unusual_days(rows),
        load=_load(rows, settings),
        drift_and_recovery={sport: plot_drift_and_recovery(own) for sport, own in by_sport},
        unmeasured=table.assign(reason=reasons).loc[reasons != "", ["file", "reason"]],
        excluded=table.assign(reason=table["excluded"]).dropna(subset="reason")[["file", "reason"]],
        simulated=simulated,
        back=back,
    )


def page_names(athletes: Iterable[str]) -> dict[str, str]:
    """Each athlete's page, below the output folder. The names differ in any letter case."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for athlete in dict.fromkeys(athletes):
        name = safe_name(athlete)
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names[athlete] = f"{PAGES}/{name}.html"
    return names


def is_simulated(finished: Finished) -> bool:
    """Whether the job worked on hrlab's own simulated workouts."""
    return any(entry.meta.get("simulated") for entry in finished.source.entries)


def write_fitness_report(finished: Finished, name: str = "report.html", workers: int = 0) -> None:
    """A page for each athlete, and a list of them. A lone athlete's page is the report itself.

    A page is drawn again only if its athlete's rows have changed.
    """
    out, table, settings = finished.out, finished.tables.fitness, finished.pipeline.fitness
    assert settings
    athlete_of = {entry.workout_id: entry.athlete for entry in finished.source.entries}
    athletes = dict(list(table.groupby(table["workout_id"].map(athlete_of), sort=False)))
    pages, simulated = page_names(athletes), is_simulated(finished)
    progress = Progress(out, "fitness_pages")
    progress.keep_only(pages if len(pages) > 1 else ())
    if len(pages) == 1:
        write_athlete_page(out / name, next(iter(athletes.values())), settings, simulated)
        return
    calls = []
    for athlete, rows in athletes.items():
        key = stamp(pages[athlete], rows.to_csv(index=False), settings, simulated, name)
        if not progress.is_done(athlete, key):
            calls.append(
                (_draw, progress, athlete, key, pages[athlete], rows, settings, simulated, f"../{name}")
            )
    list(in_processes(calls, table["duration_s"].sum() / 3600, workers))
    listed = [
        {
            "name": athlete,
            "link": quote(pages[athlete]),
            "series": _series(rows, settings),
            "chronic_load": next(iter(counted(rows)["chronic_load"].dropna().iloc[::-1]), None),
        }
        for athlete, rows in athletes.items()
    ]
    failed = table.loc[table["error"].notna(), ["file", "error"]]
    write_page(out / name, "fitness.html", athletes=listed, failed=failed, simulated=simulated)


def _draw(progress: Progress, athlete: str, key: str, page: str, *content: Any) -> None:
    write_athlete_page(progress.out / page, *content)
    progress.save(athlete, key, {"files": [page]})
