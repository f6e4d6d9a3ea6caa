"""Pictures. Each takes ``ax`` and returns it; matplotlib loads at the first one."""

from ._analyses import plot_band_shares, plot_channel_counts, plot_channel_weights
from ._components import plot_removed
from ._explanation import plot_explanation, plot_score_over_time
from ._imu import plot_imu
from ._patterns import plot_patterns
from ._responses import plot_average, plot_erd
from ._scores import plot_confusion, plot_predictions, plot_scores, plot_scores_by
from ._search import plot_search
from ._stages import plot_bands, plot_training
from ._traces import plot_trace

__all__ = [
    "plot_average",
    "plot_band_shares",
    "plot_bands",
    "plot_channel_counts",
    "plot_channel_weights",
    "plot_confusion",
    "plot_erd",
    "plot_explanation",
    "plot_imu",
    "plot_patterns",
    "plot_predictions",
    "plot_removed",
    "plot_score_over_time",
    "plot_scores",
    "plot_scores_by",
    "plot_search",
    "plot_trace",
    "plot_training",
]
