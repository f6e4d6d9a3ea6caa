"""What the methods can and cannot learn from the simulator."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import sklearn_eegspeed as eeg


def scored(trials, y, method):
    results = eeg.evaluate(method, trials.X, y, trials.meta["run"], cv=4, progress=False)
    return results.summary().iloc[0]


def test_slow_against_fast_is_neither_trivial_nor_hopeless():
    trials = eeg.simulate_trials()
    assert 0.7 < scored(trials, trials.y, eeg.make_fbcsp(250, "svm"))["accuracy"] < 0.92


@pytest.mark.parametrize(
    ("settings", "label", "make"),
    [
        ({"movements": "all"}, "movement", eeg.make_fbcsp),
        ({"speeds": ("slow", "medium", "fast")}, "speed", eeg.make_fbcsp),
        ({"movements": ("M4", "rest")}, "movement", eeg.make_window_vote),
        ({"movements": ("M1", "M4", "M8"), "tmin": -3, "effect": 2}, "movement", eeg.make_swt_csp),
    ],
    ids=["eight movements", "three speeds", "against rest", "before onset"],
)
def test_the_other_tasks_can_be_learnt(settings, label, make):
    trials = eeg.simulate_trials(sfreq=128, **settings)
    found = scored(trials, trials.meta[label], make(128, "nb"))
    assert found["accuracy"] > found["chance"] + 0.05


@pytest.mark.parametrize(
    "method",
    [
        eeg.make_fbcsp(100, "svm"),
        eeg.make_wavelet_csp(100, "nb"),
        eeg.make_swt_csp(100),
        eeg.make_window_vote(100, "lda"),
        eeg.make_spectrogram_vgg(100, "lda"),
        eeg.make_decoder(100),
    ],
    ids=["fbcsp", "wavelet", "swt", "windows", "spectrogram", "decoder"],
)
def test_with_no_effect_every_method_scores_chance(method):
    trials = eeg.simulate_trials(1, 4, n_repeats=25, duration=2, sfreq=100, effect=0)
    assert abs(scored(trials, trials.y, method)["accuracy"] - 0.5) < 3 * 0.5 / 200**0.5


def test_csp_finds_the_planted_source():
    trials = eeg.simulate_trials(sfreq=128)
    model = make_pipeline(eeg.FilterBank(128, [(8, 26)]), eeg.CSP(2)).fit(trials.X, trials.y)
    stronger_when_slow = model[-1].patterns_[0, 0, 1]
    match = np.corrcoef(stronger_when_slow, trials.mixing[0].T)[0, 1:]
    assert trials.source_names[match.argmax()] == "motor"
    assert match.max() > 0.95


def test_drift_makes_runs_recognisable():
    def recognised(drift):
        trials = eeg.simulate_trials(1, 4, sfreq=128, effect=0, drift=drift)
        results = eeg.evaluate(eeg.make_fbcsp(128, "svm"), trials.X, trials.meta["run"], cv=4)
        return results.summary()["accuracy"].item()

    assert recognised(0) < 0.42 < recognised(2)


def test_the_logs_pair_with_the_trials_and_give_the_true_speed():
    trials = eeg.simulate_trials(1, 2, movements="all", duration=4, sfreq=64)
    paired = eeg.pair_imu(trials, trials.imu_logs, duration=4)
    np.testing.assert_allclose(paired.X, trials.imu, atol=0.01)  # less the gyroscope's bias
    measured = eeg.IMUIntegrator(trials.imu_sfreq, trials.imu_channels).fit_transform(trials.imu)
    assert np.median(np.abs(measured[:, 3] / trials.meta["speed_cm_s"] - 1)) < 0.05
