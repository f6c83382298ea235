"""The timings of docs/results.md, in Chromium: python experiments/review_speed.py OUT_DIR [DECIDED_WORKOUTS]

OUT_DIR is the folder of `hrlab run`. Decisions go to a temporary store, which starts with one on each of the
first DECIDED_WORKOUTS in the queue.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

import numpy as np
from playwright.sync_api import Page, sync_playwright

from hrlab import open_run

N_WORKOUTS, N_LOADS = 40, 3
OFF_THE_NETWORK = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Runs in the page, and gives the seconds from `act` until the result has been painted.
TIMED = """async (argument) => {
  const workout = document.getElementById("workout"), start = performance.now();
  const done = new Promise((resolve) => new MutationObserver(() => workout.ariaBusy === "false" && resolve())
    .observe(workout, { attributeFilter: ["aria-busy"] }));
  %s;
  await done;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return (performance.now() - start) / 1000;
}"""


def report(name: str, seconds: list[float]) -> None:
    print(f"{name}: median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s, of {len(seconds)}")


def shown_after(page: Page, selector: str) -> float:
    """Seconds since the page was asked for."""
    script = "selector => document.querySelector(selector) && performance.now() / 1000"
    return page.wait_for_function(script, arg=selector).json_value()


def measure(address: str, workout_ids: list[str]) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFF_THE_NETWORK)
        queues, charts = [], []
        for _ in range(N_LOADS):
            page = browser.new_page(viewport={"width": 1440, "height": 900})  # with an empty cache
            page.goto(address, wait_until="commit")
            queues.append(shown_after(page, "#rows a"))
            charts.append(shown_after(page, "#workout[aria-busy=false]"))
        opening, deciding = [], []
        for workout_id in workout_ids:
            opening.append(page.evaluate(TIMED % "location.hash = argument", quote(workout_id)))
            if page.locator("#current button").count():
                deciding.append(page.evaluate(TIMED % 'document.querySelector("#current button").click()'))
    report("The queue", queues)
    report("The queue and its first chart", charts)
    report("A workout", opening)
    report("A decision", deciding)


def main(out: str, n_decided: str = "100") -> None:
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder, "store.sqlite")
        run = open_run(out, db)
        queue = run.queue()["workout_id"].tolist()
        for workout_id in queue[: int(n_decided)]:
            run.workout(workout_id).keep()
        first = (
            run.queue().query("status == 'open'")["workout_id"].head(1).tolist()
        )  # the page opens it by itself
        others = [name for name in queue if name not in first]
        longest = max(others, key=lambda name: run.listing.entries[name].elapsed_s)
        drawn = np.random.default_rng(0).permutation([name for name in others if name != longest])[
            : N_WORKOUTS - 1
        ]
        print(
            f"{len(queue)} workouts; the longest lasts {run.listing.entries[longest].elapsed_s / 3600:.1f} h"
        )
        words, start = ["hrlab", "serve", out, f"db={db}", "port=0", "open=false"], time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = next(line.strip() for line in server.stdout if line.startswith("http"))
                print(f"The server printed its address after {time.perf_counter() - start:.1f} s")
                measure(address, [*drawn, longest])
            finally:
                server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
