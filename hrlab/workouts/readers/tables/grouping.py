"""Which rows of a table are one workout of one athlete. The rows of several people must never blend."""

import re

import numpy as np
import pandas as pd

from hrlab.workouts.clocks import HOUR_S, MIN_RESTART_S, without_strays
from hrlab.workouts.names import as_name, one_spelling
from hrlab.workouts.readers.tables.cells import DAY_S, as_text, unwrap
from hrlab.workouts.readers.tables.header import Table, column_option
from hrlab.workouts.readers.tables.times import Times
from hrlab.workouts.resample import PAUSE_STEPS
from hrlab.workouts.sports import typical

MIN_ROWS = 30  # of a workout that only its times set apart from the others
BETWEEN_WORKOUTS_S = 12 * HOUR_S
MAX_INTERVAL_GAP_S = 1800.0
OTHER_HEART_BPM = 10.0  # one heart seldom changes by more from row to row
MIN_CLASH_SHARE = 0.25  # of the rows, that repeat a time or jump in heart rate where people take turns
MIN_BATCHES = 5  # steps back in time, where each person's rows come several at once
MIN_STEADY_SHARE = 0.95  # of the steps between one person's rows, that are neither a pause nor backward

# What the label of a column says that it tells apart, where it is none of the known names.
AN_ID = re.compile(r"(?i)^id|id$|(\b|_)(id|no|nr)(\b|_)|code|num|serial")
AN_OCCASION = re.compile(
    r"(?i)trial|test|condition|stage|phase|task|visit|day|bout|block|activity|workout|session|exercise|protocol"
    r"|event|file|route|track(?!er)|bike|gear|shoe|source|(device|sensor)$"
)
A_PART = re.compile(r"(?i)(\b|_)(lap|set|rep|step)|interval|piece|split|seg|zone|offset")


Group = tuple[str, str, np.ndarray]  # a workout's athlete, its own id, and its rows


def group_rows(table: Table, times: Times, hr: np.ndarray, filled: np.ndarray, rowed: bool) -> list[Group]:
    """The workouts among the (N,) `filled` rows. If they are `rowed`, time may start again within one."""
    athletes, ids, named_by = labels(table, "athlete"), labels(table, "workout"), table.header.all("workout")
    seconds = unwrap(times.seconds) if times.clock else times.seconds
    known = {column.position for column in table.header.columns}
    others = [at for at in table.body if at not in known and not A_PART.search(table.header.labels[at])]
    bare_id = [column.position for column in named_by if column.label.lower() == "id" and column.rank >= 0]
    if not athletes[0] and all(column.rank >= 0 for column in named_by):
        athletes = _unnamed_athletes(table, bare_id + others, times, seconds, hr, ids)
    step = np.diff(seconds)
    if len(bare_id) == len(named_by) and not ((step < 0) | (step > MAX_INTERVAL_GAP_S)).any():
        ids = np.full(len(ids), "", object)  # they number the intervals of one ride, as PowerTap's do
    keys = _codes(athletes, ids)
    if not rowed and (found := _parting_column(table, others, seconds, hr, keys)):
        keys = _codes(keys, found[1])
    rows = np.flatnonzero(filled)
    rows = rows[np.argsort(keys[rows], kind="stable")]
    named = np.split(rows, 1 + np.flatnonzero(np.diff(keys[rows])))
    pieces = [piece for own in named for piece in _pieces(own, times, rowed)]
    if times.dated and len(pieces) > len(named):
        table.document.warn("the table was split into workouts where its clock jumps by over 12 h")
    return [(athletes[own[0]], ids[own[0]], own) for piece in pieces for own in _days(table, piece, times)]


def _unnamed_athletes(
    table: Table, positions: list[int], times: Times, seconds: np.ndarray, hr: np.ndarray, ids: np.ndarray
) -> np.ndarray:
    """(N,) the text of the one of these columns that parts people, or else blanks.

    A label such as `code` needs only to change where a clock pauses. Any other must part times that the
    workouts' `ids` leave together, or workouts that were recorded at once.
    """
    named, nobody = table.header.labels, np.full(len(ids), "", object)
    positions = [at for at in positions if not AN_OCCASION.search(named[at])]
    likely = [
        at for at in positions if AN_ID.search(named[at]) or ("name" in named[at].lower() and not ids[0])
    ]
    keys = _codes(nobody if ids[0] and times.dated and _overlap(seconds, ids) else ids)
    found = _parting_column(table, likely, seconds, hr, _codes(nobody), times.dated or times.clock)
    if not (found := found or _parting_column(table, positions, seconds, hr, keys)):
        return nobody
    label, athletes = found
    table.read_as[label] = "athlete"
    table.document.warn(
        f"{label!r} parts the rows into recordings, and was read as the athlete; "
        f"if they are one athlete's workouts, set {column_option('workout', label)}"
    )
    return athletes


def labels(table: Table, quantity: str) -> np.ndarray:
    """(N,) text of the column that names a `quantity`, or else blanks. One that counts the rows names nothing."""
    for column in table.header.all(quantity):
        if 0 < table.cells(column).nunique() <= (np.inf if column.rank < 0 else max(1, len(table.body) / 2)):
            return _names(table, column.position, any_case=quantity == "athlete")
    return np.full(len(table.body), "", object)


def _names(table: Table, position: int, any_case: bool = True) -> np.ndarray:
    """(N,) a column's text, filled down."""
    codes, distinct = pd.factorize(table.body[position])
    names = as_text(pd.Series(distinct)).map(as_name)
    if any_case:
        names = names.map(one_spelling(names[codes[codes >= 0]]))
    cells = pd.Series(np.append(names.to_numpy(object), "")[codes])
    cells = cells.mask(cells.isin(["", table.header.labels[position]]))
    return cells.ffill().bfill().fillna("").to_numpy(object)


def _codes(*columns: np.ndarray) -> np.ndarray:
    """(N,) a number for each combination of the columns' values, in the order of their first rows."""
    codes = np.zeros(len(columns[0]), int)
    for column in (column for column in columns if column[0] != ""):
        codes = pd.factorize(codes * len(codes) + pd.factorize(column)[0])[0]
    return codes


def _overlap(seconds: np.ndarray, ids: np.ndarray) -> bool:
    """Whether two of the workouts that `ids` name were recorded at the same time."""
    first, last = pd.Series(seconds).groupby(ids).agg(["min", "max"]).sort_values("min").to_numpy().T
    return bool((first[1:] < last[:-1]).any())


def _neighbours(rows: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """(2, K) each of `rows`, and the next one that has the same key."""
    rows = rows[np.argsort(keys[rows], kind="stable")]
    return np.array([rows[:-1], rows[1:]])[:, np.diff(keys[rows]) == 0]


def _parting_column(
    table: Table,
    positions: list[int],
    seconds: np.ndarray,
    hr: np.ndarray,
    keys: np.ndarray,
    at_pauses: bool = False,
) -> tuple[str, np.ndarray] | None:
    """The label and text of the one of these columns that parts the recordings which `keys` leave together.

    Where they follow each other, it changes only at breaks in time, of which some go back unless
    `at_pauses`. Where their rows take turns, each of its values has a steady clock and one heart rate.
    """

    def clash_share(pairs: np.ndarray) -> float:
        clashes = (np.diff(seconds[pairs], axis=0) <= 0) | (abs(np.diff(hr[pairs], axis=0)) > OTHER_HEART_BPM)
        return np.count_nonzero(clashes) / max(clashes.size, 1)

    def parts(codes: np.ndarray) -> bool:
        changes = np.diff(codes[pairs], axis=0)[0] != 0
        if not changes[~back & (step <= PAUSE_STEPS * typical(step))].any():
            return bool(changes[back | at_pauses].any())
        own = _neighbours(rows, _codes(keys, codes))
        own_step = np.diff(seconds[own], axis=0)
        steady = np.mean((own_step >= 0) & (own_step <= PAUSE_STEPS * typical(own_step)))
        in_batches = back.sum() >= MIN_BATCHES and not (own_step < 0).any()
        return bool(
            steady > MIN_STEADY_SHARE
            and (in_batches or clashing > max(MIN_CLASH_SHARE, 3 * clash_share(own)))
        )

    if not positions:
        return None
    rows = np.flatnonzero(np.isfinite(seconds) & ((hr > 0) | ~(hr > 0).any()))
    if np.count_nonzero(np.diff(seconds[rows]) < 0) > MIN_CLASH_SHARE * len(rows):  # they are in no order
        rows = rows[np.argsort(seconds[rows], kind="stable")]
    pairs = _neighbours(rows, keys)
    step, clashing = np.diff(seconds[pairs], axis=0)[0], clash_share(pairs)
    back = step < -MIN_RESTART_S
    found = {}
    for at in positions if at_pauses or back.any() or clashing > MIN_CLASH_SHARE else ():
        count, label = table.body[at].nunique(), table.header.labels[at]
        if 1 < count <= len(rows) / 5 and parts(_codes(names := _names(table, at))):
            found[count, -at] = label, names
    return found[max(found)] if found else None


def are_several_people(seconds: np.ndarray, hr: np.ndarray) -> bool:
    """Whether the same times hold different heart rates, and not because a clock was set back under one heart."""
    seconds, hr = (values[np.isfinite(seconds) & (hr > 0)] for values in (seconds, hr))
    step = np.diff(seconds)
    if np.count_nonzero(step <= 0) == 0:
        return False
    set_back = (step < -MIN_RESTART_S) & (np.abs(np.diff(hr)) <= OTHER_HEART_BPM)
    seconds = seconds - np.cumsum(np.append(0, step * set_back))
    order = np.argsort(seconds, kind="stable")
    meet = (np.diff(order) != 1) | (np.diff(seconds[order]) == 0)
    return meet.sum() >= MIN_ROWS and np.median(np.abs(np.diff(hr[order]))[meet]) > OTHER_HEART_BPM


def _pieces(rows: np.ndarray, times: Times, rowed: bool) -> list[np.ndarray]:
    """Put newest-first rows in order, and cut them where the date moves on or, but for a rower, time restarts."""
    seconds = times.seconds[rows]
    step = np.diff(seconds)
    if (step < 0).any() and not (step > 0).any():
        rows, seconds = rows[::-1], seconds[::-1]
    timed = np.flatnonzero(np.isfinite(seconds))
    seconds = without_strays(unwrap(seconds[timed]) if times.clock else seconds[timed])
    step = np.diff(seconds)
    if times.dated:
        cuts = 1 + np.flatnonzero(np.abs(step) > BETWEEN_WORKOUTS_S)
    else:
        summer_time = times.clock & (np.abs(step + HOUR_S) < MIN_ROWS) & (seconds[1:] >= HOUR_S)
        restarts = (step < -MIN_ROWS) & (seconds[1:] <= seconds[:1] + 1)
        cuts = 1 + np.flatnonzero(restarts & ~summer_time & (not rowed))
        cuts = cuts[seconds[np.minimum(cuts + 1, len(seconds) - 1)] < seconds[cuts - 1]]  # else one bad time
    long_before = np.diff(cuts, prepend=0) >= MIN_ROWS  # a few rows stay with the workout that follows them
    return np.split(rows, timed[cuts[long_before & (len(seconds) - cuts >= MIN_ROWS)]])


def _days(table: Table, rows: np.ndarray, times: Times) -> list[np.ndarray]:
    """Cut rows at each midnight if they run on for longer than a workout may, as those of a worn tracker do."""
    step = np.diff(times.seconds[rows])
    recorded_s = step[np.abs(step) <= BETWEEN_WORKOUTS_S].sum()
    if not times.dated or recorded_s <= table.document.settings.max_duration_h * HOUR_S:
        return [rows]
    table.document.warn("the table runs on for longer than read.max_duration_h, and was split into days")
    return np.split(rows, 1 + np.flatnonzero(np.diff(times.seconds[rows] // DAY_S) > 0))
