"""Intervals, significance thresholds and paired tests.

Cross-validated predictions are not independent: each trial helps to predict those that helped to
predict it, so a chance resemblance counts twice. With nothing to find, that can double the variance
of a score. ``reuse`` is the share of the tested trials that also train, and the variance is taken
to be up to ``1 + reuse`` times that of independent trials. ``benchmarks/calibration.py`` measures
the error rates that result.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._math._people import members

ALPHA = 0.05
_Z = float(stats.norm.ppf(1 - ALPHA / 2))
# The variance of one more unit, taken to be all right or all wrong, that tempers a small spread.
_DOUBT = 0.05


@dataclass(frozen=True)
class Tested:
    """The rows behind a score, which is the plain mean over the ``part`` values of their scores.

    ``trial`` tells a trial that is tested several times, and is still one trial.
    """

    part: np.ndarray
    trial: np.ndarray
    reuse: float

    def weights(self) -> np.ndarray:
        """How much each row counts."""
        return 1 / np.bincount(self.part)[self.part] / (self.part.max() + 1)

    def n_trials(self) -> float:
        """The number of trials that a plain mean of the same precision would have."""
        counts = np.bincount(self.part[np.unique(self.trial, return_index=True)[1]])
        return float(len(counts) ** 2 / (1 / counts).sum())


def effective_trials(
    hits: np.ndarray, tested: Tested, units: np.ndarray | None, alike: float = 0.0
) -> float:
    """The number of independent trials that some units, such as runs, are worth.

    It is Korn and Graubard's: it comes from the spread between the units and its degrees of
    freedom, and is at most the number of trials. Units that share a label can be all right or all
    wrong together, so there a spread that is small for lack of errors is not believed. ``alike``
    is the share of the labels' variance that lies between the units.
    """
    n = tested.n_trials()
    if units is None:
        return n
    weights, unit = tested.weights(), np.unique(units, return_inverse=True)[1]
    k = unit.max() + 1
    variance, spread, freedom = _variances(hits, tested, unit)
    if freedom < 1:
        return float(k) if alike > 0.5 else n
    doubt = _DOUBT * alike / k
    variance, spread = variance + doubt * np.sum(np.bincount(unit, weights) ** 2), spread + doubt
    if variance < 1e-24:
        return n
    return min(n, float(spread / variance * (_Z / stats.t.ppf(1 - ALPHA / 2, freedom)) ** 2))


def paired_margin(gains: np.ndarray, tested: Tested, units: np.ndarray) -> float:
    """By how much the mean of some differences must exceed 0 at the 5 % level."""
    variance, _, freedom = _variances(gains, tested, np.unique(units, return_inverse=True)[1])
    if freedom < 1 or variance < 1e-24:
        return math.inf
    return float(stats.t.ppf(1 - ALPHA, freedom) * math.sqrt(variance * (1 + tested.reuse)))


def _variances(values: np.ndarray, tested: Tested, unit: np.ndarray) -> tuple[float, float, float]:
    """The variance of the mean as the units show it, that of one value, and the units' freedom."""
    weights, part, k = tested.weights(), tested.part, unit.max() + 1
    residuals = values - (np.bincount(part, values) / np.bincount(part))[part]
    # Each part's mean costs a degree of freedom, unless the parts have their units in common.
    freedom = k - k * (part.max() + 1) / len(np.unique(part * k + unit))
    variance = k / max(freedom, 1) * np.sum(np.bincount(unit, weights * residuals) ** 2)
    return variance, weights @ residuals**2, freedom


def fading(p: float) -> float:
    """The share of the allowance for cross-validation that is needed at an accuracy.

    It shrinks as errors become rare, as the dependence of two thresholded Gaussian scores does.
    """
    if not 0.5 < p < 1:
        return float(p <= 0.5)
    return math.exp(-(stats.norm.ppf(p) ** 2)) / (4 * p * (1 - p))


def wilson_interval(p: float, n: float) -> list[float]:
    """Wilson's 95 % interval of a share of n independent trials."""
    half = _Z * math.sqrt(p * (1 - p) / n + _Z**2 / (4 * n**2))
    low, high = ((p + _Z**2 / (2 * n) + side) / (1 + _Z**2 / n) for side in (-half, half))
    return [float(np.clip(low, 0, p)), float(np.clip(high, p, 1))]


def r2_interval(
    true: np.ndarray, predicted: np.ndarray, tested: Tested, units: np.ndarray
) -> list[float]:
    """The jackknife's 95 % interval of R², leaving out one unit (a group or a trial) at a time.

    The arrays have a column a target, and R² is the mean over the targets and the parts.
    """
    unit = np.unique(units, return_inverse=True)[1]
    k, shares, without = unit.max() + 1, [], np.zeros(unit.max() + 1)
    for rows in members(tested.part):
        for y, guess in zip(true[rows].T, predicted[rows].T, strict=True):
            terms = np.ones(len(y)), y - y.mean(), (y - y.mean()) ** 2, (guess - y) ** 2
            n, total, squares, errors = (t.sum() - np.bincount(unit[rows], t, k) for t in terms)
            if (
                not n.all()
                or not ((spread := squares - total**2 / n) > 1e-12 * squares.max()).all()
            ):
                return [math.nan, math.nan]
            without += errors / spread
            shares.append(terms[3].sum() / terms[2].sum())
    r2 = 1 - float(np.mean(shares))
    variance = (k - 1) * np.var(without / len(shares)) * (1 + tested.reuse * min(1 - r2, 1))
    half = float(stats.t.ppf(1 - ALPHA / 2, k - 1) * math.sqrt(variance))
    return [r2 - half, min(r2 + half, 1.0)]


def mean_interval(values: np.ndarray, reuse: float) -> list[float]:
    """Student's 95 % interval of the mean of two or more values."""
    error = math.sqrt(values.var(ddof=1) * (1 + reuse) / len(values))
    half = stats.t.ppf(1 - ALPHA / 2, len(values) - 1) * error
    return [float(values.mean() - half), float(values.mean() + half)]


def approximate_threshold(level: float, tested: Tested, n_effective: float, most: float) -> float:
    """The accuracy above which the chance level is rejected at 5 %, without permutations.

    ``most`` limits its distance from that level, but it is never below the binomial threshold.
    """
    n = round(tested.n_trials())
    binomial = stats.binom.ppf(1 - ALPHA, n, level) / n
    if round(n_effective) == n and not tested.reuse:
        return float(binomial)
    error = math.sqrt(level * (1 - level) * (1 + tested.reuse) / n_effective)
    return float(np.clip(level + min(stats.norm.ppf(1 - ALPHA) * error, most), binomial, 1))


def permutation_threshold(score: float, null: np.ndarray) -> float:
    """The score above which the p-value is 0.05 or less. NaN with fewer than 19 permutations."""
    if not (n_above := math.floor(ALPHA * (len(null) + 1) + 1e-9)):
        return math.nan
    threshold = float(np.sort(null)[-n_above])
    return score if abs(score - threshold) <= 1e-12 else threshold


def permutation_p(score: float, null: np.ndarray) -> float:
    """The share of the permutations, the true labels among them, that score at least as well."""
    if math.isnan(score):
        return math.nan
    return (1 + np.count_nonzero(null >= score - 1e-12)) / (1 + len(null))


def paired_test(differences: np.ndarray, test: str, overlap: float) -> tuple[float, float]:
    """The statistic and the two-sided p-value.

    ``overlap`` widens the variance of the mean from 1/n to 1/n + overlap times that of one
    difference. In Nadeau and Bengio's correction it is the ratio of test to training trials.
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
    variance = differences.var(ddof=1) * (1 / n + overlap)
    t = differences.mean() / math.sqrt(variance)
    return float(t), float(2 * stats.t.sf(abs(t), n - 1))


def jackknife_test(difference: float, without: np.ndarray, reuse: float) -> tuple[float, float]:
    """Student's t of a difference and its two-sided p, from its values without each unit."""
    k = len(without := without[np.isfinite(without)].round(12))
    if k < 2:
        return math.nan, math.nan
    if not np.ptp(without):
        return paired_test(without, "t", 0)
    t = difference / math.sqrt((k - 1) * without.var() * (1 + reuse))
    return float(t), float(2 * stats.t.sf(abs(t), k - 1))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment. NaN stays NaN, and does not count as a test."""
    n = np.count_nonzero(~np.isnan(p_values))
    order = np.argsort(p_values)[:n]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(n, 0, -1)), 1)
    return adjusted
