import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import ChannelVoteClassifier, Detrend

from .spy import Spy


class Unsure(Spy):
    def predict_proba(self, X):
        return np.column_stack([1 - X[:, 0], X[:, 0]])


def trial(*values):
    return np.array(values, dtype=float).reshape(1, -1, 1)


def test_each_channel_is_a_sample_that_knows_its_trial():
    X = np.arange(30.0).reshape(2, 3, 5)
    spy = ChannelVoteClassifier(Spy()).fit(X, ["b", "a"]).estimator_
    assert_array_equal(spy.X_, [*X[0], *X[1]])
    assert_array_equal(spy.y_, list("bbbaaa"))
    last = ChannelVoteClassifier(make_pipeline(Detrend(), Spy())).fit(X, ["b", "a"]).estimator_[-1]
    assert spy.groups_.tolist() == last.groups_.tolist() == [0, 0, 0, 1, 1, 1]


def test_without_probabilities_a_tie_goes_to_the_first_class():
    model = ChannelVoteClassifier(Spy()).fit(np.zeros((2, 4, 1)), ["a", "b"])
    assert_array_equal(model.predict_channels(trial(1, 0, 1, 1)), [list("babb")])
    assert_allclose(model.predict_proba(trial(1, 0, 1, 1)), [[0.25, 0.75]])
    assert model.predict(trial(1, 0, 0, 1)) == ["a"]


def test_probabilities_break_a_tie_but_do_not_overturn_a_majority():
    model = ChannelVoteClassifier(Unsure()).fit(np.zeros((2, 4, 1)), ["a", "b"])
    assert model.predict(trial(0.4, 0.4, 0.9, 0.9)) == ["b"]
    assert model.predict(trial(0.1, 0.1, 0.6, 0.6)) == ["a"]
    assert model.predict(trial(0.49, 0.49, 0.49, 1)) == ["a"]


def test_a_channel_that_is_flat_throughout_has_no_vote():
    X = np.array([[[0, 1], [1, 1], [0, 0]], [[0, 1], [1, 1], [1, 0]]])
    model = ChannelVoteClassifier(Spy()).fit(X, ["a", "b"])
    assert_array_equal(model.channels_, [0, 2])
    assert_array_equal(model.predict_channels(X), [["a", "a"], ["a", "b"]])
