"""A bank of zero-phase Butterworth filters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._math._spectral import band_name, butterworth_gain, butterworth_response, centred_dct
from .._validation import check_bands, check_flag, check_integer, check_sfreq
from ._splitter import BandSplitter, Span, spans_of, weighted_grams

NINE_BANDS = tuple((low, low + 4) for low in range(4, 40, 4))


class _Butterworth(NamedTuple):
    sfreq: float
    bands: tuple[tuple[float, float], ...]
    order: int
    phase: bool

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(band_name(*band) for band in self.bands)

    def gains(self, n_times: int) -> np.ndarray:
        return np.array(
            [butterworth_gain(n_times, self.sfreq, *band, self.order) for band in self.bands]
        )

    def signals(self, X: np.ndarray, out: np.ndarray) -> None:
        spectrum = centred_dct(X)
        for band, gain in enumerate(self.gains(X.shape[-1]).astype(X.dtype)):
            out[:, band] = fft.idct(spectrum * gain, norm="ortho", overwrite_x=True)

    def covariances(self, X: np.ndarray, out: np.ndarray) -> None:
        spectrum, spans = centred_dct(X), _spans(self, X.shape[-1])
        if not self.phase:
            weighted_grams(spectrum, spans, out)
            return
        for trial, matrices in zip(spectrum, out, strict=True):
            bins = trial.T.copy()
            for (span, amplitude), matrix in zip(spans, matrices, strict=True):
                weighted = bins[span] * amplitude.astype(X.dtype, copy=False)[:, None]
                np.matmul(weighted.T, _with_quadrature(weighted), out=matrix)


def _with_quadrature(bins: np.ndarray) -> np.ndarray:
    """Signals plus their Hilbert transforms, as DCT bins of shape (n_bins, n_channels).

    That transform couples bins an odd distance d apart by 2 / (π d). Keeping only the distances
    1 and 3 tapers the ends of the trial, where the phase is not defined.
    """
    out = np.zeros_like(bins)
    out[:-3] = bins[3:]
    out[3:] -= bins[:-3]
    out *= 1 / 3
    out[:-1] += bins[1:]
    out[1:] -= bins[:-1]
    out *= 2 / np.pi
    out += bins
    return out


@lru_cache(maxsize=32)
def _spans(bank: _Butterworth, n_times: int) -> tuple[Span, ...]:
    amplitudes = bank.gains(n_times) / np.sqrt(n_times)
    amplitudes[:, 0] = 0  # The first bin is the mean.
    return spans_of(amplitudes)


class FilterBank(BandSplitter):
    """Split trials into frequency bands with zero-phase Butterworth filters.

    Each band is the orthonormal DCT-II of the trial, times the filter's squared magnitude. That
    equals ``scipy.signal.sosfiltfilt`` on a trial that is mirrored at both ends for ever, so no
    trial is too short. The covariances come straight from the DCT, without the band signals, and
    are remembered in ``covariance_store``.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    bands : sequence of (low, high), default: nine bands of 4 Hz from 4 to 40 Hz
        The edges in Hz. A lower edge of 0 makes a low-pass.
    order : int, default=5
        The order, as ``scipy.signal.butter`` counts it.
    output : {"signals", "covariance"}, default="signals"
        ``CSP`` makes the same features of both. Covariances are far smaller and faster.
    phase : bool, default=False
        Add to each covariance the imaginary part of the band's cross-spectrum, which tells the
        phase lags between channels. It is antisymmetric, so the two can be taken apart again.
        ``TangentVectors`` uses both, and ``CSP`` the covariance alone.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_eegspeed import FilterBank
    >>> X = np.random.default_rng(0).normal(size=(10, 19, 500))
    >>> FilterBank(250).fit_transform(X).shape
    (10, 9, 19, 500)
    >>> FilterBank(250, [(8, 13), (13, 30)], output="covariance").fit_transform(X).shape
    (10, 2, 19, 19)
    """

    phase: bool = False  # Pickles of the first release lack it.

    def __init__(
        self,
        sfreq: float,
        bands: Sequence[tuple[float, float]] = NINE_BANDS,
        order: int = 5,
        output: str = "signals",
        *,
        phase: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.order = order
        self.output = output
        self.phase = phase

    def frequency_response(self, frequencies: ArrayLike) -> np.ndarray:
        """The gain of each band at the frequencies in Hz, of shape (n_bands, n_frequencies)."""
        sfreq, bands, order, _ = self._split()
        at = np.asarray(frequencies, dtype=float)
        return np.array([butterworth_response(at, sfreq, *band, order) for band in bands])

    def _split(self) -> _Butterworth:
        sfreq = check_sfreq(self.sfreq)
        return _Butterworth(
            sfreq,
            check_bands(self.bands, sfreq),
            check_integer("order", self.order),
            check_flag("phase", self.phase),
        )
