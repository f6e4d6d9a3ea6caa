import numpy as np
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import CSP, ChannelSelector, FilterBank, MutualInfoSelector
from tests.common.case import SFREQ, make_trials


def test_scores_follow_the_rule_of_the_paper():
    X, y = make_trials(45, 12, n_classes=3)
    covariances = FilterBank(SFREQ, output="covariance").transform(X)
    csp = CSP(17, "descending", relative=False)
    best = MutualInfoSelector(10).fit(csp.fit_transform(covariances, y), y).selected_
    weights = np.abs(csp.filters_[csp.kept_][best])
    mean = ((weights.T - weights.min(axis=1)) / np.ptp(weights, axis=1)).mean(axis=1)
    scores = ChannelSelector().fit(covariances, y).scores_
    assert_allclose(scores, (mean - mean.min()) / np.ptp(mean))


def test_keeps_the_planted_channels_in_signals_and_covariances_alike():
    X, y = np.random.default_rng(0).normal(size=(60, 12, 512)), np.arange(60) % 2
    X[y == 0, 3] *= 2
    X[y == 1, 8] *= 2
    for output in ("signals", "covariance"):
        bank = FilterBank(SFREQ, output=output)
        selected = make_pipeline(bank, ChannelSelector(2)).fit_transform(X, y)
        assert_allclose(selected, bank.fit_transform(X[:, [3, 8]]), atol=1e-12)
    assert_allclose(ChannelSelector(2, n_features=2).fit_transform(X, y), X[:, [3, 8]])
