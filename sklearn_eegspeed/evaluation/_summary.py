"""The tables that ``Results`` derives from its predictions."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _statistics as statistics
from ._metrics import bits_per_trial, score

if TYPE_CHECKING:
    from ._results import Results


def codes(results: Results, predictions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, Any]:
    """The true and the predicted class indices and the number of classes, or numbers and None."""
    classes = results.protocol["classes"]
    true, predicted = predictions["y_true"], predictions["y_pred"]
    if classes is None:
        return true.to_numpy(), predicted.to_numpy(), None
    index = pd.Index(classes)
    return index.get_indexer(true), index.get_indexer(predicted), len(classes)


def summarise(results: Results, overall: bool) -> pd.DataFrame:
    """A row for each method and ``by`` value or, with ``overall``, for each method."""
    keys = ["method", "by"] if "by" in results.scores else ["method"]
    metric = results.protocol["metric"]
    table = results.scores.groupby(keys, sort=False)[["fit_time", "predict_time"]].mean()
    trials = dict(iter(results.predictions.groupby(keys, sort=False)))
    rows = [_row(results, trials[key if len(keys) > 1 else (key,)]) for key in table.index]
    table = pd.DataFrame(rows, index=table.index).join(table)
    if overall and len(keys) > 1:
        table, keys = _across_by(table, metric), ["method"]
    if len(results.permutations):
        null = results.permutations.groupby([*keys, "permutation"])[metric].mean()
        table["p_value"] = [
            statistics.permutation_p(value, null.loc[key].to_numpy())
            for key, value in table[metric].items()
        ]
    if results.shuffled is not None:
        shuffled = summarise(results.shuffled, overall)[metric]
        table.insert(1, f"shuffled_{metric}", shuffled)
        table.insert(2, "inflation", shuffled - table[metric])
    return table


def compare(results: Results, metric: str, test: str) -> pd.DataFrame:
    """A row for each pair of methods, and for each ``by`` value if the folds are the units."""
    methods = list(results.protocol["methods"])
    has_by = "by" in results.scores
    samples: list[tuple[dict[str, Any], pd.DataFrame, float]] = []
    if has_by and test != "corrected_t":
        samples.append(({}, summarise(results, False)[metric].unstack("method"), 0.0))
    else:
        for value, folds in results.scores.groupby("by") if has_by else [(None, results.scores)]:
            wide = folds.pivot(index="fold", columns="method", values=metric)
            overlap = folds["n_test"].sum() / folds["n_train"].sum()
            samples.append(({"by": value} if has_by else {}, wide, overlap))
    rows = []
    for where, wide, overlap in samples:
        for first, second in combinations(methods, 2):
            differences = (wide[first] - wide[second]).dropna()
            statistic, p_value = statistics.paired_test(differences.to_numpy(), test, overlap)
            rows.append(
                {
                    **where,
                    "method_a": first,
                    "method_b": second,
                    "difference": differences.mean(),
                    "test": test,
                    "n": len(differences),
                    "statistic": statistic,
                    "p_value": p_value,
                }
            )
    table = pd.DataFrame(rows)
    table["p_holm"] = statistics.holm(table["p_value"].to_numpy())
    return table


def _row(results: Results, predictions: pd.DataFrame) -> dict[str, Any]:
    true, predicted, n_classes = codes(results, predictions)
    (metric, value), *others = score(true, predicted, n_classes).items()
    # A trial that repeated splits test several times is still one trial.
    n_trials = predictions["trial"].nunique()
    groups = predictions["group"].to_numpy() if "group" in predictions else None
    before, after = {}, {}
    if n_classes is None:
        units = predictions["trial"].to_numpy() if groups is None else groups
        low, high = statistics.r2_interval(true, predicted, units)
    else:
        low, high = statistics.accuracy_interval(true == predicted, n_trials, groups)
        counts = np.bincount(true)
        majority = counts.max() / len(true)
        before = {"chance": statistics.chance_limit(n_trials, majority), "majority": majority}
        after = {"itr": bits_per_trial(value, int(np.count_nonzero(counts)))}
    interval = {"ci_low": low, "ci_high": high}
    return {metric: value, **interval, **before, **dict(others), **after, "n_trials": n_trials}


def _across_by(table: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The mean over the ``by`` values, which are then the units of the interval."""
    methods = table.groupby("method", sort=False)
    overall = methods.mean()
    overall["n_trials"] = methods["n_trials"].sum()
    for method, rows in methods:
        if len(rows) == 1:
            continue
        low, high = statistics.mean_interval(rows[metric].to_numpy())
        if metric == "accuracy":
            # The harmonic mean, because an unweighted mean is as noisy as its smallest parts.
            n_trials = round(len(rows) ** 2 / (1 / rows["n_trials"]).sum())
            majority = rows["majority"].mean()
            overall.loc[method, "chance"] = statistics.chance_limit(n_trials, majority)
            # Values that happen to agree do not make the mean surer than its trials allow.
            least = statistics.wilson_interval(rows[metric].mean(), n_trials)
            low, high = max(min(low, least[0]), 0), max(high, least[1])
        overall.loc[method, ["ci_low", "ci_high"]] = low, min(high, 1)
    return overall
