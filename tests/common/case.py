"""How an estimator takes part in the common tests. Each tests/<package>/cases.py has CASES."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

SFREQ = 128


def make_trials(n_trials=24, n_channels=6, n_times=256, n_classes=2, seed=0):
    """Noise in volts, with a 10 Hz rhythm and a slow ramp in one source for each class."""
    rng = np.random.default_rng(seed)
    codes = np.arange(n_trials) % n_classes
    time = np.arange(n_times) / SFREQ
    sources = rng.normal(size=(n_trials, n_channels, n_times))
    phase = rng.uniform(0, 2 * np.pi, (n_trials, 1))
    sources[np.arange(n_trials), codes] += 2 * np.sin(2 * np.pi * 10 * time + phase) + time / 2
    mixing = np.eye(n_channels) + 0.2 * np.random.default_rng(1).normal(size=(n_channels,) * 2)
    return 1e-5 * mixing @ sources, np.array(["fast", "slow", "rest", "open", "close"])[codes]


def make_features():
    X, y = make_trials(n_trials=40, n_channels=40)
    return np.log(X.var(axis=-1) * 1e10), y


@dataclass
class Case:
    estimator: object
    """The instance for the contract on ``data()``."""
    changes: dict
    """For each parameter, a value that must change the output on ``data()``."""
    inert: dict = field(default_factory=dict)
    """For every other parameter, why it leaves the output alone."""
    data: Callable = make_trials
    for_sklearn: object = None
    """The instance for scikit-learn's suite, where ``estimator`` does not fit 2-D data."""
    expected_failures: dict = field(default_factory=dict)
    """For each of scikit-learn's checks that must fail, the reason."""
