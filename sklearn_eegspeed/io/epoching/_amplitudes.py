"""Baseline correction, and the rejection of trials by their peak-to-peak amplitude."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..._validation import check_number

Baseline = tuple[float | None, float | None]


def check_baseline(baseline: Any) -> Baseline | None:
    """Refuse anything but two times in order, of which either may be None."""
    if baseline is None:
        return None
    if np.shape(np.array(baseline, dtype=object)) != (2,):
        raise ValueError(
            f"baseline is {baseline!r}, but must be two times in seconds, such as (-1, 0)."
        )
    start, end = (
        t if t is None else check_number("A time in baseline", t, -1e7, 1e7) for t in baseline
    )
    if start is not None and end is not None and start > end:
        raise ValueError(f"baseline is {baseline!r}, but must start before it ends. Swap the two.")
    return start, end


def check_reject(reject: Any) -> float | None:
    """Refuse a limit that no EEG in volts could reach."""
    if reject is None:
        return None
    limit = check_number("reject (in volts)", reject, 0, above=True)
    if limit >= 1:
        raise ValueError(
            f"reject is {limit:g}, but must be in volts. For {limit:g} µV pass {limit:g}e-6."
        )
    return limit


def baseline_samples(baseline: Baseline, first: int, length: int, sfreq: float) -> range:
    """The samples of a baseline, for a trial that starts at ``first``. All count from the event."""
    start, end = baseline
    span = range(
        first if start is None else round(start * sfreq),
        first + length if end is None else round(end * sfreq) + 1,
    )
    if not span:
        raise ValueError(
            f"The baseline {baseline} has no sample, as the trials run from {first / sfreq:g} to "
            f"{(first + length) / sfreq:g} s. Give both of its times, such as (-1, 0)."
        )
    return span


def too_large(X: np.ndarray, names: list[str], reject: float) -> list[str]:
    """For each trial the reason to reject it, or an empty string."""
    spans = np.ptp(X, axis=-1)
    return [
        f"over {reject * 1e6:g} µV peak to peak in {names[span.argmax()]}"
        if span.max() > reject
        else ""
        for span in spans
    ]


def without_channel(reason: str) -> str:
    """A reason for dropping a trial that is the same whichever channel passed the limit."""
    return re.sub(r"(?<=peak to peak) in .*", "", reason)
