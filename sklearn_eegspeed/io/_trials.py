"""The container for labelled trials."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(eq=False)
class Trials:
    """Labelled trials, with what is known about each.

    Attributes
    ----------
    X : ndarray of shape (n_trials, n_channels, n_times)
        The signals, in volts.
    y : ndarray of shape (n_trials,)
        The labels.
    sfreq : float
        The sampling rate in Hz.
    ch_names : list of str
        The channel names.
    meta : DataFrame
        A row a trial: ``subject``, ``run``, ``onset``.
    """

    X: np.ndarray
    y: np.ndarray
    sfreq: float
    ch_names: list[str]
    meta: pd.DataFrame
