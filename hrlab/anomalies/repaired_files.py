"""A repaired copy of the file that a workout was read from, to upload in its place."""

from collections.abc import Sequence

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.fit_writer import repaired_fit
from hrlab.anomalies.record_repairs import changed_channels
from hrlab.anomalies.track_writer import repaired_track, track_suffix
from hrlab.errors import HrlabError
from hrlab.workouts.readers.fit_messages import SIGNATURE

COPIED_FORMATS = ("fit", "tcx", "gpx")


def require_copied_format(format: str) -> None:
    """Raise `HrlabError`, with the reason for a note, if files of this format have no repaired copy."""
    if format not in COPIED_FORMATS:
        raise HrlabError(
            "only FIT, TCX and GPX files are copied; the repaired values are in the cleaned table"
        )


def repaired_file(data: bytes, cleaned: Cleaned | Sequence[Cleaned]) -> tuple[bytes, str] | None:
    """Put repairs into the FIT, TCX or GPX file that they belong to.

    Only the repaired heart rate and power, and their summaries, change. A span that a repair emptied loses
    its values.

    Args:
        data: The file, decompressed, as `Cohort.source_bytes` gives it.
        cleaned: The cleaned workout, or all those that were read from the file.

    Returns:
        The copy and its suffix, such as `.fit`, or None for a file of any other format.

    Raises:
        HrlabError: The file cannot take the repairs. The message says why.

    Example:
        ```python
        copy, suffix = repaired_file(Path("ride.fit").read_bytes(), cleaned)
        ```
    """
    suffix, repair = (
        (".fit", repaired_fit) if data[8:12] == SIGNATURE else (track_suffix(data), repaired_track)
    )
    if suffix is None:
        return None
    copy, workouts = data, [cleaned] if isinstance(cleaned, Cleaned) else cleaned
    for workout in workouts:
        copy = repair(copy, workout)
    if copy == data and any(map(changed_channels, workouts)):
        raise HrlabError("the repairs change none of its records, since they fall between them")
    return copy, suffix
