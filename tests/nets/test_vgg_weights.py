"""Pretrained weights. A narrow net stands in for the full one, and a folder for the host."""

import hashlib
import os

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from sklearn_eegspeed.nets import _vgg_weights
from sklearn_eegspeed.nets._vgg_torch import VGG
from tests.common.case import make_trials

from .cases_vgg import tiny

X, y = make_trials(n_trials=4, n_channels=2)


@pytest.fixture(scope="module")
def state():
    module = VGG(11, 2, 32, 1000)
    module.start_from({}, np.random.default_rng(7))
    return {key: value for key, value in module.state_dict().items() if "tracked" not in key}


@pytest.fixture(autouse=True)
def published(state, tmp_path, monkeypatch):
    """The file on the host, in torch's older format and without batch counts."""
    torch.save(state, tmp_path / "file", _use_new_zipfile_serialization=False)
    digest = hashlib.sha256((tmp_path / "file").read_bytes()).hexdigest()[:8]
    monkeypatch.setattr(_vgg_weights, "_SOURCE", tmp_path.as_uri() + "/")
    monkeypatch.setattr(_vgg_weights, "FULL_WIDTH", 2)
    monkeypatch.setitem(_vgg_weights._HASHES, 11, digest)
    monkeypatch.setenv("TORCH_HOME", str(tmp_path / "cache"))
    return (tmp_path / "file").rename(tmp_path / f"vgg11_bn-{digest}.pth")


def assert_started_from(state, weights):
    fitted = tiny(weights=weights, lr=1e-12).fit(X, y).weights_
    for key in ("features.0.weight", "features.25.weight", "classifier.3.weight"):
        assert_allclose(fitted[key], state[key], atol=1e-8)
    assert fitted["classifier.6.weight"].shape == (2, 128)


def test_weights_are_downloaded_once(state, published):
    assert_started_from(state, "imagenet")
    published.unlink()
    assert_started_from(state, "imagenet")


def test_weights_come_from_a_path(state, published):
    assert_started_from(state, published)
    assert_started_from(state, str(published))


@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 999)])
def test_a_failed_download_is_an_error_and_is_not_cached(damage, published, tmp_path):
    damage(published)
    with pytest.raises(OSError, match=f"could not be downloaded from file:.*{published.name}"):
        tiny(weights="imagenet").fit(X, y)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_file_with_more_than_tensors_or_cut_short_is_refused(published, tmp_path):
    torch.save(torch.nn.Linear(1, 1), tmp_path / "module.pth")
    os.truncate(published, 999)
    for path in (tmp_path / "module.pth", published):
        with pytest.raises(ValueError, match="could not be read as plain tensors"):
            tiny(weights=path).fit(X, y)


def test_weights_that_do_not_fit_are_refused(published):
    for params, error, message in [
        ({"weights": published, "depth": 13}, ValueError, "features.3.weight is absent"),
        ({"weights": published, "width": 3}, ValueError, r"must be of shape \(3, 3, 3, 3\)"),
        ({"weights": "imagenet", "width": 3}, ValueError, "weights=None"),
        ({"weights": "ImageNet1k"}, FileNotFoundError, "no such file"),
        ({"weights": True}, ValueError, "must be 'imagenet'"),
    ]:
        with pytest.raises(error, match=message):
            tiny(**params).fit(X, y)
