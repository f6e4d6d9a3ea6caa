"""Zero-phase filters with mirrored edges, as gains on the bins of the DCT-II."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft

_FEW_BINS = 64


def band_name(low: float, high: float) -> str:
    """What features, tables and plots call a band, as in "8-13Hz"."""
    return f"{low:g}-{high:g}Hz"


def dct_frequencies(n_times: int, sfreq: float) -> np.ndarray:
    """The frequency in Hz of each DCT-II bin."""
    return np.arange(n_times) * (sfreq / (2 * n_times))


def butterworth_response(
    frequencies: np.ndarray, sfreq: float, low: float, high: float | None, order: int
) -> np.ndarray:
    """The squared magnitude of ``scipy.signal.butter``, in closed form.

    That is the gain of filtering forwards and backwards. ``low=0`` makes a low-pass and
    ``high=None`` a high-pass.
    """
    warped = np.tan(np.pi * frequencies / sfreq)
    lower = np.tan(np.pi * low / sfreq)
    with np.errstate(divide="ignore", over="ignore"):
        if high is None:
            ratio = lower / warped
        else:
            upper = np.tan(np.pi * high / sfreq)
            ratio = (warped - (lower * upper / warped if low else 0)) / (upper - lower)
        return 1 / (1 + ratio ** (2 * order))


@lru_cache(maxsize=128)
def butterworth_gain(
    n_times: int, sfreq: float, low: float, high: float | None, order: int
) -> np.ndarray:
    """``butterworth_response`` at each DCT bin. The result is shared, and so read-only."""
    gain = butterworth_response(dct_frequencies(n_times, sfreq), sfreq, low, high, order)
    gain.flags.writeable = False
    return gain


def centred_dct(X: np.ndarray) -> np.ndarray:
    """The orthonormal DCT-II along time, with full precision also under a large offset."""
    mean = X.mean(axis=-1, keepdims=True)
    spectrum = fft.dct(X - mean, norm="ortho", overwrite_x=True)
    spectrum[..., :1] += mean * X.shape[-1] ** 0.5
    return spectrum


def slow_dct(X: np.ndarray, n_bins: int) -> np.ndarray:
    """The first bins of ``centred_dct``, but for the mean. A few cost less than the whole FFT."""
    if n_bins > _FEW_BINS:
        return centred_dct(X)[..., 1:n_bins]
    return (X - X.mean(axis=-1, keepdims=True)) @ _cosines(X.shape[-1], n_bins)


@lru_cache(maxsize=4)
def _cosines(n_times: int, n_bins: int) -> np.ndarray:
    return fft.idct(np.eye(n_bins, n_times)[1:], norm="ortho").T.copy()


def apply_gain(X: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Filter float signals along their last axis by a gain for each DCT bin."""
    spectrum = centred_dct(X)
    spectrum *= gain.astype(X.dtype)
    out = fft.idct(spectrum, norm="ortho", overwrite_x=True)
    # In place, scipy returns a copy of the dtype, which MNE takes for another precision.
    return out.view(out.dtype.type)
