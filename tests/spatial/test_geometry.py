import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import TLCenter, encode_domains
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

from sklearn_eegspeed import Aligner, TangentVectors, make_decoder
from tests.bands.test_filter_bank import covariances_of
from tests.common.case import SFREQ, make_trials

PEOPLE = np.repeat(["a", "b", "c"], 16)


def three_people():
    X, y = make_trials(48)
    gains = np.random.default_rng(0).lognormal(0, 0.7, (3, 6, 1))
    return X * gains.repeat(16, axis=0), y


def test_tangent_vectors_are_pyriemanns_up_to_a_rotation():
    covariances = covariances_of(make_trials()[0])
    expected = TangentSpace().fit(covariances[:16]).transform(covariances)
    exact = TangentVectors(metric="riemann", shrinkage=0).fit(covariances[:16])
    vectors = exact.transform(covariances)
    assert_allclose(vectors @ vectors.T, expected @ expected.T, atol=1e-6)
    quick = TangentVectors().fit(covariances[:16]).transform(covariances)
    assert_allclose(quick @ quick.T, expected @ expected.T, atol=0.05)


def test_tangent_vectors_do_not_depend_on_the_montage():
    X, _ = make_trials()
    spread = np.random.default_rng(0).normal(size=(9, 6)) @ X
    plain, mixed = TangentVectors().fit_transform(X), TangentVectors().fit_transform(spread)
    assert mixed.shape == plain.shape
    assert_allclose(mixed @ mixed.T, plain @ plain.T, atol=1e-8)


def test_alignment_equals_pyriemanns_recentring():
    X, y = three_people()
    covariances = covariances_of(X)
    expected = TLCenter("a").fit_transform(*encode_domains(covariances, y, PEOPLE))
    aligner = Aligner(metric="riemann", shrinkage=0)
    assert_allclose(aligner.fit_transform(covariances, groups=PEOPLE)[:, 0], expected, atol=1e-6)
    aligner.fit(covariances[:32], groups=PEOPLE[:32])
    assert_allclose(aligner.transform(covariances, PEOPLE)[:, 0], expected, atol=1e-6)
    assert_allclose(aligner.transform(covariances[32:])[:, 0], expected[32:], atol=1e-6)
    assert_allclose(aligner.transform(covariances[:1], ["a"])[:, 0], expected[:1], atol=1e-6)


def test_one_trial_of_a_new_person_is_refused():
    X, _ = three_people()
    with pytest.raises(ValueError, match=r"1 trial.* new person 'd'"):
        Aligner().fit(X, groups=PEOPLE).transform(X[:1], ["d"])


def test_groups_reach_the_aligner_by_metadata_routing():
    X, y = three_people()
    decoder = make_decoder(SFREQ, slow=False, align=True)
    with sklearn.config_context(enable_metadata_routing=True):
        decoder.fit(X, y, groups=PEOPLE)
        one_by_one = [decoder.predict_proba(X[[i]], groups=PEOPLE[[i]])[0] for i in (0, 47)]
        assert_allclose(one_by_one, decoder.predict_proba(X, groups=PEOPLE)[[0, 47]])
        scores = cross_val_score(decoder, X, y, cv=LeaveOneGroupOut(), params={"groups": PEOPLE})
    assert set(decoder["features"].parts_["rhythms"]["align"].whiteners_) == {"a", "b", "c"}
    assert scores.min() > 0.9
