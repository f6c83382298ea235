"""From the decoded path to episodes, each with a name and with what is known of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from hrlab.anomalies.regimes import viterbi
from hrlab.anomalies.regimes.costs import samples_of
from hrlab.anomalies.regimes.edges import WINDOWS_S, Edges
from hrlab.anomalies.repair import bridge
from hrlab.anomalies.signals import rhythm, typical
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.spans import spans

KINDS = np.array(
    ["", "half", "double", "offset", "offset", "spike", *["cadence_lock"] * 3, "stuck", "stuck", "dry_strap"]
)
FACTORS = {"half": 0.5, "double": 2.0}
MAX_POINT_S, MAX_SPIKE_S = 3, 20  # any shorter episode is a spike; so is any shorter excursion
SPIKE_UP_TO_S = {"half": MAX_POINT_S, "double": MAX_POINT_S, "cadence_lock": 5}
NEAR_CADENCE_BPM = 8.0
EVEN_MARGIN, MARGIN_SCALE = 6.0, 3.0  # the log-likelihood ratio for a confidence of a half, and for e to 1
DRY_BEGINS_BY_S, DRY_ENDS_BY_S = 150, 900
EDGE_S = 10
WHOLE_SHARE = 0.9
MAX_UNDONE_JUMP_BPM, MAX_SEAM_BPM = 20.0, 14.0


@dataclass
class Episode:
    """Recorded samples in a row that were not decoded as normal, in their workout."""

    workout: Workout
    expectation: Expectation
    time: np.ndarray  # (N,) seconds
    regimes: np.ndarray  # (N,)
    estimate: np.ndarray  # (N,) bpm, bridged from outside the episodes
    estimate_sd: np.ndarray
    margin: float  # the log-likelihood ratio against a sensor that is right
    edges: Edges

    @property
    def duration_s(self) -> int:
        return int(self.time[-1] - self.time[0] + 1)

    @property
    def confidence(self) -> float:
        return float(expit((self.margin - EVEN_MARGIN) / MARGIN_SCALE))

    @cached_property
    def hr(self) -> np.ndarray:
        return self.workout.hr[self.time].astype(float)

    @cached_property
    def excess(self) -> np.ndarray:
        return self.hr - self.estimate

    @cached_property
    def is_whole(self) -> bool:
        return len(self.time) >= WHOLE_SHARE * np.isfinite(self.workout.hr).sum()

    @cached_property
    def decoded_kind(self) -> str:
        """The commonest kind. Erratic samples count for less, as they are also the ramps of the others."""
        kinds, counts = np.unique(KINDS[self.regimes], return_counts=True)
        return str(kinds[np.argmax(counts * np.where(kinds == "spike", 0.4, 1.0))])

    @cached_property
    def core(self) -> np.ndarray:
        return KINDS[self.regimes] == self.decoded_kind

    @cached_property
    def offset_bpm(self) -> float:
        """Judged near the edges, where the estimate is best."""
        return float(np.average(self.excess[self.core], weights=self.estimate_sd[self.core] ** -6))

    @cached_property
    def steps_s(self) -> tuple[float, float]:
        """How quickly the reading steps in and out: infinity if it does not, NaN if the edge was not recorded."""
        recorded, start, end = np.isfinite(self.workout.hr), self.time[0], self.time[-1] + 1
        first, last = (
            np.median(part) for part in (self.excess[self.core][:EDGE_S], self.excess[self.core][-EDGE_S:])
        )
        return (
            self.edges.quickest_s(start, first, self.duration_s)
            if recorded[:start][-EDGE_S:].any()
            else np.nan,
            self.edges.quickest_s(end, -last, self.duration_s) if recorded[end:][:EDGE_S].any() else np.nan,
        )

    def steps(self, within_s: float = WINDOWS_S[-1]) -> int:
        """How many of the two edges are steps."""
        return sum(step <= within_s for step in self.steps_s)

    @cached_property
    def is_walled(self) -> bool:
        """Whether each recorded edge is a step, and there is one."""
        return self.steps() > 0 and np.inf not in self.steps_s

    @cached_property
    def is_abrupt(self) -> bool:
        """Whether each recorded edge is a jump."""
        return self.is_walled and self.steps(2) == self.steps()

    def misses_bpm(self, expected: np.ndarray) -> tuple[float, float]:
        """How far the reading is from `expected`: as recorded, and undone."""
        return typical(np.abs(self.hr - expected[self.time])), typical(
            np.abs(self.undone() - expected[self.time])
        )

    @cached_property
    def kind(self) -> str:
        """The decoded kind, unless the episode's length, place or shape gives it a better name."""
        kind = self.decoded_kind
        if self.duration_s <= SPIKE_UP_TO_S.get(kind, MAX_SPIKE_S):
            return "spike"
        if kind == "cadence_lock" or (kind in FACTORS and (self._factor_fits or not self._is_steady)):
            return kind
        if np.ptp(self.hr) == 0:
            return "stuck"
        if kind == "spike" and typical(np.abs(self.hr - rhythm(self.workout)[self.time])) < NEAR_CADENCE_BPM:
            return "cadence_lock"
        if self.time[0] <= DRY_BEGINS_BY_S and self.time[-1] <= DRY_ENDS_BY_S and np.median(self.excess) > 25:
            return "dry_strap"
        return "offset" if kind in ("dry_strap", *FACTORS) and self._is_steady else kind

    @cached_property
    def _is_steady(self) -> bool:
        spread = np.ptp(np.quantile(self.excess, [0.15, 0.85]))
        return bool(self.duration_s >= 60 and self.is_walled and spread < 0.3 * abs(self.offset_bpm))

    @cached_property
    def _factor_fits(self) -> bool:
        """Whether the reading, once undone, meets its trusted neighbours."""
        miss = (self.hr / FACTORS[self.decoded_kind] - self.estimate)[self.core]
        ends = zip((miss[:EDGE_S], miss[-EDGE_S:]), self.steps_s, strict=True)
        return (
            min((abs(np.median(end)) for end, step in ends if not np.isnan(step)), default=0) < MAX_SEAM_BPM
        )

    def undone(self) -> np.ndarray:
        """(N,) the true heart rate where the distortion is known and can be reversed, else NaN."""
        if not (self.kind == "offset" or (self.kind in FACTORS and self._factor_fits)):
            return np.full(len(self.time), np.nan)
        true = self.hr - self.offset_bpm if self.kind == "offset" else self.hr / FACTORS[self.kind]
        true = np.where(self.core, true, np.nan)
        jumps = np.count_nonzero(np.abs(np.diff(true)) > MAX_UNDONE_JUMP_BPM)
        return true if jumps <= len(true) // 100 else np.full(len(true), np.nan)


def find_episodes(
    workout: Workout, expectation: Expectation, min_hr: float, max_hr: float
) -> Iterator[Episode]:
    samples = samples_of(workout, expectation, min_hr, max_hr)
    regimes, time = viterbi.decode(samples), samples.time_s.astype(int)
    runs = spans(regimes != viterbi.NORMAL)
    if not len(runs):
        return
    trusted = workout.hr.astype(float)
    trusted[time[regimes != viterbi.NORMAL]] = np.nan
    (estimate, sd), edges = bridge(trusted, expectation), Edges(workout.hr, trusted, expectation.hr)
    for (first, end), margin in zip(runs, viterbi.margins(samples, regimes, runs), strict=True):
        own = time[first:end]
        yield Episode(workout, expectation, own, regimes[first:end], estimate[own], sd[own], margin, edges)
