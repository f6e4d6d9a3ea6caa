"""What the integrator takes, refuses and warns of."""

import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_eegspeed import IMUIntegrator, IMULog

from .motion import SFREQ, SIX, TIME, G, move, swing

TRUTH = move(swing(0.5), turn=(70, 0, 0), lever=(0, 0.3, 0), time=TIME[:300])
X = TRUTH.X
FIVE = ("ax", "ay", "az", "angle_x", "angle_y")


def measure(X, channels=SIX, sfreq=SFREQ, **params):
    return IMUIntegrator(sfreq, channels, **params).fit_transform(X)


def test_columns_are_named():
    table = IMUIntegrator(SFREQ, SIX).set_output(transform="pandas").fit_transform(X)
    assert list(table) == ["speed_x", "speed_y", "speed_z", "speed", "max_angle_x", "max_angle_y"]


def test_channels_may_come_in_any_order():
    order = [5, 0, 3, 2, 4, 1]
    assert_array_equal(measure(X[:, order], [SIX[at] for at in order]), measure(X))


def test_epochs_give_their_named_channels():
    info = mne.create_info(["STI", *SIX], SFREQ, ["stim"] + ["misc"] * 6)
    epochs = mne.EpochsArray(np.concatenate([X[:, :1], X], axis=1), info, verbose="error")
    assert_array_equal(measure(epochs), measure(X))


def test_two_axes_are_one_acceleration():
    slide = move(swing(1), shift=(0.2, 0, 0)).X[:, 0]
    assert_allclose(measure(slide, ("ax",)), [[40, 0, 0, 40, 0, 0]], rtol=0.02)
    assert_allclose(measure(slide + G, ("az",)), [[0, 0, 40, 40, 0, 0]], rtol=0.02)
    with pytest.warns(UserWarning, match="ax alone"):
        assert_array_equal(measure(slide, FIVE), measure(slide, ("ax",)))


@pytest.mark.parametrize("method", ["auto", "highpass"])
@pytest.mark.parametrize("channels", [SIX[:3], FIVE, SIX])
def test_odd_arrays_give_finite_results(channels, method):
    noise = np.random.default_rng(0).normal(size=(1, len(channels), 101))
    arrays = [0 * noise, noise * 1e-6, noise * 1e12, noise + 1e6, (8000 * noise).astype(np.int16)]
    for array in [*arrays, *(noise[..., :n] for n in (1, 2, 3, 25)), noise.astype(np.float32)]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = measure(array, channels, method=method)
        assert np.isfinite(found).all()
        assert (found.dtype == np.float32) == (array.dtype == np.float32)


LOG = IMULog(X[0, :3].T, SFREQ, gyro=X[0, 3:].T)


@pytest.mark.parametrize(
    ("data", "params", "message"),
    [
        (X, {"channels": FIVE}, "6 channel.*names 5"),
        (X[:, :1], {}, "1 channel.*names 6"),
        (X[:, [3, 4, 5, 0, 1, 2]], {}, r"Gravity shows in the channels \[3, 4, 5\]"),
        (LOG.trials(None), {"channels": ("ay", "ax", "az", *SIX[3:])}, "channels=log.channels"),
        (LOG.trials(None), {"sfreq": 100}, "sampled at 50 Hz"),
        (LOG, {}, r"X.trials\(\)"),
        (X[0], {}, r"Pass X\[None\]"),
        (X[0].T, {}, r"Pass X.T\[None\]"),
        (X.mT, {}, "swapped"),
        (X[:, :5], {"channels": SIX[:5]}, "lacks gz"),
        (X, {"channels": "ax"}, "must list"),
        (X, {"channels": (*SIX[:5], "ax")}, "each once"),
        (X, {"method": "kalman"}, "'auto', 'highpass'"),
        (X, {"cutoff": 0}, "above 0"),
        (X, {"cutoff": 25}, "Nyquist"),
        (X * np.nan, {}, "NaN in trial 0, channel 0"),
    ],
)
def test_refuses(data, params, message):
    with pytest.raises(ValueError, match=message):
        measure(data, **params)


def scaled(acc, gyro):
    return X * np.repeat([acc, gyro], 3)[:, None]


@pytest.mark.parametrize(
    ("data", "params", "message"),
    [
        (X[..., ::5], {"sfreq": 10}, "under 20 Hz"),
        (scaled(1 / G, 1), {}, "in g or in counts"),
        (scaled(16384 / G, 1), {}, "in g or in counts"),
        (scaled(1, 57.3), {}, "degrees a second"),
        (scaled(1, -1), {}, "gyroscope does not explain"),
        (X[:, :3], {"channels": SIX[:3]}, "seems to turn"),
        (X[:, [0, 1, 2, 4, 5]], {"channels": FIVE}, "angles do not explain"),
        (move(swing(2), shift=(0.3, 0, 0)).X.clip(-2 * G, 2 * G), {}, "clipped in ax in 1 of 1"),
        (move(swing(2), turn=(0, 0, 50)).X.clip(-4.36, 10), {}, "clipped in gz"),
    ],
)
def test_warns(data, params, message):
    if "explain" in message or "turn" in message:
        data = np.concatenate([np.repeat(data[..., :1], 200, axis=2), data], axis=2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        measure(data, **params)
    assert any(message in str(warning.message) for warning in caught)
