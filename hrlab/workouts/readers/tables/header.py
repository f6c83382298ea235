"""Find a table's header, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from hrlab.workouts.readers.document import NotAWorkout
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.units import FACTORS, factor, squash

HEAD_ROWS = 100  # the header is among these

# The names of each quantity, the most trusted first. `name:unit` is a name that implies its unit.
NAMES = {
    "time": "secs:s timestamp datetime timestamps seconds:s sec:s elapsedtime elapsed timeelapsed time t "
    "elapsedseconds:s minutes:min min:min mins:min millis:ms milliseconds:ms ms:ms hours:h unixtime epoch "
    "unix epochtime timeoffset offset sampletime phonetimestamp localtime utc utctime recordedat timeofday "
    "clocktime gpstime clock ts second:s minute:min s:s timertime duration zeit zeitstempel "
    "uhrzeit temps heure tiempo hora tijd tid czas время",
    "date": "date startdate starttime start day datum fecha дата",
    "hr": "hr heartrate hrate heart pulse pulserate bpm heartbeat hrm heartrates herzfrequenz hf puls fc "
    "frequencecardiaque frecuenciacardiaca frequenzacardiaca pulso pouls hartslag tetno пульс чсс",
    "hr_reference": "hrreference referencehr hrref refhr heartratereference referenceheartrate",
    "power": "power pwr watts watt poweroutput bikepower runningpower leistung puissance potencia potenza "
    "vermogen мощность",
    "cadence": "cadence cad rpm runcadence bikecadence runningcadence spm trittfrequenz kadenz "
    "cadencia cadenza",
    "speed": "enhancedspeed:m/s speed spd velocitysmooth:m/s velocity vel kph:km/h kmh:km/h mph:mph gpsspeed "
    "geschwindigkeit vitesse velocidad velocita snelheid скорость",
    "pace": "pace allure ritmo",
    "distance": "distance dist distances km:km miles:mi meters:m metres:m kilometers:km totaldistance "
    "cumulativedistance odometer distanz strecke distancia distanza afstand",
    "altitude": "enhancedaltitude:m altitude alt elevation ele elev hohe hoehe altitud hoogte высота",
    "gradient": "gradient grade gradesmooth:% slope incline steigung pente",
    "temperature": "temperature temp temperatures atemp airtemperature temperatur temperatura",
    "latitude": "latitude lat positionlat",
    "longitude": "longitude lon lng long positionlong",
    "rr": "rr rri rrinterval rrintervals ibi nn nninterval interbeatinterval",
    "workout": "workoutid activityid sessionid rideid runid exerciseid trainingid workout session ride file "
    "filename id",
    "athlete": "athlete athleteid userid user riderid rider cyclist runner subjectid subject participantid "
    "participant",
    "sport": "sport sporttype activitytype sportart",
}
KNOWN = {
    squash(name): (quantity, rank, unit)
    for quantity, names in NAMES.items()
    for rank, (name, _, unit) in enumerate(word.partition(":") for word in names.split())
}
MEASURED = set(FACTORS) - {"time"}
NOT_A_UNIT = re.compile(r"iso(8601)?|hms|([ymd]{6,}t?)?(h+mm(ss)?|mmss)?[fs0]*")
FILLER = re.compile(r"\b(in|utc|gmt|local|unix|epoch|elapsed|value|(since|from)( start)?)\b", re.I)
SUMMARY = re.compile(r"(avg|average|max|mean|total)[\W_]|activity.(date|name)", re.I)
NUMBER = re.compile(r"\s*[-+]?[.,]?\d.*", re.S)


@dataclass(frozen=True)
class Column:
    position: int
    label: str
    quantity: str
    rank: int
    unit: str  # as written; empty when the header gives none


@dataclass
class Header:
    labels: list[str]
    columns: list[Column]  # the recognised ones, the most trusted first
    first_row: int = 0  # of the data
    titles: Sequence[Sequence[str]] = ()  # the rows above it

    def all(self, quantity: str) -> list[Column]:
        return [column for column in self.columns if column.quantity == quantity]

    @property
    def score(self) -> int:
        """How many quantities it measures, or 0 if it lacks a time."""
        quantities = {column.quantity for column in self.columns}
        return len(quantities & MEASURED) if quantities & {"time", "date", "rr"} else 0


@lru_cache(maxsize=4096)
def _recognise(label: str) -> tuple[str, int, str] | None:
    """The quantity, rank and unit of a label such as `Heart Rate (bpm)`, `spd_mps` or `DistanceMeters`."""
    bracketed = re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]\W*", label[:200], re.S)
    name, written = bracketed.groups() if bracketed else (label, "")
    words = re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    for split in range(len(words), 0, -1):
        if known := KNOWN.get(squash("".join(words[:split]))):
            quantity, rank, implied = known
            rest, written = (FILLER.sub("", text).strip() for text in (" ".join(words[split:]), written))
            if quantity == "speed" and factor("pace", written or rest):
                quantity = "pace"
            if NOT_A_UNIT.fullmatch(squash(rest)) or (quantity in FACTORS and factor(quantity, rest)):
                unit = next((text for text in (written, rest) if squash(text)), implied)
                return quantity, rank, unit
    return None


def read_header(labels: Sequence[str], settings: ReadSettings) -> Header:
    """What the columns with these labels hold. `settings.columns` and `settings.units` come first."""
    chosen = {squash(label): quantity for quantity, label in settings.columns.items()}
    columns = []
    for position, label in enumerate(map(str.strip, labels)):
        quantity, rank, unit = _recognise(label) or ("", 0, "")
        bare, _, rest = label.replace("[", "(").partition("(")
        if mapped := chosen.get(squash(label)) or chosen.get(squash(bare)):
            written = unit if mapped == quantity else rest.strip(")] ")
            quantity, rank, unit = (
                mapped,
                -1,
                written if mapped in FACTORS and factor(mapped, written) else "",
            )
        if quantity:
            columns.append(Column(position, label, quantity, rank, settings.units.get(quantity, unit)))
    return Header([label.strip() for label in labels], sorted(columns, key=lambda column: column.rank))


def _with_units(labels: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """`labels` joined with the row below them, if that is a row of units."""
    units = [cell.strip("()[] ") for cell in row]
    if any(NUMBER.fullmatch(unit) and not unit.startswith("1/") for unit in units):
        return None
    if not any(factor(quantity, unit) for unit in units for quantity in FACTORS):
        return None
    units += [""] * (len(labels) - len(units))
    return [
        f"{label} ({unit})" if squash(unit) and "(" not in label else label
        for label, unit in zip(labels, units, strict=False)
    ]


def find_header(rows: Sequence[Sequence[str]], settings: ReadSettings) -> Header:
    """The row that names the most quantities, with any units row below it. Its `score` is 0 if none does."""
    headers = []
    for number, row in enumerate(rows):
        filled = [cell for cell in row if cell.strip()]
        if sum(bool(NUMBER.fullmatch(cell)) for cell in filled) < len(filled) * 0.6:
            labels = _with_units(row, rows[number + 1]) if number + 1 < len(rows) else None
            header = read_header(labels or row, settings)
            header.first_row, header.titles = number + (2 if labels else 1), rows[:number]
            headers.append(header)
    return max(headers, key=lambda header: (header.score, bool(header.columns)), default=Header([], []))


def require_workout(header: Header) -> None:
    """Raise unless the header is that of a table of records."""
    quantities = {column.quantity for column in header.columns}
    if sum(bool(SUMMARY.match(label)) for label in header.labels) > 1 and not quantities & {
        "hr",
        "power",
        "speed",
    }:
        raise NotAWorkout(
            "this table has a row for each activity or lap, not each record; use the activity files"
        )
    if not header.labels:
        raise NotAWorkout("no header row; add one that names the columns, such as time,hr,power")
    if not header.score:
        lacks, key = (
            ("time", "time") if not quantities & {"time", "date"} else ("heart rate, power or speed", "hr")
        )
        seen = ", ".join(repr(label[:30]) for label in header.labels[:8])
        raise NotAWorkout(f"no {lacks} column among {seen}; name it with +read.columns.{key}=NAME")
