"""Weights for blocks of features, by the marginal likelihood of a Bayesian ridge regression."""

from __future__ import annotations

import numpy as np
from scipy import linalg, optimize

# The prior spread of the log weight of a part, and of a block within its part.
_PRIOR_SPREAD = 1.5
# In prior spreads. It keeps the line search where the kernel can be factorised.
_BOUND = 3.0


def class_targets(codes: np.ndarray) -> np.ndarray:
    """A centred indicator for each class, scaled so that rare classes count as much as others."""
    indicators = np.eye(codes.max() + 1)[codes]
    shares = indicators.mean(axis=0)
    return (indicators - shares) / np.sqrt(shares)


def negative_log_evidence(
    weights: np.ndarray, kernels: np.ndarray, targets: np.ndarray
) -> tuple[float, np.ndarray]:
    """Up to a constant, with its gradient in the weights.

    The targets are Gaussian with a covariance of ``s * (I + sum(weights * kernels))``, at the most
    likely s. Centring has taken one trial and one class from their degrees of freedom.
    """
    n_trials, n_outputs = len(targets), targets.shape[1] - 1
    factor = linalg.cho_factor(np.tensordot(weights, kernels, 1) + np.eye(n_trials))
    inverse = linalg.cho_solve(factor, np.eye(n_trials))
    dual = inverse @ targets
    misfit = np.vdot(dual, targets)
    value = np.log(np.diagonal(factor[0])).sum() + (n_trials - 1) / 2 * np.log(misfit)
    slope = (inverse - (n_trials - 1) / misfit * dual @ dual.T) / 2
    return n_outputs * value, n_outputs * np.tensordot(kernels, slope, 2)


def evidence_weights(kernels: np.ndarray, parts: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The most probable weight of each centred kernel, whose diagonal has a mean of 1 or is 0.

    Beforehand each part has an equal share, spread equally over its blocks. The log weights vary
    together, by part and by block, so few trials leave them near equal and many can mute a part.
    """
    n_blocks, n_parts = len(parts), parts.max() + 1
    shares = 1 / (np.bincount(parts)[parts] * n_parts)
    levels = _PRIOR_SPREAD * np.hstack([np.eye(n_parts)[parts], np.eye(n_blocks)])
    design = np.hstack([np.ones((n_blocks, 1)), levels])
    targets = class_targets(codes)

    def objective(scores: np.ndarray) -> tuple[float, np.ndarray]:
        weights = shares * np.exp(design @ scores)
        value, gradient = negative_log_evidence(weights, kernels, targets)
        return value + scores @ scores / 2, (gradient * weights) @ design + scores

    start = np.zeros(design.shape[1])
    bounds = [(-_BOUND, _BOUND)] * len(start)
    best = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds)
    return shares * np.exp(design @ best.x)
