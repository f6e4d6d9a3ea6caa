import numpy as np
import pandas as pd
import pytest

from sklearn_eegspeed import Trials


@pytest.fixture
def trials():
    X = np.arange(4.0)[:, None, None] * np.ones((4, 2, 50))
    meta = pd.DataFrame({"subject": list("aabb"), "run": 1, "onset": np.arange(4.0)})
    return Trials(X, np.array(list("wxyz")), 100.0, ["C3", "C4"], meta)


@pytest.mark.parametrize(
    ("which", "rows"),
    [
        (slice(1, 3), [1, 2]),
        ([3, 0, -2], [3, 0, 2]),
        (pd.Series([True, False, False, True]), [0, 3]),
        ([], []),
    ],
)
def test_selection_keeps_signals_labels_and_meta_together(trials, which, rows):
    some = trials[which]
    assert len(some) == len(rows)
    assert some.X[:, 0, 0].tolist() == some.meta["onset"].tolist() == rows
    assert some.y.tolist() == ["wxyz"[row] for row in rows]
    assert some.meta.index.tolist() == list(range(len(rows)))
    assert not np.shares_memory(some.X, trials.X)


def test_wrong_selections_and_parts(trials):
    for which in (0, "w", ["w"], np.zeros((4, 2), dtype=bool)):
        with pytest.raises(TypeError, match="by a mask, a slice or a list of indices"):
            trials[which]
    with pytest.raises(IndexError):
        trials[[True, False]]
    with pytest.raises(ValueError, match="with 3 labels"):
        Trials(trials.X, trials.y[:3], 100.0, trials.ch_names, trials.meta)


def test_repr_counts_the_runs_of_each_subject(trials):
    assert repr(trials[1:3]) == (
        "<Trials: 2 trials (x 1, y 1), 2 channels, 0.5 s at 100 Hz, 2 subjects, 2 runs>"
    )
