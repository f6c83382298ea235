"""Intervals and tests whose unit of evidence is the person, since one person's workouts resemble each other."""

import warnings
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which imports `stats` at its first use: that takes half a second
from numpy.typing import ArrayLike

CONFIDENCE = 0.95
N_RESAMPLES = 1000
MIN_PEOPLE = 10  # with fewer, an interval rests on the assumption that people vary normally
# With fewer people, not even the range of their figures holds the median 95% of the time.
MIN_FOR_INTERVAL = 6
BY_ATHLETE = ["n_athletes", "athlete_a_minus_b", "athlete_low", "athlete_high", "p_athletes"]


def resampled_sums(per_athlete: np.ndarray, seed: int = 0) -> np.ndarray:
    """Sums over the first axis, for each of `N_RESAMPLES` draws of the athletes with replacement.

    The draws are the same at every call with as many athletes, so the differences between two calls are paired.
    """
    n = len(per_athlete)
    counts = np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), N_RESAMPLES)
    return np.tensordot(counts.astype(float), per_athlete, 1)


def resampled(
    statistic: Callable[[np.ndarray], Any], rows: np.ndarray, athletes: ArrayLike, seed: int = 0
) -> np.ndarray:
    """`statistic` of the `rows` of each draw of the athletes. `athletes` names the athlete of each row."""
    names, athlete = np.unique(np.asarray(athletes), return_inverse=True)
    draws = resampled_sums(np.eye(len(names)), seed).astype(int)
    return np.array([statistic(np.repeat(rows, counts[athlete], axis=0)) for counts in draws])


def interval(
    estimate: float, draws: np.ndarray, n_athletes: int, within: tuple[float, float] = (-np.inf, np.inf)
) -> tuple[float, float]:
    """The 95% interval of `estimate`, from its values in the `draws` of the athletes. One athlete gives NaN.

    It is Student's interval with the draws' spread as the standard error, cut to the possible values `within`.
    The draws' own percentiles would cover only about 75% with three athletes, and 80% with five.
    """
    errors = draws[np.isfinite(draws)] - estimate
    if n_athletes < 2 or not errors.size:
        return np.nan, np.nan
    standard_error = np.sqrt(np.mean(errors**2) * n_athletes / (n_athletes - 1))
    margin = scipy.special.stdtrit(n_athletes - 1, (1 + CONFIDENCE) / 2) * standard_error
    low, high = np.clip([estimate - margin, estimate + margin], *within)
    return float(low), float(high)


def error_interval(
    average: Callable[..., Any], errors: ArrayLike, athletes: ArrayLike, seed: int = 0
) -> tuple[float, float]:
    """The 95% interval of an average error. Errors are positive and skewed, so it is made for the logarithm.

    It is cut to the range of the errors, and is NaN for fewer than `MIN_FOR_INTERVAL` athletes.

    Args:
        average: `np.median` or `np.mean`.
        errors: One for each workout, or a column of them for each seed. The columns' averages are averaged.
        athletes: The athlete of each workout.
        seed: The seed of the resampling.
    """

    def logarithm(rows: np.ndarray) -> float:
        return np.log(max(average(rows, axis=0).mean(), np.finfo(float).tiny))

    values, n_athletes = np.asarray(errors, float), len(np.unique(np.asarray(athletes)))
    if n_athletes < MIN_FOR_INTERVAL:
        return np.nan, np.nan
    ends = interval(logarithm(values), resampled(logarithm, values, athletes, seed), n_athletes)
    low, high = np.exp(ends).clip(np.nanmin(values), np.nanmax(values))
    return float(low), float(high)


def paired_test(differences: ArrayLike) -> tuple[float, float, float, float]:
    """Student's test of one difference for each athlete: their mean, its 95% interval, and the two-sided p.

    A rank test would need six athletes before it could give a p under 0.05. With one athlete, only the mean is known.
    """
    values = np.asarray(differences, float)
    values = values[np.isfinite(values)]
    with warnings.catch_warnings(action="ignore"):  # of too few differences, or of equal ones
        test = scipy.stats.ttest_1samp(values, 0)
        low, high = test.confidence_interval(CONFIDENCE)
        p = 1.0 if len(values) > 1 and not values.any() else test.pvalue
        return float(values.mean()), float(low), float(high), float(p)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down correction for multiple comparisons. A NaN stays NaN and does not count as a test."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def paired_tests(
    figures: Mapping[str, pd.DataFrame], unit: str, reference: str | None = None
) -> pd.DataFrame:
    """A row for each metric and pair of models, with a test by athlete beside Wilcoxon's over the units.

    Wilcoxon's test takes one athlete's workouts as independent, so it calls too many differences significant.
    The test by athlete gives each athlete one vote: the mean difference over their workouts.

    Args:
        figures: For each model, a column for each metric, indexed by athlete and unit.
        unit: What a row of `figures` is, such as "workout".
        reference: A model to test each other one against, as `b`, in place of testing all pairs.
    """
    pairs = [(a, reference) for a in figures if a != reference] if reference else [*combinations(figures, 2)]
    rows = []
    for metric in next(iter(figures.values())):
        for a, b in pairs:
            difference = (figures[a][metric] - figures[b][metric]).dropna()
            if len(difference):
                p = scipy.stats.wilcoxon(difference).pvalue if difference.any() else 1.0
                means = difference.groupby("athlete").mean()
                rows.append(
                    (metric, a, b, len(difference), difference.median(), p, len(means), *paired_test(means))
                )
    tests = pd.DataFrame(
        rows, columns=["metric", "a", "b", f"n_{unit}s", "median_a_minus_b", "p", *BY_ATHLETE]
    )
    tests.insert(tests.columns.get_loc("p") + 1, "p_holm", holm(tests["p"]))
    return tests.assign(p_athletes_holm=tests.groupby("metric")["p_athletes"].transform(holm).astype(float))


def with_interval(value: float, low: float, high: float, form: str = ".3f") -> str:
    """A figure as text, in the format `form`. An interval that is NaN is left off."""
    return f"{value:{form}}" + (f" ({low:{form}} to {high:{form}})" if pd.notna(low) else "")


def too_few_people(n: int) -> str | None:
    """A warning to show beside intervals that rest on `n` people, or None if there are enough."""
    if n >= MIN_PEOPLE:
        return None
    if n < 2:
        return "These figures come from one person, so they say nothing about other people."
    return f"These figures come from only {n} people, so they are rough; {MIN_PEOPLE} or more are advised."
