"""Checks of what is given once for each trial: labels, numeric targets and groups."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d


def check_labels(y: Any, n_trials: int, who: object) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes, and each trial's index into them.

    ``who`` is the estimator or the name of the function that asks.
    """
    labels = _per_trial("y", _required(y, who), n_trials)
    if labels.dtype == object:
        kinds = {isinstance(label, str) for label in labels}
        if len(kinds) > 1:
            raise ValueError(
                "Unknown label type: y mixes strings with other values. Use y.astype(str)."
            )
        if kinds == {False}:
            labels = np.array(labels.tolist())
    if labels.dtype.kind == "f" and (labels != np.round(labels)).any():
        raise ValueError(
            f"Unknown label type: continuous. {_name(who)} needs class labels, but y has values "
            f"such as {labels[labels != np.round(labels)][0]:g}. To predict a number use "
            "make_speed_regressor; to classify, bin y first."
        )
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(
            f"y has one class only ({classes.tolist()[0]!r}), but {_name(who)} needs at least "
            "two. Check the events, and that each training fold holds more than 1 class."
        )
    return classes, codes


def check_target(y: Any, n_trials: int, who: object) -> np.ndarray:
    """A finite number for each trial, as float64."""
    values = _per_trial("y", _required(y, who), n_trials)
    try:
        return values.astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"{_name(who)} needs a number for each trial, but y has values such as "
            f"{values.tolist()[0]!r}. For class labels use a classifier."
        ) from None


def check_groups(groups: Any, n_trials: int, name: str = "groups") -> np.ndarray:
    """A value for each trial, none of them missing."""
    return _per_trial(name, groups, n_trials)


def _name(who: object) -> str:
    return who if isinstance(who, str) else type(who).__name__


def _required(y: Any, who: object) -> Any:
    if y is None:
        raise ValueError(
            f"{_name(who)} requires y to be passed, but the target y is None. "
            "Give a value for each trial."
        )
    return y


def _per_trial(name: str, values: Any, n_trials: int) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = column_or_1d(array, warn=True)
    if array.ndim != 1:
        raise ValueError(
            f"{name} should be a 1d array with one value for each trial, but has shape "
            f"{array.shape}. For one-hot labels pass {name}.argmax(axis=1)."
        )
    if len(array) != n_trials:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: X has {n_trials} trials on its "
            f"first axis and {name} has {len(array)} values. Trials have the shape "
            "(n_trials, n_channels, n_times); reorder the axes with np.moveaxis if need be."
        )
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real.")
    missing = ~np.isfinite(array) if array.dtype.kind == "f" else pd.isna(array)
    if missing.any():
        raise ValueError(
            f"Input {name} contains NaN, infinity or None, first for trial {missing.argmax()}. "
            "Drop those trials or fill in their values."
        )
    return array
