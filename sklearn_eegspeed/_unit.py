"""Notice trials in another unit than at fit, for classifiers that go by amplitude."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._validation import warn_of_other_unit


def watch_unit(estimator: Any, trials: np.ndarray, *, reset: bool) -> np.ndarray:
    """Note the typical power of the trials at fit, or else hold them against it. Returns them."""
    variances = trials[:: max(1, len(trials) // 16)].var(axis=-1, dtype=np.float64)
    power = float(np.median(variances))
    if reset:
        estimator._power_in = power
    else:
        warn_of_other_unit(estimator, estimator._power_in, power)
    return trials
