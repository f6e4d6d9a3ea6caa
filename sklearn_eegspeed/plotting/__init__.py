"""Pictures. Each takes ``ax`` and returns it; matplotlib loads at the first one."""

from ._patterns import plot_patterns
from ._scores import plot_confusion, plot_predictions, plot_scores, plot_scores_by
from ._search import plot_search
from ._stages import plot_bands, plot_training

__all__ = [
    "plot_bands",
    "plot_confusion",
    "plot_patterns",
    "plot_predictions",
    "plot_scores",
    "plot_scores_by",
    "plot_search",
    "plot_training",
]
