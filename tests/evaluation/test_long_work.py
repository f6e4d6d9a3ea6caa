"""Workers, threads, progress and checkpoints."""

import json
import subprocess
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
import tqdm.auto
from joblib.externals.loky import get_reusable_executor
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_eegspeed import (
    CSP,
    BandPass,
    PickChannels,
    covariance_store,
    evaluate,
    make_decoder,
    make_fbcsp,
    simulate_trials,
)
from sklearn_eegspeed.evaluation._engine import _fingerprint
from sklearn_eegspeed.evaluation._engine._fingerprint import fingerprint

from .helpers import Threads, Witness, features, n_fits, without_times

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module", autouse=True)
def _stop_the_workers():
    yield
    get_reusable_executor(reuse=True).shutdown()


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_results_do_not_depend_on_n_jobs(backend):
    trials = simulate_trials(n_runs=3, duration=1)
    info = mne.create_info(trials.ch_names, trials.sfreq, "eeg")
    epochs = mne.EpochsArray(trials.X, info, verbose="error")
    methods = {
        "forest": make_fbcsp(250, RandomForestClassifier(3)),
        "by name": make_pipeline(BandPass(250, 8, 30), PickChannels(["C3"]), CSP(), LDA()),
    }
    grid = {"by name": {"pickchannels__channels": [["C3", "C4"], ["C3", "Pz"]]}}
    run = partial(evaluate, methods, epochs, trials.y, trials.meta["run"], grid, n_permutations=1)
    alone = run()
    with joblib.parallel_config(backend):
        together = run(n_jobs=2)
    assert without_times(together).equals(without_times(alone))
    for table in ("predictions", "search", "permutations"):
        assert getattr(together, table).equals(getattr(alone, table))


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 1), ("loky", 2), ("threading", 2)])
def test_fits_have_one_thread_and_the_caller_keeps_its_own(backend, n_jobs):
    import torch

    X, y, groups = features()
    threads = torch.get_num_threads()
    with threadpool_limits(2), joblib.parallel_config(backend):
        torch.set_num_threads(2)
        before = threadpool_info()
        results = evaluate({"m": Threads()}, X, y, groups, n_jobs=n_jobs, return_estimators=True)
        after = threadpool_info(), torch.get_num_threads()
    torch.set_num_threads(threads)
    assert [fitted.threads_ for fitted in results.estimators["m"]] == [{1}] * 6
    assert after == (before, 2)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_warning_of_every_fold_reaches_the_caller_once(n_jobs):
    X, y = np.random.default_rng(0).normal(size=(12, 40, 250)), np.arange(12) % 2
    with pytest.warns(UserWarning, match="bound to overfit") as caught:
        evaluate(make_fbcsp(250, "lda"), X, y, cv=3, n_jobs=n_jobs)
    assert len(caught) == 1


@pytest.mark.parametrize("paused", [False, True])
def test_workers_leave_a_paused_store_alone(paused):
    trials = simulate_trials(n_runs=2, duration=1)
    covariance_store.clear()
    with (
        joblib.parallel_config("threading"),
        covariance_store.paused() if paused else nullcontext(),
    ):
        evaluate(make_decoder(250), trials, groups="run", n_jobs=2)
    assert covariance_store.info().n_trials == (0 if paused else len(trials))


def test_a_failure_in_a_worker_names_its_method_and_fold():
    X, y, groups = features()
    with pytest.raises(ValueError, match=r"Method 'knn' failed in fold \d: Expected n_neighbors"):
        evaluate({"knn": KNeighborsClassifier(99)}, X, y, groups, n_jobs=2)


@pytest.mark.parametrize("progress", [True, False])
def test_progress(progress, monkeypatch, capsys):
    class Eager(tqdm.auto.tqdm):
        def __init__(self, **options):
            super().__init__(**{**options, "delay": 0, "mininterval": 0})

    monkeypatch.setattr(tqdm.auto, "tqdm", Eager)
    X, y, groups = features()
    evaluate({"a": LDA(), "b": LDA()}, X, y, groups, progress=progress)
    out, err = capsys.readouterr()
    assert not out
    assert ("7/12" in err and "12/12" in err) if progress else not err


def test_a_killed_run_resumes_with_no_finished_fold_lost(tmp_path):
    script = f"""
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn_eegspeed import evaluate
from tests.evaluation.helpers import Witness, features

model = make_pipeline(FunctionTransformer(lambda X: X[:, :3]), Witness({str(tmp_path)!r}, die_at=5))
results = evaluate(model, *features(), checkpoint={str(tmp_path / "folds")!r})
print(results.predictions["y_pred"].to_json(orient="values"))
"""
    run = partial(subprocess.run, [sys.executable, "-c", script], capture_output=True, cwd=ROOT)
    assert run().returncode != 0
    assert (n_fits(tmp_path), len(list(tmp_path.glob("folds/*.json")))) == (5, 4)
    resumed = json.loads(run(check=True).stdout)
    assert n_fits(tmp_path) == 5 + 2
    X, y, groups = features()
    assert (
        resumed == evaluate(Witness(tmp_path), X[:, :3], y, groups).predictions["y_pred"].tolist()
    )


@pytest.fixture
def study(tmp_path):
    """Run a study with a checkpoint, and tell how many fits that took."""
    X, y, groups = features(3)

    def run(**changes):
        before = n_fits(tmp_path)
        options = {"methods": {"m": Witness(tmp_path)}, "X": X, "y": y, "groups": groups}
        results = evaluate(**{**options, **changes}, checkpoint=tmp_path / "new" / "folds")
        return results, n_fits(tmp_path) - before

    return run


def test_only_the_same_work_counts_as_done(study, tmp_path):
    X, y, groups = features(3)
    first, _ = study()
    again, fits = study(X=np.asfortranarray(X))
    assert fits == 0
    pd.testing.assert_frame_equal(again.scores, first.scores, check_exact=True)
    assert study(methods={"renamed": Witness(tmp_path), "new": Witness(tmp_path, shrink=1)})[1] == 3
    X[17, 2] = np.nextafter(X[17, 2], 9)
    assert study(X=X)[1] == 3
    assert study(y=np.roll(y, 1))[1] == 3
    assert study(groups=np.roll(groups, 1))[1] == 3
    assert study(groups=None, cv=3)[1] == 3
    assert study(groups=None, cv=3, random_state=1)[1] == 3
    for options in (
        {"param_grid": {"shrink": [0.1, 0.2]}},
        {"param_grid": {"shrink": [0.1, 0.3]}},
        {"param_grid": {"shrink": [0.1, 0.3]}, "scoring": "balanced_accuracy"},
    ):
        assert [study(**options)[1], study(**options)[1]] == [3 * (2 * 2 + 1), 0]


def test_marking_a_channel_bad_is_a_change(study, tmp_path):
    X = np.random.default_rng(0).normal(size=(30, 4, 50))
    epochs = mne.EpochsArray(X, mne.create_info(list("abcd"), 100, "eeg"), verbose="error")
    run = partial(study, methods=make_pipeline(CSP(2), Witness(tmp_path)), X=epochs)
    assert [run()[1], run()[1]] == [3, 0]
    epochs.info["bads"] = ["a"]
    assert run()[1] == 3


def test_damaged_folds_are_done_again(study, tmp_path):
    first, _ = study()
    cut, edited, _ = tmp_path.glob("new/folds/*.json")
    cut.write_bytes(cut.read_bytes()[:20])
    edited.write_text(edited.read_text().replace("0, 1", "1, 1"))
    again, fits = study()
    assert fits == 2
    assert again.predictions.equals(first.predictions)


def test_estimators_of_finished_folds_are_refitted_without_the_search(study):
    first, _ = study(param_grid={"shrink": [0.1, 0.2]})
    again, fits = study(param_grid={"shrink": [0.1, 0.2]}, return_estimators=True)
    assert fits == 3
    assert [model.shrink for model in again.estimators["m"]] == first.best_params["shrink"].tolist()


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["it"]


@pytest.mark.parametrize(
    "make",
    [
        lambda n: FunctionTransformer(lambda X: X * n),
        lambda n: FunctionTransformer(partial(np.multiply, n)),
        lambda n: defined(f"it = lambda X: X * {n}"),
        lambda n: defined(f"scale = {n}\ndef f(X): return X * scale\ndef it(X): return f(X)"),
        lambda n: defined(f"class Mine:\n  def fit(self): return {n}\nit = Mine()"),
        lambda n: defined(f"class Mine:\n  weights = {{'a': {n}}}\nit = Mine()"),
        lambda n: defined(f"import numpy as np\nclass Mine:\n  w = np.ones(2) * {n}\nit = Mine()"),
        lambda n: defined(
            f"import functools\n@functools.lru_cache\ndef f(): return {n}\nit = lambda: f()"
        ),
        lambda n: defined(
            f"import functools\nclass it:\n  f = functools.cached_property(lambda _: {n})"
        ),
        lambda n: defined(f"import functools, json\nit = functools.wraps(json.dumps)(lambda: {n})"),
        lambda n: defined(
            f"import types\nm = types.ModuleType('mine')\nm.f = lambda: {n}\nit = lambda: m.f()"
        ),
        lambda n: defined(f"def it(): return it.scale\nit.scale = {n}"),
        lambda n: LDA(priors=np.r_[np.zeros(5000), n, np.zeros(5000)]),
        lambda n: FrozenEstimator(StandardScaler().fit([[0], [n]])),
        lambda n: RandomForestClassifier(random_state=np.random.RandomState(n)),
        lambda n: StandardScaler().set_output(transform=["default", "pandas"][n - 1]),
        lambda n: pd.DataFrame({"a": ["x", str(n)]}),
        lambda n: {"a", n},
        lambda n: __import__("torch").nn.PReLU(init=n),
    ],
)
def test_the_fingerprint_follows_values_and_code(make):
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_what_cannot_be_read_matches_nothing():
    numbers = (number for number in range(3))
    assert fingerprint(numbers) != fingerprint(numbers)
    imports_late = defined("def it():\n  import my_helpers")
    assert fingerprint(imports_late) != fingerprint(imports_late)


def test_a_change_to_this_package_is_a_change(study, tmp_path, monkeypatch):
    source = tmp_path / "package" / "evaluation" / "_engine" / "_fingerprint.py"
    source.parent.mkdir(parents=True)
    monkeypatch.setattr(_fingerprint, "__file__", str(source))
    fits = []
    for code in ("a = 1", "a = 1", "a = 20"):
        (tmp_path / "package" / "stage.py").write_text(code)
        fits.append(study()[1])
    assert fits == [3, 0, 3]
