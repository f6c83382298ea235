"""Linear regression with a normal prior on each coefficient, and rows of unequal noise."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

OUTLIER_DOF = 4.0  # of the Student's t that the noise is taken to follow: the usual choice for a robust fit


@dataclass(frozen=True)
class Posterior:
    """What the rows and the prior say of the coefficients."""

    mean: np.ndarray  # (P,)
    covariance: np.ndarray  # (P, P)
    log_evidence: float  # up to a constant: how well the prior and the noise explain the rows

    def sd(self, design: np.ndarray) -> np.ndarray:
        """(N,) the standard deviation of `design @ mean`."""
        return np.sqrt(((design @ self.covariance) * design).sum(axis=1).clip(0))


def regress(
    design: np.ndarray, target: np.ndarray, noise_sd: np.ndarray, prior_mean: np.ndarray, prior_sd: np.ndarray
) -> Posterior:
    """`design` is (N, P), `target` and `noise_sd` are (N,), and the priors (P,)."""
    scaled, residual = design * prior_sd / noise_sd[:, None], (target - design @ prior_mean) / noise_sd
    factor = cho_factor(np.eye(len(prior_sd)) + scaled.T @ scaled)
    pull = scaled.T @ residual
    shift = cho_solve(factor, pull)
    misfit = residual @ residual - pull @ shift
    return Posterior(
        prior_mean + prior_sd * shift,
        prior_sd[:, None] * cho_solve(factor, np.diag(prior_sd)),
        -misfit / 2 - np.log(np.diag(factor[0])).sum() - np.log(noise_sd).sum(),
    )


def outlier_weights(z: np.ndarray) -> np.ndarray:
    """The weight, at most 1, of a row that is `z` standard deviations from its fit."""
    return np.minimum(1, (OUTLIER_DOF + 1) / (OUTLIER_DOF + z**2))
