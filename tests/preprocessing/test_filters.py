import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import AverageReference, BandPass, Detrend, Notch, PickChannels, Resample
from sklearn_eegspeed._validation import Notes, notes_of

X = np.random.default_rng(0).normal(size=(3, 4, 301))
NAMES = ["C3", "EOG", "Cz", "C4"]


def mirrored(sos, trials, pad=20_000):
    long = np.pad(trials, [(0, 0), (0, 0), (pad, pad)], mode="symmetric")
    return signal.sosfiltfilt(sos, long)[..., pad:-pad]


def epochs(bads=()):
    info = mne.create_info(NAMES, 250, ["eeg", "eog", "eeg", "eeg"])
    info["bads"] = list(bads)
    return mne.EpochsArray(X, info, verbose="error")


@pytest.mark.parametrize(
    ("low", "high", "edges", "kind"),
    [(0.3, 70, [0.3, 70], "band"), (0, 3, 3, "low"), (None, 3, 3, "low"), (1, None, 1, "high")],
)
def test_band_pass_equals_scipy(low, high, edges, kind):
    expected = mirrored(signal.butter(4, edges, kind, fs=250, output="sos"), X)
    assert_allclose(BandPass(250, low, high).transform(X), expected, atol=1e-9)


@pytest.mark.parametrize("freq", [50, [50, 100], np.array([60.0])])
def test_notch_equals_scipy(freq):
    sos = [np.r_[signal.iirnotch(f, f / 2, fs=250)] for f in np.ravel(freq)]
    assert_allclose(Notch(250, freq).transform(X), mirrored(sos, X), atol=1e-9)


def test_detrend_equals_scipy():
    assert_allclose(Detrend().transform(X + 1e3), signal.detrend(X), atol=1e-10)


def test_average_reference_equals_mne():
    expected = epochs(["Cz"]).set_eeg_reference(verbose="error").get_data(["C3", "C4"])
    assert_allclose(AverageReference().transform(epochs(["Cz"])), expected, atol=1e-12)


def test_average_reference_of_one_channel_warns():
    with pytest.warns(UserWarning, match="one channel"):
        AverageReference().transform(X[:, 0])


@pytest.mark.parametrize(
    ("sfreq", "new"), [(512, 256), (160, 250), (285.714, 100), (250.1, 250), (250, 250)]
)
def test_resample_keeps_the_waveform_and_its_timing(sfreq, new):
    def wave(n_times, rate):
        time = np.arange(n_times) / rate
        return 1e3 + time + np.sin(2 * np.pi * 0.44 * min(sfreq, new) * time)

    out = Resample(sfreq, new).transform([[wave(20_001, sfreq)]])[0, 0]
    assert len(out) == round(20_001 * new / sfreq)
    # A ratio with no small fraction may drift by 1 % of a sample, which is 0.03 of this wave.
    tolerance = 1e-3 if sfreq == round(sfreq) else 0.03
    assert_allclose(out[100:-100], wave(len(out), new)[100:-100], rtol=0, atol=tolerance)


def test_resample_does_not_alias():
    tone = np.sin(2 * np.pi * 145 * np.arange(2048) / 512)
    assert np.abs(Resample(512, 256).transform([[tone]])[..., 50:-50]).max() < 1e-4


def test_rate_and_names_pass_along_a_pipeline():
    pipe = make_pipeline(
        PickChannels(["c4", "C3"], NAMES), Notch(250), Resample(250, 100), Detrend(), BandPass(100)
    )
    assert notes_of(pipe.fit_transform(X)) == Notes(100, ("C4", "C3"))
    assert pipe.get_feature_names_out().tolist() == ["C4", "C3"]
    with pytest.raises(ValueError, match="sampled at 100 Hz"):
        make_pipeline(Resample(250, 100), BandPass(250)).fit(X)


@pytest.mark.parametrize("channels", [["C4", "eog"], [3, 1], [-1, "EOG"], np.array([3, 1])])
def test_channels_are_the_same_in_arrays_and_epochs(channels):
    assert_array_equal(PickChannels(channels, NAMES).transform(X), X[:, [3, 1]])
    assert_array_equal(PickChannels(channels).fit_transform(epochs(["C3"])), X[:, [3, 1]])


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (BandPass(100, 1, 70), "Nyquist"),
        (BandPass(250, 30, 8), "low < high"),
        (BandPass(250, 0, None), "high-pass"),
        (BandPass(None), "sfreq"),
        (BandPass(250, keep=[1]), "channel names"),
        (Notch(100), "Nyquist"),
        (Notch(250, []), "freq is"),
        (Notch(250, "50"), "freq is"),
        (Resample(250, 0), "new_sfreq"),
        (PickChannels([]), "empty"),
        (PickChannels(["C3"]), "ch_names=trials.ch_names"),
        (PickChannels(["Oz"], NAMES), "Choose from: C3, EOG"),
        (PickChannels([4]), "from -4 to 3"),
        (PickChannels([0], NAMES[:3]), "3 names"),
        (PickChannels([0], "C3Cz"), "must be a list"),
    ],
)
def test_bad_settings_are_refused_at_fit(stage, message):
    with pytest.raises(ValueError, match=message):
        stage.fit(X)


@pytest.mark.parametrize("stage", [BandPass(250, 8, 30), Notch(250, 50), Resample(250, 125)])
def test_mne_takes_the_output_without_a_copy(stage):
    trial = stage.fit_transform(X)[0]
    raw = mne.io.RawArray(trial, mne.create_info(4, 250), copy=None, verbose="error")
    assert_array_equal(raw.get_data(), trial)
