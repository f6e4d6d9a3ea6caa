"""Removal of offset and linear drift."""

from __future__ import annotations

import numpy as np

from ._cleaner import Filter


class Detrend(Filter):
    """Subtract the least-squares line from each channel of each trial.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_eegspeed import Detrend
    >>> Detrend().transform([[[10, 14, 12]]])
    array([[[-1.,  2., -1.]]])
    """

    def _apply(self, trials: np.ndarray) -> np.ndarray:
        out = trials - trials.mean(axis=-1, keepdims=True)
        n_times = out.shape[-1]
        if n_times > 1:
            ramp = np.arange(n_times) - (n_times - 1) / 2
            slope = out @ (ramp / (ramp @ ramp)).astype(out.dtype)
            out -= slope[..., None] * ramp.astype(out.dtype)
        return out
