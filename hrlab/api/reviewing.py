"""The functions of `review` and `serve`, and an output folder opened for review."""

import os
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hrlab.api.reading import job_for
from hrlab.config.own_code import import_plugins
from hrlab.errors import HrlabError
from hrlab.pipeline.jobs import Job, running
from hrlab.pipeline.reviewing.actions import Answer, carry_out
from hrlab.pipeline.reviewing.folder import OpenRun, Recordings, open_folder
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.pipeline.stores import default_store
from hrlab.review import Store


def open_run(out: str | Path, db: str | Path | None = None, recordings: Recordings = None) -> OpenRun:
    """The results of `run`, `clean`, `qc` or `hrr`, to look at and to decide on.

    Args:
        out: The command's output folder.
        db: A review store, in place of the one that the command used.
        recordings: The path or the paths where the recordings are now, if they have moved.

    Example:
        >>> run = hrlab.open_run("results")
        >>> run.workout(run.queue()["workout_id"][0]).reject(1, "a real sprint")
    """
    return open_folder(out, db, recordings)


def decide(action: "str | Job[Any]" = "pending", folder: str | Path | None = None, **keys: Any) -> Answer:
    """Make or list decisions as `hrlab review` does. The result has its `lines`, and its `tables` by name.

    Args:
        action: One of the command's actions.
        folder: The output folder of `run`, `clean`, `qc` or `hrr`. Without it, only the store is used.
        **keys: The command's keys. With `out`, the tables are written there too, and `download` needs it.

    Example:
        >>> hrlab.decide("reject", "results", session="ride", finding=2, reason="a real sprint")
    """
    with running(job := job_for("review", [action, folder] if folder else action, keys)) as out:
        return carry_out(job.config, out)


def serve(folder: "str | os.PathLike[str] | Job[Any] | None" = None, **keys: Any) -> None:
    """Print the review page's address and serve it until Ctrl-C, as `hrlab serve` does.

    Args:
        folder: The output folder of `run`, `clean`, `qc` or `hrr`. Without it, files are dropped on the page.
        **keys: The command's keys, such as `port` and `open`.
    """
    from hrlab import server  # imports FastAPI

    config = job_for("serve", folder, keys).config
    import_plugins(config.plugins)
    if len(config.paths) > 1:
        raise HrlabError("give one output folder, or none to drop files on the page")
    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="hrlab-page-") as own:
        source = config.paths and open_run(config.paths[0], config.db, config.recordings)
        source = source or Uploads(Path(own), Store(config.db or default_store()), config.max_upload_mb)
        server.serve(source, config.port, config.open)
