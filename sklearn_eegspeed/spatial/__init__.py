"""Spatial filters and the geometry of covariances."""

from ._csp import CSP
from ._spoc import SPoC

__all__ = ["CSP", "SPoC"]
