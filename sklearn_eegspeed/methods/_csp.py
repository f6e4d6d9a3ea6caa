"""The published methods that are built on CSP."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from sklearn.pipeline import Pipeline

from .._validation import check_choice, check_flag, check_sfreq
from ..bands import FilterBank, WaveletDecomposer
from ..preprocessing import SOBI
from ..selection import ChannelSelector, MutualInfoSelector
from ..spatial import CSP
from ._classifiers import make_classifier

_OCTAVE_EDGES = (0, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64)


def make_fbcsp(sfreq: float, classifier: Any = "cnn", *, random_state: Any = 0) -> Pipeline:
    """Filter-bank CSP as in Zolfaghari et al. (2021).

    Nine Butterworth bands from 4 to 40 Hz, 19 CSP filters a band, and the 150 relative log
    variances with the most mutual information.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    classifier : {"cnn", "svm", "lda", "knn", "nb", "rf"} or estimator, default="cnn"
        A name gives the paper's settings.
    random_state : int, RandomState or None, default=0
        Seeds a named classifier that draws random numbers.

    Returns
    -------
    Pipeline
        With the steps ``bands``, ``csp``, ``select`` and ``classify``.

    Examples
    --------
    >>> from sklearn_eegspeed import make_fbcsp
    >>> make_fbcsp(250, "svm").set_params(select__k=50)["select"]
    MutualInfoSelector(k=50)
    """
    check_sfreq(sfreq)
    return _zolfaghari(FilterBank(sfreq, output="covariance"), classifier, random_state)


def make_wavelet_csp(sfreq: float, classifier: Any = "cnn", *, random_state: Any = 0) -> Pipeline:
    """Wavelet CSP as in Zolfaghari et al. (2021).

    The eight details of a discrete db6 transform, 19 CSP filters a level, and the 150 relative
    log variances with the most mutual information. The lowest band ends at 0.5 Hz at the paper's
    250 Hz. Above 512 Hz the depth grows, so that it still reaches 1 Hz.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    classifier : {"cnn", "svm", "lda", "knn", "nb", "rf"} or estimator, default="cnn"
        A name gives the paper's settings.
    random_state : int, RandomState or None, default=0
        Seeds a named classifier that draws random numbers.

    Returns
    -------
    Pipeline
        With the steps ``bands``, ``csp``, ``select`` and ``classify``.

    Examples
    --------
    >>> from sklearn_eegspeed import make_wavelet_csp
    >>> make_wavelet_csp(250)["bands"].get_feature_names_out().tolist()
    ['D8', 'D7', 'D6', 'D5', 'D4', 'D3', 'D2', 'D1']
    """
    level = max(8, math.ceil(math.log2(check_sfreq(sfreq) / 2)))
    bands = WaveletDecomposer(level=level, output="covariance")
    return _zolfaghari(bands, classifier, random_state)


def make_swt_csp(
    sfreq: float,
    classifier: Any = "knn",
    *,
    kind: str = "swt",
    wavelet: str = "db4",
    sobi: bool = False,
    n_channels: int | None = None,
    random_state: Any = 0,
) -> Pipeline:
    """Stationary wavelet CSP as in Mohseni et al. (2020).

    Nine octave bands from 0–0.25 Hz to 32–64 Hz, the 17 largest one-versus-rest CSP filters of
    each, and the 95 log variances with the most mutual information. At 256 Hz the bands are
    ``A9, D9, …, D2``; at other rates they are the levels that come nearest in frequency.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    classifier : {"knn", "svm", "lda", "nb", "rf", "cnn"} or estimator, default="knn"
        A name gives the paper's settings.
    kind : {"swt", "dwt", "butterworth"}, default="swt"
        How the bands are made. The last two are the paper's controls.
    wavelet : str, default="db4"
        The mother wavelet.
    sobi : bool, default=False
        Start with a step ``sobi`` that removes eye and muscle components.
    n_channels : int, optional
        Add a step ``channels`` that keeps so many channels, ranked on the training trials.
    random_state : int, RandomState or None, default=0
        Seeds a named classifier that draws random numbers.

    Returns
    -------
    Pipeline
        With the steps ``bands``, ``csp``, ``select`` and ``classify``.

    Examples
    --------
    >>> from sklearn_eegspeed import make_swt_csp
    >>> make_swt_csp(256)["bands"].get_feature_names_out().tolist()
    ['A9', 'D9', 'D8', 'D7', 'D6', 'D5', 'D4', 'D3', 'D2']
    """
    nyquist = check_sfreq(sfreq) / 2
    bands: FilterBank | WaveletDecomposer
    if check_choice("kind", kind, ("swt", "dwt", "butterworth")) == "butterworth":
        top = 0.95 * nyquist
        edges = [(low, min(high, top)) for low, high in pairwise(_OCTAVE_EDGES) if low < top]
        bands = FilterBank(sfreq, edges, order=4, output="covariance")
    else:
        level = max(1, round(math.log2(nyquist / _OCTAVE_EDGES[1])))
        keep = [f"A{level}", *(f"D{depth}" for depth in range(level, max(0, level - 8), -1))]
        bands = WaveletDecomposer(wavelet, level, kind, keep, output="covariance")
    steps: list[tuple[str, Any]] = []
    if check_flag("sobi", sobi):
        steps.append(("sobi", SOBI(sfreq)))
    steps.append(("bands", bands))
    if n_channels is not None:
        steps.append(("channels", ChannelSelector(n_channels)))
    steps += [
        ("csp", CSP(17, component_order="descending", relative=False, per_class=True)),
        ("select", MutualInfoSelector(95)),
        ("classify", make_classifier(classifier, "mohseni", random_state)),
    ]
    return Pipeline(steps)


def _zolfaghari(bands: Any, classifier: Any, random_state: Any) -> Pipeline:
    return Pipeline(
        [
            ("bands", bands),
            ("csp", CSP(19)),
            ("select", MutualInfoSelector(150)),
            ("classify", make_classifier(classifier, "zolfaghari", random_state)),
        ]
    )
