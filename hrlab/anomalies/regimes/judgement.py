"""What the fault network makes of a workout, as plain arrays."""

from typing import NamedTuple

import numpy as np

from hrlab.workouts import Expectation

SUSPECT_BPM = 15.0  # `suspect` is the probability of an error over this
REGIMES = (
    "sound",
    "cadence_lock",
    "low",
    "high",
    "half",
    "double",
    "offset",
    "dry_strap",
    "stuck",
    "lag",
    "spike",
)
CLASSES = (*REGIMES, "plateau")  # a network may have this further class, of a real fast rhythm
BY_SHAPE = ("stuck", "lag")  # these are faults however small their error is


class Judgement(NamedTuple):
    """The network's outputs for each second of one workout."""

    suspect: np.ndarray  # (T,) the probability of an error over SUSPECT_BPM
    regimes: np.ndarray  # (len(REGIMES), T) probabilities
    hr: np.ndarray  # (T,) bpm, the true heart rate if the reading is wrong
    sd: np.ndarray  # (T,) bpm, of that

    @property
    def faulty(self) -> np.ndarray:
        """(T,) the probability of any fault, however small its error is at that second."""
        return 1 - self.regimes[0]

    @property
    def wrong(self) -> np.ndarray:
        """(T,) the probability of an error of some 10 bpm, between `suspect` and `faulty`, or of a faulty shape."""
        return np.maximum((self.suspect + self.faulty) / 2, self.of(*BY_SHAPE))

    @property
    def real(self) -> np.ndarray:
        """(T,) the probability of a real fast rhythm. A network without that class cannot tell it from any high."""
        has_the_class = len(self.regimes) == len(CLASSES)
        return self.of("plateau") if has_the_class else self.of("high", "offset", "dry_strap", "spike")

    def of(self, *kinds: str) -> np.ndarray:
        """(T,) the probability of any of these classes."""
        return self.regimes[[CLASSES.index(kind) for kind in kinds]].sum(0)

    def with_odds(self, factor: np.ndarray) -> "Judgement":
        """The judgement if a fault at each second is `factor` times as likely beforehand."""
        regimes = np.vstack([self.regimes[0], factor * self.regimes[1:]])
        suspect = factor * self.suspect / (1 + (factor - 1) * self.suspect)
        return self._replace(suspect=suspect, regimes=regimes / regimes.sum(0))

    @classmethod
    def sound(cls, expectation: Expectation) -> "Judgement":
        """For a workout in which there is no reading left to judge."""
        regimes = np.zeros((len(REGIMES), len(expectation.hr)))
        regimes[0] = 1
        return cls(regimes[1], regimes, expectation.hr, expectation.sd)
