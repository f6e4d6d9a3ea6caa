"""Test whether eyes, muscle or drift may explain a score."""

from __future__ import annotations

import html
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._trials import Trials
from .._utils._store import covariance_store
from .._validation import check_integer
from ..evaluation import Results, evaluate
from ..evaluation._metrics import score_text
from ..evaluation._splits import reusable
from ._controls import Control, controls
from ._held_out import check_inputs, held_out
from ._judgement import CARRIES, UNUSED, Evidence, Loss, gather, judge, loss_of
from ._probe import label_orders
from ._removal import Removal

CONFOUNDS = ("eyes", "muscle", "drift")
N_PERMUTATIONS = 499
_COLUMNS = [
    "confound",
    "suspect",
    "carries",
    "score",
    "alone",
    "p_alone",
    "without",
    "p_drop",
    "p_shared",
]
_COLUMNS += ["checked", "source", "finding"]
NOT_PROOF = "A control that finds nothing does not prove that the model reads the brain."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Confounds:
    """What ``find_confounds`` found. Printing it gives the verdict.

    Attributes
    ----------
    suspects : tuple of str
        Those of "eyes", "muscle" and "drift" that carry the labels, and that the model may be
        using. A confound that is not named has not been ruled out.
    unchecked : tuple of str
        Those for which no control could be run.
    table : DataFrame
        A row a control: "eyes", "muscle" (with a recorded EMG also "rim"), "offsets", "order" and
        "pre-cue". The columns are its ``confound``; ``suspect``; whether it ``carries`` the labels;
        the model's ``score``; the score of the confound ``alone``, with its permutation test
        ``p_alone``; the model's score ``without`` the confound, with ``p_drop``, the test of the
        loss; ``p_shared``, the test of whether the model and the confound err on the same trials;
        whether it was ``checked``; the ``source`` that was measured; and the ``finding`` in words.
        With ``by`` the scores are means.
    table_by : DataFrame or None
        With ``by``, the same for each of its values.
    score : float
        The model's score.
    metric : str
        "accuracy", or "r2" for a regressor.
    verdict : str
        All this in plain sentences.
    """

    suspects: tuple[str, ...]
    unchecked: tuple[str, ...]
    table: pd.DataFrame
    table_by: pd.DataFrame | None
    score: float
    metric: str
    verdict: str

    def __repr__(self) -> str:
        return self.verdict

    def _repr_html_(self) -> str:
        table = self.table.drop(columns="finding").to_html(float_format="{:.3f}".format, border=0)
        return "".join(f"<p>{html.escape(line)}</p>" for line in self.verdict.split("\n")) + table


def find_confounds(
    estimator: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    *,
    by: Any = None,
    cv: Any = 10,
    sfreq: float | None = None,
    n_permutations: int = N_PERMUTATIONS,
    n_jobs: int | None = None,
    random_state: int | np.random.RandomState | None = 0,
    progress: bool = True,
) -> Confounds:
    """Test whether eye movements, muscle activity or drift may explain a model's score.

    Each confound is scored alone, and the model is trained and scored again without it, on the
    folds of :func:`evaluate`. A confound is a suspect if it carries the labels and the model may
    be using it. This takes about four evaluations of the model.

    - Eyes: the recorded EOG, or else the electrodes nearest to the eyes.
    - Muscle: the recorded EMG, and power above 35 Hz at the rim of the cap.
    - Drift: the electrodes' offsets, the order of the trials, and band power before the cue.

    Parameters
    ----------
    estimator : estimator
        Any classifier or regressor that takes trials.
    X : Trials, Epochs or array-like of shape (n_trials, n_channels, n_times)
        The trials, or windows from :func:`cut_windows`. Eyes and muscle need channel names.
    y, groups, by, cv
        As for :func:`evaluate`.
    sfreq : float, optional
        The sampling rate in Hz, for an array.
    n_permutations : int, default=499
        For the test of each confound alone, at least 99. The model is not refitted for them.
    n_jobs, random_state, progress
        As for :func:`evaluate`.

    Returns
    -------
    Confounds
        The suspects, a table with a row a control, and the verdict.

    See Also
    --------
    explain : Show which bands, channels and moments a model follows.
    audit : Test whether shuffled folds inflate a score.

    Examples
    --------
    Here the eyes turn to one side in the fast trials:

    >>> from sklearn_eegspeed import find_confounds, make_decoder, simulate_trials
    >>> trials = simulate_trials(n_runs=3, duration=2, effect=0)
    >>> fast, left = trials.y == "fast", trials.ch_names.index("F7")
    >>> trials.X[fast, left, 100:] += 80e-6
    >>> find_confounds(make_decoder(250), trials, groups="run").suspects
    ('eyes',)
    """
    trials, y, groups, by = check_inputs("find_confounds", estimator, X, y, groups, by, sfreq)
    n_permutations = check_integer("n_permutations", n_permutations, round(1 / CARRIES) - 1)
    options = {"cv": reusable(cv), "n_jobs": n_jobs, "progress": progress}
    results = evaluate(estimator, trials, y, groups, by=by, random_state=random_state, **options)
    (method,) = results.protocol["methods"]
    return confounds_of(
        results, method, estimator, trials, y, groups, by, n_permutations, True, **options
    )


def confounds_of(
    results: Results,
    method: str,
    estimator: Any,
    trials: Trials,
    y: Any,
    groups: Any,
    by: Any,
    n_permutations: int = N_PERMUTATIONS,
    refit_all: bool = False,
    **options: Any,
) -> Confounds:
    """The controls of a method that has been evaluated, with these further ``options``.

    Unless ``refit_all``, the model is refitted only without the confounds that carry the labels.
    That gives the same suspects.
    """
    seed, every = results.protocol["random_state"], list(controls(trials))
    units = list(held_out(results, method, trials, y, groups, by))
    rng = np.random.default_rng(seed)
    evidence = [gather(every, unit, label_orders(unit, n_permutations, rng)) for unit in units]

    def losses(control: Control, removal: Removal) -> list[Loss]:
        methods = {method: removal.before(estimator)}
        try:
            # Each fold cleans its trials anew, so their covariances would only fill the memory.
            with warnings.catch_warnings(), covariance_store.paused():
                warnings.simplefilter("ignore", UserWarning)  # The first evaluation gave them.
                again = evaluate(methods, trials, y, groups, by=by, random_state=seed, **options)
        except (ValueError, RuntimeError) as error:
            control.note = f"the model could not be run without it ({error})"
            return [Loss()] * len(units)
        return list(map(loss_of, units, held_out(again, method, trials, y, groups, by)))

    def rows_of(control: Control, found: list[Evidence]) -> list[dict[str, Any]]:
        """The row of all ``by`` values together, and then that of each."""
        rows = [_row(control, found[at : at + 1], [unit.score]) for at, unit in enumerate(units)]
        return [_row(control, found, [unit.score for unit in units]), *rows]

    pooled: dict[str, dict[str, Any]] = {}
    each: dict[tuple[Any, str], dict[str, Any]] = {}
    for control in every:
        found = [own[control.name] for own in evidence if control.name in own]
        carries = any(row["carries"] for row in rows_of(control, found))
        if control.removal and (refit_all or carries):
            for own, loss in zip(found, losses(control, control.removal), strict=True):
                own.without = loss
        if control.whole_band and any(UNUSED in row["finding"] for row in rows_of(control, found)):
            for own, loss in zip(found, losses(control, control.whole_band[1]), strict=True):
                own.without_band = loss
        pooled[control.name], *rows = rows_of(control, found)
        each |= {(unit.by, control.name): row for unit, row in zip(units, rows, strict=True)}

    table = pd.DataFrame(list(pooled.values()), pd.Index(pooled, name="control"), _COLUMNS)
    table_by = None
    if by is not None:
        keys = [(unit.by, control.name) for unit in units for control in every]
        index = pd.MultiIndex.from_tuples(keys, names=["by", "control"])
        table_by = pd.DataFrame([each[key] for key in keys], index, _COLUMNS)
    metric = "accuracy" if units[0].is_classes else "r2"
    for part in (table, table_by) if metric == "r2" else ():
        if part is not None:
            part["finding"] = part["finding"].str.replace("the labels", "the target")
    return Confounds(
        suspects=suspects_in(table),
        unchecked=tuple(c for c in CONFOUNDS if c not in set(table["confound"][table["checked"]])),
        table=table,
        table_by=table_by,
        score=float(table["score"].iloc[0]),
        metric=metric,
        verdict="\n".join(_sentences(table, metric)),
    )


def suspects_in(table: pd.DataFrame) -> tuple[str, ...]:
    """The confounds that some rows of a table name."""
    return tuple(name for name in CONFOUNDS if name in set(table["confound"][table["suspect"]]))


def control_sentence(name: str, row: pd.Series, metric: str) -> str:
    """One row of the table in words."""
    if not row["checked"]:
        return f"{name}: {row['finding']}."
    scores = f"alone {score_text(row['alone'], metric)} (p = {row['p_alone']:.2g})"
    if not np.isnan(row["without"]):
        scores += f", the model without it {score_text(row['without'], metric)}"
    return f"{name} ({row['source']}): {scores}; {row['finding']}."


def _row(control: Control, found: list[Evidence], scores: list[float]) -> dict[str, Any]:
    known = {"confound": control.confound, "source": control.source, "score": np.mean(scores)}
    return known | judge(control, found)


def _sentences(table: pd.DataFrame, metric: str) -> Iterator[str]:
    suspects, score = suspects_in(table), score_text(table["score"].iloc[0], metric)
    if suspects:
        yield f"Suspect: {' and '.join(suspects)}. The score of {score} may not be from the brain."
    elif table["checked"].any():
        yield f"No suspect was found for the score of {score}."
    else:
        yield f"No control could be run for the score of {score}."
    yield from (control_sentence(f"- {name}", row, metric) for name, row in table.iterrows())
    yield NOT_PROOF
