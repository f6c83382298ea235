"""Put known faults into clean workouts, by name and with a seed."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.injection.optical import OPTICAL
from hrlab.anomalies.injection.placing import APART_S, Injection
from hrlab.anomalies.injection.realistic import REALISTIC
from hrlab.anomalies.injection.thesis import THESIS, VARIANTS
from hrlab.errors import HrlabError
from hrlab.workouts import Workout

FAULTS = THESIS | VARIANTS | REALISTIC | OPTICAL


def check_faults(names: Iterable[str]) -> None:
    """Refuse a name that is not one of `FAULTS`."""
    if unknown := set(names) - set(FAULTS):
        raise HrlabError(f"unknown fault {min(unknown)!r}; choose from {', '.join(FAULTS)}")


def inject(workout: Workout, fault: str, seed: int | Sequence[int] = 0) -> tuple[Workout, list[Finding]]:
    """A copy of `workout` with one of `FAULTS`, and the truth. That is empty if the fault has no place."""
    check_faults([fault])
    injection = Injection(workout, np.random.default_rng(seed))
    if workout.has("hr") and len(workout) > APART_S:
        FAULTS[fault](injection)
    return injection.result()


def inject_faults(
    workouts: Iterable[Workout], seed: int = 0, share: float = 0.2
) -> Iterator[tuple[Workout, list[Finding]]]:
    """Each workout with its truth. About `share` of them get a realistic mix of faults, and the rest none."""
    rng = np.random.default_rng(seed)
    for number, workout in enumerate(workouts):
        yield inject(workout, "mixed", [seed, number]) if rng.random() < share else (workout, [])


def choose(rng: np.random.Generator, count: int, share: float) -> list[int]:
    """Which of `count` workouts get a fault: `share` of them, and at least one."""
    return rng.permutation(count)[: max(1, round(share * count))].tolist()
