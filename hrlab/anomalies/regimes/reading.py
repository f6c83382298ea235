"""What has been made of one workout's heart rate so far."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.episodes import Episode
from hrlab.anomalies.signals import interpolated, typical

UNDO_SD_BPM, JITTER_BPM, SMOOTHING_S = 1.0, 1.5, 9
STRAP_LULL_S = 30  # a dry strap that seems right for less than this is not believed
STRAP_KINDS = ({"dry_strap"}, {"dry_strap", "spike"})


class Reading:
    def __init__(self, hr: np.ndarray) -> None:
        self.trusted = hr.astype(float)  # (T,) as recorded or undone; NaN where it has to be bridged
        self.undo_sd = np.full(len(hr), np.nan)  # NaN where nothing was undone
        self.findings: list[Finding] = []
        self.notes: list[str] = []

    def add(self, finding: Finding) -> None:
        self.findings.append(finding)
        if finding.repaired:
            self.trusted[finding.span] = np.nan

    def accept(self, episode: Episode, finding: Finding) -> None:
        """Add the next episode in time, and undo it where that can be done."""
        self.add(self._joined_to_last(finding))
        undone = episode.undone()
        jitter = typical(np.abs(np.diff(undone, 2)), 0.0) / 1.65
        if jitter > JITTER_BPM:
            smooth = uniform_filter1d(interpolated(undone), SMOOTHING_S, mode="nearest")
            undone = np.where(np.isnan(undone), np.nan, smooth)
        offset_sd = episode.estimate_sd[episode.core].min() if finding.kind == "offset" else 0.0
        self.trusted[episode.time] = undone
        self.undo_sd[episode.time[np.isfinite(undone)]] = np.linalg.norm([UNDO_SD_BPM, jitter / 2, offset_sd])

    def _joined_to_last(self, finding: Finding) -> Finding:
        last = self.findings[-1] if self.findings else None
        if (
            not last
            or {last.kind, finding.kind} not in STRAP_KINDS
            or finding.start_s - last.end_s > STRAP_LULL_S
        ):
            return finding
        strap = max((self.findings.pop(), finding), key=lambda f: (f.kind == "dry_strap", f.duration_s))
        return replace(strap, start_s=last.start_s, end_s=finding.end_s)
