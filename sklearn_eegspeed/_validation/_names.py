"""The names of features, bands and channels, for ``get_feature_names_out``."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.exceptions import NotFittedError

from ._notes import notes_of


def check_input_features(estimator: Any, input_features: Any) -> np.ndarray:
    """The names of a fitted estimator's input columns, by scikit-learn's rules."""
    return OneToOneFeatureMixin.get_feature_names_out(estimator, input_features)


def band_names_of(data: np.ndarray) -> tuple[str, ...] | None:
    """The names of the bands of checked band data, or None for one band that has no name."""
    numbered = tuple(f"band{band}" for band in range(data.shape[1]))
    return notes_of(data).band_names or (numbered if len(numbered) > 1 else None)


def band_prefixes(estimator: Any, input_features: Any) -> list[str]:
    """What the names of each band's features start with. A ``Pipeline`` gives the band names."""
    bands = estimator.band_names_
    if input_features is not None:
        given = check_input_features(estimator, input_features)
        bands = given if bands and len(given) == len(bands) else bands
    return [""] if bands is None else [f"{band}_" for band in bands]


def channel_names(stage: Any, input_features: Any) -> list[str]:
    """The names that the channels had at fit, or else the given ones, or else ch0, ch1..."""
    if not hasattr(stage, "n_channels_in_"):
        raise NotFittedError(f"This {type(stage).__name__} names its output only after fit.")
    if stage.ch_names_in_:
        return list(stage.ch_names_in_)
    if input_features is not None and len(input_features) == stage.n_channels_in_:
        return [str(name) for name in input_features]
    return [f"ch{index}" for index in range(stage.n_channels_in_)]
