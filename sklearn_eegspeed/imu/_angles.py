"""Between tilt angles and directions. Time is the first axis of every array."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation


def rotations_from_angles(angles: np.ndarray) -> np.ndarray:
    """The matrices that take the sensor's axes to level ones, from roll and pitch in degrees."""
    return Rotation.from_euler("xy", angles, degrees=True).as_matrix()


def tilt_angles(up: np.ndarray) -> np.ndarray:
    """The turns about x and y, in degrees, that explain where the sensor sees "up".

    Roll and pitch cannot describe a turn about y past 90 degrees: pitch folds back and roll jumps
    by 180. The same pair in the other order can, and is taken where it travels clearly less,
    unless the sensor tumbles right round, as no joint does.
    """
    x, y, z = up.T
    usual = np.stack([np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z))], axis=1)
    other = np.stack([np.arctan2(y, np.hypot(x, z)), np.arctan2(-x, z)], axis=1)
    about_y = 1.5 * _travel(other) < _travel(usual) and np.abs(other).max() < np.radians(175)
    return np.degrees(other if about_y else usual)


def _travel(angles: np.ndarray) -> float:
    return float(np.abs(np.diff(np.unwrap(angles, axis=0), axis=0)).sum())
