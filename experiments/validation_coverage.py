"""How often the 95% interval of the bias holds the truth, in simulated studies whose bias differs between people.

    python experiments/validation_coverage.py [--draws 1000]

Each person has their own bias and their own length of recording, and the errors within one are correlated in time.
"""

import argparse

import numpy as np
import pandas as pd

from hrlab.devices.agreement import agreement, pair_sums
from hrlab.workouts.signals import fading_sum

BIAS_BPM, BETWEEN_SD_BPM, WITHIN_SD_BPM = 2.0, 3.0, 5.0
KEPT = 0.95  # of an error, from one second to the next
LENGTH_S = (300, 1800)


def person(rng: np.random.Generator) -> dict[str, float]:
    length = int(rng.integers(*LENGTH_S))
    reference = rng.uniform(110, 150) + 20 * np.sin(np.arange(length) / 90)
    noise = fading_sum(rng.normal(0, WITHIN_SD_BPM * np.sqrt(1 - KEPT**2), length), KEPT)
    return pair_sums(reference + rng.normal(BIAS_BPM, BETWEEN_SD_BPM) + noise, reference)


def coverage(n_people: int, draws: int, seed: int = 0) -> dict[str, float]:
    """The share of studies in which the interval holds the true bias."""
    rng, over_people, over_seconds = np.random.default_rng(seed), 0, 0
    for _ in range(draws):
        row = agreement(pd.DataFrame([person(rng) for _ in range(n_people)]))
        over_people += row["bias_low_bpm"] <= BIAS_BPM <= row["bias_high_bpm"]
        over_seconds += abs(row["bias_bpm"] - BIAS_BPM) <= 1.96 * row["sd_bpm"] / np.sqrt(row["n_pairs"])
    return {
        "people": n_people,
        "covered": over_people / draws,
        "if seconds were independent": over_seconds / draws,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--draws", type=int, default=1000)
    draws = parser.parse_args().draws
    print(pd.DataFrame(coverage(n, draws) for n in (3, 5, 10, 30)).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
