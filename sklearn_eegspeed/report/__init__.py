"""The HTML report, and the studies that the command line runs."""

from ._report import write_report

__all__ = ["write_report"]
