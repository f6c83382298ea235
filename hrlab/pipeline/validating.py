"""A validation study: read it in either layout, mark the reference's faults, and work out the agreement."""

import logging
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies.findings import covered
from hrlab.devices.agreement import MIN_PARTICIPANTS
from hrlab.devices.pairing import stem
from hrlab.devices.sensors import FIELDS
from hrlab.devices.study import (
    POSSIBLE_BPM,
    SCOPES,
    FindFaults,
    Study,
    Trial,
    agreement_table,
    observations,
    reference_files,
    study_of_files,
    study_of_sensors,
)
from hrlab.devices.study_table import add_table, read_cells
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.statistics import N_RESAMPLES
from hrlab.wording import quantity
from hrlab.workouts import Workout
from hrlab.workouts.cache import cache_folder
from hrlab.workouts.discovery import find
from hrlab.workouts.names import without_suffixes
from hrlab.workouts.signals import spans
from hrlab.workouts.sources import FRAME, UNREADABLE, Document, Source, describe

TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".parquet"}
log = logging.getLogger(__name__)


@dataclass
class ValidateConfig(WorkoutsConfig):
    """The keys of `hrlab validate`."""

    reference: str | None = None  # the reference device: the name of its files, or of its column in a table
    devices: list[str] = field(default_factory=list)  # the devices to compare; empty: all that are found
    # shift each device's clock to match the reference; null: separate files are shifted, and a table's rows are not
    align: bool | None = None
    # average both heart rates over windows of this length; null: compare each sample
    window_s: float | None = None
    # the heart rates of the reference that part the levels of intensity, unless a table has its own column
    intensity_edges_bpm: list[float] = field(default_factory=lambda: [100.0, 130.0, 160.0])
    exclude_reference_faults: bool = False  # leave out the samples in which the reference looks faulty
    max_plots: int = 12  # recordings drawn in the report, worst first
    detector: Any = field(default_factory=dict)  # how the reference's faults are found
    # a trained model's folder, for the same purpose; null: the pretrained models
    model_dir: str | None = None

    def check(self) -> str:
        """Raise if a value makes no sense, and return the reference."""
        edges = self.intensity_edges_bpm
        if not self.reference:
            raise HrlabError(
                "name the reference device, as in reference=strap for strap.csv or a column `strap`"
            )
        if self.combine:
            raise HrlabError(
                "validate compares the devices of a session, so it cannot combine them; drop combine=true"
            )
        if self.window_s is not None and not self.window_s > 0:
            raise HrlabError("window_s must be above 0, or null to compare each sample")
        if not edges or sorted(set(edges)) != list(edges):
            raise HrlabError("intensity_edges_bpm must be one or more rising values, such as [100,130,160]")
        if self.max_plots < 0:
            raise HrlabError("max_plots must be 0 or more")
        return self.reference


@dataclass
class Validation:
    """The result of a validation study.

    Attributes:
        agreement: The table of agreement.csv, with a row for each device and scope. Differences are device minus
            reference, in bpm.
        recordings: A row for each recording of each device, with the shift of its clock in seconds and the evidence.
        reference_faults: The stretches in which the reference looks faulty, in seconds of its recording.
        skipped: The files and columns that were not used, each with the reason.
        pairs: Every compared pair of `reading` and `reference` in bpm, with its device and participant.
        methods: A paragraph that states the methods and settings used.
    """

    agreement: pd.DataFrame
    recordings: pd.DataFrame = field(repr=False)
    reference_faults: pd.DataFrame = field(repr=False)
    skipped: pd.DataFrame = field(repr=False)
    pairs: pd.DataFrame = field(repr=False)
    methods: str = field(repr=False)
    study: Study = field(repr=False)

    @property
    def overall(self) -> pd.DataFrame:
        """The rows of `agreement` whose scope is `all`: one for each device."""
        return self.agreement[self.agreement["scope"] == "all"]

    def write_tables(self, out: Path) -> None:
        """Write agreement.csv, recordings.csv, reference_faults.csv and skipped.csv in the folder `out`."""
        for name in ("agreement", "recordings", "reference_faults", "skipped"):
            write_csv(out / f"{name}.csv", getattr(self, name))


def _fault_finder(config: ValidateConfig) -> FindFaults:
    engine = build_engine(EngineSettings(config.detector, config.model_dir))

    def faulty(workout: Workout) -> np.ndarray:
        (cleaned,) = engine.clean([workout])
        return covered((f for f in cleaned.findings if f.is_fault and f.kind != "dropout"), len(workout))

    return faulty


def _study_of_tables(config: ValidateConfig, reference: str, find_faults: FindFaults) -> Study | None:
    """None unless some file has a column for the reference, and no file is named after it."""
    config.read.check()
    files = [
        found for path in config.inputs() for found in find(path, config.read, cache_folder(config.read))
    ]
    if len(files) > 1 and any(reference.lower() in found.file.lower() for found in files):
        return None
    study, is_table = Study(reference, bool(config.align)), False
    for found in (each for each in files if TABLE_SUFFIXES & set(PurePosixPath(each.file.lower()).suffixes)):
        document = Document(found.source, config.read)
        try:
            if (frame := read_cells(document, reference)) is None:
                study.skipped.append((found.file, f"it has no column {reference}"))
                continue
            is_table = True
            name = found.athlete if "/" in found.file else without_suffixes(found.file)
            add_table(study, document, frame, name, config.devices, find_faults)
        except (HrlabError, *UNREADABLE) as error:
            study.skipped.append((found.file, describe(error)))
            is_table |= len(files) == 1
        for warning in document.warnings:
            log.warning("%s: %s", found.file, warning)
    return study if is_table else None


def _read_study(config: ValidateConfig, source: Any) -> Study:
    reference, find_faults = config.check(), _fault_finder(config)
    if isinstance(source, pd.DataFrame):
        study, document = Study(reference, bool(config.align)), Document(Source(Path(FRAME)), config.read)
        frame = source.reset_index(drop=source.index.names == [None])
        add_table(study, document, frame, FRAME, config.devices, find_faults)
        return study
    if source is None and (tables := _study_of_tables(config, reference, find_faults)):
        return tables
    cohort = config.cohort(source)
    cohort.require_workouts()
    if reference in FIELDS and any(reference in entry.channels for entry in cohort.entries):
        if config.align:
            raise HrlabError("the sensors of one file share its clock; drop align=true")
        study = study_of_sensors(cohort, reference, find_faults)
    elif reference_files(cohort.entries, reference):
        study = study_of_files(cohort, reference, config.align is not False, find_faults)
    else:
        names = ", ".join(sorted(set(map(stem, cohort.entries)))[:8])
        raise HrlabError(f"reference={reference} is the name of no file and no column; the files are {names}")
    found = {trial.device for trial in study.trials}
    if unknown := set(config.devices) - found:
        raise HrlabError(f"devices names {min(unknown)!r}; choose from {', '.join(sorted(found))}")
    study.trials = [trial for trial in study.trials if trial.device in (config.devices or found)]
    return study


def _recording_row(trial: Trial, rows: pd.DataFrame) -> dict[str, Any]:
    error = (rows["reading"] - rows["reference"]).dropna()
    about = {name: getattr(trial, name) for name in ("device", "participant", "recording")}
    figures = {"n_pairs": len(error), "bias_bpm": error.mean(), "mae_bpm": error.abs().mean()}
    return (
        about
        | figures
        | {name: getattr(trial, name) for name in ("shift_s", "lag_s", "evidence", "n_impossible")}
    )


def _fault_table(study: Study) -> pd.DataFrame:
    rows = []
    for trial in study.trials:
        time_s = np.arange(len(trial.reference)) if trial.time_s is None else trial.time_s
        for start, end in spans(trial.is_suspect):
            rows.append((trial.device, trial.participant, trial.recording, time_s[start], time_s[end - 1]))
    return pd.DataFrame(rows, columns=["device", "participant", "recording", "first_s", "last_s"])


def _methods(study: Study, pairs: pd.DataFrame, config: ValidateConfig) -> str:
    people = pairs["participant"].nunique()
    edges = ", ".join(f"{edge:g}" for edge in config.intensity_edges_bpm)
    has_levels = any(trial.intensity is not None for trial in study.trials)
    suspect = sum(t.is_suspect.sum() for t in study.trials) / sum(len(t.is_suspect) for t in study.trials)
    sentences = (
        f"Heart rate from {', '.join(sorted(pairs['device'].unique()))} was compared with that of the reference "
        f"({study.reference}) in {quantity(people, 'participant')}, using hrlab {version('hrlab')}.",
        "Each device's clock was shifted to match the reference, by power, cadence or speed where both recorded it, "
        "and otherwise by heart rate."
        if study.is_aligned
        else "The clocks were not shifted.",
        f"Both heart rates were averaged over windows of {config.window_s:g} s "
        "in which at least half of the samples were paired."
        if config.window_s
        else "Samples were compared without averaging, at the rate of the slower device.",
        "Readings outside {:g} to {:g} bpm were treated as missing, and none was repaired.".format(
            *POSSIBLE_BPM
        ),
        f"The reference looked faulty in {suspect:.1%} of the samples, which were "
        + ("left out." if config.exclude_reference_faults else "kept."),
        "Bias is the mean of device minus reference. The 95% limits of agreement are the bias ± 1.96 SD, where the "
        "variance is the sum of that within and that between participants (Bland and Altman 2007, for a true value "
        "that varies). Concordance is Lin's coefficient.",
        f"The 95% intervals are Student's, with the standard error from {N_RESAMPLES} resamplings of the participants."
        if people >= MIN_PARTICIPANTS
        else "There were too few participants for intervals.",
        "Intensity is as the table gives it."
        if has_levels
        else f"Intensity is the reference's heart rate, parted at {edges} bpm.",
    )
    return " ".join(sentences)


def validate(config: ValidateConfig, source: Any = None) -> Validation:
    """Compare each device with the reference. `source`, a DataFrame or a `Cohort`, can take the place of the paths."""
    study = _read_study(config, source)
    if (config.window_s or config.align) and any(trial.time_s is None for trial in study.trials):
        raise HrlabError(
            "window_s and align need the table's times; name their column with +read.columns.time=NAME"
        )
    settings = (config.window_s, config.intensity_edges_bpm, config.exclude_reference_faults)
    observed = [(trial, observations(trial, *settings)) for trial in study.trials]
    if not any(rows["reading"].notna().any() for _, rows in observed):
        cause = "; {}: {}".format(*study.skipped[0]) if study.skipped else ""
        raise HrlabError(f"no device has a reading beside the reference {study.reference}{cause}")
    every = pd.concat([rows for _, rows in observed], ignore_index=True)
    pairs = every.dropna(subset="reading", ignore_index=True)[["device", *SCOPES, "reading", "reference"]]
    return Validation(
        agreement_table(every, config.intensity_edges_bpm),
        pd.DataFrame([_recording_row(trial, rows) for trial, rows in observed]),
        _fault_table(study),
        pd.DataFrame(study.skipped, columns=["input", "reason"]).drop_duplicates(),
        pairs,
        _methods(study, pairs, config),
        study,
    )
