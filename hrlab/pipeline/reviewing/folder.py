"""A folder of results that is open for review: that of `run`, `clean`, `qc` or `hrr`, or one of dropped files."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, lru_cache
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from hrlab.anomalies import Cleaned, Engine, cleaned_frame
from hrlab.devices import is_combined
from hrlab.errors import HrlabError
from hrlab.outputs import atomic, safe_name
from hrlab.outputs.record import FACTS, Record, dotted
from hrlab.pipeline import stores
from hrlab.pipeline.combining import CombineSettings
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.processing import SIMULATED, CleanConfig
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import CLEAN, Outputs, repaired_copy, write_outputs
from hrlab.recovery import RecoverySettings
from hrlab.recovery.database import PolarSessions
from hrlab.recovery.session import WorkoutSource
from hrlab.review import Store
from hrlab.review.queue import Queue
from hrlab.review.saved import SavedResults
from hrlab.review.workout import WorkoutReview
from hrlab.workouts import Cohort, Failure, ReadSettings
from hrlab.workouts.names import without_suffixes
from hrlab.workouts.settings import MB
from hrlab.workouts.writers import COPIED_FORMATS

COMMANDS = ("run", "clean", "qc", "hrr")
REMEMBERED_WORKOUTS = 8  # enough for a few tabs
WHERE = "say where they are with recordings=PATH"
MAX_FILE_MB = 64  # of an upload; a day at 1 Hz is about 40 MB as TCX, the bulkiest format
MAX_TOTAL_MB = 1024
UNPACKED_RATIO = 8  # how much larger than the limit a compressed file may turn out
Recordings = str | Path | Sequence[str | Path] | None


@dataclass
class OpenRun:
    """A command's results together with a store. It follows the folder if a command writes it again."""

    out: Path
    cohort: WorkoutSource
    store: Store
    engine: Callable[[], Engine]  # called only for a folder that has no cleaned workouts
    recovery: RecoverySettings = field(default_factory=RecoverySettings)
    faults_void_recoveries: bool = True
    simulated: bool = False

    def __post_init__(self) -> None:
        self._listing = Queue(self.cohort, SavedResults(self.out), self.recovery)
        self._undecided = lru_cache(REMEMBERED_WORKOUTS)(self._load)

    @property
    def listing(self) -> Queue:
        """The workouts and the results that the folder has now."""
        if (results := SavedResults(self.out)).written != self._listing.results.written:
            self._listing = Queue(self.cohort, results, self.recovery)
        return self._listing

    def queue(self) -> pd.DataFrame:
        """A row for each session, most important first. `status` is open, decided or clear."""
        return self.listing.table(self.store.decisions())

    def _load(self, listing: Queue, workout_id: str) -> Cleaned:
        entry, cohort, results = listing.entries[workout_id], self.cohort, listing.results
        if results.is_cleaned or not isinstance(cohort, Cohort):  # a database's sessions need no history
            return next((results if results.is_cleaned else self.engine()).clean([cohort.workout(entry)]))
        own = cohort.select(each for each in cohort.entries if each.athlete == entry.athlete)
        return next(self.engine().clean(own, {workout_id}))

    def workout(self, session: str) -> WorkoutReview:
        """One workout as it stands now, to look at and to decide on."""
        workout_id = (listing := self.listing).entry(session).workout_id
        others = list(map(self.cohort.workout, listing.others[workout_id]))
        undecided = self._undecided(listing, workout_id)
        return WorkoutReview(undecided, self.store, self.recovery, self.faults_void_recoveries, others)

    def labels(self) -> pd.DataFrame:
        """The decided spans, for `hrlab benchmark labels=` and `experiment=faults data.labels=`."""
        return self.store.decisions().labels(self.cohort)

    def formats(self, session: str) -> list[str]:
        """Those that a workout can be downloaded in, its own first."""
        entry = self.listing.entry(session)
        own = "fit" if is_combined(entry) else getattr(entry, "format", None)  # a database's session has none
        return [own, "csv"] if own in COPIED_FORMATS else ["csv"]

    def repaired(self, session: str, format: str | None = None) -> tuple[str, bytes]:
        """The name and the content of a workout's repaired file, with the decisions applied."""
        entry, formats = self.listing.entry(session), self.formats(session)
        if (format := format or formats[0]) not in formats:
            raise HrlabError(f"{entry.file} can be written as {' or '.join(formats)}, not as {format}")
        name = f"{safe_name(without_suffixes(PurePosixPath(entry.file).name))}.repaired.{format}"
        if format == "csv" or not isinstance(self.cohort, Cohort):
            table = cleaned_frame(self.workout(session).cleaned)
            return name, table.to_csv(index=False, lineterminator="\n").encode()
        plain = (each for each in self.listing.entries.values() if not is_combined(each))
        in_file = (each for each in plain if each.cached.source == entry.cached.source)
        cleaned = [self.workout(e.workout_id).cleaned for e in ([entry] if is_combined(entry) else in_file)]
        try:
            return name, repaired_copy(self.cohort, entry, cleaned)[0]
        except HrlabError as error:
            raise HrlabError(f"there is no repaired {format.upper()}: {error}; take CSV instead") from None


def _record(out: Path) -> Record:
    """What the command that wrote `out` recorded of itself. A merged folder has the settings of its shards."""
    record = Record.read(out, (*COMMANDS, "merge"))
    record = record if record.command else Record.read(out)
    if not (record.stored and record.command):
        raise HrlabError(f"{out} is not an output folder of hrlab; give that of `run`, or none to drop files")
    if record.command == "merge":
        for path in map(Path, record.config["paths"]):
            for file in sorted([*path.glob(FACTS), *path.glob(f"*/{FACTS}")]):
                if Record.read(file.parent).command in COMMANDS:
                    return _record(file.parent)
        raise HrlabError(f"the shards that were merged into {out} are gone, and their settings with them")
    if record.command not in COMMANDS:
        raise HrlabError(f"`hrlab {record.command}` wrote {out}; give a folder of {', '.join(COMMANDS)}")
    if not record.facts.get("finished"):
        raise HrlabError(f"`hrlab {record.command}` has not finished in {out}; wait for it, or run it again")
    return record


def _keys(config: dict[str, Any], *settings: type) -> dict[str, Any]:
    return {key.name: config[key.name] for each in settings for key in fields(each) if key.name in config}


def _trusted(settings: CleanConfig) -> CleanConfig:
    """A folder may come from someone else, so only hrlab's own classes are built from its config."""
    for key, value in dotted(settings.detector or {}).items():
        is_foreign = key.endswith("_target_") and not str(value).startswith("hrlab.anomalies.")
        if is_foreign or "_target_" in str(value) or "${" in str(value):  # in a list, or interpolated
            raise HrlabError(f"the detector {value} is not hrlab's; open the folder of `hrlab clean` instead")
    return settings


def open_folder(out: str | Path, db: str | Path | None, recordings: Recordings) -> OpenRun:
    """`hrlab.open_run`, which describes the arguments."""
    record = _record(out := Path(out).expanduser().absolute())
    moved = [recordings] if isinstance(recordings, str | Path | int) else recordings  # a name can be a number
    config = record.config | stores.read_record(record.folder)
    store = stores.find_store(db) or stores.remembered_store(out) or stores.default_store()
    settings = CleanConfig(**_keys(config, EngineSettings, CombineSettings), athletes=config.get("athletes"))
    settings.read = ReadSettings(**_keys(config["read"], ReadSettings))
    has_inputs = config["paths"] or config.get("dataset")
    is_simulated = record.command == "run" and not has_inputs and (out / SIMULATED).is_dir()
    settings.paths = list(map(str, moved or ([out / SIMULATED] if is_simulated else config["paths"])))
    settings.dataset = None if settings.paths else config.get("dataset")
    cohort: WorkoutSource
    if gone := [path for path in settings.paths if not Path(path).expanduser().exists()]:
        raise HrlabError(f"the recordings are not at {gone[0]}; {WHERE}")
    if settings.has_inputs():
        cohort = (_trusted(settings) if settings.combine else settings).cohort()
    elif record.command == "hrr":
        source = stores.with_password(config["source"] or stores.remembered_store(record.folder) or store)
        cohort = PolarSessions(source, config["source_athlete"], settings.read.max_gap_s)
    else:
        raise HrlabError(f"{out} was made from workouts in memory; {WHERE}")
    engine = cache(lambda: build_engine(_trusted(settings)))
    recovery = RecoverySettings(**config.get("recovery", {}))
    run = OpenRun(out, cohort, Store(store), engine, recovery, config.get("find_faults", True), is_simulated)
    if not run.listing.entries:
        raise HrlabError(f"none of the workouts in {out} is among its inputs; {WHERE}")
    return run


class Uploads:
    """Files that were handed over one by one, cleaned with the pretrained models in `folder`.

    `run` is None until a file has been cleaned. Nothing is written outside `folder` but decisions.
    """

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
