"""The power of each channel in frequency bands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import fft

from .._math._spectral import band_name
from .._utils._base import Stage, Stateless
from .._validation import channel_names, check_bands, check_flag, check_sfreq, check_trials
from ._channelwise import log_power, map_signals


class BandPower(Stateless, Stage):
    """The power of each channel in each band.

    It is the area between the band's edges under the trial's periodogram, which is taken with a
    Hamming window after the mean is removed. A bin that an edge cuts counts in proportion, so no
    trial is too short. A sine of amplitude ``a`` well inside a band gives ``a**2 / 2``.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    bands : sequence of (low, high), default=((8, 12), (13, 20))
        The bands in Hz. The default is the alpha and beta of Al-Khuzaei et al.
    log : bool, default=False
        Return the natural logarithm, which suits linear classifiers better.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_eegspeed import BandPower
    >>> X = 2 * np.sin(2 * np.pi * 10 * np.arange(500) / 250).reshape(1, 1, 500)
    >>> stage = BandPower(250)
    >>> stage.fit_transform(X).round(3)
    array([[2., 0.]])
    >>> stage.get_feature_names_out().tolist()
    ['ch0_8-12Hz', 'ch0_13-20Hz']
    """

    def __init__(
        self,
        sfreq: float,
        bands: Sequence[tuple[float, float]] = ((8, 12), (13, 20)),
        *,
        log: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.log = log

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and note the layout of the trials.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), Trials or Epochs
            The trials.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        sfreq, _, _ = self._settings()
        check_trials(self, X, reset=True, sfreq=sfreq)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Measure the power.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), Trials or Epochs
            The trials.

        Returns
        -------
        ndarray of shape (n_trials, n_channels * n_bands)
            In the signal's unit squared. The bands of one channel stand together.
        """
        sfreq, bands, log = self._settings()
        trials = check_trials(self, X, reset=False, sfreq=sfreq)
        window, weights = _design(trials.shape[-1], sfreq, bands)

        def measure(signals: np.ndarray) -> np.ndarray:
            # Less the first sample, a flat signal is exactly zero and not a rounding error.
            signals = signals - signals[:, :1]
            signals -= signals.mean(axis=1, keepdims=True)
            spectrum = fft.rfft(signals * window)[:, : len(weights)]
            power = (spectrum.real**2 + spectrum.imag**2) @ weights
            return log_power(power) if log else power

        out = map_signals(measure, trials, (len(bands),), trials.shape[-1])
        return out.reshape(len(trials), -1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each feature by channel and band, as in ``C3_8-12Hz``.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the channels, where the trials did not bring them.

        Returns
        -------
        ndarray of str
        """
        channels, (_, bands, _) = channel_names(self, input_features), self._settings()
        names = [f"{channel}_{band_name(*band)}" for channel in channels for band in bands]
        return np.array(names, dtype=object)

    def _settings(self) -> tuple[float, tuple[tuple[float, float], ...], bool]:
        sfreq = check_sfreq(self.sfreq)
        return sfreq, check_bands(self.bands, sfreq), check_flag("log", self.log)


@lru_cache(maxsize=32)
def _design(
    n_times: int, sfreq: float, bands: tuple[tuple[float, float], ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The window, and for each bin up to the highest band its weight in each band."""
    window = np.hamming(n_times + 1)[:-1]
    low, high = np.array(bands).T * (n_times / sfreq)
    bins = np.arange(int(high.max() + 0.5) + 1)[:, None]
    covered = np.maximum(np.minimum(bins + 0.5, high) - np.maximum(bins - 0.5, low), 0)
    return window, covered * (2 / (n_times * (window**2).sum()))
