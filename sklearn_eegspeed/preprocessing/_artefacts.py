"""Measures that tell artefacts from brain sources of shape (n_sources, n_pieces, n_times)."""

from __future__ import annotations

import numpy as np
from scipy import fft, signal


def fractal_dimension(sources: np.ndarray) -> np.ndarray:
    """Sevcik's dimension, from the length of each source's curve drawn in the unit square.

    Rare, large and smooth deflections, as the eyes make, give a low value. The square holds a
    tenth of the pieces. Its height is the median range of a tenth drawn at random, so that
    neither one outlier nor the order of the trials decides.
    """
    _, n_pieces, n_times = sources.shape
    n_held = max(1, n_pieces / 10)
    step = 1 / (n_held * n_times)
    heights = np.quantile(np.ptp(sources, axis=-1), 0.5 ** (1 / n_held), axis=-1)
    lengths = [
        np.sqrt((np.diff(source) / (height or np.ptp(source))) ** 2 + step**2).mean() / step
        for source, height in zip(sources, heights, strict=True)
    ]
    return 1 + np.log(lengths) / np.log(2 / step)


def smoothest(dimensions: np.ndarray) -> np.ndarray:
    """The indices of the group of lowest dimensions, by the criterion of the AAR toolbox.

    The group ends at the first source that lies further, on average, from the lowest than from
    those above it. It holds at most a third of the sources, and at least two of 18 or more.
    """
    order = np.argsort(dimensions, kind="stable")
    values, count = dimensions[order], len(dimensions)
    ends = (
        end
        for end in range(1, count - 1)
        if values[1 : end + 1].mean() - values[0] > values[end + 1 :].mean() - values[end]
    )
    return order[: min(max(next(ends, 1), min(2, count // 9)), count // 3)]


def spectral_slope(sources: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The slope of log power over log frequency from 7 to 45 Hz, and its standard error.

    Both are NaN where fewer than five frequencies lie in that range.
    """
    length = max(1, min(round(sfreq), sources.shape[-1]))
    freqs = fft.rfftfreq(length, 1 / sfreq)
    used = (freqs >= 7) & (freqs <= min(45, 0.45 * sfreq))
    if used.sum() < 5 or not len(sources):
        return np.full(len(sources), np.nan), np.full(len(sources), np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(sources, length, axis=-1)
    taper = signal.get_window("hann", length)
    power = [
        (np.abs(fft.rfft(source[:, :: length // 2] * taper)[..., used]) ** 2).mean(axis=(0, 1))
        for source in windows
    ]
    logs = np.log(np.maximum(power, np.finfo(float).tiny))
    (slope, _), covariance = np.polyfit(np.log(freqs[used]), logs.T, 1, cov=True)
    return slope, np.sqrt(covariance[0, 0])
