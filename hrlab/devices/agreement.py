"""How well one heart rate agrees with a reference, where each person is measured many times.

Bias and limits of agreement follow Bland and Altman (2007), "Agreement between methods of measurement with multiple
observations per individual", for a true value that varies. Everything is worked out from sums, which can be pooled.
"""

import numpy as np
import pandas as pd

from hrlab.statistics import interval, resampled_sums

Z95 = 1.96  # the limits of agreement hold 95% of the differences
WITHIN_BPM = 5.0
MIN_PARTICIPANTS = 3  # for an interval; two would give one of 13 standard errors each way
SUMS = ("n", "error", "squared", "absolute", "relative", "within", "x", "xx", "y", "yy")
# The figures that have an interval, each with its unit and the values that it can take.
ANY, POSITIVE = (-np.inf, np.inf), (0.0, np.inf)
FIGURES = {
    "bias": ("_bpm", ANY),
    "lower_limit": ("_bpm", ANY),
    "upper_limit": ("_bpm", ANY),
    "mae": ("_bpm", POSITIVE),
    "mape": ("_percent", POSITIVE),
    "concordance": ("", (-1.0, 1.0)),
    "within_5_bpm": ("_percent", (0.0, 100.0)),
}


def pair_sums(reading: np.ndarray, reference: np.ndarray) -> dict[str, float]:
    """The SUMS over the observations in which both heart rates, in bpm, have a value."""
    both = np.isfinite(reading + reference)
    x, y = reading[both].astype(float), reference[both].astype(float)
    size = np.abs(x - y)
    terms = (np.ones(len(x)), x - y, size**2, size, size / y, size <= WITHIN_BPM, x, x**2, y, y**2)
    return {name: float(values.sum()) for name, values in zip(SUMS, terms, strict=True)}


def _terms(by_person: pd.DataFrame) -> pd.DataFrame:
    """Each person's sums, with the terms that an analysis of variance by person adds up."""
    terms = by_person.loc[by_person["n"] > 0, list(SUMS)]
    return terms.assign(people=1.0, nn=terms["n"] ** 2, between=terms["error"] ** 2 / terms["n"])


def _variance(total: dict[str, np.ndarray]) -> np.ndarray:
    """Of a single difference: the variance within people, plus that between their own biases."""
    n, people = total["n"], total["people"]
    within = np.where(n > people, (total["squared"] - total["between"]) / (n - people), 0.0).clip(0)
    mean_square_between = (total["between"] - total["error"] ** 2 / n) / (people - 1)
    divisor = (n**2 - total["nn"]) / ((people - 1) * n)  # the observations of each, if all have as many
    between = np.where(people > 1, (mean_square_between - within) / divisor, 0.0).clip(0)
    return np.where(n > 1, within + between, np.nan)


def _figures(sums: np.ndarray, names: pd.Index) -> dict[str, np.ndarray]:
    """The FIGURES and `sd`, from the total of `_terms` along the last axis of `sums`."""
    total = dict(zip(names, np.moveaxis(sums, -1, 0), strict=True))
    n = total["n"]
    with np.errstate(divide="ignore", invalid="ignore"):
        bias, sd = total["error"] / n, np.sqrt(_variance(total))
        spread = total["xx"] + total["yy"] - 2 * total["x"] * total["y"] / n
        return {
            "bias": bias,
            "sd": sd,
            "lower_limit": bias - Z95 * sd,
            "upper_limit": bias + Z95 * sd,
            "mae": total["absolute"] / n,
            "mape": 100 * total["relative"] / n,
            "concordance": 1 - total["squared"] / spread,  # Lin's coefficient
            "within_5_bpm": 100 * total["within"] / n,
        }


def agreement(by_person: pd.DataFrame) -> dict[str, float]:
    """The figures of agreement, each with its 95% interval over people. `by_person` has a row of SUMS for each.

    The keys are `bias_bpm`, `bias_low_bpm`, `bias_high_bpm` and so on for all FIGURES, with `sd_bpm`, `n_participants`
    and `n_pairs`. Fewer than MIN_PARTICIPANTS give no intervals.
    """
    terms = _terms(by_person)
    values = terms.to_numpy(float)
    estimates = _figures(values.sum(axis=0), terms.columns)
    draws = _figures(resampled_sums(values), terms.columns) if len(terms) >= MIN_PARTICIPANTS else {}
    row: dict[str, float] = {"n_participants": len(terms), "n_pairs": int(terms["n"].sum())}
    for name, (unit, possible) in FIGURES.items():
        estimate = float(estimates[name])
        low, high = interval(estimate, draws[name], len(terms), possible) if draws else (np.nan, np.nan)
        row |= {f"{name}{unit}": estimate, f"{name}_low{unit}": low, f"{name}_high{unit}": high}
    return row | {"sd_bpm": float(estimates["sd"])}
