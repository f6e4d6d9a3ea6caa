"""Spatial filters and the geometry of covariances."""

from ._aligner import Aligner
from ._csp import CSP
from ._spoc import SPoC
from ._tangent import TangentVectors

__all__ = ["CSP", "Aligner", "SPoC", "TangentVectors"]
