"""A table: where its header is, and what each column holds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from hrlab.workouts.channels import FACTORS, factor, label_for, squash
from hrlab.workouts.readers.tables.cells import decimal_mark, numbers
from hrlab.workouts.settings import KNOWN_COLUMNS, ReadSettings
from hrlab.workouts.sources import Document, NotAWorkout

HEAD_ROWS = 100  # the header is among these

PEOPLE = "user rider cyclist runner subject participant student pupil patient person player subj"
OCCASIONS = "workout activity session ride run exercise training"


def _with_ids(nouns: str) -> str:
    """The usual labels of a column that numbers or names each of `nouns`."""
    forms = ("{}id", "id{}", "{}no", "{}nr", "{}num", "{}number", "{}code")
    return " ".join(form.format(noun) for form in forms for noun in nouns.split())


# The names of each quantity, the most trusted first. `name:unit` is a name that implies its unit.
NAMES = {
    "time": "secs:s timestamp datetime timestamps seconds:s sec:s elapsedtime elapsed timeelapsed time t "
    "elapsedseconds:s minutes:min min:min mins:min millis:ms milliseconds:ms ms:ms hours:h unixtime epoch "
    "unix epochtime timeoffset offset sampletime phonetimestamp phonedatarxtimestamp localtime utc "
    "utctime recordedat timeofday clocktime gpstime clock ts second:s minute:min s:s timertime worktime hhmmss hmmss "
    "duration zeit zeitstempel uhrzeit temps heure tiempo hora tijd tid czas время",
    "date": "date startdate starttime start day datum fecha дата",
    "hr": "hr heartrate hrate heart pulse pulserate bpm beatsperminute heartbeat hrm "
    "heartrates herzfrequenz hf puls fc "
    "frequencecardiaque frecuenciacardiaca frequenzacardiaca pulso pouls hartslag tetno пульс чсс",
    "hr_reference": "hrreference referencehr hrref refhr heartratereference referenceheartrate",
    "hr_wrist": "hrwrist wristhr wristheartrate",
    "hr_external": "hrexternal externalhr externalheartrate",
    "power": "power pwr watts watt poweroutput bikepower runningpower strokepower leistung puissance potencia potenza "
    "vermogen мощность",
    "cadence": "cadence cad rpm runcadence rcad bikecadence runningcadence strokerate spm "
    "trittfrequenz kadenz cadencia cadenza",
    "speed": "enhancedspeed:m/s speed spd velocitysmooth:m/s velocity vel kph:km/h kmh:km/h mph:mph gpsspeed "
    "geschwindigkeit vitesse velocidad velocita snelheid скорость",
    "pace": "pace split stroke500mpace:s/500m 500msplit:s/500m estimated500mtime:s/500m allure ritmo",
    "distance": "distance dist distances km:km miles:mi meters:m metres:m kilometers:km totaldistance "
    "cumulativedistance accdist workdistance horizontal odometer distanz strecke distancia distanza afstand",
    "altitude": "enhancedaltitude:m altitude alt elevation ele elev hohe hoehe altitud hoogte высота",
    "gradient": "gradient grade gradesmooth:% slope incline steigung pente",
    "temperature": "temperature temp temperatures atemp airtemperature temperatur temperatura",
    "latitude": "latitude lat positionlat",
    "longitude": "longitude lon lng long positionlong",
    "rr": "rr rri rrinterval rrintervals rrdata ibi nn nninterval interbeatinterval ppi ppinterval",
    "workout": f"{_with_ids(OCCASIONS)} workout session ride file filename id",
    "athlete": f"athlete {_with_ids(f'athlete {PEOPLE}')} {PEOPLE}",
    "sport": "sport sporttype activitytype sportart",
    "paused": "paused ispaused autopaused",
}
KNOWN = {
    squash(name): (quantity, rank, unit)
    for quantity, names in NAMES.items()
    for rank, (name, _, unit) in enumerate(word.partition(":") for word in names.split())
}
# The short names of metabolic carts, which count only with a unit of their quantity.
WITH_A_UNIT = dict.fromkeys(("p", "wr", "load", "last", "work", "workload", "workrate"), "power") | {
    "v": "speed"
}
US_DATE = re.compile(r"\d+/\d+/\d{4} .* [AP]M")
MEASURED = set(FACTORS) - {"time"}
NOT_A_UNIT = re.compile(r"iso(8601)?|hms|([ymd]{6,}t?)?(h+mm(ss)?|mmss)?([fs0]*|tenths|(?<=ss)ms)")
FILLER = re.compile(
    r"\b(in|utc|gmt|local|unix|epoch|elapsed|value|gps|imp|cur|current|(since|from)( start)?)\b", re.I
)
# Words before a name that leave its meaning alone: when it was taken, or by which sensor.
QUALIFIER = re.compile(
    r"(cur(rent)?|inst(ant(aneous)?)?|live|actual|value|disp|gps|hr|heartrate|pwr|spd|cad|ma|fp)[\W_]*", re.I
)
QUALIFIED_RANK = 100  # after every plain name
MAY_HOLD = {
    "hr": re.compile(r"heart|puls|bpm|^hr(?!v|eset)", re.I),
    "power": re.compile(r"power|pwr|watt", re.I),
}
NOT_A_READING = re.compile(
    r"avg|aver|mean|max|min|peak|zone|target|rest|var|curve|balance|expected|fault", re.I
)
SUMMARY = re.compile(r"(avg|average|max|mean|total)[\W_]|activity.(date|name)", re.I)
NUMBER = re.compile(r"\s*[-+]?[.,]?\d.*", re.S)


@dataclass(frozen=True)
class Column:
    """A column of a table, with the quantity and the unit that its label names."""

    position: int
    label: str
    quantity: str
    rank: int
    unit: str  # as written; empty when the header gives none


@dataclass
class Header:
    """The labels of a table's columns, and the rows of titles above them."""

    labels: list[str]
    columns: list[Column]  # the recognised ones, the most trusted first
    first_row: int = 0  # of the data
    titles: Sequence[Sequence[str]] = ()  # the rows above it
    own: dict[str, int] = field(default_factory=dict)  # the positions of the user's own columns, by name

    def all(self, quantity: str) -> list[Column]:
        return [column for column in self.columns if column.quantity == quantity]

    def unrecognised(self, quantity: str) -> list[str]:
        """The labels that were not understood, and yet look as if they might hold `quantity`."""
        known = {column.label for column in self.columns}
        likely = (label for label in self.labels if MAY_HOLD[quantity].search(label))
        return [label for label in likely if label not in known and not NOT_A_READING.search(label)]

    @property
    def counts_strokes(self) -> bool:
        """Whether it has a rower's columns: stroke rate, or pace for 500 m."""
        return any(re.search(r"stroke|500", f"{column.label} {column.unit}", re.I) for column in self.columns)

    @property
    def score(self) -> int:
        """How many quantities it measures, or 0 if it lacks a time."""
        quantities = {column.quantity for column in self.columns}
        return len(quantities & MEASURED) if quantities & {"time", "date", "rr"} else 0


@lru_cache(maxsize=4096)
def recognise(label: str) -> tuple[str, int, str] | None:
    """The quantity, rank and unit of a label, which may be qualified: `currentHeartRate`, `pwr_instpwr`."""
    name = unicodedata.normalize("NFKC", label)
    bare, _, unit = name.replace("[", "(").partition("(")
    if (short := WITH_A_UNIT.get(squash(bare))) and factor(short, unit):
        return short, QUALIFIED_RANK, unit.strip(")] ")
    for qualifiers in range(3):
        if (found := _recognise_plain(name)) and (not qualifiers or found[0] in MEASURED):
            return found[0], found[1] + qualifiers * QUALIFIED_RANK, found[2]
        if not (qualifier := QUALIFIER.match(name)):
            break
        name = name[qualifier.end() :]
    return None


def _recognise_plain(label: str) -> tuple[str, int, str] | None:
    """For a label such as `Heart Rate (bpm)`, `spd_mps` or `DistanceMeters`."""
    bracketed = re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)(?:[)\]]\W*)?", label[:200], re.S)
    name, written = bracketed.groups() if bracketed else (label, "")
    words = re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    for split in range(len(words), 0, -1):
        if known := KNOWN.get(squash("".join(words[:split]))):
            quantity, rank, implied = known
            rest, written = (FILLER.sub("", text).strip() for text in (" ".join(words[split:]), written))
            if quantity == "speed" and factor("pace", written or rest):
                quantity = "pace"
            if quantity != "time" and rest.lower() == "min" and "/" not in name:  # a minimum, not a rate
                return None
            if NOT_A_UNIT.fullmatch(squash(rest)) or factor(quantity, rest):
                unit = next((text for text in (written, rest) if squash(text)), implied)
                return quantity, rank, unit
    return None


def read_header(labels: Sequence[str], settings: ReadSettings, first_row: Sequence[str] = ()) -> Header:
    """What the columns with these labels hold. `settings.columns` and `settings.units` come first."""
    columns, labels = [], [label.strip() for label in labels]
    # Fitabase calls heart rate `Value`. Its files are known by their labels and, without `Id`, by their dates.
    names, us_dates = {label.lower() for label in labels if label}, any(map(US_DATE.fullmatch, first_row))
    fitabase = names == {"id", "time", "value"} or (us_dates and names == {"time", "value"})
    named = ({"athlete": "Id", "hr": "Value"} if fitabase else {}) | settings.columns
    chosen = {squash(label): quantity for quantity, label in named.items() if quantity in KNOWN_COLUMNS}
    for position, label in enumerate(labels):
        quantity, rank, unit = recognise(label) or ("", 0, "")
        unit = "mm/dd/yyyy" if fitabase and us_dates and quantity == "time" else unit
        bare, _, rest = label.replace("[", "(").partition("(")
        if chosen.get(squash(label.partition(".")[0])) == quantity:  # the JSON object that holds it was named
            rank = -1
        if mapped := chosen.get(squash(label)) or chosen.get(squash(bare)):
            written = unit if mapped == quantity else rest.strip(")] ")
            quantity, rank, unit = mapped, -1, written if factor(mapped, written) else ""
        if quantity:
            columns.append(Column(position, label, quantity, rank, settings.units.get(quantity, unit)))
    found = {name: label_for(label, labels) for name, label in settings.own_columns.items()}
    own = {name: labels.index(label) for name, label in found.items() if label}
    return Header(labels, sorted(columns, key=lambda column: column.rank), own=own)


def _with_units(labels: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """`labels` joined with the row below them, if that is a row of units. A panel beside them can hold anything."""
    units = [cell.strip("()[] ") for cell in row] + [""] * (len(labels) - len(row))
    joined = [_with_unit(label, unit) for label, unit in zip(labels, units, strict=False)]
    found = (recognise(both) or recognise(label) for both, label in zip(joined, labels, strict=True))
    own = [
        unit for unit, known in zip(units, found, strict=False) if known and known[0] in (*FACTORS, "date")
    ]
    if any(NUMBER.fullmatch(unit) and not unit.startswith("1/") for unit in own):
        return None
    return joined if any(factor(quantity, unit) for unit in units for quantity in FACTORS) else None


def _with_unit(label: str, unit: str) -> str:
    """A label's own brackets hold its unit, unless they name a sensor, as in `Speed (GPS)`."""
    name, bracket, inside = label.partition("(")
    if not squash(unit) or squash(FILLER.sub("", inside)):
        return label
    return f"{name}{inside.strip(') ')} ({unit})" if bracket else f"{label} ({unit})"


def find_header(rows: Sequence[Sequence[str]], settings: ReadSettings) -> Header:
    """The row that names the most quantities, with any units row below it. Its `score` is 0 if none does."""
    filled = {n: cells for n, row in enumerate(rows) if (cells := [cell for cell in row if cell.strip()])}
    headers, units_row = [], -1
    for number, following in pairwise([*filled, len(rows)]):
        row, cells, below = rows[number], filled[number], rows[following] if following in filled else []
        if number != units_row and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) < len(cells) * 0.6:
            if following > number + 1 and not read_header(row, settings).score:
                below = []  # a title, whose header would pass for units: `HR` can be hours
            header = read_header((labels := _with_units(row, below)) or row, settings, below)
            header.first_row, header.titles = 1 + (following if labels else number), rows[:number]
            headers.append(header)
            if labels and all(cell.strip()[0] in "([" for cell in filled[following]):
                units_row = following  # `(M/S)` and `(BPM)` would pass for names
    return max(headers, key=lambda header: (header.score, bool(header.columns)), default=Header([], []))


def column_option(quantity: str, label: str) -> str:
    """The option that chooses a column, in a spelling that needs no quotes: labels match without punctuation."""
    return f"+read.columns.{quantity}={label if re.fullmatch(r'[A-Za-z][A-Za-z0-9_]*', label) else squash(label)}"


def require_workout(header: Header) -> None:
    """Raise unless the header is that of a table of records."""
    quantities = {column.quantity for column in header.columns}
    n_summaries = sum(bool(SUMMARY.match(label)) for label in header.labels)
    if n_summaries > 1 and not quantities & {"hr", "power", "speed"}:
        raise NotAWorkout(
            "this table has a row for each activity or lap, not each record, so it holds no samples"
        )
    if not header.labels:
        raise NotAWorkout("no header row; add one that names the columns, such as time,hr,power")
    if not header.score:
        key = "hr" if quantities & {"time", "date"} else "time"
        lacks = "heart rate, power or speed" if key == "hr" else key
        seen = ", ".join(repr(label[:30]) for label in header.labels[:8])
        raise NotAWorkout(
            f"no {lacks} column among {seen}; if it has one, name it with +read.columns.{key}=NAME"
        )


@dataclass
class Table:
    """The header and the cells of a table, from any kind of file."""

    document: Document
    header: Header
    body: pd.DataFrame  # its columns are numbered from 0
    usual_mark: str | None = None  # the decimal mark that the kind of file suggests
    read_as: dict[str, str] = field(default_factory=dict)  # by label, what each column that was used holds

    def cells(self, column: Column) -> pd.Series:
        return self.body[column.position]

    def numbers(self, column: Column) -> tuple[np.ndarray, str]:
        """A column's values, and its unit from the header or the cells. Warns of cells without a number."""
        cells = self.cells(column)
        mark = None if pd.api.types.is_numeric_dtype(cells) else self.mark
        values, unit, unread = numbers(cells, column.label, mark)
        if unread := [cell for cell in unread if cell != column.label]:
            self.document.warn(
                f"cells of {column.label!r} such as {unread[0][:30]!r} are not numbers: left missing"
            )
        return values, column.unit or unit

    @property
    def is_hrlabs(self) -> bool:
        """Whether hrlab wrote it, so that bare names are in hrlab's units."""
        labels = self.header.labels
        return labels[:2] == ["secs", "sport"] or {"secs", "hr_raw"} <= set(labels)

    @cached_property
    def mark(self) -> str | None:
        if chosen := self.document.settings.decimal_mark:
            return chosen
        numeric = (self.cells(c) for c in self.header.columns if c.quantity in MEASURED | {"time"})
        return decimal_mark(numeric) or self.usual_mark
