import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import (
    BandPass,
    BandPower,
    WindowVoteClassifier,
    predict_windows,
    window_accuracy,
)
from sklearn_eegspeed.voting import _window_vote
from tests.common.case import SFREQ, make_trials

from .spy import Spy


def power():
    return make_pipeline(BandPower(SFREQ, log=True), GaussianNB())


def scripted(votes, n_votes):
    """A model with one-sample windows, and a trial on which it predicts these letters."""
    model = WindowVoteClassifier(1, Spy(), window=1, n_votes=n_votes)
    model.fit(np.zeros((3, 1, 4)), list("abc"))
    return model, np.array([[["abc".index(vote) for vote in votes]]])


def test_windows_carry_their_trials_samples_label_and_number():
    X = np.arange(2 * 3 * 27.0).reshape(2, 3, 27)
    model = WindowVoteClassifier(10, Spy()).fit(X, [1542, 1536])
    assert (model.window_, model.step_) == (2, 0.4)
    expected = [X[0, :, :20], X[0, :, 4:24], X[1, :, :20], X[1, :, 4:24]]
    assert_array_equal(model.estimator_.X_, expected)
    assert_array_equal(model.estimator_.y_, [1542, 1542, 1536, 1536])
    assert_array_equal(model.estimator_.groups_, [0, 0, 1, 1])


def test_by_default_a_short_trial_is_one_window():
    X = np.ones((2, 3, 25))
    assert WindowVoteClassifier(250, Spy()).fit(X, [0, 1]).estimator_.X_.shape == X.shape


@pytest.mark.parametrize(
    ("votes", "n_votes", "decisions", "label"),
    [
        ("aba", 3, "aba", "a"),  # the paper's example
        ("aabaabb", 3, "aaaaaab", "a"),
        ("aabaabb", 1, "aabaabb", "a"),
        ("bbacc", 3, "bbbcc", "b"),
        ("bbaac", 5, "bbbaa", "b"),  # the last vote is not among those that tie
        ("ab", 3, "ab", "b"),
        ("ba", 3, "ba", "a"),
    ],
)
def test_the_vote_and_its_ties(votes, n_votes, decisions, label):
    model, X = scripted(votes, n_votes)
    assert "".join(model.predict_windows(X)[0]) == decisions
    assert model.predict(X) == [label]
    shares = [decisions.count(name) / len(votes) for name in "abc"]
    assert_allclose(model.predict_proba(X)[0], shares, atol=1e-8)
    assert window_accuracy(model, X, ["a"]) == pytest.approx(shares[0])


def test_the_vote_does_not_run_on_into_the_next_trial():
    model, _ = scripted("a", 3)
    assert_array_equal(model.predict_windows([[[0, 0, 0]], [[1, 1, 1]]]), [["a"] * 3, ["b"] * 3])


def test_predicting_in_blocks_changes_nothing(monkeypatch):
    X, y = make_trials()
    model = WindowVoteClassifier(SFREQ, power(), window=0.25).fit(X, y)
    expected = model.predict_windows(X)
    monkeypatch.setattr(_window_vote, "_BLOCK", 40_000)
    assert_array_equal(model.predict_windows(X), expected)


def test_decisions_are_reached_through_a_search_over_a_pipeline_of_epochs():
    X, y = make_trials()
    epochs = mne.EpochsArray(X, mne.create_info(6, SFREQ, "eeg"), verbose="error")
    pipe = make_pipeline(BandPass(SFREQ), "passthrough", WindowVoteClassifier(SFREQ, power()))
    grid = {"windowvoteclassifier__window": [0.05, 1], "windowvoteclassifier__n_votes": [3]}
    search = GridSearchCV(pipe, grid, cv=2, scoring=window_accuracy).fit(epochs, y)
    assert search.best_params_["windowvoteclassifier__window"] == 1
    best = search.best_estimator_
    assert_array_equal(predict_windows(search, X), best[-1].predict_windows(best[0].transform(X)))


@pytest.mark.parametrize("routing", [False, True])
def test_an_inner_search_can_keep_trials_together(routing):
    X, y = make_trials()
    search = GridSearchCV(power(), {"bandpower__log": [True]}, cv=GroupKFold(3))
    with config_context(enable_metadata_routing=routing):
        assert WindowVoteClassifier(SFREQ, search, window=1).fit(X, y).score(X, y) == 1


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"window": 256}, "a trial lasts only 2 s"),
        ({"window": 0.001}, "less than one sample"),
        ({"overlap": 80}, "share from 0 to under 1"),
        ({"overlap": 1}, "share from 0 to under 1"),
        ({"n_votes": 0}, "n_votes"),
        ({"estimator": "rf"}, "needs a classifier"),
        ({"estimator": Ridge()}, "needs a classifier"),
        ({"sfreq": 100}, "sampled at 100 Hz"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        WindowVoteClassifier(SFREQ, power()).set_params(**params).fit(*make_trials())


def test_what_has_no_windows_is_refused():
    X, y = make_trials()
    with pytest.raises(ValueError, match="fitted on windows of 256"):
        WindowVoteClassifier(SFREQ, power()).fit(X, y).predict(X[..., :100])
    with pytest.raises(ValueError, match="ends in GaussianNB"):
        predict_windows(power().fit(X, y), X)
