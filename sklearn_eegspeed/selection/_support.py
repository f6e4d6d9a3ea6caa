"""What the selectors of features and of channels share."""

from __future__ import annotations

import numpy as np
from sklearn.utils.validation import check_is_fitted


class Selector:
    """Has a score for each candidate in ``scores_``, and the kept ones in ``selected_``."""

    scores_: np.ndarray
    selected_: np.ndarray

    def get_support(self, indices: bool = False) -> np.ndarray:
        """A mask of the selected features or channels, or their ascending indices."""
        check_is_fitted(self, "selected_")
        mask = np.isin(np.arange(len(self.scores_)), self.selected_)
        return np.flatnonzero(mask) if indices else mask
