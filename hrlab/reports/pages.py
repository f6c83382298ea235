"""The pages that go with a finished job."""

from typing import Any

from hrlab.outputs.resume import Progress, stamp
from hrlab.parallel import by_athlete, in_processes
from hrlab.pipeline.processing import Finished
from hrlab.reports import fitness
from hrlab.workouts import Cohort


def is_simulated(finished: Finished) -> bool:
    """Whether the job worked on hrlab's own simulated workouts."""
    return any(entry.meta.get("simulated") for entry in finished.source.entries)


def write_fitness_report(finished: Finished, name: str = "report.html", workers: int = 0) -> None:
    """A page for each athlete, and a list of them. A lone athlete's page is the report itself.

    A page is drawn again only if its athlete's rows have changed.
    """
    out, table, settings = finished.out, finished.tables.fitness, finished.pipeline.fitness
    assert isinstance(finished.source, Cohort)
    athletes, simulated = by_athlete(finished.source), is_simulated(finished)
    pages = fitness.page_names(own.entries[0].athlete for own in athletes)
    if is_alone := len(pages) == 1:
        pages = dict.fromkeys(pages, name)
    back, progress = "" if is_alone else f"../{name}", Progress(out, "fitness_pages")
    progress.keep_only(pages)
    calls: list[tuple[Any, ...]] = []
    for own in athletes:
        page, rows = (
            pages[own.entries[0].athlete],
            table[table["workout_id"].isin([e.workout_id for e in own.entries])],
        )
        key = stamp(page, rows.to_csv(index=False), settings, simulated, back)
        if is_alone or not progress.is_done(own.entries[0].athlete, key):
            calls.append((_draw_page, progress, own, key, page, rows, settings, simulated, back))
    list(in_processes(calls, table["duration_s"].sum() / 3600, workers))
    if not is_alone:
        fitness.write_index(out / name, table, pages, simulated, settings)


def _draw_page(progress: Progress, own: Cohort, key: str, page: str, *content: Any) -> None:
    fitness.write_athlete_page(progress.out / page, *content)
    progress.save(
        own.entries[0].athlete, key, {"files": [page] if page.startswith(fitness.PAGES + "/") else []}
    )
