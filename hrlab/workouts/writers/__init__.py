"""FIT, TCX and GPX files: a repaired copy of a device's file, or a new one for a workout that has none."""

from collections.abc import Sequence

from hrlab.errors import HrlabError
from hrlab.workouts import Workout
from hrlab.workouts.readers.fit_messages import SIGNATURE
from hrlab.workouts.readers.tracks import ROOTS
from hrlab.workouts.readers.xml_tree import root_tag
from hrlab.workouts.sources import Document
from hrlab.workouts.writers.fit import repair_fit
from hrlab.workouts.writers.records import Repair, differs
from hrlab.workouts.writers.tracks import repair_track

COPIED_FORMATS = ("fit", "tcx", "gpx")


def with_repairs(data: bytes, workouts: Sequence[tuple[Workout, Workout]]) -> tuple[bytes, str] | None:
    """A copy of the file `data` and its suffix, or None if it is not FIT, TCX or GPX.

    `workouts` has each one as it was read from the file, and with its heart rate and power repaired.
    """
    suffix = ".fit" if data[8:12] == SIGNATURE else ROOTS.get(root_tag(Document.of(data).text_head))
    if suffix is None:
        return None
    both = (
        Repair(raw, name, repaired.channel(name)) for raw, repaired in workouts for name in ("hr", "power")
    )
    repairs = [each for each in both if differs(each.raw.channel(each.channel), each.values).any()]
    copy = data
    for repair in repairs:
        copy = repair_fit(copy, repair) if suffix == ".fit" else repair_track(copy, repair)
    if repairs and copy == data:
        raise HrlabError("the repairs change none of its records, since they fall between them")
    return copy, suffix
