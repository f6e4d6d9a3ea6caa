import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import mutual_info_classif
from sklearn.metrics import mutual_info_score

from sklearn_eegspeed import MutualInfoSelector


def features(counts, n_features=40):
    rng = np.random.default_rng(0)
    y = rng.permutation(np.arange(len(counts)).repeat(counts))
    return rng.normal(size=(len(y), n_features)) + y[:, None] * rng.random(n_features), y


@pytest.mark.parametrize("counts", [(50, 50), (80, 9), (20, 30, 12, 8, 40), (30, 30, 1)])
def test_knn_scores_are_those_of_scikit_learn(counts):
    X, y = features(counts)
    expected = mutual_info_classif(X, y, random_state=0)
    assert_allclose(MutualInfoSelector().fit(X, y).scores_, expected, atol=1e-12)


def test_blocks_of_features_do_not_see_each_other():
    X, y = features((100, 100), 500)
    X *= np.logspace(-12, 12, 500)
    alone = [MutualInfoSelector().fit(X[:, [i]], y).scores_[0] for i in range(0, 500, 20)]
    assert_allclose(MutualInfoSelector().fit(X, y).scores_[::20], alone, atol=1e-12)


def test_ties_give_repeatable_and_sensible_scores():
    X, y = features((150, 150))
    X = np.column_stack([X.round(), np.ones(len(y)), y])
    scores = MutualInfoSelector().fit(X, y).scores_
    order = np.random.default_rng(1).permutation(len(y))
    assert_array_equal(MutualInfoSelector().fit(X[order], y[order]).scores_, scores)
    assert scores[-2] == 0
    assert scores[-1] == pytest.approx(np.log(2), abs=0.01)
    assert np.abs(scores - mutual_info_classif(X, y, random_state=0)).mean() < 0.04


def test_histogram_scores_are_the_discrete_formula():
    X, y = features((30, 20, 14))
    expected = [mutual_info_score(y, np.digitize(x, np.histogram(x, 7)[1][1:-1])) for x in X.T]
    assert_allclose(MutualInfoSelector(estimator="histogram").fit(X, y).scores_, expected)


def test_columns_come_out_best_first():
    X, y = features((50, 50))
    table = pd.DataFrame(X).add_prefix("f")
    selector = MutualInfoSelector(5).fit(table, y)
    best = np.argsort(-selector.scores_)[:5]
    assert_array_equal(selector.transform(table), X[:, best])
    assert selector.get_feature_names_out().tolist() == [f"f{i}" for i in best]
    assert selector.get_support(indices=True).tolist() == sorted(best)
    assert_array_equal(selector.inverse_transform(X[:, best]), X * selector.get_support())
    assert MutualInfoSelector(999).fit_transform(X, y).shape == X.shape


def test_pairs_stay_together():
    X, y = features((50, 50))
    selector = MutualInfoSelector(5, group_size=2).fit(X, y)
    pairs = np.argsort(-selector.scores_.reshape(-1, 2).max(axis=1))[:3]
    assert set(selector.selected_) == {*(2 * pairs), *(2 * pairs + 1)}
    with pytest.raises(ValueError, match="even n_components"):
        selector.fit(X[:, 1:], y)
