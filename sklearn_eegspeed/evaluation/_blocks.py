"""Find the trials that got their label together, and so count as one observation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

import numpy as np
from scipy import sparse, special, stats
from scipy.sparse.csgraph import connected_components

from .._math._people import members
from ._data import Target, combine
from ._design import Design

# Labels in a random order pass this z score of their resemblance to a neighbour once in 200.
_SERIAL_Z = 2.6
# With fewer arrangements of the labels, of which half mirror the others, p cannot reach 0.05.
FEWEST_ARRANGEMENTS = 40
_FEWEST_BLOCKS = 10


@dataclass(frozen=True)
class Blocks:
    """How labels can move if they have nothing to do with the signals. Each array is per trial.

    Each ``unit`` moves whole, within its ``stratum``. The ``kind`` of move is "swap" for units with
    one label, "course" for trials that exchange the time courses of their windows, and "shift" for
    a series that is rotated along ``position``. ``block`` numbers the independent observations,
    and is None where each trial is one. ``words`` say what moves.
    """

    kind: Literal["swap", "course", "shift"]
    unit: np.ndarray
    stratum: np.ndarray
    position: np.ndarray
    block: np.ndarray | None
    words: str
    look_sorted: bool = False


def find_blocks(target: Target, design: Design) -> Blocks:
    """Whole runs where labels come in runs, else stretches of one label, else single trials."""
    n, windows = len(target.values), design.windows
    by = combine(n, design.by)
    levels = _levels(target, design, by)
    if windows is None:
        return _of_trials(target, levels, by, design.order)

    piece = combine(n, windows.source, by, *levels)
    if not is_constant(target.codes(), windows.source).all():
        stratum = combine(n, by, *levels)
        n_trials = np.bincount(stratum[np.unique(piece, return_index=True)[1]])
        n_ways = special.gammaln(n_trials + 1).sum()
        if windows.is_long.any() or n_ways < math.log(FEWEST_ARRANGEMENTS):
            series = combine(n, windows.source, by)
            block = _stretches_of_time(series, windows.end)
            return Blocks("shift", series, series, windows.end, block, "circular shifts in time")
        words = "the time courses of whole trials"
        return Blocks("course", piece, stratum, windows.tick, windows.source, words)

    piece = combine(n, windows.source, by)
    first = np.unique(piece, return_index=True)[1]
    trials = Target(target.values[first], target.classes)
    order = np.argsort(windows.source[first], kind="stable")
    found = _of_trials(trials, [level[first] for level in levels], by[first], order)
    block = piece if found.block is None else found.block[piece]
    unit, stratum, position = found.unit[piece], found.stratum[piece], found.position[piece]
    return replace(found, unit=unit, stratum=stratum, position=position, block=block)


def is_constant(codes: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """For each trial, whether all trials of its set have the same code."""
    first, index = np.unique(sets, return_index=True, return_inverse=True)[1:]
    return np.bincount(index, codes != codes[first][index])[index] == 0


def log_arrangements(codes: np.ndarray, stratum: np.ndarray) -> float:
    """The logarithm of the number of ways to arrange the codes within the strata."""
    sizes, ties = np.bincount(stratum), np.bincount(combine(len(codes), stratum, codes))
    return float(special.gammaln(sizes + 1).sum() - special.gammaln(ties + 1).sum())


def compare_strata(y: np.ndarray, stratum: np.ndarray, by: np.ndarray) -> tuple[float, float]:
    """The share of the variance of y that lies between the strata, and its p-value."""
    strata, parts = combine(len(y), stratum, by), combine(len(y), by)
    within, total = (
        sum(np.sum((v - (np.bincount(sets, v) / np.bincount(sets))[sets]) ** 2) for v in y.T)
        for sets in (strata, parts)
    )
    extra, left = strata.max() - parts.max(), len(y) - 1 - strata.max()
    if min(extra, left) < 1 or not total:
        return float(extra > 0), 1.0
    ratio = (total - within) / extra / max(within / left, 1e-12 * total)
    return 1 - within / total, float(stats.f.sf(ratio, extra, left))


def _levels(target: Target, design: Design, by: np.ndarray) -> list[np.ndarray]:
    """Ever finer divisions of the trials, such as subjects, sessions and runs."""
    n, codes = len(by), target.codes()
    known = [*design.nesting.values(), *([] if design.kin is None else [design.kin])]
    levels = [by if design.by_is_person else combine(n)]
    for level in sorted(known, key=np.max):
        levels.append(combine(n, levels[-1], level))
    # Runs of the same number that have one label for each by value, but not the same, are two runs.
    apart = combine(n, levels[-1], by)
    in_runs = is_constant(codes, apart) & (np.bincount(apart)[apart] > 1)
    if in_runs.mean() > max(0.5, is_constant(codes, levels[-1]).mean()):
        return [combine(n, level, by) for level in levels]
    return levels


def _of_trials(
    target: Target, levels: list[np.ndarray], by: np.ndarray, order: np.ndarray
) -> Blocks:
    n, codes = len(by), target.codes()
    position = np.argsort(order)
    # Each trial belongs to the largest set that has one label, if any has.
    depth, unit, stratum = np.full(n, len(levels)), np.arange(n), levels[-1].copy()
    for at in range(len(levels) - 1, 0, -1):
        pure = is_constant(codes, levels[at])
        depth[pure], unit[pure], stratum[pure] = at, levels[at][pure], levels[at - 1][pure]
    is_loose = depth == len(levels)
    words = "whole runs" if is_loose.mean() < 0.5 else "trials"

    series = list(_series(order[is_loose[order]], stratum, by))
    in_stretches = _come_in_stretches(codes, series)
    look_sorted = in_stretches and _look_sorted(target, series, by)
    if in_stretches and not look_sorted:
        words = "unbroken stretches of one label"
        for rows in series:
            starts = np.r_[True, codes[rows][1:] != codes[rows][:-1]]
            unit[rows] = rows[starts][np.cumsum(starts) - 1]
    elif target.classes is None and is_loose.all() and _drift(target, series):
        stratum = combine(n, stratum, by)
        block = _stretches_of_time(stratum, position)
        return Blocks("shift", stratum, stratum, position, block, "circular shifts in time")

    unit = combine(n, depth, unit)
    stratum = _split_by(combine(n, depth, stratum), unit, by)
    blocks = unit if np.mean(np.bincount(unit)[unit] > 1) > 0.25 else None
    if words != "whole runs" and target.classes is not None:
        # Runs that have mostly one label are hardly more independent than those that have one.
        share, p_value = compare_strata(target.numbers(target.values), levels[-1], by)
        blocks = levels[-1] if share > 0.2 and p_value < 0.001 else blocks
    return Blocks("swap", unit, stratum, position, blocks, words, look_sorted)


def _series(trials: np.ndarray, stratum: np.ndarray, by: np.ndarray) -> Iterator[np.ndarray]:
    """The trials of each stratum in their order. ``by`` values that follow each other are apart."""
    for rows in members(stratum[trials]):
        rows = trials[rows]
        changes = np.flatnonzero(np.diff(by[rows])) + 1
        yield from np.split(rows, changes) if len(changes) < len(set(by[rows])) else [rows]


def _come_in_stretches(codes: np.ndarray, series: list[np.ndarray]) -> bool:
    """Whether more neighbours share a label than in a random order (Wald and Wolfowitz)."""
    excess = variance = 0.0
    for rows in (rows for rows in series if len(rows) > 1):
        counts = np.unique(codes[rows], return_counts=True)[1]
        share = counts @ (counts - 1) / (len(rows) * (len(rows) - 1))
        excess += np.count_nonzero(np.diff(codes[rows]) == 0) - share * (len(rows) - 1)
        variance += share * (1 - share) * (len(rows) - 1)
    return excess > max(_SERIAL_Z * math.sqrt(variance), 0.05 * sum(map(len, series)))


def _look_sorted(target: Target, series: list[np.ndarray], by: np.ndarray) -> bool:
    """Whether the rows seem merely sorted by class, so that their order tells nothing.

    They may as well be one run of each class. With enough series, stretches are right either way.
    """
    if target.classes is None:
        return False
    orders = [np.array([c for c, _ in groupby(target.values[rows])]) for rows in series]
    rank = np.zeros(len(target.classes), dtype=np.intp)
    longest = max(orders, key=len)
    rank[longest] = np.arange(len(longest))
    if len(set(longest)) < len(longest) or any((np.diff(rank[each]) <= 0).any() for each in orders):
        return False
    ways = [math.lgamma(len(each) + 1) for each in orders]
    of_by = np.bincount([by[rows[0]] for rows in series], ways)
    # To rename the classes in all series at once changes no score.
    return bool(of_by[of_by > 0].min() - max(ways) < math.log(FEWEST_ARRANGEMENTS / 2))


def _drift(target: Target, series: list[np.ndarray]) -> bool:
    """Whether a number to be predicted resembles that of the trial before."""
    y = target.numbers(target.values)
    centred = [y[rows] - y[rows].mean(axis=0) for rows in series]
    products = sum(np.sum(part[1:] * part[:-1], axis=0) for part in centred)
    squares = sum(np.sum(part**2, axis=0) for part in centred)
    # Centring alone makes the correlation of neighbours -1/n in each series.
    correlation = products / np.maximum(squares, 1e-300) + len(series) / len(y)
    return bool(np.max(correlation) * math.sqrt(len(y)) > _SERIAL_Z)


def _split_by(stratum: np.ndarray, unit: np.ndarray, by: np.ndarray) -> np.ndarray:
    """The strata, divided among the ``by`` values unless those share a unit."""
    cell = combine(len(by), stratum, by)
    size = cell.max() + unit.max() + 2
    links = sparse.coo_array((np.ones(len(by)), (cell, cell.max() + 1 + unit)), (size, size))
    return combine(len(by), connected_components(links, directed=False)[1][cell])


def _stretches_of_time(series: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Each series in equal parts, which are few and long enough to be nearly independent."""
    part = np.empty(len(series), dtype=np.intp)
    n_parts = math.ceil(_FEWEST_BLOCKS / (series.max() + 1))
    for rows in members(series):
        part[rows[np.argsort(position[rows])]] = np.arange(len(rows)) * n_parts // len(rows)
    return combine(len(series), series, part)
