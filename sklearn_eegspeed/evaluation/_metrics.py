"""Scores from a confusion matrix, or from true and predicted numbers.

They equal scikit-learn's, whose checks of the input take longer than many of our fits.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import xlogy


def confusion(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts of class indices, with the true class as the row."""
    counts = np.bincount(true * n_classes + predicted, minlength=n_classes**2)
    return counts.reshape(n_classes, n_classes)


def precision_and_recall(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both for each class, and 0 for a class that is never predicted or never true."""
    hits = np.diag(counts)
    return hits / np.maximum(counts.sum(axis=0), 1), hits / np.maximum(counts.sum(axis=1), 1)


def score(true: np.ndarray, predicted: np.ndarray, n_classes: int | None) -> dict[str, float]:
    """The scores of class indices or, where ``n_classes`` is None, of numbers."""
    if n_classes is None:
        return _regression_scores(true, predicted)
    counts = confusion(true, predicted, n_classes)
    n_true, n_predicted = counts.sum(axis=1), counts.sum(axis=0)
    precision, recall = precision_and_recall(counts)
    accuracy = np.trace(counts) / len(true)
    expected = n_true @ n_predicted / len(true) ** 2
    seen = n_true + n_predicted > 0
    return {
        "accuracy": float(accuracy),
        "kappa": float((accuracy - expected) / (1 - expected)) if expected < 1 else math.nan,
        "balanced_accuracy": float(recall[n_true > 0].mean()),
        "precision": float(precision[seen].mean()),
        "recall": float(recall[seen].mean()),
    }


def bits_per_trial(accuracy: float, n_classes: int) -> float:
    """Wolpaw's information transfer rate, which is 0 at and below chance."""
    if n_classes < 2 or accuracy <= 1 / n_classes:
        return 0.0
    errors = 1 - accuracy
    nats = xlogy(accuracy, accuracy) + xlogy(errors, errors / (n_classes - 1))
    return math.log2(n_classes) + float(nats) / math.log(2)


def _regression_scores(true: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    errors = predicted - true
    varies = np.ptp(true) > 0
    both_vary = varies and np.ptp(predicted) > 0
    return {
        "r2": float(1 - np.mean(errors**2) / true.var()) if varies else math.nan,
        "correlation": float(np.corrcoef(true, predicted)[0, 1]) if both_vary else math.nan,
        "mae": float(np.abs(errors).mean()),
        "rmse": float(np.sqrt(np.mean(errors**2))),
    }
