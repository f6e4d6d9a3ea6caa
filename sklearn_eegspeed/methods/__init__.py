"""Functions that assemble the stages into pipelines."""

from ._csp import make_fbcsp, make_swt_csp, make_wavelet_csp

__all__ = ["make_fbcsp", "make_swt_csp", "make_wavelet_csp"]
