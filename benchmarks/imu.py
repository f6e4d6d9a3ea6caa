"""The accuracy of ``IMUIntegrator`` against optical motion capture, on the BROAD recordings.

Run ``python -m benchmarks.imu`` with ``EEGSPEED_TEST_DATA`` set to a folder that holds
``broad/*.mat`` (Laidig, Caruso, Cereatti and Seel 2021, CC BY 4.0).
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.signal import savgol_filter
from scipy.spatial.transform import Rotation

from sklearn_eegspeed import IMUIntegrator

from ._measure import print_header, print_row
from ._recordings import recordings

THINNING = 6
DURATION = 15.5
ACC, GYRO, ANGLES = ("ax", "ay", "az"), ("gx", "gy", "gz"), ("angle_x", "angle_y")


class Recording(NamedTuple):
    """Trials of accelerometer and gyroscope, with the optical velocity (cm/s) and angles."""

    X: np.ndarray
    velocity: np.ndarray
    angles: np.ndarray
    sfreq: float


def load(path):
    """Every sixth sample, cut into trials from the first movement to the last."""
    data = loadmat(path)
    sfreq = float(data["sampling_rate"].item())
    optical = pd.DataFrame(np.hstack([data["opt_pos"], data["opt_quat"]]), dtype=float)
    position = optical.iloc[:, :3].interpolate(limit_direction="both").to_numpy()
    quaternions = optical.iloc[:, 3:].ffill().bfill().to_numpy(copy=True)
    to_sensor = Rotation.from_quat(quaternions, scalar_first=True).inv()
    velocity = to_sensor.apply(savgol_filter(position, 15, 3, deriv=1, delta=1 / sfreq, axis=0))
    x, y, z = to_sensor.apply([0, 0, 1]).T
    angles = np.degrees([np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z))]).T

    moving = np.flatnonzero(data["movement"].ravel()[::THINNING])
    n_times = round(DURATION * sfreq / THINNING)
    rows = np.arange(moving[0], moving[-1] - n_times, n_times)[:, None] + np.arange(n_times)
    signals = np.hstack([data["imu_acc"], data["imu_gyr"]]), 100 * velocity, angles
    return Recording(*(s[::THINNING][rows].mT.astype(float) for s in signals), sfreq / THINNING)


def errors(recording, method="auto", channels=ACC + GYRO):
    """The median absolute errors over trials. With angles as channels, they are the true ones."""
    extra = recording.X[:, 3:] if channels == ACC + GYRO else recording.angles
    X = np.concatenate([recording.X[:, :3], extra], axis=1)
    found = IMUIntegrator(recording.sfreq, channels, method).fit_transform(X)
    speed = np.linalg.norm(recording.velocity, axis=1).mean(axis=1)
    return {
        "cm/s": np.median(np.abs(found[:, 3] - speed)),
        "%": np.median(100 * np.abs(found[:, 3] / speed - 1)),
        "degrees": np.median(np.abs(found[:, 4:] - np.abs(recording.angles).max(axis=2)), 0).max(),
    }


def main():
    # Logged angles fail in fast movement, and the table is there to show by how much.
    warnings.filterwarnings("ignore", "The angles do not explain")
    head = ["Recording", "Trials", "True speed", "auto", "auto, two angles", "highpass", "Angle"]
    print_header(*head)
    for path in recordings("broad/*.mat"):
        recording = load(path)
        found = [
            errors(recording),
            errors(recording, channels=ACC + ANGLES),
            errors(recording, "highpass"),
        ]
        unit = "cm/s" if "rotation" in path.stem else "%"
        cells = [
            path.stem.replace("_undisturbed", "").replace("_", " "),
            str(len(recording.X)),
            f"{np.linalg.norm(recording.velocity, axis=1).mean():.0f} cm/s",
            *(f"{error[unit]:.1f} {unit}" for error in found),
            f"{found[0]['degrees']:.1f}°",
        ]
        print_row(*cells)


if __name__ == "__main__":
    main()
