"""Neural networks. torch loads at the first fit."""

from ._conv1d import Conv1dSpeedNet
from ._vgg import SpectrogramVGG

__all__ = ["Conv1dSpeedNet", "SpectrogramVGG"]
