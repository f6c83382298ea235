"""Test the difference between each pair of models."""

from collections.abc import Mapping
from itertools import combinations

import pandas as pd
from scipy.stats import wilcoxon

from hrlab.statistics import holm, paired_test

BY_ATHLETE = ["n_athletes", "athlete_a_minus_b", "athlete_low", "athlete_high", "p_athletes"]


def paired_tests(figures: Mapping[str, pd.DataFrame], unit: str) -> pd.DataFrame:
    """A row for each metric and pair of models, with a test by athlete beside Wilcoxon's over the units.

    Wilcoxon's test takes one athlete's workouts as independent, so it calls too many differences significant.
    The test by athlete gives each athlete one vote: the mean difference over their workouts.

    Args:
        figures: For each model, a column for each metric, indexed by athlete and unit.
        unit: What a row of `figures` is, such as "workout".
    """
    rows = []
    for metric in next(iter(figures.values())):
        for a, b in combinations(figures, 2):
            difference = (figures[a][metric] - figures[b][metric]).dropna()
            if len(difference):
                p = wilcoxon(difference).pvalue if difference.any() else 1.0
                means = difference.groupby("athlete").mean()
                rows.append(
                    (metric, a, b, len(difference), difference.median(), p, len(means), *paired_test(means))
                )
    tests = pd.DataFrame(
        rows, columns=["metric", "a", "b", f"n_{unit}s", "median_a_minus_b", "p", *BY_ATHLETE]
    )
    tests.insert(tests.columns.get_loc("p") + 1, "p_holm", holm(tests["p"]))
    return tests.assign(p_athletes_holm=tests.groupby("metric")["p_athletes"].transform(holm).astype(float))
