"""A stretch as a finding: the network's name for it is checked against the reading, and the evidence is worded."""

import numpy as np

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.glitches import shows_a_freeze
from hrlab.anomalies.regimes.plateaus import DRY_BEGINS_BY_S, plateaus
from hrlab.anomalies.regimes.shifts import DROP_BPM
from hrlab.anomalies.regimes.stretch import ABRUPT_BPM, EXACT_BPM, INSTANT_SHARE, NEAR_BPM, RHYTHMS, Stretch
from hrlab.anomalies.signals import typical, wears_a_strap

FACTORS = {"half": 0.5, "double": 2.0}
NAMED_SHARE = 0.5  # this share of the network's vote names a fault
POSSIBLE_SHARE = 0.25  # and this share does if the reading shows a sign of that fault


def _is_stuck(stretch: Stretch) -> bool:
    is_flat = stretch.share("stuck") >= NAMED_SHARE or (not stretch.is_brief and np.nanstd(stretch.hr) == 0)
    return is_flat and shows_a_freeze(stretch.workout, len(stretch.hr))


def _is_locked(stretch: Stretch) -> bool:
    reach_bpm = NEAR_BPM if stretch.share("cadence_lock") >= POSSIBLE_SHARE else EXACT_BPM
    apart_bpm, multiple = stretch.nearest_rhythm
    if stretch.drop and multiple < 1:  # a drop often lands near half a runner's step rate by chance
        reach_bpm = 1
    return apart_bpm <= reach_bpm


def _seams_bpm(stretch: Stretch, kind: str) -> np.ndarray:
    """How far the reading, with the factor of `kind` undone, is from its neighbour at each edge that has one."""
    seams = np.array([abs(inside / FACTORS[kind] - outside) for outside, inside in stretch.sides_bpm])
    return seams[np.isfinite(seams)]


def _is_scaled(stretch: Stretch, kind: str) -> bool:
    """Undone, it meets its neighbours: exactly, or roughly if the network takes it for that kind."""
    seams = _seams_bpm(stretch, kind)
    if stretch.share(kind) >= NAMED_SHARE:
        return not len(seams) or seams.min() <= NEAR_BPM
    is_possible = len(seams) == 2 or stretch.share(kind) >= POSSIBLE_SHARE
    return is_possible and len(seams) > 0 and seams.max() <= EXACT_BPM


def _is_dry_strap(stretch: Stretch) -> bool:
    is_early_high = stretch.excess_bpm > 0 and stretch.span.start <= DRY_BEGINS_BY_S
    return is_early_high and stretch.share("dry_strap") >= POSSIBLE_SHARE


def _is_offset(stretch: Stretch) -> bool:
    """A wrist sensor that has lost the pulse takes seconds to leave it, so a step within one second is a shift."""
    jumps = np.abs(np.diff(stretch.workout.hr, prepend=np.nan, append=np.nan))
    largest_bpm = np.fmax(jumps[stretch.span.start], jumps[stretch.span.stop])
    is_instant = largest_bpm >= INSTANT_SHARE * abs(stretch.excess_bpm)
    is_a_drop = stretch.steps[0] and stretch.excess_bpm <= -DROP_BPM
    is_voted = stretch.share("offset", *FACTORS) >= POSSIBLE_SHARE
    return any(stretch.steps) and bool(is_instant or is_a_drop or is_voted)


def _is_a_sensors_plateau(stretch: Stretch) -> bool:
    """Whether the reading is a dry strap's, is exactly twice the heart's, or is locked on to the legs.

    A heart can beat near the legs' rhythm by chance, so a lock must follow its changes, keep dropping out, or
    be too slight a rise for a change of rhythm.
    """
    if _is_dry_strap(stretch):
        return True
    is_slight = stretch.excess_bpm < ABRUPT_BPM and not (
        stretch.has_an_abrupt_edge or wears_a_strap(stretch.workout)
    )
    if _is_locked(stretch) and (stretch.follows_rhythm or stretch.is_patchy or is_slight):
        return True
    return _is_scaled(stretch, "double") and not (_seams_bpm(stretch, "double") > EXACT_BPM).any()


def _plateau_in(stretch: Stretch) -> Stretch | None:
    """The abrupt high plateau in the stretch, unless the reading shows that a sensor made it."""
    return next((part for part in plateaus(stretch) if not _is_a_sensors_plateau(part)), None)


def _kind(stretch: Stretch) -> str:
    """The first that applies."""
    signs = (
        ("plateau", lambda s: not (s.drop or s.is_brief) and _plateau_in(s)),
        ("stuck", _is_stuck),
        ("lag", lambda s: s.share("lag") >= NAMED_SHARE),
        ("spike", lambda s: s.is_brief),
        ("cadence_lock", lambda s: s.share("cadence_lock") >= NAMED_SHARE and _is_locked(s)),
        ("half", lambda s: _is_scaled(s, "half")),
        ("double", lambda s: _is_scaled(s, "double")),
        ("cadence_lock", _is_locked),
        ("dry_strap", _is_dry_strap),
        ("offset", _is_offset),
        ("high", lambda s: s.excess_bpm >= NEAR_BPM),
        ("low", lambda s: s.excess_bpm <= -NEAR_BPM),
    )
    return next((kind for kind, applies in signs if applies(stretch)), "suspect")


def _offset_bpm(stretch: Stretch) -> float:
    """The mean size of its steps."""
    return float(np.mean([inside - outside for outside, inside in stretch.sides_bpm], where=stretch.steps))


def _evidence(stretch: Stretch, kind: str) -> str:
    hr, expected = stretch.hr, stretch.expected
    lasting, against = f"for {len(hr)} s", f"where {expected.mean():.0f} is estimated"
    averages = f"The reading averages {np.nanmean(hr):.0f} bpm {lasting}"
    match kind:
        case "spike":
            peak = np.nanargmax(np.abs(hr - expected))
            return f"The reading leaps from about {expected[peak]:.0f} to {hr[peak]:.0f} bpm {lasting}."
        case "stuck":
            wanted = f"{expected.min():.0f} to {expected.max():.0f}"
            return (
                f"The reading stays at about {np.nanmean(hr):.0f} bpm {lasting}, where {wanted} is estimated."
            )
        case "cadence_lock":
            apart, multiple = stretch.nearest_rhythm
            return (
                f"{averages} and mostly keeps within {max(apart, 1):.0f} of {RHYTHMS[multiple]}, {against}."
            )
        case "offset":
            step = "with a step that effort does not explain"
            return f"The reading is off by a steady {_offset_bpm(stretch):+.0f} bpm {lasting}, {step}."
        case "half" | "double":
            return f"{averages}, about {kind} the {expected.mean():.0f} that is estimated."
        case "plateau":
            return f"The reading jumps to about {typical(hr):.0f} bpm {lasting}, {against}."
        case "lag":
            return f"The reading falls behind a rise that effort calls for, {lasting}."
        case "dry_strap":
            return f"{averages} early in the workout and reaches {np.nanmax(hr):.0f}, {against}."
    edges = [name for name, is_step in zip(("begins", "ends"), stretch.steps, strict=True) if is_step]
    return f"{averages}, {against}" + (f", and {' and '.join(edges)} with a step." if edges else ".")


def finding_of(stretch: Stretch) -> Finding:
    """The stretch as a finding that is only reported."""
    kind = _kind(stretch)
    described = (kind == "plateau" and _plateau_in(stretch)) or stretch
    return Finding(
        "hr",
        kind,
        stretch.span.start,
        stretch.span.stop,
        stretch.confidence,
        _evidence(described, kind),
        factor=FACTORS.get(kind, np.nan),
        offset_bpm=_offset_bpm(stretch) if kind == "offset" else np.nan,
        repaired=False,
    )
