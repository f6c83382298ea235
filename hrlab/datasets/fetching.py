"""Put a data set's files in the cache, from their owners or from a mirror. Nothing else in hrlab downloads."""

import logging
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from hrlab.datasets.dataset import Dataset, ListedFile, load_dataset
from hrlab.errors import HrlabError
from hrlab.outputs import atomic
from hrlab.progress import track

TIMEOUT_S = 30  # without a byte from the server
ATTEMPTS = 3  # for a file whose connection is cut, or whose server is busy
BUSY = (429, 503)  # the answers of a server that asks for a pause
USUAL_PAUSE_S = 10  # where it names no time
LONGEST_PAUSE_S = 300  # the most that a user should sit through
log = logging.getLogger(__name__)


def fetch(name: str, mirror: str | Path | None = None, cache_dir: str | Path | None = None) -> Dataset:
    """Download what the cache lacks of a data set, and check every file against its SHA-256.

    Files that are already whole are kept, so a second call resumes one that was cut, and mends a damaged file.
    A file that differs is moved to a folder beside the data set's, and never deleted.

    Args:
        name: A name that `hrlab fetch` lists, or the path of your own YAML file.
        mirror: A folder or URL that holds each file under its SHA-256. With one, no other source is tried.
        cache_dir: The cache. The default is `$HRLAB_CACHE_DIR`, or else the user's cache folder.

    Example:
        `fetch("athlete_hr", mirror="/shared/mirror").folder`
    """
    dataset = load_dataset(name, cache_dir)
    if not dataset.files:
        dataset.verified_folder()  # which says how to get it
    elif not all(file.is_intact(dataset.folder) for file in dataset.files):
        _complete(dataset, _mirror_location(str(mirror)) if mirror else None)
    return dataset


def write_mirror(dataset: Dataset, mirror: Path) -> None:
    """Copy a fetched data set into the folder `mirror`, with each file under its SHA-256."""
    if not dataset.files:
        raise HrlabError(f"{dataset.name} has no list of files and checksums, so it cannot be mirrored")
    for file in dataset.files:
        _place(dataset.folder / file.file, mirror / file.sha256)


def _mirror_location(mirror: str) -> str:
    if re.match(r"https?://", mirror):
        return mirror.rstrip("/")
    path = url2pathname(urlsplit(mirror).path) if mirror.startswith("file://") else mirror
    if not (folder := Path(path).expanduser()).is_dir():
        raise HrlabError(f"mirror={mirror} is neither a folder nor an http or https address")
    return str(folder)


def _complete(dataset: Dataset, mirror: str | None) -> None:
    """Get every file that can be had. A file only enters the data set's folder once its checksum is right."""
    staging = dataset.folder.with_name(f".{dataset.folder.name}.partial")
    staging.parent.mkdir(parents=True, exist_ok=True)
    failures = []
    from filelock import FileLock  # every command imports this module, and few need it

    with FileLock(staging.with_suffix(".lock")):  # the jobs of a cluster may all fetch at once
        missing = [file for file in dataset.files if not file.is_intact(dataset.folder)]
        log.info("Fetching %d of the %d files of %s", len(missing), len(dataset.files), dataset.name)
        try:
            for file in track(missing, f"Fetching {dataset.name}"):
                source = f"{mirror}/{file.sha256}" if mirror else file.url
                if cause := _get(file, source, staging, dataset.folder):
                    failures.append(f"{file.file}: {source} {cause}")
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    if failures:
        raise HrlabError(
            f"{len(failures)} of {len(dataset.files)} files could not be fetched ({failures[0]}); "
            "the others are kept, so run the command again once the source is mended"
        )


def _place(source: Path, target: Path) -> None:
    """A copy has the user's usual permissions, where pooch's own file can only be read by its owner."""
    with atomic(target) as temporary:
        shutil.copyfile(source, temporary)


def _set_aside(file: ListedFile, folder: Path) -> None:
    """What stands in a file's place may be the user's own work."""
    if (path := folder / file.file).exists():
        kept = Path(tempfile.mkdtemp(prefix=f"{folder.name}.replaced-", dir=folder.parent)) / path.name
        path.rename(kept)
        log.warning("%s is not the data set's file, and was moved to %s", path, kept)


def _pause(source: str, retry_after: str | None, is_last: bool) -> None:
    """Wait for as long as a busy server asks, or end the fetch, since it would refuse the other files too."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    pause_s: float = USUAL_PAUSE_S
    with suppress(InvalidHeader):
        pause_s = Retry().parse_retry_after(retry_after or "")
    if is_last or pause_s > LONGEST_PAUSE_S:
        raise HrlabError(
            f"the server of {source} is busy; finished files are kept, so run the command again in {pause_s:.0f} s"
        )
    log.info("The server is busy, so the fetch waits for %.0f s.", pause_s)
    time.sleep(pause_s)


def _get(file: ListedFile, source: str, staging: Path, folder: Path) -> str | None:
    """Put one file in `folder`, or return what is wrong with it. A source that cannot be reached ends the fetch."""
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)  # it would print a line for each file
    http = pooch.HTTPDownloader(timeout=TIMEOUT_S)
    downloader = http if "://" in source else lambda path, target, _: shutil.copyfile(path, target)
    cut = requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with suppress(*cut):
                whole = pooch.retrieve(source, file.sha256, file.sha256, staging, downloader=downloader)
                _set_aside(file, folder)
                _place(Path(whole), folder / file.file)
                return None
        except requests.RequestException as error:
            if error.response is None:
                return f"cannot be requested: {error}"
            if error.response.status_code in BUSY:
                _pause(source, error.response.headers.get("Retry-After"), is_last=attempt == ATTEMPTS)
                continue
            return f"answers {error.response.status_code} {error.response.reason}"
        except FileNotFoundError:
            return "does not exist"
        except ValueError:
            return "has the wrong checksum"
    raise HrlabError(
        f"the connection for {source} failed {ATTEMPTS} times; finished files are kept, so run the command again "
        "to resume, or give mirror=DIR_OR_URL where there is no network"
    )
