"""Split trials into frequency bands."""

from ._filter_bank import FilterBank
from ._wavelet import WaveletDecomposer

__all__ = ["FilterBank", "WaveletDecomposer"]
