"""Pictures of ``Results``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._validation import check_choice
from ..evaluation import Results
from ._axes import colours, draw_cells, get_axes, label_columns, legend_beside, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"r2": "R²", "kappa": "Cohen's kappa", "mae": "MAE", "rmse": "RMSE", "itr": "Bits a trial"}
_UP_TO_ONE = ("accuracy", "balanced_accuracy", "kappa", "precision", "recall", "r2", "correlation")


def check_results(results: Any) -> Results:
    """Refuse anything but ``Results``."""
    if not isinstance(results, Results):
        raise TypeError(
            f"results is a {type(results).__name__}, but must be the Results that evaluate returns."
        )
    return results


def metric_name(metric: str) -> str:
    """A metric as an axis or a heading calls it."""
    return _NAMES.get(metric, metric.replace("_", " ").capitalize())


def check_method(methods: Sequence[str], method: str | None) -> str:
    """The named method, or the only one."""
    only = method is None and len(methods) == 1
    return methods[0] if only else check_choice("method", method or "not given", methods)


def plot_scores(results: Results, *, ax: Axes | None = None) -> Axes:
    """Draw each method's score with its 95 % interval, against chance.

    The score is accuracy, or R². The shaded span runs from always naming the largest class to
    what guessing exceeds at most once in twenty. With ``by``, small marks show each value's
    score; with ``compare_shuffled``, a cross shows the score on shuffled folds.

    Parameters
    ----------
    results : Results
        From :func:`evaluate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn_eegspeed import evaluate, make_fbcsp, plot_scores, simulate_trials
    >>> trials = simulate_trials(n_runs=2)
    >>> results = evaluate(make_fbcsp(250, "lda"), trials.X, trials.y, trials.meta["run"])
    >>> plot_scores(results).get_xlabel()
    'Accuracy'
    """
    summary = check_results(results).summary(overall=True)
    metric, rows = results.protocol["metric"], np.arange(len(summary))
    ax = get_axes(ax, (7.5, 1.5 + 0.3 * len(rows)))
    ax.hlines(rows, summary["ci_low"], summary["ci_high"], color="C0", linewidth=2)
    marks: dict[str, Any] = {
        "score, 95 % interval": ax.plot(summary[metric], rows, "o", color="C0", zorder=3)[0]
    }
    if "by" in results.scores:
        each = results.summary()[metric]
        where = summary.index.get_indexer(each.index.get_level_values("method"))
        name = f"each {literal(results.protocol['by'])}"
        marks[name] = ax.plot(each, where, "|", color="0.4", zorder=1)[0]
    if results.shuffled is not None:
        marks["shuffled folds"] = ax.plot(summary[f"shuffled_{metric}"], rows, "x", color="C3")[0]
    if metric == "accuracy":
        level, limit = summary[["majority", "chance"]].iloc[0]
        marks["chance"] = ax.axvline(level, color="0.3", linestyle="--", linewidth=1)
        marks["within reach of guessing"] = ax.axvspan(level, limit, color="0.88", zorder=0)
        ax.set_xlim(min(level - 0.05, ax.get_xlim()[0]), 1.01)
    else:
        marks["predicting the mean"] = ax.axvline(0, color="0.3", linestyle="--", linewidth=1)
        ax.set_xlim(right=1.01)
    ax.set_yticks(rows, [literal(method) for method in summary.index])
    ax.set(xlabel=metric_name(metric), ylim=(len(rows) - 0.5, -0.5))
    legend_beside(ax, list(marks.values()), list(marks))
    return ax


def plot_scores_by(
    results: Results,
    metric: str | None = None,
    *,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a bar for each method and ``by`` value, such as kappa per movement.

    Parameters
    ----------
    results : Results
        From :func:`evaluate`. Without ``by`` there is one group of bars.
    metric : str, optional
        A column of ``results.summary()``. By default kappa, or R² for regressors.
    methods : list of str, optional
        The methods to show. By default all.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn_eegspeed import evaluate, make_fbcsp, plot_scores_by, simulate_trials
    >>> trials = simulate_trials(n_runs=2, movements=["M1", "M4"])
    >>> run, movement = trials.meta["run"], trials.meta["movement"]
    >>> results = evaluate(make_fbcsp(250, "lda"), trials.X, trials.y, run, by=movement)
    >>> plot_scores_by(results).get_xlabel()
    'movement'
    """
    protocol = check_results(results).protocol
    metric = metric or ("r2" if protocol["classes"] is None else "kappa")
    table = results.table(metric)
    table = table.iloc[:-1] if "by" in results.scores else table
    if methods is not None:
        listed = [methods] if isinstance(methods, str) else methods
        table = table[[check_choice("A name in methods", name, list(table)) for name in listed]]
    if table.empty:
        raise ValueError("methods is empty, but at least one is needed. Pass None for all.")
    ax = get_axes(ax, (8, 3.6))
    n_methods = table.shape[1]
    width, starts = 0.8 / n_methods, np.arange(len(table)) - 0.4
    bars = [
        ax.bar(starts + index * width, table.iloc[:, index], width, align="edge", color=colour)
        for index, colour in enumerate(colours(n_methods))
    ]
    ax.axhline(0, color="0.3", linewidth=0.8)
    if metric in _UP_TO_ONE:
        ax.set_ylim(top=1)
    label_columns(ax, table.index)
    ax.set(xlabel=literal(protocol["by"] or ""), ylabel=metric_name(metric))
    legend_beside(ax, bars, [literal(method) for method in table])
    return ax


def plot_confusion(
    results: Results,
    method: str | None = None,
    *,
    by: Any = None,
    normalize: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw how often each true class was predicted as each class.

    Parameters
    ----------
    results : Results
        From :func:`evaluate`, for classifiers.
    method : str, optional
        Needed if there are several.
    by : optional
        One ``by`` value. By default all of them together.
    normalize : bool, default=False
        Show shares of each true class in place of counts.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn_eegspeed import evaluate, make_fbcsp, plot_confusion, simulate_trials
    >>> trials = simulate_trials(n_runs=2)
    >>> results = evaluate(make_fbcsp(250, "lda"), trials.X, trials.y, trials.meta["run"])
    >>> plot_confusion(results).get_ylabel()
    'true'
    """
    method = check_method(list(check_results(results).protocol["methods"]), method)
    table = results.confusion(method, by=by, normalize=normalize)
    side = min(9, 3 + 0.3 * len(table))
    ax = get_axes(ax, (side + 0.3, side))
    draw_cells(ax, table, "{:.2f}" if normalize else "{:.0f}", vmin=0, vmax=table.sum(axis=1).max())
    ax.set(title=literal(method if by is None else f"{method}, {by}"), aspect="equal")
    return ax


def plot_predictions(
    results: Results, method: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a regressor's prediction for each test trial against the true value.

    Parameters
    ----------
    results : Results
        From :func:`evaluate`, for regressors.
    method : str, optional
        Needed if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn_eegspeed import evaluate, plot_predictions, simulate_trials
    >>> trials = simulate_trials(n_runs=2)
    >>> turning = abs(trials.imu[:, 3:6]).mean(axis=2)
    >>> results = evaluate(Ridge(), turning, trials.meta["speed_cm_s"], trials.meta["run"])
    >>> plot_predictions(results).get_ylabel()
    'predicted'
    """
    if check_results(results).protocol["classes"] is not None:
        raise ValueError("These are results of classifiers, not regressors. Use plot_confusion.")
    method = check_method(list(results.protocol["methods"]), method)
    rows = results.predictions[results.predictions["method"] == method]
    ax = get_axes(ax, (4.2, 4))
    ax.scatter(rows["y_true"], rows["y_pred"], s=14, alpha=0.6, linewidths=0)
    limits = [*ax.get_xlim(), *ax.get_ylim()]
    span = (min(limits), max(limits))
    ax.plot(span, span, color="0.3", linestyle="--", linewidth=1)
    ax.set(xlabel="true", ylabel="predicted", title=literal(method), xlim=span, ylim=span)
    ax.set_aspect("equal")
    return ax
