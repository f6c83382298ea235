"""FIT, TCX and GPX files: a repaired copy of a device's file, or a new one for a workout that has none."""

from collections.abc import Sequence

from hrlab.errors import HrlabError
from hrlab.workouts import Workout
from hrlab.workouts.readers.fit_messages import SIGNATURE
from hrlab.workouts.writers.fit import repair_fit
from hrlab.workouts.writers.records import Repair
from hrlab.workouts.writers.tracks import repair_track, track_suffix

COPIED_FORMATS = ("fit", "tcx", "gpx")


def with_repairs(data: bytes, workouts: Sequence[tuple[Workout, Workout]]) -> tuple[bytes, str] | None:
    """A copy of the file `data` and its suffix, or None if it is not FIT, TCX or GPX.

    `workouts` has each one as it was read from the file, and with its heart rate and power repaired.
    """
    suffix = ".fit" if data[8:12] == SIGNATURE else track_suffix(data)
    if suffix is None:
        return None
    copy, repairs = data, [repair for raw, repaired in workouts for repair in Repair.between(raw, repaired)]
    for repair in repairs:
        copy = repair_fit(copy, repair) if suffix == ".fit" else repair_track(copy, repair)
    if repairs and copy == data:
        raise HrlabError("the repairs change none of its records, since they fall between them")
    return copy, suffix
