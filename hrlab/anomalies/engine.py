"""The one way to clean: each workout against what the athlete's other workouts, with their faults masked, expect."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple, Protocol

from hrlab.anomalies.detector import Detector
from hrlab.anomalies.findings import LOCKED, Cleaned, Expect, Learned
from hrlab.anomalies.regimes.detector import RegimeDetector
from hrlab.anomalies.thresholds import Thresholds
from hrlab.errors import HrlabError
from hrlab.workouts import Cohort, Entry, Workout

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
    def profile(self, workout: Workout) -> Any: ...


class _Listed(NamedTuple):
    """What is known of a workout before it is loaded."""

    identity: Entry | Workout
    has_hr: bool
    original: str | None  # the id of the workout that it is a copy of
    load: Callable[..., Workout]


def _athletes(workouts: Iterable[Workout]) -> Iterator[list[_Listed]]:
    """Each athlete's workouts. A cohort's are loaded when they are first needed."""
    listed = (_Listed(w, "hr" in w.channels, w.meta.get("duplicate_of"), lambda w=w: w) for w in workouts)
    if isinstance(workouts, Cohort):
        load, entries = workouts.workout, workouts.entries
        listed = (_Listed(e, e.n_valid_hr > 0, e.duplicate_of, cache(partial(load, e))) for e in entries)
    return (list(own) for _, own in groupby(listed, lambda workout: workout.identity.athlete))


def _peers(own: list[_Listed], sport: str, limit: int | None) -> list[int]:
    """The workouts in `sport` to learn from: all but the copies, or `limit` of them, evenly spread."""
    peers = [n for n, w in enumerate(own) if w.identity.sport == sport and w.has_hr and not w.original]
    if limit is None or len(peers) <= limit:
        return peers
    return [peers[(2 * k + 1) * len(peers) // (2 * limit)] for k in range(limit)]


@dataclass
class _Attempts:
    """The attempts to learn from an athlete's workouts in one sport, each known by a number."""

    tried: set[int] = field(default_factory=set)
    failures: dict[int, str] = field(default_factory=dict)  # the file and the cause
    locks: dict[int, bool] = field(default_factory=dict)  # whether the workout has a cadence lock

    @contextmanager
    def at(self, number: int, workout: Workout) -> Iterator[None]:
        """A block that learns from `workout`. One odd workout must not stop the rest."""
        self.tried.add(number)
        try:
            yield
        except Exception as error:
            log.warning("%s is left out of the history: %r", workout.file, error)
            log.debug("It failed here", exc_info=True)
            self.failures[number] = f"{workout.file}: {error!r}"

    def sound(self, numbers: Iterable[int]) -> list[int]:
        return [number for number in numbers if number not in self.failures]

    def noted(self, number: int, sound_part: Workout) -> Workout:
        self.locks[number] = bool(sound_part.meta.get(LOCKED))
        return sound_part

    def marked(self, expect: Expect, others: Collection[int]) -> Expect:
        """`expect`, with what `others` showed. If every attempt failed, the fault is not one odd workout's."""
        locked_share = sum(self.locks.get(number, False) for number in others) / (len(others) + 1)
        if not (lost := [self.failures[number] for number in others if number in self.failures]):
            return Learned(expect, locked_share)
        note = f"incomplete history: learning failed for {len(lost)} of the other workouts, such as {lost[0]}"
        return Learned(expect, locked_share, note, is_usable=len(self.failures) < max(len(self.tried), 2))


@dataclass(frozen=True)
class Engine:
    """A model and a detector. It can be sent to another process."""

    predictor: Model
    detector: Detector = field(default_factory=RegimeDetector)
    thresholds: Thresholds = field(default_factory=Thresholds)
    stamp: str = ""  # changes when any of these does; without one, finished work is never reused
    max_history: int | None = None  # workouts of an athlete and sport to learn from; None: all
    earlier_only: bool = False  # learn from the workouts before each one, and not from those after it

    def limited(self, max_history: int | None) -> "Engine":
        """This engine with another `max_history`."""
        if max_history is not None and max_history < 0:
            raise HrlabError("max_history must be 0 or more, or null for all of an athlete's workouts")
        return replace(self, max_history=max_history, stamp=self.stamp and f"{self.stamp} {max_history}")

    def cases(
        self, workouts: Iterable[Workout], only: Collection[str] | None = None
    ) -> Iterator[tuple[Workout, Expect]]:
        """Each workout with its expectation. With `only`, a set of workout ids, the rest serve as history alone.

        Give them in a cohort's order. One athlete is held in memory at a time.
        """
        if self.earlier_only:
            yield from OnlineEngine(self).cases(workouts, only)
            return
        for own in _athletes(workouts):
            history = self.predictor.hindsight()
            peers_in = cache(partial(_peers, own, limit=self.max_history))
            attempts_in: dict[str, _Attempts] = defaultdict(_Attempts)
            for number, (workout, _, original, load) in enumerate(own):
                if only is None or workout.workout_id in only:
                    peers, attempts = peers_in(workout.sport), attempts_in[workout.sport]
                    others = [n for n in peers if n != number and own[n].identity.workout_id != original]
                    others = sorted(others, key=lambda n: abs(n - number))[: history.reach(workout.sport)]
                    if new := set(others) - attempts.tried:
                        self._learn(history, own, sorted(new), peers, attempts)
                    yield load(), attempts.marked(history.expecting(number, attempts.sound(others)), others)

    def _learn(
        self, history: History, own: list[_Listed], new: list[int], peers: list[int], attempts: _Attempts
    ) -> None:
        """Remember the `new` workouts with their faults masked.

        The first masks know nothing of the athlete. In a short history, where a wrong mask counts for much,
        all are made again from what the first ones taught, unless `max_history` asks for speed.
        """
        is_short = 1 < len(peers) <= SHORT_HISTORY and len(peers) != self.max_history
        rounds = [(peers, []), (peers, peers)] if is_short else [(new, [])]
        for numbers, others in rounds:
            for number in attempts.sound(numbers):
                workout, expect = own[number].load(), history.expecting(number, attempts.sound(others))
                with attempts.at(number, workout):
                    history.remember(number, attempts.noted(number, self.sound_part(workout, expect)))

    def sound_part(self, workout: Workout, expect: Expect) -> Workout:
        """What other workouts may learn from this one."""
        return self.detector.sound_part(workout, expect, self.thresholds)

    def clean(self, workouts: Iterable[Workout], only: Collection[str] | None = None) -> Iterator[Cleaned]:
        """Each of `cases`, cleaned. One that cannot be comes back unchanged, with its `error`."""
        return (self.clean_one(workout, expect) for workout, expect in self.cases(workouts, only))

    def clean_one(self, workout: Workout, expect: Expect) -> Cleaned:
        """`workout`, cleaned against a given expectation."""
        try:
            cleaned = self.detector.clean(workout, expect, self.thresholds)
        except Exception as error:  # one odd workout must not stop the rest
            log.warning("%s could not be cleaned: %r", workout.file, error)
            log.debug("It failed here", exc_info=True)
            return Cleaned.failed(workout, f"could not be cleaned: {error!r}")
        notes = [expect.note] if isinstance(expect, Learned) and expect.note else []
        return replace(cleaned, notes=cleaned.notes + notes)


class OnlineEngine:
    """An engine with `earlier_only` that is given the workouts one call at a time, and remembers them."""

    stamp = ""  # its results depend on what it has been given, so they are never reused

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._profiles: dict[tuple[str, str], Any] = {}  # by athlete and sport
        self._attempts: dict[tuple[str, str], _Attempts] = defaultdict(_Attempts)

    def cases(
        self, workouts: Iterable[Workout], only: Collection[str] | None = None
    ) -> Iterator[tuple[Workout, Expect]]:
        """As `Engine.cases`."""
        engine = self._engine
        for workout in workouts:
            key = workout.athlete, workout.sport
            profile = self._profiles.get(key) or engine.predictor.profile(workout)
            attempts = self._attempts[key]
            earlier = range(len(attempts.tried))
            if "duplicate_of" not in workout.meta:
                with attempts.at(len(earlier), workout):
                    sound_part = attempts.noted(len(earlier), engine.sound_part(workout, profile.expect))
                    self._profiles[key] = profile.after(sound_part)
            if only is None or workout.workout_id in only:
                yield workout, attempts.marked(profile.expect, earlier)

    def clean(self, workouts: Iterable[Workout], only: Collection[str] | None = None) -> Iterator[Cleaned]:
        """As `Engine.clean`."""
        return (self._engine.clean_one(workout, expect) for workout, expect in self.cases(workouts, only))
