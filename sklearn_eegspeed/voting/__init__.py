"""Classifiers that vote over the windows or the channels of a trial."""

from ._channel_vote import ChannelVoteClassifier
from ._window_scores import predict_windows, window_accuracy
from ._window_vote import WindowVoteClassifier

__all__ = ["ChannelVoteClassifier", "WindowVoteClassifier", "predict_windows", "window_accuracy"]
