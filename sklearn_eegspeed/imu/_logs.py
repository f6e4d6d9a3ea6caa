"""Measure the trials and the movements of one log, with the help of all that lies between."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..io.imu_logs import IMULog
from ..io.imu_logs._log import cut, longest_bridge
from ._integrator import IMUIntegrator
from ._kinematics import KINEMATICS, find_movements, kinematics
from ._traces import Traces


class Measured(NamedTuple):
    """Tables of kinematics, and the speed in cm/s over each stretch of time that was measured.

    With no trigger, the whole log is the one trial, and the movements are found in it.
    """

    trials: pd.DataFrame
    movements: pd.DataFrame
    speeds: list[tuple[np.ndarray, np.ndarray]]


def measure_log(log: IMULog, duration: float | None, method: str, cutoff: float | None) -> Measured:
    """The arguments are those of ``imu_tables``."""
    duration = None if log.trigger is None else duration
    X, starts = cut(log, duration, None, log.sfreq)
    integrator = IMUIntegrator(log.sfreq, log.channels, method, cutoff, "kinematics")
    found: Iterable[Traces] = integrator._traces(*integrator._check(X, reset=True))
    if duration is not None and method == "auto" and log.gyro is not None:
        found = _with_context(found, starts, log, integrator)
    trials, movements, speeds = [], [], []
    for traces, start in zip(found, starts, strict=True):
        trials.append((start, kinematics(traces, log.sfreq)))
        speed = 100 * np.linalg.norm(traces.velocity, axis=1)
        speeds.append((start + np.arange(len(speed)) / log.sfreq, speed))
        if duration is None:
            movements = [
                (start + span.start / log.sfreq, kinematics(traces.part(span), log.sfreq))
                for span in find_movements(traces, log.sfreq)
            ]
    return Measured(_table(trials), _table(movements if duration is None else trials), speeds)


def _with_context(
    alone: Iterable[Traces], starts: np.ndarray, log: IMULog, integrator: IMUIntegrator
) -> Iterable[Traces]:
    """Each trial as part of the whole log, if that is surer and agrees with the trial alone.

    The whole has the stops before and after a trial, and the other poses. It is wrong if the log
    was joined from pieces.
    """
    times = log._times()
    if np.diff(times).max(initial=0) > longest_bridge(log.sfreq):
        yield from alone
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # They are given for the trials.
        whole = integrator._trace(log.trials(None)[0], log.channels)
    for own, start in zip(alone, starts, strict=True):
        first = max(round((start - times[0]) * log.sfreq), 0)
        part = whole.part(slice(first, first + len(own.velocity)))
        agrees = abs(part.speed - own.speed) < 2 * math.hypot(part.speed_sd, own.speed_sd)
        better = agrees and part.speed_sd < own.speed_sd and len(part.up) == len(own.up)
        yield part._replace(angles=own.angles) if better else own


def _table(rows: list[tuple[float, list[float]]]) -> pd.DataFrame:
    index = pd.RangeIndex(1, len(rows) + 1)
    table = pd.DataFrame([row for _, row in rows], index, KINEMATICS, dtype=float)
    table["onset"] += np.array([start for start, _ in rows])
    return table.astype({"n_peaks": int})
