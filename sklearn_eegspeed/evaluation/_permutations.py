"""Draw permuted labels, each with folds that stand to it as the true folds stand to the true one.

Folds that were stratified on the true labels hold the same share of each class, and under freely
permuted labels they would not. That lowers the permuted scores and makes p too small. So labels
move only within each test fold or, where that leaves them too little room, the folds are made anew.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._math._people import members
from ._blocks import FEWEST_ARRANGEMENTS, Blocks, compare_strata, log_arrangements
from ._data import Target, combine
from ._splits import Fold, Splitter

_ENOUGH_ARRANGEMENTS = 200


def draw_folds(
    splitter: Splitter,
    folds: list[Fold],
    blocks: Blocks,
    by: np.ndarray | None,
    n_draws: int,
    rng: np.random.Generator,
) -> Iterator[list[Fold]]:
    """The folds of each permutation, with the permuted labels as their target."""
    target, split_anew = folds[0].target, False
    if "cv" in splitter.reads_labels:
        narrower = _within_folds(blocks, folds, combine(len(target.values), by))
        blocks, split_anew = narrower or blocks, narrower is None
    lenient = splitter.for_permutations()
    for number in range(n_draws):
        permuted, suffix = permute(target, blocks, rng), f" (permutation {number})"
        if split_anew:
            yield lenient.folds(permuted, by, suffix)
        else:
            yield [lenient.relabel(fold, permuted, by, suffix) for fold in folds]


def permute(target: Target, blocks: Blocks, rng: np.random.Generator) -> Target:
    """The labels in a random order that keeps their blocks."""
    if blocks.kind == "shift":
        source = np.arange(len(target.values))
        for rows in members(blocks.stratum):
            steps, step = np.unique(blocks.position[rows], return_inverse=True)
            first = rows[np.unique(step, return_index=True)[1]]
            source[rows] = first[(step + rng.integers(len(steps))) % len(steps)]
        return replace(target, values=target.values[source])

    first = np.unique(blocks.unit, return_index=True)[1]
    stratum, giver = blocks.stratum[first], np.empty(len(first), dtype=np.intp)
    giver[np.argsort(stratum, kind="stable")] = np.lexsort((rng.random(len(first)), stratum))
    if blocks.kind == "swap":
        return replace(target, values=target.values[first[giver[blocks.unit]]])

    window_at = np.full((len(first), blocks.position.max() + 1), -1)
    window_at[blocks.unit, blocks.position] = np.arange(len(blocks.unit))
    unit = giver[blocks.unit]
    # A trial that has no window at that time passes the request on to its own giver.
    while (is_missing := (source := window_at[unit, blocks.position]) < 0).any():
        unit[is_missing] = giver[unit[is_missing]]
    return replace(target, values=target.values[source])


def remarks_on(target: Target, blocks: Blocks, by: np.ndarray | None, permuted: bool) -> list[str]:
    """What the reader of the statistics must know about the order of the labels."""
    if blocks.look_sorted:
        return [
            "The trials seem to be sorted by class, so the statistics take them to be independent. "
            "If each class was recorded in runs of its own, pass those runs as groups."
        ]
    if blocks.kind != "swap" or not permuted:
        return []
    fewest = min(
        _room(target.codes(), blocks, rows)[0] for rows in members(combine(len(blocks.unit), by))
    )
    if fewest >= math.log(FEWEST_ARRANGEMENTS):
        return []
    return [
        f"The labels move as {blocks.words}, which have only {round(math.exp(fewest))} "
        f"arrangements{'' if by is None else ' for some by value'}, so even a perfect score may "
        f"not be significant. Record more runs of each class."
    ]


def _within_folds(blocks: Blocks, folds: list[Fold], by: np.ndarray) -> Blocks | None:
    """The blocks, kept within the test folds. None if the labels could then hardly move."""
    n, target = len(by), folds[0].target
    if blocks.kind != "swap" or np.bincount(np.concatenate([f.test for f in folds])).max() > 1:
        return None
    fold_of = np.full(n, -1)
    for number, fold in enumerate(folds):
        # Folds that hold one unit each are not stratified, and can exchange it.
        fold_of[fold.test] = number if np.ptp(blocks.unit[fold.test]) else -2
    if combine(n, blocks.unit, by, fold_of).max() > combine(n, blocks.unit, by).max():
        return None
    places = [str(np.unique(fold_of[rows])) for rows in members(blocks.unit)]
    place, codes = combine(len(places), places)[blocks.unit], target.codes()
    choices = [blocks.stratum]
    first = np.unique(blocks.unit, return_index=True)[1]
    y = target.numbers(target.values[first])
    # Runs need not keep their labels if those are spread over them as if at random.
    if blocks.words == "trials" and compare_strata(y, blocks.stratum[first], by[first])[1] > 0.05:
        choices.append(by)
    for stratum in choices:
        narrower = replace(blocks, stratum=combine(n, stratum, place))
        rooms = [(_room(codes, narrower, rows), _room(codes, blocks, rows)) for rows in members(by)]
        if all(
            ways >= min(free_ways - 1e-9, math.log(_ENOUGH_ARRANGEMENTS)) and moved >= 0.9 * free
            for (ways, moved), (free_ways, free) in rooms
        ):
            return narrower
    return None


def _room(codes: np.ndarray, blocks: Blocks, rows: np.ndarray) -> tuple[float, float]:
    """The log number of arrangements of some trials' units, and how many change label in one."""
    first = rows[np.unique(blocks.unit[rows], return_index=True)[1]]
    stratum = combine(len(first), blocks.stratum[first])
    tie = combine(len(first), stratum, codes[first])
    moved = np.sum(1 - np.bincount(tie)[tie] / np.bincount(stratum)[stratum])
    return log_arrangements(codes[first], stratum), float(moved)
