import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import CSP, FilterBank, WaveletDecomposer, simulate_trials
from tests.bands.test_filter_bank import covariances_of
from tests.common.case import SFREQ, make_trials


def reference(covariances, in_class, shrinkage=0):
    """Eigenvalues and filters by scipy, in descending order."""
    unit = covariances / np.einsum("tii->t", covariances)[:, None, None]
    unit = (1 - shrinkage) * unit + shrinkage * np.eye(unit.shape[-1]) / unit.shape[-1]
    own, rest = unit[in_class].mean(axis=0), unit[~in_class].mean(axis=0)
    values, vectors = linalg.eigh(own, own + rest)
    return values[::-1], vectors.T[::-1]


@pytest.mark.parametrize("n_classes", [2, 3, 5])
@pytest.mark.parametrize("shrinkage", [None, 0.2])
@pytest.mark.parametrize(
    ("order", "picks"), [("alternate", [0, 5, 1, 4, 2]), ("descending", [0, 1, 2, 3, 4])]
)
def test_equals_the_generalised_eigenproblem_of_scipy(n_classes, shrinkage, order, picks):
    X, y = make_trials(23, n_classes=n_classes)
    csp = CSP(5, order, shrinkage=shrinkage)
    features = csp.fit_transform(X, y).reshape(len(X), -1, 5)
    assert features.shape[1] == (1 if n_classes == 2 else n_classes)
    for problem in range(features.shape[1]):
        values, filters = reference(covariances_of(X), y == csp.classes_[problem], shrinkage or 0)
        assert_allclose(csp.eigenvalues_[0, problem], values[picks])
        assert_allclose(np.abs(csp.filters_[0, problem]), np.abs(filters[picks]), atol=1e-9)
        assert_allclose(
            csp.filters_[0, problem] @ csp.patterns_[0, problem].T, np.eye(5), atol=1e-9
        )
        variances = (filters[picks] @ X).var(axis=-1)
        assert_allclose(features[:, problem], np.log(variances / variances.sum(1, keepdims=True)))


def test_outputs_agree_with_each_other():
    X, y = make_trials()
    bands = FilterBank(SFREQ).transform(X)
    logs, variances, signals = (
        CSP(relative=False, output=output).fit(bands, y).transform(bands)
        for output in ("log_variance", "variance", "signals")
    )
    assert_allclose(np.exp(logs), variances)
    assert_allclose(signals.var(axis=-1), variances)
    with pytest.raises(ValueError, match="holds covariances"):
        CSP(output="signals").fit_transform(covariances_of(X), y)


@pytest.mark.parametrize("n_times", [25, 256, 333])
@pytest.mark.parametrize(
    "bands",
    [
        FilterBank(SFREQ),
        FilterBank(SFREQ, [(0, 3), (8, 30)]),
        WaveletDecomposer(keep="all"),
        WaveletDecomposer("db4", 9, "swt", "all"),
    ],
)
def test_signals_and_covariances_give_the_same_features(bands, n_times):
    X, y = make_trials(n_times=n_times)
    features = [
        make_pipeline(bands.set_params(output=output), CSP()).fit(X[:18], y[:18]).transform(X)
        for output in ("signals", "covariance")
    ]
    assert_allclose(*features, atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("fault", ["average reference", "flat", "duplicate", "interpolated"])
def test_a_dependent_channel_is_as_good_as_none(fault, dtype):
    X, y = make_trials()
    extra = {
        "average reference": -X.sum(axis=1),
        "flat": np.full_like(X[:, 0], 3e-4),
        "duplicate": X[:, 2],
        "interpolated": X[:, :3].mean(axis=1),
    }[fault]
    singular = np.concatenate([X, extra[:, None]], axis=1).astype(dtype)
    csp = CSP(7, relative=False).fit(singular, y)
    assert csp.filters_.shape == (1, 1, 6, 7)
    basis = linalg.orth(covariances_of(singular.astype(float)).mean(axis=0), rcond=1e-8)
    expected = CSP(7, relative=False).fit_transform(basis.T @ singular, y)
    assert_allclose(csp.transform(singular), expected, atol=1e-3 if dtype == np.float32 else 1e-8)


def test_one_huge_channel_does_not_hide_the_others():
    X, y = make_trials()
    X[:, 5] *= 1e7
    assert CSP(6).fit(X, y).kept_.sum() == 6


def test_a_band_of_lower_rank_has_fewer_features():
    X, y = make_trials()
    bands = np.stack([X, X - X.mean(axis=1, keepdims=True), 0 * X], axis=1)
    csp = CSP(6).fit(bands, y)
    assert csp.kept_.sum(axis=(1, 2)).tolist() == [6, 5, 0]
    assert csp.transform(bands).shape == (len(X), len(csp.get_feature_names_out())) == (24, 11)


def test_a_flat_trial_does_not_move_the_filters():
    X, y = make_trials()
    expected = CSP().fit(X[1:], y[1:]).filters_
    X[0] = 0.1
    assert_allclose(CSP().fit(X, y).filters_, expected)


def test_signs_are_fixed():
    X, y = make_trials()
    patterns = CSP().fit(X, y).patterns_
    assert (patterns.max(axis=-1) == np.abs(patterns).max(axis=-1)).all()
    assert_allclose(CSP().fit(-X[::-1], y[::-1]).patterns_, patterns, atol=1e-10)


def test_finds_the_planted_source():
    trials = simulate_trials(n_runs=16)
    mu = FilterBank(trials.sfreq, [(8, 30)], output="covariance").transform(trials.X)
    patterns = CSP(2).fit(mu, trials.y).patterns_[0, 0]
    planted = trials.mixing[0, :, trials.source_names.index("motor")]
    assert max(abs(np.corrcoef(pattern, planted)[0, 1]) for pattern in patterns) > 0.9


def test_names_tell_band_class_and_filter():
    X, y = make_trials(n_classes=3)
    pipeline = make_pipeline(WaveletDecomposer(level=2), CSP(2)).fit(X, y)
    names = pipeline.get_feature_names_out().tolist()
    assert names[:3] == ["D2_fast_csp0", "D2_fast_csp1", "D2_rest_csp0"]
    assert names[-1] == "D1_slow_csp1"
    assert CSP(2).fit(X, y).get_feature_names_out()[0] == "fast_csp0"


def test_constant_features_are_announced():
    with pytest.warns(UserWarning, match="relative=False"):
        CSP(1).fit(*make_trials())
    X, y = make_trials()
    with pytest.warns(UserWarning, match="relative=False"):
        CSP().fit(FilterBank(SFREQ).transform(X[:, 0]), y)


def test_another_unit_than_at_fit_is_harmless_or_announced():
    X, y = make_trials()
    relative = CSP().fit(X * 1e6, y)
    assert_allclose(relative.transform(X), relative.transform(X * 1e6))
    with pytest.warns(UserWarning, match=r"1e\+06 times as large"):
        CSP(relative=False).fit(X, y).transform(X * 1e6)
