"""Bring the files of one recording, a sensor in each, onto the accelerometer's clock."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ._columns import ACCELERATIONS
from ._log import longest_bridge, resample
from ._part import Part


def merge(parts: list[Part]) -> Part:
    """One part with the signals of all, over the time that they share."""
    holders = [part for part in parts if ACCELERATIONS & part.signals.keys()]
    for part in holders[:]:
        if len(holders) > 1 and "acc" in part.signals and "grav" in Path(part.source).name.lower():
            part.signals["gravity"] = part.signals.pop("acc")
            part.units["gravity"] = part.units.pop("acc")
            holders.remove(part)
    if len(holders) != 1:
        raise ValueError(
            f"{len(holders)} of the files {', '.join(part.source for part in parts)} hold an "
            "acceleration, but one must. Give the accelerometer's and the gyroscope's file of one "
            "recording, and read each recording on its own."
        )
    (main,) = holders
    for part in parts:
        main = main if part is holders[0] else _add(main, part)
    return main


def _add(main: Part, other: Part) -> Part:
    if twice := sorted(main.signals.keys() & other.signals.keys()):
        raise ValueError(
            f"{main.source} and {other.source} both hold {' and '.join(twice)}. Leave one out."
        )
    if main.time is None or other.time is None:
        if len(main) != len(other):
            raise ValueError(
                f"{main.source} has {len(main)} rows and {other.source} has {len(other)}, and "
                "without a time column in both they cannot be aligned. Export their times too."
            )
        keep, time, added = np.ones(len(main), dtype=bool), main.time, other.signals
    else:
        theirs = other.time + (other.origin - main.origin)
        keep = _shared(main, other, main.time, theirs)
        time = main.time[keep]
        added = {
            name: values[np.searchsorted(theirs, time + 1e-6) - 1]
            if name == "trigger"
            else resample(theirs, values, time, name == "angle")
            for name, values in other.signals.items()
        }
    notes = ", ".join(
        other.inferred[key] for key in ("columns", "time", "damaged") if key in other.inferred
    )
    return replace(
        main,
        signals={name: values[keep] for name, values in main.signals.items()} | added,
        units=main.units | other.units,
        time=None if time is None else time - time[0],
        origin=main.origin + (0 if time is None else time[0]),
        inferred=main.inferred | {f"with {Path(other.source).name}": notes},
    )


def _shared(main: Part, other: Part, time: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The rows of the main file that the other covers. Its gaps become gaps of the log."""
    keep = (time > theirs[0] - 1e-6) & (time < theirs[-1] + 1e-6)
    if keep.sum() < 2 or np.ptp(time[keep]) < min(np.ptp(time), np.ptp(theirs)) / 2:
        raise ValueError(
            f"{other.source} starts {theirs[0]:.6g} s after {main.source}, so they hardly overlap. "
            "Give files of one recording, whose times count from the same start."
        )
    after = np.searchsorted(theirs, time).clip(1, len(theirs) - 1)
    inside = np.minimum(theirs[after] - time, time - theirs[after - 1]) > 1e-6
    gaps = theirs[after] - theirs[after - 1] > longest_bridge(other.sfreq)
    return keep & ~(inside & gaps)
