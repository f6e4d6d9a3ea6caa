"""The simulated arm: eight movements, and what an IMU on the hand reads during them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

GRAVITY = 9.80665
IMU_SFREQ = 100.0
IMU_CHANNELS = ("ax", "ay", "az", "gx", "gy", "gz", "angle_x", "angle_y")

# A trial's pace multiplies the typical mean angular speed.
PACES = {"slow": 1 / 1.5, "medium": 1.0, "fast": 1.5}
_TYPICAL_RATE = math.radians(60)


class Joint(NamedTuple):
    """A turn about one axis. The sensor starts level, with x to the fingers and z up."""

    axis: tuple[float, float, float]
    lever: tuple[float, float, float]  # from the joint to the sensor, in m
    reach: float  # the largest angle, in degrees


JOINTS = {
    "M1": Joint((0, -1, 0), (0.08, 0, 0.02), 70),
    "M2": Joint((0, 0, 1), (0.08, 0, 0.02), 45),
    "M3": Joint((1, 0, 0), (0.08, 0, 0.04), 90),
    "M4": Joint((0, -1, 0), (0.60, 0, 0.02), 100),
    "M5": Joint((1, 0, 0), (0, 0.55, 0.02), 100),
    "M6": Joint((0, 0, 1), (0.60, 0, 0.02), 90),
    "M7": Joint((0, 0, -1), (0.33, 0, 0.02), 90),
    "M8": Joint((0, -1, 0), (0.33, 0, 0.02), 125),
}


class Motion(NamedTuple):
    """One trial's movement, with its exact mean speed in cm/s and largest angle in degrees."""

    signals: np.ndarray
    speed: float
    angle: float


def still(n_times: int) -> np.ndarray:
    """The readings of a perfect sensor at rest, of shape (8, n_times)."""
    signals = np.zeros((len(IMU_CHANNELS), n_times))
    signals[2] = GRAVITY
    return signals


def move(movement: str, pace: float, duration: float) -> Motion:
    """Minimum-jerk strokes out and back that fill ``duration``, as a perfect sensor reads them."""
    time = np.arange(round(duration * IMU_SFREQ)) / IMU_SFREQ
    if movement not in JOINTS:
        return Motion(still(len(time)), 0.0, 0.0)
    joint = JOINTS[movement]
    travel = pace * _TYPICAL_RATE * duration
    n_strokes = 2 * math.ceil(travel / (2 * math.radians(joint.reach)))
    extent, stroke_time = travel / n_strokes, duration / n_strokes

    stroke, u = np.divmod(time / stroke_time, 1)
    back = stroke % 2
    step = extent * (1 - 2 * back)
    angle = extent * back + step * u**3 * (10 - 15 * u + 6 * u**2)
    rate = step / stroke_time * 30 * (u * (1 - u)) ** 2
    spin_up = step / stroke_time**2 * 60 * u * (1 - u) * (1 - 2 * u)

    axis, up = np.array(joint.axis, float), np.array([0.0, 0.0, GRAVITY])
    tangent = np.cross(axis, joint.lever)
    upright = axis * (axis @ up)
    acc = (
        np.outer(tangent, spin_up)
        + np.outer(np.cross(axis, tangent), rate**2)
        + upright[:, None]
        + np.outer(up - upright, np.cos(angle))
        - np.outer(np.cross(axis, up), np.sin(angle))
    )
    signals = np.vstack([acc, np.outer(axis, rate), np.outer(axis[:2], np.degrees(angle))])
    speed = 100 * float(np.linalg.norm(tangent)) * travel / duration
    return Motion(signals, speed, math.degrees(extent))


def add_sensor_noise(signals: np.ndarray, rng: np.random.Generator) -> None:
    """Add the noise and the gyroscope bias of a cheap, calibrated sensor, in place."""
    noise = np.repeat([0.02, 0.002, 0.1], [3, 3, 2])
    signals += noise[:, None] * rng.standard_normal(signals.shape)
    signals[3:6] += rng.normal(0, 0.002, (3, 1))
