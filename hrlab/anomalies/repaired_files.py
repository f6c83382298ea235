"""A repaired copy of the file that a workout was read from, to upload in its place."""

from collections.abc import Sequence

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.fit_writer import repaired_fit
from hrlab.anomalies.track_writer import repaired_track, track_suffix
from hrlab.workouts.readers.fit_messages import SIGNATURE


def repaired_file(data: bytes, cleaned: Cleaned | Sequence[Cleaned]) -> tuple[bytes, str] | None:
    """A FIT, TCX or GPX file with the repairs of its workouts, and its suffix. None for any other format.

    `data` is the file, decompressed, as `Cohort.source_bytes` gives it. Only the repaired heart rate and
    power, and the summaries of their laps, change; a span that a repair emptied loses its values. Raises
    `HrlabError` for a file that cannot take them.
    """
    suffix, repair = (
        (".fit", repaired_fit) if data[8:12] == SIGNATURE else (track_suffix(data), repaired_track)
    )
    if suffix is None:
        return None
    for workout in [cleaned] if isinstance(cleaned, Cleaned) else cleaned:
        data = repair(data, workout)
    return data, suffix
