"""An episode as a finding, with its evidence in one sentence."""

from dataclasses import replace

import numpy as np

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.costs import MIN_RHYTHM_RPM
from hrlab.anomalies.regimes.episodes import FACTORS, Episode
from hrlab.anomalies.signals import rhythm, typical


def _sentence(episode: Episode) -> str:
    hr, estimate, lasting = episode.hr, episode.estimate, f"for {episode.duration_s} s"
    averages, against = f"reading averages {hr.mean():.0f} bpm", f"where {estimate.mean():.0f} is expected"
    match episode.kind:
        case "spike":
            peak = np.abs(episode.excess).argmax()
            leap = f"from about {estimate[peak]:.0f} to {hr[peak]:.0f} bpm"
            return f"The reading leaps {leap} {lasting}, faster than a heart can."
        case "stuck":
            expected = f"{estimate.min():.0f} to {estimate.max():.0f} is expected"
            low, high = np.quantile(hr, [0.1, 0.9]).round()
            held = f"stays at {low:.0f}" if low == high else f"sticks at values from {low:.0f} to {high:.0f}"
            return f"The reading {held} bpm {lasting}, where {expected}."
        case "cadence_lock":
            cadence = rhythm(episode.workout)[episode.time]
            apart = typical(np.abs(hr - cadence)[cadence > 0], 0.0)
            return f"The {averages} and mostly keeps within {max(apart, 1):.0f} of the cadence, {against}."
        case "offset":
            step = f"{episode.offset_bpm:+.0f} bpm"
            return (
                f"The reading is off by a steady {step} {lasting}, with a step that effort does not explain."
            )
        case "dry_strap":
            return f"Early in the workout the {averages} and reaches {hr.max():.0f}, {against}."
    return f"The {averages} {lasting}, about {episode.kind} the {estimate.mean():.0f} that is expected."


def _extent(episode: Episode) -> tuple[int, int]:
    """A sensor that is locked on a cadence of zero records nothing, and that is part of the lock."""
    start, end = int(episode.time[0]), int(episode.time[-1]) + 1
    if episode.kind == "cadence_lock":
        silent = np.isnan(episode.workout.hr) & (rhythm(episode.workout) < MIN_RHYTHM_RPM)
        silent = np.pad(silent & ~episode.workout.paused, 1)
        start, end = start - int(silent[start::-1].argmin()), end + int(silent[end + 1 :].argmin())
    return start, end


def finding_of(episode: Episode) -> Finding:
    finding = Finding("hr", episode.kind, *_extent(episode), episode.confidence, _sentence(episode))
    if episode.kind == "offset":
        return replace(finding, offset_bpm=episode.offset_bpm)
    return replace(finding, factor=FACTORS.get(episode.kind, finding.factor))
