"""Files that were handed over one by one, cleaned with the pretrained models in a folder of their own."""

import hashlib
from itertools import count
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.outputs import atomic, safe_name
from hrlab.pipeline.engine import build_engine
from hrlab.pipeline.processing import CleanConfig
from hrlab.pipeline.reviewing.folder import OpenRun
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import CLEAN, Outputs, write_outputs
from hrlab.review import Store
from hrlab.workouts import Failure, ReadSettings
from hrlab.workouts.settings import MB

MAX_FILE_MB = 64  # a day at 1 Hz is about 40 MB as TCX, the bulkiest format
MAX_TOTAL_MB = 1024
UNPACKED_RATIO = 8  # how much larger than the limit a compressed file may turn out


class Uploads:
    """`run` is None until a file has been cleaned. Nothing is written outside `folder` but decisions."""

    def __init__(self, folder: Path, store: Store, max_file_mb: float = MAX_FILE_MB) -> None:
        if not max_file_mb > 0:
            raise HrlabError("max_upload_mb must be above 0")
        self.store, self.max_file_mb = store, max_file_mb
        self.run: OpenRun | None = None
        self._inputs, self._out = folder / "inputs", folder / "results"
        self._inputs.mkdir(parents=True, exist_ok=True)
        most_mb = UNPACKED_RATIO * max_file_mb
        read = ReadSettings(cache_dir=str(folder / "cache"), max_file_mb=most_mb, max_document_mb=most_mb)
        self._config = CleanConfig(paths=[str(self._inputs)], read=read)

    def add(self, athlete: str, name: str, data: bytes) -> None:
        """Keep a file for `clean`. Another of the same name is kept beside it.

        Without an `athlete` it is judged alone, since a stranger's workouts as its history would invent faults.
        """
        held = sum(file.stat().st_size for file in self._inputs.glob("*/*"))
        if held + len(data) > max(MAX_TOTAL_MB, self.max_file_mb) * MB:
            raise HrlabError(f"the page takes {MAX_TOTAL_MB} MB in all; use `hrlab clean` for more")
        folder = self._inputs / safe_name(athlete or f"unnamed-{hashlib.sha256(data).hexdigest()[:6]}")
        paths = (folder / (f"copy{number}_" * (number > 1) + safe_name(name)) for number in count(1))
        with atomic(next(p for p in paths if not p.exists() or p.read_bytes() == data)) as temporary:
            temporary.write_bytes(data)

    def clean(self) -> list[Failure]:
        """Clean what has been added. Returns the files that hold no workout, which are then forgotten."""
        cohort = self._config.cohort()
        failures, used = cohort.failures, {entry.file for entry in cohort.entries}
        for path in sorted(self._inputs.glob("*/*")):
            file = path.relative_to(self._inputs).as_posix()
            if any(name == file or name.startswith(f"{file}/") for name in used):
                continue
            if not any(failure.file.startswith(file) for failure in failures):
                failures.append(Failure(file, path.parent.name, "it holds no workout that hrlab can read"))
            path.unlink()
        if cohort.entries:
            engine = build_engine(self._config)
            write_outputs(Pipeline(engine), cohort, Outputs(self._out, (CLEAN,)), workers=1)
            self.run = OpenRun(self._out, cohort, self.store, lambda: engine)
        return failures
