"""What the stages share that learn nothing and treat each channel of each trial alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_BLOCK = 2**19


def map_signals(
    function: Callable[[np.ndarray], np.ndarray],
    trials: np.ndarray,
    shape: tuple[int, ...],
    work: int,
) -> np.ndarray:
    """Apply a function to blocks of float64 signals, to get (n_trials, n_channels, *shape).

    ``work`` is about how many numbers the function holds for one signal.
    """
    signals = trials.reshape(-1, trials.shape[-1])
    out = np.empty((len(signals), *shape), trials.dtype)
    rows = max(1, _BLOCK // work)
    for start in range(0, len(signals), rows):
        block = signals[start : start + rows].astype(np.float64, copy=False)
        out[start : start + rows] = function(block)
    return out.reshape(*trials.shape[:2], *shape)


def log_power(power: np.ndarray) -> np.ndarray:
    """The natural logarithm, kept finite where a signal is flat."""
    return np.log(np.maximum(power, np.finfo(np.float64).tiny))
