"""How time and memory grow: ``python -m benchmarks.scaling``."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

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


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder))
    print()
    small_store()
