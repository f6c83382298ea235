"""Repaired copies of device files."""

from collections.abc import Sequence
from pathlib import Path

from hrlab.anomalies import Cleaned, repaired_file
from hrlab.anomalies.combined_fit import combined_fit
from hrlab.anomalies.repaired_files import require_copied_format
from hrlab.devices import is_combined
from hrlab.errors import HrlabError
from hrlab.outputs import atomic
from hrlab.workouts import Cohort, Entry

FOLDER = "repaired_fit"
UPLOAD_ADVICE = (
    "A service such as Strava or Garmin Connect refuses a second upload until you delete the original."
)


def repaired_copy(
    cohort: Cohort, entry: Entry, cleaned: Sequence[Cleaned], data: bytes | None = None
) -> tuple[bytes, str]:
    """The file that holds `entry` with the repairs of `cleaned`, and its suffix. An error says why there is none.

    `data` is a copy that has the repairs of the file's other workouts already.
    """
    if is_combined(entry):
        return combined_fit(cleaned[0]), ".fit"
    require_copied_format(entry.format)
    if not (copy := repaired_file(data or cohort.source_bytes(entry), cleaned)):
        raise HrlabError("the file has changed since it was read")
    return copy


class Copies:
    """Writes one repaired copy of each device file, which gathers the repairs of all its workouts."""

    def __init__(self, cohort: Cohort, out: Path) -> None:
        self._cohort, self._out = cohort, out
        self.written: dict[str, str] = {}  # by source file, the copy's path in `out`

    def write(self, entry: Entry, cleaned: Cleaned) -> None:
        """Write the copy if anything was changed or combined. If it cannot be made, a note in `cleaned` says why."""
        is_changed = any(finding.repaired or finding.emptied for finding in cleaned.findings)
        if not (is_changed or is_combined(entry)):
            return
        source = entry.workout_id if is_combined(entry) else entry.file
        name = self.written.get(source)
        try:
            so_far = (self._out / name).read_bytes() if name else None
            data, suffix = repaired_copy(self._cohort, entry, [cleaned], so_far)
        except HrlabError as error:
            cleaned.notes.append(f"no repaired copy: {error}")
            return
        name = self.written.setdefault(source, f"{FOLDER}/{entry.workout_id}{suffix}")
        with atomic(self._out / name) as temporary:
            temporary.write_bytes(data)
