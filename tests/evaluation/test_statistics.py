import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

from sklearn_eegspeed import evaluate
from sklearn_eegspeed.evaluation._data import Target
from sklearn_eegspeed.evaluation._splits import permute
from sklearn_eegspeed.evaluation._statistics import accuracy_interval, holm, paired_test

from .helpers import features


def test_the_interval_covers_the_truth_when_groups_differ():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(6), 30)
    covered = []
    for _ in range(400):
        hits = rng.random(180) < rng.beta(7, 3, 6)[groups]
        intervals = (accuracy_interval(hits, 180, kept) for kept in (groups, None))
        covered.append([low <= 0.7 <= high for low, high in intervals])
    with_groups, without = np.mean(covered, axis=0)
    assert 0.92 < with_groups < 0.99
    assert without < 0.8


@pytest.mark.parametrize("n", [2, 10])
@pytest.mark.parametrize("test", ["t", "corrected_t"])
def test_equal_differences_are_no_certainty(test, n):
    statistic, p_value = paired_test(np.full(n, 0.2), test, 0.1)
    assert np.isnan(statistic)
    assert p_value == pytest.approx(stats.binomtest(n, n).pvalue)


def test_holm():
    adjusted = holm(np.array([0.01, np.nan, 0.04, 0.03, 0.005]))
    np.testing.assert_allclose(adjusted, [0.03, np.nan, 0.06, 0.06, 0.02])


def test_labels_move_within_mixed_groups_and_between_pure_ones():
    values = np.array([0, 0, 1, 1, 2, 2, 0, 1, 2, 2, 2, 0, 0, 0, 1, 1])
    groups = np.array([0, 0, 1, 1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 6, 6])
    rng, target = np.random.default_rng(0), Target(values, np.arange(3))
    drawn = np.array([permute(target, groups, groups > 4, rng).values for _ in range(50)])
    assert (drawn[:, [0, 2, 4, 12, 14]] == drawn[:, [1, 3, 5, 13, 15]]).all()
    for columns in ([0, 2, 4], [6, 7, 8], [9, 10, 11], [12, 14]):
        assert (np.sort(drawn[:, columns]) == np.sort(values[columns])).all()
    assert (np.ptp(drawn, axis=0) > 0).all()


def test_a_permutation_refits_on_the_permuted_labels():
    X, y, groups = features(3, 20, effect=3)
    results = evaluate(GaussianNB(), X, y, groups, n_permutations=19)
    assert results.summary()["p_value"].item() == 1 / 20
    classes, codes = np.unique(y, return_inverse=True)
    first = permute(Target(codes, classes), groups, None, np.random.default_rng(0)).values
    expected = cross_val_predict(GaussianNB(), X, first, groups=groups, cv=LeaveOneGroupOut())
    assert results.permutations["accuracy"][0] == pytest.approx(np.mean(expected == first))


def test_the_permutation_test_is_not_fooled_by_blocks():
    """Neighbouring blocks look alike and, by luck, often share their label."""
    block = np.repeat(np.arange(6), 10)
    X = np.array([0, 1, 10, 11, 20, 21])[block, None] + np.linspace(0, 0.1, 60)[:, None]
    y = np.array([0, 0, 1, 1, 0, 0])[block]
    row = evaluate(KNeighborsClassifier(1), X, y, block, n_permutations=39).summary().iloc[0]
    # 3 of the 15 ways to label the blocks score as well, though 60 of 60 trials are right.
    assert row["accuracy"] == 1 > row["chance"]
    assert 0.05 < row["p_value"] < 0.4
