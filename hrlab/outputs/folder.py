"""One command's hold on its output folder.

A command replaces or deletes only what hrlab wrote, and is refused before it starts where it would have to do more.
The earlier results are linked into `.hrlab/earlier` while it runs, and are put back if it fails.
"""

import filecmp
import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from filelock import FileLock, Timeout

from hrlab.errors import HrlabError
from hrlab.outputs import contents
from hrlab.outputs.contents import LIST, MODEL, PREVIOUS_MODEL, RESUMED, STAGE_COMMANDS, matching
from hrlab.outputs.formats import write_stored
from hrlab.outputs.record import CONFIG, FACTS, OWN, Record

EARLIER = f"{OWN}/earlier"
# These keep what they finished before, or add to it. Any other command's earlier files go once it has succeeded.
KEEPING_EARLIER_FILES = {"run", "clean", "qc", "hrr", "fitness", "review", "sweep"}
log = logging.getLogger(__name__)


def _link(source: Path, target: Path) -> None:
    """hrlab replaces a file and never writes into it, so a second link keeps the earlier content."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:  # exFAT and some network drives have no hard links
        shutil.copy2(source, target)


def remove(out: Path, names: Iterable[str]) -> None:
    """Delete files of the output folder `out`, and the subfolders that this leaves empty."""
    for name in names:
        (out / name).unlink(missing_ok=True)
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (out / parent).rmdir()


def make_out(out: Path) -> None:
    """Make the output folder, or say why nothing can be written there."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except (FileExistsError, NotADirectoryError) as error:
        raise HrlabError(f"out={out} is not a folder, or lies in a file; choose another out") from error
    except OSError as error:
        raise HrlabError(f"cannot write in out={out} ({error.strerror}); choose another out") from error


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Make the folder, and keep other commands out of it. The lock ends with the process, however that ends."""
    make_out(out)
    lock = FileLock(out / OWN / "lock", timeout=0, fallback_to_soft=False)  # a soft lock would outlast a kill
    with suppress(OSError, NotImplementedError):  # a cluster's file system may be mounted without locks
        try:
            lock.acquire()
        except Timeout:
            raise HrlabError(
                f"another command is writing in out={out}; wait for it, or choose another out"
            ) from None
    try:
        yield
    finally:
        lock.release()
        if not (out / LIST).exists():
            shutil.rmtree(out / OWN, ignore_errors=True)


@dataclass
class OutputFolder:
    """The folder `path`, in which `command` writes files that match `patterns`."""

    path: Path
    command: str
    patterns: tuple[str, ...]
    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # hrlab's files when the command began
    keeps_model: bool = True  # False where the earlier model is a by-product, which may be replaced for good

    def _results(self) -> list[str]:
        """The files that the command writes anew, which its log and its checkpoints are not."""
        is_continued = contents.matcher([*RESUMED, f"{self.command}.log"]).match
        return [name for name in matching(self.path, self.patterns) if not is_continued(name)]

    def _refuse_conflicts(self, inputs: Iterable[Path]) -> None:
        out, present = self.path.resolve(), matching(self.path, self.patterns)
        for name in (
            p.relative_to(out).as_posix() for p in map(Path.resolve, inputs) if p.is_relative_to(out)
        ):
            if any(f"{each}/".startswith(f"{name}/") for each in present):
                raise HrlabError(f"{self.path / name} is an input, and would be replaced; choose another out")
        for name in present:
            path, writer = self.path / name, self.files.get(name, {}).get("command")
            is_empty = path.is_file() and path.stat().st_size == 0  # as `> train.log` leaves one
            if not writer and not is_empty:
                raise HrlabError(
                    f"{path} would be replaced, and hrlab did not write what it holds; move it, or choose another out"
                )
            is_shared = name in (CONFIG, FACTS) or {writer, self.command} <= STAGE_COMMANDS
            if writer not in (None, self.command) and not is_shared:
                raise HrlabError(
                    f"{path} is from `hrlab {writer}`, and would be replaced; choose another out"
                )

    def _list(self, is_writing: bool) -> None:
        """List hrlab's files. While the command is writing, those that match its patterns count too."""
        self.files = {name: contents.listing(self.path / name, own) for name, own in self.files.items()}
        writing = [(self.command, self.patterns)] if is_writing else []
        write_stored(self.path / LIST, "files", {"writing": writing, "files": self.files})

    def begin(self, inputs: Iterable[Path]) -> None:
        """Refuse a folder in which the command would harm anything, and prepare any other."""
        self.files = contents.written(self.path)
        self._refuse_conflicts(inputs)
        for path in contents.temporaries(self.path, self.patterns):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        self._list(is_writing=True)
        # What an interrupted command has linked already is from before it began, and so it stays.
        for name in (name for name in [*self._results(), LIST] if not (self.path / EARLIER / name).exists()):
            _link(self.path / name, self.path / EARLIER / name)
        if (before := Record.read(self.path)).command not in (None, self.command) and FACTS in self.patterns:
            replace(before, folder=self.path / OWN / str(before.command)).write()

    def restore(self) -> None:
        """Put back the results of the last command that finished here, if one did."""
        earlier = self.path / EARLIER
        if Record.read(earlier).facts.get("finished"):
            remove(self.path, self._results())
            for file in filter(Path.is_file, earlier.rglob("*")):
                (target := self.path / file.relative_to(earlier)).unlink(missing_ok=True)
                _link(file, target)

    def remove_stale(self) -> None:
        """Delete the earlier results that the command has not written again."""
        for name in self._results():
            if (self.path / name).stat().st_mtime_ns == self.files.get(name, {}).get("time"):
                remove(self.path, [name])

    def _keep_earlier_model(self) -> None:
        earlier, model = self.path / EARLIER / MODEL, self.path / MODEL
        files = [file.relative_to(earlier) for file in earlier.rglob("*") if file.is_file()]
        if self.keeps_model and len(filecmp.cmpfiles(earlier, model, files, shallow=False)[0]) < len(files):
            names = (PREVIOUS_MODEL + f"_{number}" * (number > 1) for number in count(1))
            kept = next(self.path / name for name in names if not (self.path / name).exists())
            earlier.replace(kept)
            log.warning("The model that was in %s before is kept in %s.", model, kept)

    def end(self) -> None:
        """List what the command has written, and keep the model that it has replaced."""
        self._keep_earlier_model()
        self.files = contents.written(self.path)
        self.close()

    def close(self) -> None:
        """List `files`, and let go of the earlier results."""
        self._list(is_writing=False)
        shutil.rmtree(self.path / EARLIER, ignore_errors=True)


@contextmanager
def writing_in(
    out: Path, command: str, patterns: Iterable[str], inputs: Iterable[Path] = ()
) -> Iterator[OutputFolder]:
    """Hold the folder `out` for the block. After an interruption, the earlier results wait for the restart.

    Args:
        out: The output folder, which is made if it is missing.
        command: The name of the command that writes.
        patterns: The files that it may write, as in `hrlab.outputs.contents`.
        inputs: The files and folders that it reads.
    """
    with locked(out):
        folder = OutputFolder(out, command, contents.with_record(command, patterns))
        folder.begin(inputs)
        try:
            yield folder
        except Exception:
            with suppress(OSError):  # a full disk must not hide the first error
                folder.restore()
                folder.end()
            raise
        if command not in KEEPING_EARLIER_FILES:
            folder.remove_stale()
        folder.end()


@contextmanager
def amending(out: Path) -> Iterator[dict[str, dict[str, Any]]]:
    """Hold the folder `out` while the block edits or deletes hrlab's files there, which it is given by name."""
    with locked(out):
        files = contents.written(out)
        yield files
        kept = {name: {"command": own["command"]} for name, own in files.items() if (out / name).is_file()}
        OutputFolder(out, "", (), kept).close()
