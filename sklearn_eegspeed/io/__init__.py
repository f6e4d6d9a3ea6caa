"""Read recordings, trials and IMU logs from files."""

from ._trials import Trials

__all__ = ["Trials"]
