import io
import itertools
import zipfile
from pathlib import Path

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from sklearn_eegspeed import BandPass, read_trials

from .files import CODES, EVENTS, NAMES, ONSETS, cut, make_raw, microvolts, write, write_mat73

X = cut(microvolts())
Y = np.array([1, 2, 2, 1])


def saved(path, **variables):
    if path.suffix == ".npz":
        np.savez(path, **variables)
    elif path.stem == "v73":
        write_mat73(path, variables)
    else:
        savemat(path, variables, do_compression=True)
    return path


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
@pytest.mark.parametrize("name", ["a.npz", "v7.mat", "v73.mat"])
def test_any_order_of_axes(name, order, tmp_path):
    path = saved(tmp_path / name, data=X.transpose(order), labels=Y * 1.0, Fs=250.0, channels=NAMES)
    trials = read_trials(path)
    assert (trials.ch_names, trials.sfreq, trials.y.dtype) == (NAMES, 250, np.int64)
    assert trials.y.tolist() == Y.tolist()
    assert_allclose(trials.X, 1e-6 * X)


@pytest.mark.parametrize("name", ["v7.mat", "v73.mat"])
def test_a_struct_with_words_as_labels(name, tmp_path):
    words = ["up", "down", "down", "up"]
    trials = read_trials(saved(tmp_path / name, study={"x": X.T, "y": words, "srate": 250.0}))
    assert trials.y.tolist() == words
    assert_allclose(trials.X, 1e-6 * X)


@pytest.mark.parametrize("shape", [(4, 4, 250), (4, 64, 50), (60, 64, 4)])
def test_axes_that_leave_doubt_must_be_stated(shape, tmp_path):
    signals = np.random.default_rng(0).normal(0, 1e-5, shape).astype(np.float32)
    path = saved(tmp_path / "a.npz", X=signals, y=Y, sfreq=100)
    with pytest.raises(ValueError, match="axes are ambiguous"):
        read_trials(path)
    axes = "trials channels times" if shape[0] == 4 else ("time", "channel", "trial")
    trials = read_trials(path, axes=axes)
    assert trials.X.dtype == np.float32
    assert_allclose(trials.X, signals if shape[0] == 4 else signals.T)


def test_choosing_variables_events_channels_and_times(tmp_path):
    path = saved(tmp_path / "a.npz", x_train=X, y_train=Y, x_test=X[:2], tmin=-0.4, ch_names=NAMES)
    with pytest.raises(ValueError, match=r"could be X \(x_train, x_test\)"):
        read_trials(path, sfreq=250)
    trials = read_trials(path, {2: "b"}, 0, 0.4, ["c4"], sfreq=250, variables={"X": "x_train"})
    assert trials.y.tolist() == ["b", "b"]
    assert_allclose(trials.X, 1e-6 * X[1:3, 2:, 100:200])
    with pytest.raises(ValueError, match=r"run from -0\.4 to 0\.6 s"):
        read_trials(path, tmax=1, sfreq=250, variables={"X": "x_train"})


def test_one_class_in_each_file(tmp_path):
    paths = [saved(tmp_path / f"{name}.npz", X=X, sfreq=250) for name in ("fast", "slow")]
    with pytest.raises(ValueError, match="has no labels"):
        read_trials(paths)
    trials = read_trials(paths, label=lambda path: path.stem, axes="trial,channel,time")
    assert trials.y.tolist() == 4 * ["fast"] + 4 * ["slow"]


def test_runs_inside_files_do_not_meet(tmp_path):
    for name in ("S1_mon", "S1_tue", "S2_mon"):
        saved(tmp_path / f"{name}.npz", X=X, y=Y, sfreq=250, run=[1, 1, 2, 2], mood=list("abcd"))
    meta = read_trials(tmp_path / "*_mon.npz").meta
    assert meta["run"].tolist() == 2 * [1, 1, 2, 2]
    assert meta["mood"].tolist() == 2 * list("abcd")
    runs = read_trials(tmp_path / "S1*").meta["run"].unique().tolist()
    assert runs == ["S1_mon/1", "S1_mon/2", "S1_tue/1", "S1_tue/2"]


def test_nan_is_dropped_and_the_rest_is_cleaned(tmp_path):
    holed = X.copy()
    holed[1, 2, 7] = np.nan
    path = saved(tmp_path / "a.npz", X=holed, y=Y, sfreq=250, ch_names=NAMES)
    with pytest.warns(UserWarning, match=r"1 of 4 trials .*NaN or infinity in C4"):
        trials = read_trials(path, preprocess=BandPass(250, 8, 30))
    assert_allclose(trials.X, BandPass(250, 8, 30).fit_transform(1e-6 * X[[0, 2, 3]]), atol=1e-15)


def test_epochs_in_a_file_and_in_memory(tmp_path):
    events = np.c_[np.multiply(ONSETS, 250).astype(int), [0] * 4, Y]
    metadata = pd.DataFrame({"subject": "ann", "run": [1, 1, 2, 2]})
    options = {"baseline": None, "metadata": metadata, "verbose": "error"}
    epochs = mne.Epochs(make_raw(), events, {"T1": 1, "T2": 2}, -0.2, 1, **options)
    trials = read_trials(epochs, {1: "left", "T2": "right"}, 0, 1)
    assert_allclose(trials.X, 1e-6 * X)
    assert trials.meta[["subject", "run"]].to_numpy().tolist() == metadata.to_numpy().tolist()
    epochs.load_data().resample(125).save(tmp_path / "a-epo.fif", verbose="error")
    whole = read_trials(tmp_path / "a-epo.fif")
    assert (whole.y.tolist(), whole.X.shape[-1]) == (CODES, len(epochs.times))
    assert whole.meta["onset"].tolist() == ONSETS
    with pytest.raises(ValueError, match="markers cannot be used"):
        read_trials(epochs, EVENTS, markers="scenario")


class Touches:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    objects = np.array([Touches()] * 4)
    assert len(read_trials(saved(tmp_path / "a.npz", X=X, y=Y, sfreq=250, other=objects))) == 4
    with pytest.raises(ValueError, match="'y' as pickled Python objects"):
        read_trials(saved(tmp_path / "a.npz", X=X, y=objects, sfreq=250))
    assert not Path("unpickled").exists()


def test_small_files_that_claim_a_huge_size(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("X.npy", header.getvalue())
    with pytest.raises(ValueError, match=r"claims the shape \(100000,"):
        read_trials(tmp_path / "a.npz")
    with h5py.File(write_mat73(tmp_path / "a.mat", {}), "r+") as file:
        file.create_dataset("X", (10**3,) * 3, "f8", chunks=True)
    with pytest.raises(ValueError, match="header promises"):
        read_trials(tmp_path / "a.mat")


@pytest.mark.parametrize("name", ["a.npz", "v7.mat", "v73.mat"])
def test_truncated(name, tmp_path):
    path = saved(tmp_path / name, X=X, y=Y, sfreq=250)
    with pytest.raises(ValueError, match="truncated"):
        read_trials(write(path, path.read_bytes()[:-200]))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"X": X, "y": Y}, "Pass the rate in Hz as sfreq"),
        ({"y": Y, "sfreq": 250}, r"no array of trials.* y \(4,\)"),
        ({"X": X, "y": np.arange(7), "sfreq": 250}, "has no labels, one for each trial"),
        ({"X": X, "y": [1, np.nan, 1, 2], "sfreq": 250}, "NaN as the label of trial 1"),
        ({"X": X, "y": Y, "sfreq": 250, "ch_names": ["a", "b"]}, "4 labels and 2 channel names"),
    ],
)
def test_refusals(variables, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_trials(saved(tmp_path / "a.npz", **variables))


def test_real_arrays(real_data):
    path = real_data / "bci4-2b" / "B01.npz"
    trials = read_trials(path, sfreq=250)
    with np.load(path) as file:
        assert_allclose(trials.X, 1e-6 * file["X"].astype(float), rtol=1e-6)
        assert trials.meta["run"].tolist() == file["session"].tolist()
    assert read_trials(real_data / "bci2-iv", sfreq=100).X.shape == (316, 28, 50)
