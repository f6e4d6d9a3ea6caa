import pickle
import random

import numpy as np
import pytest
import skorch
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from sklearn_eegspeed import Conv1dSpeedNet
from sklearn_eegspeed.nets._conv1d_torch import initial_weights
from sklearn_eegspeed.nets._training import draw_seed


def features(n_features=150, n_trials=50):
    y = np.arange(n_trials) % 3
    X = np.random.default_rng(0).normal(-3, 0.5, (n_trials, n_features))
    X[:, :5] += y[:, None]
    return X, y


@pytest.mark.parametrize(("n_features", "stride"), [(150, 2), (36, 2), (61, 3), (40, 1)])
def test_training_equals_plain_torch_with_conv1d(n_features, stride):
    X, y = features(n_features)
    ours = Conv1dSpeedNet(stride=stride, lr=0.1, max_epochs=6, batch_size=20, random_state=0)
    ours.fit(X, y)

    seed = draw_seed(0)
    start = list(initial_weights(n_features, 3, 16, 30, stride, seed).values())
    layers = torch.nn.Sequential(
        torch.nn.Conv1d(1, 16, 30, stride, padding=1),
        torch.nn.ReLU(),
        torch.nn.MaxPool1d(2),
        torch.nn.Flatten(),
        torch.nn.Linear(start[2].shape[1], 3),
    )
    layers.load_state_dict(dict(zip(layers.state_dict(), map(torch.tensor, start), strict=True)))
    optimizer = torch.optim.SGD(layers.parameters(), 0.1, momentum=0.9, weight_decay=1e-4)
    inputs = torch.tensor(X - X.mean(axis=0), dtype=torch.float32)[:, None]
    generator, losses = torch.Generator().manual_seed(seed), np.zeros(6)
    for epoch in range(6):
        for rows in torch.randperm(50, generator=generator).split(20):
            optimizer.zero_grad()
            loss = torch.nn.functional.cross_entropy(layers(inputs[rows]), torch.tensor(y)[rows])
            loss.backward()
            optimizer.step()
            losses[epoch] += loss.item() * len(rows) / 50
    assert_allclose(ours.history_[:, "train_loss"], losses, rtol=1e-4)
    assert_allclose(ours.predict_proba(X), layers(inputs).softmax(1).detach(), atol=1e-4)


def test_has_the_sizes_of_the_paper():
    model = Conv1dSpeedNet(max_epochs=1).fit(*features())
    assert isinstance(model.net_, skorch.NeuralNet)
    assert isinstance(model.net_.optimizer_, torch.optim.SGD)
    shapes = [tuple(weight.shape) for weight in model.net_.module_.parameters()]
    assert shapes == [(16, 1, 30), (16,), (3, 16 * 31), (3,)]


@pytest.mark.parametrize("random_state", [None, 0])
def test_global_state_is_untouched(random_state):
    def state():
        numpy_state = np.random.get_state()  # noqa: NPY002
        torch_state = torch.get_rng_state().tolist(), torch.get_num_threads()
        return pickle.dumps((numpy_state, random.getstate(), torch_state))

    before = state()
    model = Conv1dSpeedNet(max_epochs=2, random_state=random_state).fit(*features())
    pickle.loads(pickle.dumps(model)).predict(features()[0])
    assert state() == before


@pytest.mark.parametrize(("lr", "scale"), [(1e4, 1), (0.4, 1e6)])
def test_divergence_is_an_error_and_leaves_no_model(lr, scale):
    X, y = features()
    model = Conv1dSpeedNet(max_epochs=20, random_state=0).fit(X, y)
    with pytest.raises(ValueError, match=r"diverged.*Lower lr"):
        model.set_params(lr=lr).fit(X * scale, y)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_features_too_small_to_learn_from_are_announced():
    X, y = features()
    with pytest.warns(ConvergenceWarning, match="same answer"):
        Conv1dSpeedNet(max_epochs=5, random_state=0).fit(X * 1e-12, y)


def test_a_model_from_a_missing_device_opens_on_the_cpu():
    X, y = features()
    model = Conv1dSpeedNet(max_epochs=3, random_state=0).fit(X, y)
    opened = pickle.loads(pickle.dumps(model.set_params(device="cuda:63")))
    assert_array_equal(opened.predict_proba(X), model.predict_proba(X))
    assert opened.history_[:, "train_loss"] == model.history_[:, "train_loss"]
    with pytest.raises(ValueError, match="device='cpu'"):
        opened.fit(X, y)


def test_max_spread_shrinks_wide_features_and_leaves_narrow_ones():
    X, y = features()
    plain = Conv1dSpeedNet(max_epochs=5, random_state=0)
    expected = plain.fit(X, y).predict_proba(X)
    spread = (X - X.mean(axis=0)).std()
    for limit, factor in [(spread, 1e6), (2 * spread, 1)]:
        plain.set_params(max_spread=limit).fit(X * factor, y)
        assert_allclose(plain.predict_proba(X * factor), expected, atol=1e-5)
