"""Linear classifiers."""

from ._ridge import CalibratedRidge

__all__ = ["CalibratedRidge"]
