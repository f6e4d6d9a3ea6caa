"""BandPower, TimeDomainFeatures and Spectrogram."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import BandPower, PickChannels, Spectrogram, TimeDomainFeatures

STAGES = [BandPower(250), BandPower(250, log=True), TimeDomainFeatures(), Spectrogram(250, size=8)]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("n_times", [500, 333])
def test_band_power_is_the_area_under_the_periodogram(n_times):
    X = noise(3, 2, n_times) + 5
    frequencies, density = signal.periodogram(X, 250, "hamming")
    width = frequencies[1]
    bands = [(15.5 * width, 24.5 * width), (30.25 * width, 31.5 * width)]
    expected = [density[..., 16:25].sum(-1), density[..., 30] / 4 + density[..., 31]]
    expected = np.stack(expected, axis=-1).reshape(3, 4) * width
    assert_allclose(BandPower(250, bands).transform(X), expected)
    assert_allclose(BandPower(250, bands, log=True).transform(X), np.log(expected))


def test_band_power_of_noise_is_its_share_also_between_two_bins():
    # 25 samples at 250 Hz have bins at 40 and 50 Hz, and none from 42 to 47.
    power = BandPower(250, [(42, 47)]).transform(noise(30000, 1, 25))
    assert power.mean() == pytest.approx(5 / 125, rel=0.03)


def test_band_power_ignores_an_offset():
    X = noise(2, 2, 200)
    assert_allclose(BandPower(250).transform(X + 1e7), BandPower(250).transform(X), rtol=1e-6)
    assert not BandPower(250).transform(np.full((1, 1, 333), 0.1)).any()


def test_time_domain_features_of_a_sine():
    X = np.array([1, 3])[:, None] * np.sin(2 * np.pi * 5 * np.arange(4001) / 4000)
    expected = [[20, 2 / np.pi, 60, 6 / np.pi]]
    assert_allclose(TimeDomainFeatures().transform(X[None]), expected, rtol=1e-3)


def test_waveform_length_of_counts_does_not_overflow():
    X = np.array([[[32767, -32768]]], dtype=np.int16)
    assert_array_equal(TimeDomainFeatures().transform(X), [[65535, 32767.5]])


def test_spectrogram_with_the_papers_numbers_is_the_stft_of_scipy():
    X = noise(2, 2, 1536)
    stft = signal.ShortTimeFFT.from_window("blackman", 512, 342, 340, mfft=447)
    expected = np.apply_along_axis(stft.spectrogram, -1, X[..., :788], p0=0, p1=224, k_offset=171)
    stage = Spectrogram(512)
    images = stage.fit_transform(X)
    assert images.shape == (2, 2, 224, 224)
    assert_allclose(images, np.log(expected), atol=1e-8)
    assert_allclose(stage.frequencies_, stft.f)
    assert_allclose(stage.times_, (171 + 2 * np.arange(224)) / 512)


@pytest.mark.parametrize("sfreq", [100, 160, 1000])
def test_spectrogram_puts_a_burst_at_its_time_and_frequency_at_any_rate(sfreq):
    time = np.arange(3 * sfreq) / sfreq
    burst = np.sin(2 * np.pi * 21 * time) * np.exp(-(((time - 2) / 0.2) ** 2))
    stage = Spectrogram(sfreq, size=64, duration=3, window=0.5, high=40)
    row, column = np.unravel_index(stage.fit_transform(burst[None]).argmax(), (64, 64))
    assert stage.frequencies_[row] == pytest.approx(21, abs=0.35)
    assert stage.times_[column] == pytest.approx(2, abs=0.03)


def test_spectrograms_that_cannot_fit_in_memory_are_refused():
    with pytest.raises(MemoryError, match="batch by batch"):
        Spectrogram(512, size=4096).transform(np.zeros((5000, 64, 25), np.float32))


@pytest.mark.parametrize("stage", STAGES, ids=repr)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_flat_and_short_trials_give_finite_values_of_the_same_precision(stage, dtype):
    X = (1e-6 * noise(3, 2, 25)).astype(dtype)
    X[0], X[:, 1] = 0, 1e-3
    out = clone(stage).fit_transform(X)
    assert out.dtype == dtype
    assert np.isfinite(out).all()


@pytest.mark.parametrize("stage", STAGES, ids=repr)
def test_blocks_join_up(stage):
    X = noise(700, 2, 400)
    assert_allclose(stage.transform(X)[-3:], stage.transform(X[-3:]), rtol=1e-9)


def test_features_are_named_by_channel():
    info = mne.create_info(["C3", "Cz", "C4"], 250, "eeg")
    epochs = mne.EpochsArray(noise(2, 3, 100), info, verbose="error")
    pipe = make_pipeline(PickChannels(["C4", "C3"]), BandPower(250))
    table = pipe.set_output(transform="pandas").fit_transform(epochs)
    assert list(table) == ["C4_8-12Hz", "C4_13-20Hz", "C3_8-12Hz", "C3_13-20Hz"]
    assert_allclose(table["C3_13-20Hz"], BandPower(250).transform(epochs)[:, 1])
    names = TimeDomainFeatures().fit(epochs).get_feature_names_out()
    assert list(names[1:3]) == ["C3_mean_absolute_value", "Cz_waveform_length"]
    assert list(Spectrogram(250).fit(epochs).get_feature_names_out()) == info.ch_names


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (BandPower(30), "Nyquist"),
        (BandPower(250, (8, 12)), "pairs"),
        (TimeDomainFeatures(["rms"]), "'rms', but must be one of"),
        (TimeDomainFeatures([]), "one or more"),
        (Spectrogram(250, duration=788), "a trial lasts only 0.4 s"),
        (Spectrogram(250, duration=0.2, window=0.3), "the image lasts only 0.2 s"),
        (Spectrogram(250, high=200), "Nyquist"),
    ],
)
def test_bad_parameters_are_named(stage, message):
    with pytest.raises(ValueError, match=message):
        stage.fit(noise(2, 2, 100))


@pytest.mark.parametrize("stage", [TimeDomainFeatures(), Spectrogram(250, size=8)], ids=repr)
def test_a_length_that_would_change_the_meaning_is_refused(stage):
    with pytest.raises(ValueError, match="fitted on trials of 100"):
        stage.fit(noise(2, 2, 100)).transform(noise(2, 2, 50))
