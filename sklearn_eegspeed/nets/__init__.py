"""Neural networks. torch loads at the first fit."""

from ._conv1d import Conv1dSpeedNet

__all__ = ["Conv1dSpeedNet"]
