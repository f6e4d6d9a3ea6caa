import mne
import numpy as np
import pytest
from scipy import integrate, signal
from scipy.spatial.transform import Rotation

from sklearn_eegspeed import Trials, simulate_trials
from sklearn_eegspeed.datasets import _sim_arm as arm
from tests.simulated_files import write_runs


def power(trials, channel, low, high):
    frequency, density = signal.periodogram(
        trials.X[:, trials.ch_names.index(channel)], trials.sfreq, "hann"
    )
    return density[:, (frequency >= low) & (frequency <= high)].mean(axis=1)


def test_the_default_is_balanced_within_every_run():
    trials = simulate_trials()
    assert isinstance(trials, Trials)
    assert trials.X.shape == (128, 19, 750)
    assert 5e-6 < trials.X.std() < 50e-6
    assert trials.meta.groupby(["run", "speed"]).size().tolist() == [8] * 16
    assert trials.y.tolist() == trials.meta["speed"].tolist()
    assert set(trials.ch_names) <= set(mne.channels.make_standard_montage("easycap-M1").ch_names)


def test_the_papers_layout_has_one_speed_a_run():
    meta = simulate_trials(
        2, 4, movements="all", n_repeats=1, one_speed_per_run=True, duration=0.5, sfreq=64
    ).meta
    runs = meta.groupby(["subject", "run"])
    assert runs["speed"].agg(set).tolist() == [{"slow"}, {"fast"}] * 4
    assert runs["movement"].nunique().tolist() == runs.size().tolist() == [8] * 8


def test_a_seed_fixes_the_data_and_more_runs_leave_the_first_alone():
    small, large = simulate_trials(1, 1), simulate_trials(2, 2)
    np.testing.assert_array_equal(small.X, large.X[:16])
    np.testing.assert_array_equal(small.imu, large.imu[:16])
    np.testing.assert_array_equal(small.mixing[0], large.mixing[0])
    assert np.abs(large.mixing[0] - large.mixing[1]).max() > 0.01
    assert not np.allclose(small.X, simulate_trials(1, 1, random_state=1).X)


def test_tmin_moves_the_window_over_one_recording():
    during, early = simulate_trials(1, 1), simulate_trials(1, 1, tmin=-1)
    np.testing.assert_array_equal(early.X[..., 250:], during.X[..., :500])
    np.testing.assert_array_equal(early.imu, during.imu)


def test_rhythms_weaken_with_movement_and_with_the_true_speed():
    trials = simulate_trials(movements=("M4", "rest"), effect=1.5)
    mu = np.log(power(trials, "C3", 8, 26))
    assert mu[trials.y == "rest"].mean() > mu[trials.y == "slow"].mean()
    moving = trials.y != "rest"
    assert np.corrcoef(mu[moving], trials.meta["speed_cm_s"][moving])[0, 1] < -0.3


def test_a_slow_negativity_precedes_the_onset():
    trials = simulate_trials(1, 16, tmin=-3, sfreq=64)
    wave = trials.X[:, trials.ch_names.index("Cz")].mean(axis=0)
    assert wave[-16:].mean() < wave[:64].mean() - 3e-6


def test_hum_and_blinks_are_there():
    trials = simulate_trials(1, 2, eog=True)
    assert trials.ch_names[19:] == ["VEOG", "HEOG"]
    assert power(trials, "Cz", 49.7, 50.3).mean() > 3 * power(trials, "Cz", 53, 57).mean()
    eye, front, back = (
        trials.X[:, trials.ch_names.index(c)].ravel() for c in ("VEOG", "Fp1", "O1")
    )
    assert eye.max() > 150e-6
    assert np.corrcoef(eye, front)[0, 1] > 0.8 > 0.3 > np.corrcoef(eye, back)[0, 1]
    np.testing.assert_array_equal(trials.X[:, :19], simulate_trials(1, 2).X)


@pytest.mark.parametrize("movement", arm.JOINTS)
def test_integrating_the_imu_gives_the_stated_speed_and_angles(movement):
    motion = arm.move(movement, 1.4, 4.0)
    acc, gyro, angles = motion.signals[:3].T, motion.signals[3:6].T, motion.signals[6:].T

    def integral(values):
        return integrate.cumulative_simpson(values, dx=1 / arm.IMU_SFREQ, axis=0, initial=0)

    turned = Rotation.from_rotvec(integral(gyro))  # exact, because the axis is fixed
    velocity = integral(turned.apply(acc) - [0, 0, arm.GRAVITY])
    assert 100 * np.linalg.norm(velocity, axis=1).mean() == pytest.approx(motion.speed, rel=0.01)
    assert np.degrees(turned.magnitude().max()) == pytest.approx(motion.angle, abs=0.1)
    tilt = Rotation.from_euler("xy", angles, degrees=True)
    np.testing.assert_allclose(
        tilt.inv().apply([0, 0, 1]), turned.inv().apply([0, 0, 1]), atol=1e-3
    )


def test_each_trial_has_its_own_imu_signals():
    trials = simulate_trials(1, 2, movements=("M8", "rest"))
    rate = np.linalg.norm(trials.imu[:, 3:6], axis=1).mean(axis=1)
    np.testing.assert_allclose(33.06 * rate, trials.meta["speed_cm_s"], atol=0.4)
    np.testing.assert_allclose(
        np.abs(trials.imu[:, 7]).max(axis=1), trials.meta["max_angle"], atol=0.6
    )


def test_written_runs_hold_the_same_trials(tmp_path):
    meta = write_runs(tmp_path, n_runs=1)
    raw = mne.io.read_raw_edf(meta["path"][0], verbose="error")
    assert list(raw.annotations.description) == meta["speed"].tolist()
    assert raw.annotations.onset.tolist() == meta["onset"].tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"movements": ["M9"]}, "'M9', but must be one of 'M1'"),
        ({"movements": 8}, "is 8, but must be one of"),
        ({"speeds": []}, "one or more names"),
        ({"speeds": ["slow", "slow"]}, "each once"),
        ({"n_runs": 0}, "n_runs is 0"),
        ({"duration": 0}, "duration is 0"),
        ({"sfreq": 10}, "at least 64"),
        ({"effect": np.nan}, "effect is nan"),
        ({"eog": "False"}, "True or False"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        simulate_trials(**settings)


def test_more_than_fits_in_memory_is_refused_at_once():
    with pytest.raises(MemoryError, match="fewer or shorter"):
        simulate_trials(10**6)
