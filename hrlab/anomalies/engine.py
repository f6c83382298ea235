"""The one way to clean: each workout against what the athlete's other workouts, with their faults masked, expect."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Protocol

from hrlab.anomalies.detector import Detector
from hrlab.anomalies.findings import Cleaned, Expect
from hrlab.anomalies.regimes.detector import RegimeDetector
from hrlab.anomalies.thresholds import Thresholds
from hrlab.workouts import Workout

SHORT_HISTORY = 20  # workouts of one athlete in one sport
log = logging.getLogger(__name__)


class History(Protocol):
    """A `hrlab.prediction.hindsight.Hindsight`."""

    def reach(self, sport: str) -> int: ...
    def remember(self, number: int, workout: Workout) -> None: ...
    def expecting(self, number: int, others: Iterable[int]) -> Expect: ...


class Model(Protocol):
    """A `hrlab.prediction.Predictor`."""

    def hindsight(self) -> History: ...


def _peers(workouts: Sequence[Workout], sport: str) -> list[int]:
    """The workouts in `sport` that can be learned from. A copy cannot."""
    return [
        n
        for n, w in enumerate(workouts)
        if w.sport == sport and "hr" in w.channels and "duplicate_of" not in w.meta
    ]


def _others(workouts: Sequence[Workout], number: int) -> list[int]:
    """A workout's peers, nearest in the cohort's order first, without itself or its original."""
    own = workouts[number]
    peers = (n for n in _peers(workouts, own.sport) if workouts[n].workout_id != own.meta.get("duplicate_of"))
    return sorted((n for n in peers if n != number), key=lambda n: abs(n - number))


@dataclass(frozen=True)
class Engine:
    """A model and a detector. It can be sent to another process."""

    predictor: Model
    detector: Detector = field(default_factory=RegimeDetector)
    thresholds: Thresholds = field(default_factory=Thresholds)
    stamp: str = ""  # changes when any of these does; without one, finished work is never reused

    def cases(
        self, workouts: Iterable[Workout], only: Collection[str] | None = None
    ) -> Iterator[tuple[Workout, Expect]]:
        """Each workout with its expectation. With `only`, a set of workout ids, the rest serve as history alone.

        Give them in a cohort's order. One athlete is held in memory at a time.
        """
        for _, group in groupby(workouts, lambda workout: workout.athlete):
            own, history = list(group), self.predictor.hindsight()
            seen: set[int] = set()
            for number, workout in enumerate(own):
                if only is None or workout.workout_id in only:
                    others = _others(own, number)[: history.reach(workout.sport)]
                    if new := set(others) - seen:
                        seen |= self._learn(history, own, new, number)
                    yield workout, history.expecting(number, others)

    def _learn(self, history: History, own: list[Workout], new: set[int], number: int) -> set[int]:
        """Remember the `new` workouts with their faults masked, and return all that were learned.

        The first masks know nothing of the athlete. In a short history, where a wrong mask counts for much,
        all are made again from what the first ones taught.
        """
        peers = _peers(own, own[number].sport)
        if not 1 < len(peers) <= SHORT_HISTORY:
            self._mask(history, own, sorted(new), ())
            return new
        self._mask(history, own, peers, ())
        self._mask(history, own, peers, peers)
        return set(peers)

    def _mask(self, history: History, own: list[Workout], numbers: list[int], others: Sequence[int]) -> None:
        for number in numbers:
            try:
                expect = history.expecting(number, others)
                history.remember(number, self.detector.sound_part(own[number], expect, self.thresholds))
            except Exception:  # its own turn reports the cause
                log.debug("%s is left out of the history", own[number].file, exc_info=True)

    def clean(self, workouts: Iterable[Workout], only: Collection[str] | None = None) -> Iterator[Cleaned]:
        """Each of `cases`, cleaned. One that cannot be comes back unchanged, with its `error`."""
        for workout, expect in self.cases(workouts, only):
            try:
                cleaned = self.detector.clean(workout, expect, self.thresholds)
            except Exception as error:  # one odd workout must not stop the rest
                log.debug("%s could not be cleaned", workout.file, exc_info=True)
                cleaned = Cleaned.failed(workout, f"could not be cleaned: {error!r}")
            yield cleaned
