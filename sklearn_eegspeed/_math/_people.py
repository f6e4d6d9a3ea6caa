"""Who is who among training trials that are partly borrowed from other people."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._validation import check_groups

_FEWEST_OF_A_CLASS = 2


class People(NamedTuple):
    """The rows of the person to be decoded, and those of each other person."""

    own: np.ndarray | None
    others: list[np.ndarray]


def members(codes: np.ndarray) -> list[np.ndarray]:
    """The positions of each code that occurs, from the lowest code up."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else []


def rows_of_each(values: np.ndarray) -> list[np.ndarray]:
    """The rows that hold each distinct value, in the order of first appearance."""
    return members(pd.factorize(values)[0])


def split_people(subjects: Any, own: Any, y: Any, n_trials: int) -> People | None:
    """The people behind the metadata ``subjects`` and ``own``; None if nothing is borrowed.

    Own trials say where the person's mean lies only if they cover all classes. Where they do not,
    ``own`` is None, and they count as those of one more other person.
    """
    if subjects is None and own is None:
        return None
    mine = np.zeros(n_trials, bool) if own is None else check_groups(own, n_trials, "own")
    if mine.dtype != bool:
        raise ValueError(
            f"own has the type {mine.dtype}, but must be True or False for each trial. Mark the "
            'trials of the person to be decoded, as in own=(subjects == "S001").'
        )
    whose = mine if subjects is None else check_groups(subjects, n_trials, "subjects")
    everyone = rows_of_each(np.where(mine, -1, pd.factorize(whose)[0]))
    if len(everyone) == 1:
        return None
    labels = np.zeros(n_trials) if y is None else np.asarray(y)
    if labels.shape != (n_trials,):
        return People(None, everyone)
    codes = pd.factorize(labels, use_na_sentinel=False)[0]
    if np.bincount(codes[mine], minlength=codes.max() + 1).min() < _FEWEST_OF_A_CLASS:
        return People(None, everyone)
    return People(np.flatnonzero(mine), [rows for rows in everyone if not mine[rows[0]]])
