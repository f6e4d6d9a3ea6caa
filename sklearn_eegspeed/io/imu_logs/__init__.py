"""Read the logs of an inertial sensor, cut them into trials and pair those with EEG trials."""

from ._log import IMULog
from ._pair import pair_imu
from ._read import read_imu

__all__ = ["IMULog", "pair_imu", "read_imu"]
