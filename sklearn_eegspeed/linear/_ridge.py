"""A ridge classifier with probabilities."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy import optimize, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from .._validation import check_features, check_labels, check_number


class CalibratedRidge(ClassifierMixin, BaseEstimator):
    """Ridge regression on the classes, with probabilities from its leave-one-out scores.

    With more features than trials any linear model fits the training trials perfectly, and so is
    too sure of itself. Here the softmax has one temperature, fitted to the scores that each trial
    gets when it is left out. Those have a closed form, so two trials a class are enough and
    nothing is refitted. All classes count as equally likely, however many trials they have.

    Parameters
    ----------
    alpha : float, default=1.0
        The penalty, as in scikit-learn's ``Ridge``.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights of the logits.
    intercept_ : ndarray of shape (n_classes,)
        Their offsets.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_eegspeed import CalibratedRidge
    >>> X, y = np.random.default_rng(0).normal(size=(60, 500)), np.arange(60) % 2
    >>> sure = CalibratedRidge().fit(X[:40], y[:40]).predict_proba(X[40:]).max(axis=1)
    >>> bool(sure.mean() < 0.7)  # The labels are noise, and it knows.
    True
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = alpha

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the weights and the temperature.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The features.
        y : array-like of shape (n_trials,)
            The labels.
        """
        alpha = check_number("alpha", self.alpha, 0, above=True)
        X = check_features(self, X, reset=True)
        self.classes_, codes = check_labels(y, len(X), self)
        indicators = np.eye(len(self.classes_))[codes]
        mean = X.mean(axis=0, dtype=np.float64)
        coef, left_out = ridge_with_left_out(
            X - mean, indicators / indicators.mean(axis=0) - 1, alpha
        )
        # As in LDA, each class gives up half the score of its own centre.
        offsets = np.average(left_out, axis=0, weights=indicators) / 2
        sharpness = _sharpness(left_out - offsets, indicators)
        self.coef_ = coef * sharpness
        self.intercept_ = -self.coef_ @ mean - offsets * sharpness
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """The logits; of two classes, the log odds of the second."""
        logits = self._logits(X)
        return logits[:, 1] - logits[:, 0] if logits.shape[1] == 2 else logits

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class, of shape (n_trials, n_classes)."""
        return special.softmax(self._logits(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable label of each trial."""
        best = self._logits(X).argmax(axis=1)
        return self.classes_[best]

    def _logits(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "coef_")
        return check_features(self, X, reset=False) @ self.coef_.T + self.intercept_


def ridge_with_left_out(
    X: np.ndarray, targets: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients for centred data, and each trial's score from the fit without it.

    That score leaves out the mean target of the other trials, which would point away from the
    trial's own class.
    """
    n_trials, n_features = X.shape
    if n_features > n_trials:
        values, basis = np.linalg.eigh(X @ X.T)
        inverse = 1 / (values.clip(0) + alpha)
        coef = (basis @ (inverse[:, None] * (basis.T @ targets))).T @ X
        leverage = basis**2 @ (values.clip(0) * inverse)
    else:
        values, basis = np.linalg.eigh(X.T @ X)
        inverse, rotated = 1 / (values.clip(0) + alpha), X @ basis
        coef = (basis @ (inverse[:, None] * (rotated.T @ targets))).T
        leverage = rotated**2 @ inverse
    kept = np.maximum(1 - 1 / n_trials - leverage, 1e-12)[:, None]
    return coef, targets - (targets - X @ coef.T) / kept + targets / (n_trials - 1)


def _sharpness(scores: np.ndarray, indicators: np.ndarray) -> float:
    """The factor on the scores that predicts the classes best. It stays finite if all are right."""
    counts = indicators @ indicators.sum(axis=0)[:, None]
    smoothed = (indicators * counts + 1) / (counts + indicators.shape[1])

    def loss(log_factor: float) -> float:
        return -np.sum(smoothed / counts * special.log_softmax(scores * np.exp(log_factor), axis=1))

    best = optimize.minimize_scalar(loss, bounds=(-5, 5), options={"xatol": 1e-8})
    return float(np.exp(best.x))
