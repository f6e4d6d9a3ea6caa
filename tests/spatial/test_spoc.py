import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann import spatialfilters

from sklearn_eegspeed import SPoC
from tests.bands.test_filter_bank import covariances_of
from tests.spatial.cases import trials_with_a_number


def test_equals_pyriemann_up_to_the_scale_of_each_filter():
    X, y = trials_with_a_number()
    covariances = covariances_of(X)
    expected = spatialfilters.SPoC(4).fit_transform(covariances, y)
    features = SPoC(4).fit_transform(covariances, y)
    assert_allclose(features - features.mean(axis=0), expected - expected.mean(axis=0), atol=1e-8)


def test_the_eigenvalue_is_the_covariance_of_power_and_target():
    X, y = trials_with_a_number()
    spoc = SPoC(output="variance")
    power = spoc.fit_transform(X - X.mean(axis=1, keepdims=True), y)
    expected = (y - y.mean()) / y.std() @ (power / power.mean(axis=0)) / len(y)
    assert_allclose(spoc.eigenvalues_.ravel(), expected)


@pytest.mark.parametrize(("y", "message"), [(np.ones(24), "varies"), (["a", "b"] * 12, "number")])
def test_a_useless_target_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        SPoC().fit(trials_with_a_number()[0], y)
