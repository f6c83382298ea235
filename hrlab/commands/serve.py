"""`hrlab serve`: the review page.

Give the output folder of run, clean, qc or hrr to go through what needs a look, or give none and drop files on
the page. It listens on 127.0.0.1 only, and needs the token in the address that it prints.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import CommandConfig
from hrlab.pipeline.reviewing.folder import open_run
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.pipeline.stores import default_store
from hrlab.review import Store


@dataclass
class Config(CommandConfig):
    """The keys of `hrlab serve`."""

    port: int | None = None  # the port to listen on; 0: any free one; null: 8765 if it is free
    open: bool = True  # start a browser, where there is a screen
    db: str | None = None  # the review store; null: that of OUT_DIR, or else $HRLAB_DB or hrlab.sqlite
    recordings: Any = None  # the PATH, or [PATH,...], where OUT_DIR's recordings are now, if they have moved
    max_upload_mb: float = 64.0  # the largest file that can be dropped on the page


def main(config: Config, out: Path) -> None:
    """Serve the review page until the user stops it."""
    if len(config.paths) > 1:
        raise HrlabError("give one output folder, or none to drop files on the page")
    from hrlab.server import serve  # imports FastAPI

    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="hrlab-page-") as folder:
        if config.paths:
            serve(open_run(config.paths[0], config.db, config.recordings), config.port, config.open)
        else:
            store = Store(config.db or default_store())
            serve(Uploads(Path(folder), store, config.max_upload_mb), config.port, config.open)
