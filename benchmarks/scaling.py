"""How time and memory grow, and what the other stages cost: ``python -m benchmarks.scaling``."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from sklearn.model_selection import GridSearchCV

import sklearn_eegspeed as es

from ._measure import duration, measure, print_header, print_machine, print_row

SHAPES = {"160 × 19 × 3875": (160, 3875), "10 × trials": (1600, 3875), "10 × length": (160, 38750)}


def noise(n_trials, n_times):
    return np.random.default_rng(0).normal(size=(n_trials, 19, n_times)), np.arange(n_trials) % 2


def growth():
    print_header("Fit", *SHAPES, "10 × trials, memory-mapped")
    models = {
        "make_fbcsp": es.make_fbcsp(250, "lda"),
        "make_wavelet_csp": es.make_wavelet_csp(250, "lda"),
        "make_swt_csp": es.make_swt_csp(250),
        "make_decoder": es.make_decoder(250),
    }
    cells = {name: [] for name in models}

    def column(X, y):
        for name, model in models.items():
            run = measure(lambda model=model: model.fit(X, y), budget=1)
            cells[name].append(f"{duration(run.seconds)}, {run.megabytes:.0f} MB")

    for shape in SHAPES.values():
        column(*noise(*shape))
    with tempfile.TemporaryDirectory() as folder:
        X, y = noise(1600, 3875)
        np.save(Path(folder) / "X.npy", X)
        column(np.load(Path(folder) / "X.npy", mmap_mode="r"), y)
    for name, row in cells.items():
        print_row(f"`{name}`", *row)


def small_store():
    print_header("Share of the covariances that the store holds", "A search of 16 fits")
    X, y = noise(160, 3875)
    search = GridSearchCV(es.make_fbcsp(250, "svm"), {"select__k": [50, 100, 150]})
    es.covariance_store.clear()
    search.fit(X, y)
    before = es.covariance_store.info()
    for share in (1, 0.75, 0.5, 0.25, 0):
        es.covariance_store.resize(share * before.n_bytes)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The covariances outgrow")
            print_row(f"{share:.0%}", duration(measure(lambda: search.fit(X, y)).seconds))
    es.covariance_store.resize(before.max_bytes)


if __name__ == "__main__":
    print_machine()
    growth()
    print()
    small_store()
