"""What the other stages cost, and how time and memory grow: ``python -m benchmarks.scaling``."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from sklearn.model_selection import GridSearchCV

import sklearn_eegspeed as es

from ._measure import duration, measure, print_header, print_machine, print_row

SHAPES = {"160 × 19 × 3875": (160, 3875), "10 × trials": (1600, 3875), "10 × length": (160, 38750)}


def noise(n_trials, n_times):
    return np.random.default_rng(0).normal(size=(n_trials, 19, n_times)), np.arange(n_trials) % 2


def growth(folder):
    print_header("Fit", *SHAPES, "10 × trials, memory-mapped")
    data = [noise(*shape) for shape in SHAPES.values()]
    np.save(folder / "X.npy", data[1][0])
    data.append((np.load(folder / "X.npy", mmap_mode="r"), data[1][1]))
    for make, classifier in [
        (es.make_fbcsp, "lda"),
        (es.make_wavelet_csp, "lda"),
        (es.make_swt_csp, "knn"),
        (es.make_decoder, None),
    ]:
        model = make(250, classifier)
        model.fit(*noise(4, 100))  # Imports would count as memory.
        runs = measure(*(partial(model.fit, X, y) for X, y in data))
        cells = (f"{duration(run.seconds)}, {run.megabytes:.0f} MB" for run in runs)
        print_row(f"`{make.__name__}`", *cells)


def small_store():
    X, y = noise(160, 3875)
    search = GridSearchCV(es.make_fbcsp(250, "svm"), {"select__k": [50, 100, 150]})
    es.covariance_store.clear()
    search.fit(X, y)
    needed = es.covariance_store.info().n_bytes

    def search_with(share):
        es.covariance_store.resize(share * needed)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The covariances outgrow")
            search.fit(X, y)

    shares = 1, 0.75, 0.5, 0.25, 0
    runs = measure(*(partial(search_with, share) for share in shares))
    print_header("The store holds", *(f"{100 * share:.0f} %" for share in shares))
    print_row("A search of 16 fits", *(duration(run.seconds) for run in runs))


def other_stages(folder):
    trials = es.simulate_trials(n_runs=4, duration=4, eog=True)
    X, y = trials.X[:60], trials.y[:60]
    info = mne.create_info(trials.ch_names, trials.sfreq, "eeg")
    raw = mne.io.RawArray(np.hstack(X), info, verbose="error")
    raw.set_annotations(mne.Annotations(4 * np.arange(60), 4, y))
    raw.save(folder / "run_raw.fif", verbose="error")
    calls = {
        "`read_trials`, FIF": lambda: es.read_trials(folder, ["slow", "fast"], 0, 4),
        "`EOGRemover`": lambda: es.EOGRemover([19, 20]).fit_transform(X),
        "`SOBI`": lambda: es.SOBI(250).fit_transform(X),
        "`Spectrogram`, 224 × 224": lambda: es.Spectrogram(250).fit_transform(X),
        "`make_window_vote`, fit": lambda: es.make_window_vote(250).fit(X, y),
        "`make_decoder`, fit": lambda: es.make_decoder(250).fit(X, y),
    }
    print_header("60 × 21 × 1000", "Time", "Peak MB")
    for name, call in calls.items():
        call()
        (run,) = measure(call)
        print_row(name, duration(run.seconds), f"{run.megabytes:.0f}")


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        other_stages(Path(folder))
        print()
        growth(Path(folder))
    print()
    small_store()
