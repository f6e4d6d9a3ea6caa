import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_eegspeed import FilterBank, covariance_store

BANDS = [(0, 6), (4, 8), (8, 30), (36, 40)]


def design(low, high, order):
    edges, kind = ((low, high), "bandpass") if low else (high, "lowpass")
    return signal.butter(order, edges, kind, fs=128, output="sos")


def covariances_of(signals):
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / signals.shape[-1]


@pytest.mark.parametrize("n_times", [25, 251, 640])
@pytest.mark.parametrize("order", [2, 5])
def test_equals_sosfiltfilt_on_a_mirrored_trial(n_times, order):
    X = np.random.default_rng(0).normal(size=(2, 3, n_times))
    long = np.pad(X, [(0, 0), (0, 0), (4000, 4000)], mode="symmetric")
    expected = [signal.sosfiltfilt(design(*band, order), long)[..., 4000:-4000] for band in BANDS]
    expected = np.stack(expected, axis=1)
    assert_allclose(FilterBank(128, BANDS, order).fit_transform(X), expected, atol=1e-12)
    covariances = FilterBank(128, BANDS, order, "covariance").fit_transform(X)
    assert_allclose(covariances, covariances_of(expected), atol=1e-13)


def test_covariances_hold_under_drift_and_hum_a_thousand_times_the_signal():
    rng = np.random.default_rng(0)
    time = np.arange(1000) / 250
    X = rng.normal(size=(2, 3, 1000)) + 1e3 * (time + np.sin(2 * np.pi * 50 * time))
    expected = covariances_of(FilterBank(250).transform(X))
    assert_allclose(FilterBank(250, output="covariance").transform(X), expected, rtol=1e-6)


def test_frequency_response_is_that_of_filtering_twice():
    frequencies = np.linspace(0, 63, 50)
    once = [signal.sosfreqz(design(*band, 5), frequencies, fs=128)[1] for band in BANDS]
    response = FilterBank(128, BANDS).frequency_response(frequencies)
    assert_allclose(response, np.abs(once) ** 2, atol=1e-10)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"sfreq": 64}, r"\(28, 32\) Hz reaches the Nyquist frequency, which is 32 Hz"),
        ({"sfreq": None}, "sampling rate"),
        ({"bands": [(12, 8)]}, "low < high"),
        ({"bands": (8, 12)}, r"list of \(low, high\) pairs"),
        ({"order": 2.5}, "whole number"),
        ({"output": "cov"}, "'signals', 'covariance'"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        FilterBank(250).set_params(**params).fit(np.ones((2, 2, 100)))


def test_signals_that_cannot_fit_are_refused_at_once():
    X = np.broadcast_to(np.zeros(1), (1_000_000, 64, 10_000))
    with pytest.raises(MemoryError, match='output="covariance"'):
        FilterBank(250).fit_transform(X)


def test_a_memory_mapped_file_is_read_block_by_block(tmp_path):
    counts = np.random.default_rng(0).integers(-30000, 30000, (400, 8, 4000), dtype=np.int16)
    np.save(tmp_path / "X.npy", counts)
    bank = FilterBank(250, output="covariance")
    covariance_store.clear()
    tracemalloc.start()
    result = bank.fit_transform(np.load(tmp_path / "X.npy", mmap_mode="r"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < counts.size * 8 / 3
    assert_allclose(result[-2:], bank.transform(counts[-2:].astype(float)), rtol=1e-9)


def test_float32_is_right_or_refused_at_any_scale():
    X = np.random.default_rng(0).normal(size=(4, 3, 500))
    bank = FilterBank(250, output="covariance")
    expected = bank.fit_transform(X)
    for scale in (1e-14, 1e14):
        result = bank.fit_transform((X * scale).astype(np.float32))
        assert_allclose(result.astype(float) / scale**2, expected, atol=1e-6)
    for scale in (1e-22, 1e20):
        with pytest.raises(ValueError, match=r"X\.astype\(float\)"):
            bank.fit_transform((X * scale).astype(np.float32))
