"""Where the windows of ``cut_windows`` lie, so that no fold has the same samples on both sides."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._trials import Trials
from ._data import combine, recordings

# A source that lasts longer is a recording, which may be divided, and no longer one trial.
_LONGEST_TRIAL_SECONDS = 60


@dataclass(frozen=True)
class Windows:
    """For each window, where it comes from.

    ``source`` numbers the trials in the order of recording. ``end`` is in samples, on a line on
    which different recordings lie far apart. ``tick`` is the time since the event, in steps.
    """

    trial: np.ndarray
    time: np.ndarray
    source: np.ndarray
    end: np.ndarray
    tick: np.ndarray
    is_long: np.ndarray
    n_samples: int

    def clashes(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Whether each training window shares samples, or its trial, with a test window."""
        ends, reach = np.sort(self.end[test]), self.n_samples - 1e-3
        first, last = (ends.searchsorted(self.end[train] + side) for side in (-reach, reach))
        if np.ptp(self.source[np.r_[train, test]]) == 0:
            return first < last
        same_trial = np.isin(self.source[train], self.source[test]) & ~self.is_long[train]
        return (first < last) | same_trial


def windows_of(X: Any) -> Windows | None:
    """The places of the windows, or None if X holds no windows."""
    if not (isinstance(X, Trials) and "windows" in X.reading):
        return None
    meta = X.meta
    if missing := [name for name in ("trial", "time") if name not in meta]:
        raise ValueError(
            f"X holds windows, but its meta lacks {' and '.join(missing)}, so overlapping windows "
            "cannot be kept apart. Keep the columns that cut_windows gives."
        )
    trial, time = meta["trial"].to_numpy(), meta["time"].to_numpy(np.float64)
    recording = recordings(meta)
    given = meta["onset"] if "onset" in meta else pd.Series(np.nan, meta.index)
    onset = pd.to_numeric(given, errors="coerce").to_numpy(np.float64)
    # Onsets that are missing, or all the same, say nothing about where the trials lie.
    is_placed = np.isfinite(onset) & (pd.Series(onset).groupby(recording).transform("nunique") > 1)
    onset = np.where(is_placed, onset, 0.0)
    keys = np.c_[recording, onset, combine(len(meta), trial)]
    source = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    line = combine(len(meta), recording, np.where(is_placed, -1, source))
    end = (onset + time) * X.sfreq
    times = pd.Series(time).groupby(source)
    return Windows(
        trial=trial,
        time=time,
        source=source,
        end=end - end.min() + line * (np.ptp(end) + 2 * X.shape[-1]),
        tick=np.round((time - time.min()) / X.reading["windows"]["step"]).astype(np.intp),
        is_long=np.asarray(times.transform("max") - times.transform("min"))
        > _LONGEST_TRIAL_SECONDS,
        n_samples=X.shape[-1],
    )
