"""The outer and inner folds, and the rules for when there are too few groups or trials."""

from __future__ import annotations

import copy
import warnings
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    StratifiedGroupKFold,
    StratifiedKFold,
)

from .._validation import check_integer
from ._data import Target

Split = tuple[np.ndarray, np.ndarray]


@dataclass(eq=False)
class Fold:
    """An outer split with its inner splits. All indices count the trials of the whole X."""

    number: int
    by: Any
    place: str
    target: Target
    train: np.ndarray
    test: np.ndarray
    inner: list[Split]


@dataclass
class Splitter:
    """Makes the folds of one protocol, and keeps what it used and what the user should know.

    ``inner_cv`` is None where nothing is searched. ``notes`` maps each remark to its folds.
    """

    cv: Any
    inner_cv: Any
    groups: np.ndarray | None
    seed: int
    used: dict[str, list[str]] = field(default_factory=lambda: {"cv": [], "inner_cv": []})
    notes: dict[str, list[str]] = field(default_factory=dict)
    groups_apart: bool = True

    def folds(self, target: Target, by: np.ndarray | None, suffix: str = "") -> list[Fold]:
        """The folds of each ``by`` value in turn."""
        folds = []
        for value, trials in parts(by, len(target.values)):
            scope = "" if by is None else f" of by={value!r}"
            self._check_trials(target, trials, scope)
            for number, (train, test) in enumerate(self._split("cv", self.cv, target, trials)):
                place = f"fold {number}{scope}{suffix}"
                self._check_fold(target, trials, train, test, place)
                inner = [] if self.inner_cv is None else self._inner(target, train, place)
                folds.append(Fold(number, value, place, target, train, test, inner))
        return folds

    def remarks(self) -> list[str]:
        """The notes as sentences."""
        return [
            f"In {places[0]}{f' and {len(places) - 1} more' if places[1:] else ''}, {note}"
            for note, places in self.notes.items()
        ]

    def _note(self, note: str, place: str) -> None:
        self.notes.setdefault(note, []).append(place)

    def _check_trials(self, target: Target, trials: np.ndarray, scope: str) -> None:
        if _has_one_class(target, trials):
            raise ValueError(
                f"The trials{scope} have one class only ({target.labels(trials[:1]).item()!r}), "
                "but two are needed. Leave them out, or choose another by."
            )
        if isinstance(self.cv, int) and self._n_groups(trials) == 1:
            raise ValueError(
                f"The trials{scope} are all in one group, so none can be held out. Pass finer "
                "groups, such as runs or blocks, or groups=None to shuffle the trials."
            )

    def _check_fold(
        self, target: Target, trials: np.ndarray, train: np.ndarray, test: np.ndarray, place: str
    ) -> None:
        if np.isin(test, train).any():
            raise ValueError(f"cv puts trials on both sides of {place}. Test on unseen trials.")
        if _has_one_class(target, train):
            raise ValueError(
                f"The training trials of {place} have one class only "
                f"({target.labels(train[:1]).item()!r}), so nothing can be learnt. Each class "
                "needs at least two trials and, with groups, must occur in at least two groups."
            )
        if target.classes is not None:
            for code in np.setdiff1d(target.values[trials], target.values[train]):
                label = target.classes.tolist()[code]
                self._note(f"no training trial has the class {label!r}, so it is missed.", place)
        if self.groups is not None and np.isin(self.groups[test], self.groups[train]).any():
            self.groups_apart = False
            self._note("cv puts a group on both sides, which can inflate the score.", place)

    def _inner(self, target: Target, train: np.ndarray, place: str) -> list[Split]:
        cv, splits = self.inner_cv, []
        if not (isinstance(cv, int) and self._n_groups(train) == 1):
            splits = self._split("inner_cv", cv, target, train)
        usable = [split for split in splits if not _has_one_class(target, split[0])]
        if not usable and isinstance(cv, int) and self.groups is not None:
            self._note(
                "the training trials have too few groups for the inner search to hold one out, "
                "so it shuffles them. The test trials stay unseen.",
                place,
            )
            splits = self._split("inner_cv", cv, target, train, grouped=False)
            usable = [split for split in splits if not _has_one_class(target, split[0])]
        if not usable:
            raise ValueError(
                f"The inner search of {place} has no split with two classes to train on. "
                "Use more trials, another inner_cv, or no param_grid."
            )
        if len(usable) < len(splits):
            self._note("inner folds with one class to train on are left out of the search.", place)
        return usable

    def _n_groups(self, trials: np.ndarray) -> int:
        return 0 if self.groups is None else len(np.unique(self.groups[trials]))

    def _split(
        self, name: str, cv: Any, target: Target, trials: np.ndarray, grouped: bool = True
    ) -> list[Split]:
        if isinstance(cv, list):
            described = f"{len(cv)} given splits"
            splits = [(a[np.isin(a, trials)], b[np.isin(b, trials)]) for a, b in cv]
        else:
            groups = self.groups[trials] if grouped and self.groups is not None else None
            if isinstance(cv, int):
                cv = self._default(cv, target, trials, self._n_groups(trials) if grouped else 0)
            described = " ".join(repr(cv).split())
            with warnings.catch_warnings():
                # What follows from either is checked on the folds themselves.
                warnings.filterwarnings("ignore", "The least populated class|The groups parameter")
                found = list(cv.split(np.zeros((len(trials), 1)), target.labels(trials), groups))
            splits = [_check_split(name, split, len(trials)) for split in found]
            splits = [(trials[train], trials[test]) for train, test in splits]
        if described not in self.used[name]:
            self.used[name].append(described)
        splits = [(train, test) for train, test in splits if len(train) and len(test)]
        if not splits:
            raise ValueError(f"{name} gives no split with trials on both sides: {described}.")
        return splits

    def _default(self, n_splits: int, target: Target, trials: np.ndarray, n_groups: int) -> Any:
        if 0 < n_groups <= n_splits:
            return LeaveOneGroupOut()
        if target.classes is None:
            if n_groups:
                return GroupKFold(n_splits)
            n_splits = max(2, min(n_splits, len(trials) // 2))  # R² needs two test trials.
            return KFold(n_splits, shuffle=True, random_state=self.seed)
        n_splits = max(2, min(n_splits, int(np.bincount(target.values[trials]).max())))
        if n_groups:
            return StratifiedGroupKFold(n_splits)
        return StratifiedKFold(n_splits, shuffle=True, random_state=self.seed)


def parts(by: np.ndarray | None, n_trials: int) -> list[tuple[Any, np.ndarray]]:
    """Each ``by`` value, in sorted order, with its trials."""
    if by is None:
        return [(None, np.arange(n_trials))]
    return [(value, np.flatnonzero(by == value)) for value in np.unique(by).tolist()]


def check_seed(random_state: Any) -> int:
    """One whole number that repeats the run, drawn now if none is given."""
    if random_state is None:
        return int(np.random.default_rng().integers(2**31))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    return check_integer("random_state", random_state, 0, 2**32 - 1)


def check_cv(name: str, cv: Any, seed: int, n_trials: int | None = None) -> Any:
    """A number of folds, a seeded splitter or, where ``n_trials`` is given, a list of splits."""
    if isinstance(cv, Integral):
        return check_integer(name, cv, 2)
    if hasattr(cv, "split") and not isinstance(cv, str | type):
        cv = copy.deepcopy(cv)
        if getattr(cv, "random_state", 0) is None and getattr(cv, "shuffle", True):
            cv.random_state = seed
        return cv
    if n_trials is None or isinstance(cv, str) or not np.iterable(cv):
        splits = "" if n_trials is None else ", or a list of (train, test) indices"
        raise ValueError(
            f"{name} is {cv!r}, but must be a number of folds or a scikit-learn splitter{splits}."
        )
    return [_check_split(name, split, n_trials) for split in cv]


def permute(
    target: Target, groups: np.ndarray | None, by: np.ndarray | None, rng: np.random.Generator
) -> Target:
    """The labels in a random order that keeps their relation to the groups.

    They move inside a group that holds several, and between the groups that hold one each.
    """
    values = target.values.copy()
    for _, trials in parts(by, len(values)):
        pure = []
        for _, members in parts(None if groups is None else groups[trials], len(trials)):
            group = trials[members]
            if np.ptp(values[group]) == 0:
                pure.append(group)
            else:
                values[group] = rng.permutation(values[group])
        for group, source in zip(pure, rng.permutation(len(pure)), strict=True):
            values[group] = target.values[pure[source][0]]
    return Target(values, target.classes)


def _check_split(name: str, split: Any, n_trials: int) -> Split:
    try:
        train, test = (np.arange(n_trials)[list(side)] for side in split)
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must give pairs of (train, test) indices into {n_trials} trials: {error}"
        ) from error
    return train, test


def _has_one_class(target: Target, trials: np.ndarray) -> bool:
    return target.classes is not None and np.ptp(target.values[trials]) == 0
