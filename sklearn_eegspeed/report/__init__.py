"""The HTML report, and the studies that the command line runs."""

from ._imu_tables import imu_tables
from ._report import write_report

__all__ = ["imu_tables", "write_report"]
