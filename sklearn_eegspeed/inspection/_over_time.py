"""The score of a model on each stretch of the trial, and in each band."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._math._spectral import apply_gain, band_name, butterworth_gain
from .._trials import Trials
from .._utils._progress import progress_bar
from .._validation import check_bands, check_flag, check_number
from ..evaluation import evaluate
from ..evaluation._splits import check_seed, reusable
from ._held_out import check_inputs
from ._removal import crop

_ORDER = 4


def score_over_time(
    estimator: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    *,
    window: float | None = 0.5,
    step: float = 0.25,
    bands: Sequence[tuple[float, float]] | None = None,
    by: Any = None,
    sfreq: float | None = None,
    random_state: int | np.random.RandomState | None = 0,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Train and test a model on each time window of the trials, always on the same folds.

    A score above chance before the cue points to drift or a leak. One that rises about 0.2 s
    after the cue, and so before the movement, points to gaze or a visual response.

    Parameters
    ----------
    estimator : estimator
        Any classifier or regressor that takes trials.
    X : Trials, Epochs or array-like of shape (n_trials, n_channels, n_times)
        The trials.
    y, groups
        As for :func:`evaluate`.
    window : float or None, default=0.5
        The length of a stretch in seconds. None takes the whole trial, to compare bands alone.
    step : float, default=0.25
        The seconds from one stretch to the next.
    bands : list of (low, high), optional
        Also limit the signals to each of these bands, in Hz. Each stretch is filtered after it is
        cut, so nothing from another time leaks into it.
    by
        As for :func:`evaluate`. The scores of its values are averaged.
    sfreq : float, optional
        The sampling rate in Hz, for an array.
    random_state, progress, **options
        For :func:`evaluate`, such as ``cv``, ``n_permutations`` and ``n_jobs``.

    Returns
    -------
    DataFrame
        A row a stretch, indexed by the ``time`` of its middle, or by ``band`` and ``time``. The
        columns are those of ``Results.summary``, with accuracy or R² first. They are not corrected
        for the number of stretches. :func:`plot_score_over_time` draws them.

    Examples
    --------
    >>> from sklearn_eegspeed import make_decoder, score_over_time, simulate_trials
    >>> trials = simulate_trials(n_runs=2, duration=2)
    >>> scores = score_over_time(make_decoder(250), trials, groups="run", window=1, step=1)
    >>> scores["accuracy"].index.tolist()
    [0.5, 1.5]
    """
    trials, y, groups, by = check_inputs("score_over_time", estimator, X, y, groups, by, sfreq)
    rate, n_times = trials.sfreq, trials.shape[-1]
    length = n_times
    if window is not None:
        length = round(rate * check_number("window (in seconds)", window, 0, above=True))
    if not 2 <= length <= n_times:
        raise ValueError(
            f"window is {window} s, but must hold at least two samples and fit into the trials "
            f"of {n_times / rate:g} s. Give it in seconds, or None for the whole trial."
        )
    hop = max(1, rate * check_number("step (in seconds)", step, 0, above=True))
    starts = np.arange(0, n_times - length + 0.5, hop).round().astype(int)
    edges = [None] if bands is None else check_bands(bands, rate)
    options |= {"by": by, "random_state": check_seed(random_state), "progress": False}
    if "cv" in options:
        options["cv"] = reusable(options["cv"])
    rows, show = {}, check_flag("progress", progress)
    with progress_bar(len(edges) * len(starts), show, delay=1, leave=False) as bar:
        for band in edges:
            for start in starts:
                part = _limited(crop(trials, slice(start, start + length)), band)
                summary = evaluate(estimator, part, y, groups, **options).summary(overall=True)
                time = round(part.tmin + length / (2 * rate), 6)
                rows[time if band is None else (band_name(*band), time)] = summary
                bar.update()
    names = ["time"] if bands is None else ["band", "time"]
    return pd.concat(rows, names=names).droplevel("method")


def _limited(trials: Trials, band: Any) -> Trials:
    """The trials in one band, over a trace of noise.

    A model that scales each of its bands would otherwise restore what the filter has weakened.
    """
    if band is None:
        return trials
    X = np.asarray(trials.X, dtype=float)
    X = apply_gain(X, butterworth_gain(X.shape[-1], trials.sfreq, *band, _ORDER))
    floor = 0.1 * np.median(X.std(axis=-1))
    return trials._replace(X=X + floor * np.random.default_rng(0).standard_normal(X.shape))
