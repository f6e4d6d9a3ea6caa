"""Functions that assemble the stages into pipelines."""

from ._csp import make_fbcsp, make_swt_csp, make_wavelet_csp
from ._decoder import make_decoder, make_speed_regressor
from ._spectrogram_vgg import make_spectrogram_vgg
from ._window_vote import make_window_vote

__all__ = [
    "make_decoder",
    "make_fbcsp",
    "make_spectrogram_vgg",
    "make_speed_regressor",
    "make_swt_csp",
    "make_wavelet_csp",
    "make_window_vote",
]
