import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_eegspeed import SlowPotentials

TIME = np.arange(400) / 100


def drifting_noise(n_trials=200):
    rng = np.random.default_rng(0)
    return (np.eye(4) + 1) @ rng.normal(size=(n_trials, 4, 400)).cumsum(axis=-1)


def test_a_planted_wave_shows_at_its_time_and_channel():
    X = drifting_noise()
    slow = SlowPotentials(100).fit(X)
    wave = np.zeros((1, 4, 400))
    wave[0, 2] = np.exp(-(((TIME - 1.3) / 0.2) ** 2))
    change = slow.transform(X[:1] + wave) - slow.transform(X[:1])
    assert slow.get_feature_names_out()[change.argmax()] == "1.312s_ch2"
    assert slow.blocks_[change.argmax()] == 2


def test_offsets_and_rhythms_do_not_show():
    X = drifting_noise()
    slow = SlowPotentials(100).fit(X)
    offsets = np.random.default_rng(1).normal(0, 1e4, (200, 4, 1))
    assert_allclose(slow.transform(X + offsets), slow.transform(X), atol=1e-8)
    mu = X.std() * np.hanning(400) * np.sin(2 * np.pi * 10 * TIME)
    assert_allclose(slow.transform(X + mu), slow.transform(X), atol=1e-2)


def test_the_channels_come_out_white():
    features = SlowPotentials(100, shrinkage=1e-6).fit_transform(drifting_noise())
    assert_allclose(np.corrcoef(features.reshape(-1, 4).T), np.eye(4), atol=0.03)


def test_another_length_is_refused():
    X = drifting_noise(10)
    with pytest.raises(ValueError, match=r"300 samples.* 400"):
        SlowPotentials(100).fit(X).transform(X[..., :300])
