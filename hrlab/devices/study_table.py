"""A validation study from a table: a row for each moment, and a column for each device."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from hrlab.devices.matching import delay_s, shifted
from hrlab.devices.study import FindFaults, Study, Trial
from hrlab.errors import HrlabError
from hrlab.workouts import Records, Workout, resample
from hrlab.workouts.channels import HEART_RATES, squash
from hrlab.workouts.names import as_name, one_spelling
from hrlab.workouts.readers.tables.cells import decimal_mark, numbers
from hrlab.workouts.readers.tables.files import below_header, layouts
from hrlab.workouts.readers.tables.header import HEAD_ROWS, Table, read_header
from hrlab.workouts.readers.tables.times import read_times
from hrlab.workouts.resample import Timeline
from hrlab.workouts.sources import Document
from hrlab.workouts.sports import normalise_sport

NUMBERED = "(?:id|no|nr|num|number|code|name)?"
PERSON = (
    "participant|subject|subj|person|patient|volunteer|athlete|user|student|pupil|child|proband|runner|player"
)
# The labels of the columns that say whose a row is and what they were doing, once squashed.
LABELS = {
    "athlete": f"(?:id)?(?:{PERSON}){NUMBERED}|p?id|code|name",
    "workout": f"(?:session|workout|trial|visit|recording|test|bout){NUMBERED}",
    "sport": "(?:sport|activity|exercise|condition|task|mode|modality)(?:type|name|label)?",
    "intensity": "(?:exercise)?(?:intensity|stage|phase|zone)(?:level)?",
    "device": "(?:device|sensor|monitor)(?:name|type)?",
}
# Numbers that studies record beside heart rate, and that can be of the same size. After a slash, a word is a unit.
NOT_A_DEVICE = re.compile(
    r"(?<![a-z/])(age|weight|mass|height|kg|cm|bmi|spo2|vo2\w*|rpe|steps?|calories|kcal|index|row|sample|unnamed|max|min"
    r"|rest|resting|diff\w*|error|sys|dia|\w+stolic|[sd]?bp|map|pressure|mmhg|glucose|temp\w*|battery|target|zone|pct"
    r"|percent|reserve|resp\w*|breath\w*|hrv|rmssd|sdnn|stress)(?![a-z])|%"
)
HEART_RATE = re.compile(r"(?i)(?<![a-z])(hr|bpm|heart.?rate|pulse)(?![a-z])")
WEARABLE = re.compile(
    r"watch|band|strap|wrist|device|sensor|monitor|(?<![a-z])ring|ppg|e[ck]g|polar|garmin|apple|fitbit|samsung|whoop|oura"
)
SUMMARY_ROW = r"(?i)\W*((grand |sub)?totals?|mean|average|median)\W*"
AFTER_SUMMARY_ROW = r"(?i)\W*(sum|sd)\W*"  # elsewhere, these are someone's name or initials
MAX_TYPICAL_ERROR_BPM = 50.0  # a wearable's column that is typically further off is no heart rate
# A column of any other name must typically be this near the reference, and near that bias. Blood pressure rises with
# effort too, but by other amounts.
MAX_BIAS_BPM, MAX_SCATTER_BPM = 15.0, 5.0
MAX_JUDGED_STEP_S = 10.0  # sparser rows do not show a sensor's faults or its delay
MAX_JUDGED_S = 24 * 3600


def _bare(label: object) -> str:
    """A label without its unit, and without the words that only say that it is a heart rate."""
    text = re.sub(r"[(\[].*", "", str(label))
    return squash(HEART_RATE.sub("", text))


def _position(labels: Sequence[object], name: str) -> int | None:
    """The column that `name` means: by its whole label, by its bare one, or as the only one that contains it."""
    key = squash(name)
    for found in (
        [n for n, label in enumerate(labels) if squash(str(label)) == key],
        [n for n, label in enumerate(labels) if _bare(label) == key],
        [n for n, label in enumerate(labels) if key in squash(str(label))],
    ):
        if len(found) == 1 and key:
            return found[0]
    return None


def _is_long(labels: Sequence[object]) -> bool:
    return any(re.fullmatch(LABELS["device"], squash(str(label))) for label in labels)


def _is_header(row: Sequence[object], reference: str) -> bool:
    return _position(row, reference) is not None or _is_long(row)


def _merit(rows: list[list], number: int) -> tuple[bool, int]:
    """A title or a row of data may name the reference too. A header is as wide as the rows below, and is all words."""
    row, below = rows[number], rows[(number + len(rows)) // 2]
    return len(row) == len(below) > 1, sum(isinstance(cell, str) and cell[:1].isalpha() for cell in row)


def read_cells(document: Document, reference: str) -> pd.DataFrame | None:
    """A file's cells below the header that names the reference, or a column of devices. None if it has none."""
    if document.head.startswith(b"PAR1"):
        frame = pd.read_parquet(io.BytesIO(document.data()))
        return frame if _is_header(list(frame), reference) else None
    headers = [
        (rows, number)
        for rows in layouts(document)
        for number, row in enumerate(rows[:HEAD_ROWS])
        if _is_header(row, reference)
    ]
    return below_header(*max(headers, key=lambda header: _merit(*header))) if headers else None


class _Columns:
    """A table's cells, by what its columns hold. Those are numbered from 0."""

    def __init__(self, document: Document, frame: pd.DataFrame) -> None:
        """The rows that hold no number, that repeat the header, or that sum up the others are left out."""
        self.document, self.labels = document, [str(label).strip() for label in frame.columns]
        self.header = read_header(self.labels, document.settings)
        body = frame.set_axis(range(len(self.labels)), axis=1)
        text = body.astype(str)
        is_blank = ~text.apply(lambda cells: cells.str.contains(r"\d")).any(axis=1).astype(bool)
        repeats = (body == self.labels).sum(axis=1) > len(self.labels) / 2
        sums_up, may_sum_up = (
            text.iloc[:, :2].apply(lambda cells, words=words: cells.str.fullmatch(words)).any(axis=1)
            for words in (SUMMARY_ROW, AFTER_SUMMARY_ROW)
        )
        sums_up = sums_up.astype(float).mask(may_sum_up).ffill() == 1
        self.body = body[~(is_blank | repeats | sums_up)].reset_index(drop=True)

    def find(self, kind: str) -> int | None:
        """The column of one of LABELS. `read.columns` can name it."""
        if chosen := self.document.settings.columns.get(kind):
            if (position := _position(self.labels, chosen)) is None:
                raise HrlabError(f"read.columns.{kind}={chosen} is none of its columns")
            return position
        matches = [n for n, label in enumerate(self.labels) if re.fullmatch(LABELS[kind], squash(label))]
        return max(matches, key=lambda n: squash(self.labels[n]) not in ("id", "code", "name"), default=None)

    def text(self, kind: str, default: str) -> np.ndarray:
        """(N,) the cells of one of LABELS. A blank one takes that above it, but `NA` can be someone's initials."""
        if (position := self.find(kind)) is None:
            return np.full(len(self.body), default, object)
        codes, distinct = pd.factorize(self.body[position].astype(object).fillna(""))
        names = pd.Series(distinct, dtype=object).map(as_name)
        cells = pd.Series(names.map(one_spelling(names)).to_numpy(object)[codes])
        return cells.mask(cells == "").ffill().fillna(default).to_numpy(object)

    @cached_property
    def _mark(self) -> str | None:
        chosen = self.document.settings.decimal_mark
        return chosen or decimal_mark(self.body[position] for position in self.measurements)

    def heart_rate(self, position: int) -> np.ndarray:
        """(N,) in bpm. Zero and less stand for a missing reading."""
        values, _, unread = numbers(self.body[position], self.labels[position], self._mark)
        if unread and np.isfinite(values).any():
            label = self.labels[position]
            self.document.warn(
                f"cells of {label!r} such as {unread[0][:30]!r} are not numbers, and count as missing"
            )
        return np.where(values > 0, values, np.nan)

    @cached_property
    def measurements(self) -> list[int]:
        """The columns that may hold a heart rate, going by their labels."""
        known = {column.position for column in self.header.columns if column.quantity not in HEART_RATES}
        known |= {position for kind in LABELS if (position := self.find(kind)) is not None}
        return [position for position, label in enumerate(self.labels) if label and position not in known]

    def times(self) -> np.ndarray | None:
        """(N,) seconds, or None without a column of times that can be read."""
        if not (self.header.all("time") or self.header.all("date")):
            return None
        try:
            return read_times(Table(self.document, self.header, self.body))[0].seconds
        except HrlabError as error:
            self.document.warn(f"its times were not used: {error}")
            return None

    def widened(self) -> "_Columns":
        """A table with a row for each device's reading, as one with a column for each device."""
        keys = [n for kind in LABELS if kind != "device" and (n := self.find(kind)) is not None]
        keys += [column.position for column in self.header.all("time") + self.header.all("date")]
        values = [column.position for column in self.header.all("hr")] or self.measurements
        if len(values) != 1 or not keys:
            raise HrlabError(
                "with a column of devices, it needs one column of heart rate, and the participant or the time"
            )
        long = self.body[keys].assign(device=self.text("device", ""), hr=self.heart_rate(values[0]))
        long["repeat"] = long.groupby([*keys, "device"], dropna=False).cumcount()
        long["row"] = long.groupby([*keys, "repeat"], dropna=False, sort=False).ngroup()
        about = long.drop_duplicates("row").set_index("row")[keys]
        about.columns = [self.labels[n] for n in keys]
        return _Columns(self.document, about.join(long.pivot(index="row", columns="device", values="hr")))


def _is_heart_rate(label: str, values: np.ndarray, reference: np.ndarray) -> bool:
    """The less a column's name says, the better it must agree with the reference."""
    errors = (values - reference)[np.isfinite(values + reference)]
    if not len(errors) or NOT_A_DEVICE.search(label.lower()):
        return False
    if HEART_RATE.search(label):
        return True
    bias = np.median(errors)
    if WEARABLE.search(label.lower()):
        return abs(bias) <= MAX_TYPICAL_ERROR_BPM
    # At rest, a column of the right size is often close by chance, so it must also be closer than a constant is.
    scatter, by_chance = (np.nanmedian(np.abs(each - np.nanmedian(each))) for each in (errors, reference))
    return abs(bias) <= MAX_BIAS_BPM and scatter <= min(MAX_SCATTER_BPM, by_chance / 2)


def _devices(columns: _Columns, reference: int, chosen: Sequence[str], study: Study) -> list[int]:
    """The columns that the user chose, or else those that are called a heart rate or behave as one."""
    if chosen:
        positions = {name: _position(columns.labels, name) for name in chosen}
        if unknown := [name for name, position in positions.items() if position is None]:
            raise HrlabError(f"devices names {unknown[0]!r}, which is none of its columns")
        return [position for position in positions.values() if position is not None and position != reference]
    true, found = columns.heart_rate(reference), []
    for position in (position for position in columns.measurements if position != reference):
        if _is_heart_rate(label := columns.labels[position], columns.heart_rate(position), true):
            found.append(position)
        else:
            reason = "it does not look like a heart rate; name it in devices=[...]"
            study.skipped.append((f"column {label}", reason))
    return found


def _recordings(people: np.ndarray, sessions: np.ndarray, time_s: np.ndarray | None) -> Iterator[np.ndarray]:
    """The rows of each recording: of one participant and session, until the time starts again."""
    keys = pd.DataFrame({"participant": people, "session": sessions})
    for rows in keys.groupby(list(keys), sort=False).indices.values():
        if time_s is None or np.isnan(time_s[rows]).all():
            yield rows
            continue
        restarts = 1 + np.flatnonzero(np.diff(time_s[rows]) < 0)
        if len(restarts) > len(rows) / 4:  # the rows are shuffled
            yield rows[np.argsort(time_s[rows], kind="stable")]
        else:
            yield from np.split(rows, restarts)


def _at_1_hz(time_s: np.ndarray | None, hr: np.ndarray, sport: str) -> Workout | None:
    """A column as a workout, if its rows are close enough in time to be judged as one."""
    if time_s is None or len(time_s) < 2 or not np.isfinite(time_s).all():
        return None
    if np.median(np.diff(time_s)) > MAX_JUDGED_STEP_S or np.ptp(time_s) > MAX_JUDGED_S:
        return None
    return resample(Records(time_s=time_s - time_s[0], channels={"hr": hr}, sport=normalise_sport(sport)))


def _timed(trial: Trial, reference: Workout, seconds: np.ndarray, search: bool) -> Trial:
    """The trial with its lag and, with `search`, its reading moved by that. Its rows fall on `seconds`."""
    device = _at_1_hz(trial.time_s, trial.reading, "")
    lag_s = delay_s(device.hr, reference.hr) if device else np.nan
    if not (device and search and np.isfinite(lag_s) and lag_s):
        return replace(trial, lag_s=lag_s)
    moved = shifted(device.hr, -int(lag_s), len(device))[seconds]
    evidence = "Their heart rates match best so."
    return replace(trial, reading=moved, lag_s=lag_s, shift_s=-int(lag_s), evidence=evidence)


def add_table(
    study: Study,
    document: Document,
    frame: pd.DataFrame,
    name: str,
    devices: Sequence[str],
    find_faults: FindFaults,
) -> None:
    """Add the trials of one table to `study`. Each row is one observation, whatever the time between rows.

    `name` stands for the participant if no column names them. With no `devices`, every column is compared that
    looks like a heart rate.
    """
    columns = _Columns(document, frame)
    if columns.body.empty:
        raise HrlabError("the table has a header but no rows")
    if _position(columns.labels, study.reference) is None and _is_long(columns.labels):
        columns = columns.widened()
    if (reference := _position(columns.labels, study.reference)) is None:
        raise HrlabError(f"reference={study.reference} is none of its columns: {', '.join(columns.labels)}")
    true, times, people = columns.heart_rate(reference), columns.times(), columns.text("athlete", name)
    sports = columns.text("sport", document.settings.sport or "unknown")
    levels = None if columns.find("intensity") is None else columns.text("intensity", "unknown")
    positions = _devices(columns, reference, devices, study)
    readings = {columns.labels[position]: columns.heart_rate(position) for position in positions}
    for rows in _recordings(people, columns.text("workout", ""), times):
        time_s = None if times is None or np.isnan(times[rows]).all() else times[rows]
        is_suspect = np.zeros(len(rows), bool)
        if workout := _at_1_hz(time_s, true[rows], sports[rows[0]]):
            assert workout.records is not None
            seconds = Timeline.of(workout.records.time_s, np.inf).second
            is_suspect = find_faults(workout)[seconds]
        recording = f"{name}, from record {rows.min() + 1}"
        intensity = None if levels is None else levels[rows]
        for device, values in readings.items():
            arrays = (values[rows], true[rows], np.ones(len(rows), bool), is_suspect, sports[rows], intensity)
            trial = Trial(device, people[rows[0]], recording, time_s, *arrays)
            study.trials.append(_timed(trial, workout, seconds, study.is_aligned) if workout else trial)
