"""Wavelet bands."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pywt
from numpy.typing import ArrayLike

from .._validation import as_list, check_choice, check_integer, check_sfreq
from ._splitter import BandSplitter
from ._wavelet_transforms import Discrete, Stationary

_DEEPEST = 24


class WaveletDecomposer(BandSplitter):
    """Split trials into the octave bands of a wavelet transform.

    Bands run from low to high frequency: ``A8, D8, …, D1`` at eight levels. ``Dj`` covers about
    ``sfreq / 2**(j + 1)`` to ``sfreq / 2**j``. Trials may have any length. The covariances are
    computed without the band signals, and are remembered in ``covariance_store``.

    Parameters
    ----------
    wavelet : str or pywt.Wavelet, default="db6"
        Any discrete wavelet of PyWavelets.
    level : int, default=8
        The depth of the transform.
    kind : {"dwt", "swt"}, default="dwt"
        "dwt" is ``pywt.wavedec(mode="periodization")``, with each coefficient held for the
        samples that it spans. "swt" is circular and undecimated: it equals
        ``pywt.swt(trim_approx=True)``, and has the same frequency responses at the lengths that
        PyWavelets refuses.
    keep : {"details", "all"} or list of str, default="details"
        The bands to return. A list such as ``["D4", "D3"]`` comes out from low to high too.
    output : {"signals", "covariance"}, default="signals"
        ``CSP`` makes the same features of both. Covariances are far smaller and faster.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_eegspeed import WaveletDecomposer
    >>> X = np.random.default_rng(0).normal(size=(10, 19, 501))
    >>> bands = WaveletDecomposer("db4", level=3, kind="swt", keep="all")
    >>> bands.fit_transform(X).shape
    (10, 4, 19, 501)
    >>> bands.get_feature_names_out().tolist()
    ['A3', 'D3', 'D2', 'D1']
    """

    def __init__(
        self,
        wavelet: str | pywt.Wavelet = "db6",
        level: int = 8,
        kind: str = "dwt",
        keep: str | Sequence[str] = "details",
        output: str = "signals",
    ) -> None:
        self.wavelet = wavelet
        self.level = level
        self.kind = kind
        self.keep = keep
        self.output = output

    def frequency_response(self, frequencies: ArrayLike, sfreq: float) -> np.ndarray:
        """The gain of each band at the frequencies in Hz, of shape (n_bands, n_frequencies)."""
        cycles = np.asarray(frequencies, dtype=float) / check_sfreq(sfreq)
        return np.abs(self._split().responses(cycles))

    def _split(self) -> Discrete | Stationary:
        kind = Discrete if check_choice("kind", self.kind, ("dwt", "swt")) == "dwt" else Stationary
        level = check_integer("level", self.level, 1, _DEEPEST)
        wavelet = _check_wavelet(self.wavelet)
        return kind(tuple(wavelet.dec_lo), tuple(wavelet.dec_hi), level, _kept(self.keep, level))


def _check_wavelet(wavelet: object) -> pywt.Wavelet:
    if isinstance(wavelet, pywt.Wavelet):
        return wavelet
    try:
        return pywt.Wavelet(wavelet)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(
            f"wavelet is {wavelet!r}, but must be a discrete wavelet such as 'db4', 'sym5' or "
            "'coif3'. pywt.wavelist(kind='discrete') lists them."
        ) from None


def _kept(keep: str | Sequence[str], level: int) -> tuple[str, ...]:
    names = (f"A{level}", *(f"D{depth}" for depth in range(level, 0, -1)))
    if isinstance(keep, str) and keep in ("all", "details"):
        return names if keep == "all" else names[1:]
    wanted = as_list(keep)
    if not wanted or any(name not in names for name in wanted):
        raise ValueError(
            f"keep is {keep!r}, but must be 'details', 'all' or a list of the bands that "
            f"level={level} has: {', '.join(names)}."
        )
    return tuple(name for name in names if name in wanted)
