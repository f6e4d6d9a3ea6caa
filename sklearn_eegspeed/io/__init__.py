"""Read recordings, trials and IMU logs from files."""

from ._read_recording import read_recording
from ._read_trials import read_trials
from ._trials import Trials

__all__ = ["Trials", "read_recording", "read_trials"]
