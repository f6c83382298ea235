"""The pages that go with a finished job."""

from typing import Any

from hrlab.batch import in_processes
from hrlab.pipeline.tasks import Finished
from hrlab.reports import fitness


def is_simulated(finished: Finished) -> bool:
    """Whether the job worked on hrlab's own simulated workouts."""
    return any(entry.meta.get("simulated") for entry in finished.source.entries)


def write_fitness_report(finished: Finished, name: str = "report.html", workers: int = 0) -> None:
    """A page for each athlete, and a list of them. A lone athlete's page is the report itself."""
    out, table, settings = finished.out, finished.tables.fitness, finished.pipeline.fitness
    pages, simulated = fitness.page_names(e.athlete for e in finished.source.entries), is_simulated(finished)
    if is_alone := len(pages) == 1:
        pages = dict.fromkeys(pages, name)
    rows, back = (
        table[table["workout_id"].isin([e.workout_id for e in finished.source.entries])],
        f"../{name}",
    )
    calls: list[tuple[Any, ...]] = [
        (fitness.write_athlete_page, out / pages[athlete], own, settings, simulated, "" if is_alone else back)
        for athlete, own in rows.groupby("athlete", sort=False)
    ]
    for stale in set((out / fitness.PAGES).glob("*.html")) - {out / page for page in pages.values()}:
        stale.unlink()
    list(in_processes(calls, table["duration_s"].sum() / 3600, workers))
    if not is_alone:
        fitness.write_index(out / name, table, pages, simulated, settings)
