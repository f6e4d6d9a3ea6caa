"""Intervals, the level of chance, and paired tests."""

from __future__ import annotations

import math

import numpy as np
from scipy import stats

ALPHA = 0.05
_Z = float(stats.norm.ppf(1 - ALPHA / 2))


def accuracy_interval(hits: np.ndarray, n_trials: int, groups: np.ndarray | None) -> list[float]:
    """Wilson's 95 % interval, at the number of independent trials that the groups are worth.

    That number is Korn and Graubard's: it comes from the spread between the groups and its degrees
    of freedom, and is at most ``n_trials``.
    """
    p, n = hits.mean(), float(n_trials)
    if groups is not None:
        residuals = np.bincount(np.unique(groups, return_inverse=True)[1], hits - p)
        if (k := len(residuals)) > 1 and (spread := residuals @ residuals) > 0:
            variance = k / (k - 1) * spread / len(hits) ** 2
            n = min(n, p * (1 - p) / variance * (_Z / stats.t.ppf(1 - ALPHA / 2, k - 1)) ** 2)
    return wilson_interval(p, n)


def wilson_interval(p: float, n: float) -> list[float]:
    """Wilson's 95 % interval of a share of n independent trials."""
    half = _Z * math.sqrt(p * (1 - p) / n + _Z**2 / (4 * n**2))
    low, high = ((p + _Z**2 / (2 * n) + side) / (1 + _Z**2 / n) for side in (-half, half))
    return [float(np.clip(low, 0, p)), float(np.clip(high, p, 1))]


def r2_interval(true: np.ndarray, predicted: np.ndarray, units: np.ndarray) -> list[float]:
    """The jackknife's 95 % interval of R², leaving out one unit (a group or a trial) at a time."""
    codes = np.unique(units, return_inverse=True)[1]
    centred = true - true.mean()
    terms = np.ones(len(true)), centred, centred**2, (predicted - true) ** 2
    n, total, squares, errors = (term.sum() - np.bincount(codes, term) for term in terms)
    if (k := len(n)) < 2 or not ((spread := squares - total**2 / n) > 1e-12 * squares.max()).all():
        return [math.nan, math.nan]
    half = stats.t.ppf(1 - ALPHA / 2, k - 1) * math.sqrt((k - 1) * np.var(errors / spread))
    r2 = 1 - terms[3].sum() / terms[2].sum()
    return [float(r2 - half), float(min(r2 + half, 1))]


def mean_interval(values: np.ndarray) -> list[float]:
    """Student's 95 % interval of the mean of two or more values."""
    half = stats.t.ppf(1 - ALPHA / 2, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5
    return [float(values.mean() - half), float(values.mean() + half)]


def chance_limit(n_trials: int, majority: float) -> float:
    """The accuracy that guessing stays at or under 19 times in 20."""
    return float(stats.binom.ppf(1 - ALPHA, n_trials, majority) / n_trials)


def permutation_p(score: float, null: np.ndarray) -> float:
    """The share of the permutations, the true labels among them, that score at least as well."""
    return (1 + np.count_nonzero(null >= score - 1e-12)) / (1 + len(null))


def paired_test(differences: np.ndarray, test: str, overlap: float) -> tuple[float, float]:
    """The statistic and the two-sided p-value.

    ``overlap`` is the ratio of test to training trials, for Nadeau and Bengio's correction.
    """
    # Rounded, so that differences that are equal in exact arithmetic count as ties.
    differences = differences.round(12)
    if len(differences) < 2:
        return math.nan, math.nan
    if not differences.any():
        return 0.0, 1.0
    if test == "wilcoxon":
        found = stats.wilcoxon(differences[differences != 0])
        return float(found.statistic), float(found.pvalue)
    n = len(differences)
    if not np.ptp(differences):
        # Scores are coarse, so equal differences are luck, not certainty: use the sign test.
        return math.nan, 2.0 ** (1 - n)
    variance = differences.var(ddof=1) * (1 / n + (overlap if test == "corrected_t" else 0))
    t = differences.mean() / math.sqrt(variance)
    return float(t), float(2 * stats.t.sf(abs(t), n - 1))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment. NaN stays NaN, and does not count as a test."""
    n = np.count_nonzero(~np.isnan(p_values))
    order = np.argsort(p_values)[:n]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(n, 0, -1)), 1)
    return adjusted
