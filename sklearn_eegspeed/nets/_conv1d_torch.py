"""The torch module and the skorch net behind ``Conv1dSpeedNet``. Importing this loads torch."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from skorch import NeuralNetClassifier
from torch.nn import functional

from .._utils._threads import limited, one_thread
from ._conv1d_numpy import Backpropagation
from ._training import check_loss

_PADDING = 1
_INITIAL_SPREAD = 0.01
_PREDICTION_BATCH = 1024
_MOMENTUM, _WEIGHT_DECAY = 0.9, 1e-4


class Conv1dModule(torch.nn.Module):
    """Convolution, ReLU, max-pooling by two and one dense layer. It returns logits.

    The weights have the shapes of ``torch.nn.Conv1d`` and ``torch.nn.Linear``. The convolution is
    a matrix product, which at this size is far faster than torch's own.
    """

    def __init__(self, weights: dict[str, np.ndarray], stride: int) -> None:
        super().__init__()
        self.stride = stride
        for name, value in weights.items():
            self.register_parameter(name, torch.nn.Parameter(torch.tensor(value)))

    def forward(self, X: torch.Tensor) -> torch.Tensor:
        """Logits in the precision of X, from features of shape (n_trials, n_features)."""
        kernels, bias, dense, offset = (weight.to(X.dtype) for weight in self.parameters())
        n_filters, _, kernel_size = kernels.shape
        n_pooled = dense.shape[1] // n_filters
        padded = functional.pad(X, (_PADDING, _PADDING))

        def windows(signal: torch.Tensor) -> torch.Tensor:
            cut = signal.unfold(1, kernel_size, 2 * self.stride)[:, :n_pooled]
            return cut.reshape(-1, kernel_size)

        kernels = kernels.view(n_filters, -1)
        maps = functional.linear(windows(padded), kernels, bias)
        if padded.shape[1] >= kernel_size + self.stride:
            # max(a, b) is a + relu(b - a), whose gradient costs a fraction of that of pooling.
            rise = padded[:, self.stride :] - padded[:, : -self.stride]
            maps = maps + functional.linear(windows(rise), kernels).relu_()
        dense = dense.view(len(dense), n_filters, n_pooled).mT.flatten(1)
        return functional.linear(maps.relu_().view(len(X), -1), dense, offset)


def initial_weights(
    n_features: int, n_classes: int, n_filters: int, kernel_size: int, stride: int, seed: int
) -> dict[str, np.ndarray]:
    """Weights from N(0, 0.01²) and biases of 0. A kernel is cut to the length of the input."""
    kernel_size = min(kernel_size, n_features + 2 * _PADDING)
    n_pooled = max(1, ((n_features + 2 * _PADDING - kernel_size) // stride + 1) // 2)
    rng = np.random.default_rng(seed)
    weights = {
        "conv_weight": rng.normal(0, _INITIAL_SPREAD, (n_filters, 1, kernel_size)),
        "conv_bias": np.zeros(n_filters),
        "dense_weight": rng.normal(0, _INITIAL_SPREAD, (n_classes, n_filters * n_pooled)),
        "dense_bias": np.zeros(n_classes),
    }
    return {name: value.astype(np.float32) for name, value in weights.items()}


class Batches:
    """Shuffled batches that are cut from whole tensors, not gathered trial by trial."""

    def __init__(self, dataset: Any, batch_size: int, seed: int) -> None:
        self.X, self.y = dataset.tensors
        self.batch_size = batch_size
        self.generator = torch.Generator().manual_seed(seed)

    def __iter__(self) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
        order = torch.randperm(len(self.X), generator=self.generator)
        yield from zip(
            self.X[order].split(self.batch_size), self.y[order].split(self.batch_size), strict=True
        )


class Conv1dNet(NeuralNetClassifier):
    """A skorch net that keeps each epoch's loss and stops when it diverges."""

    def get_default_callbacks(self) -> list[Any]:
        """None: timing, scoring and printing would cost as much as the training."""
        return []

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        """Record the mean loss of the epoch."""
        batches = self.history[-1]["batches"]
        sizes = [batch["train_batch_size"] for batch in batches]
        losses = [batch["train_loss"] * size for batch, size in zip(batches, sizes, strict=True)]
        self.history.record("train_loss", sum(losses) / sum(sizes))
        check_loss(self.history[-1]["train_loss"], len(self.history), self.lr)


class _SGD(torch.optim.SGD):
    """torch's own, without the decorator that imports its compiler, which takes seconds."""

    add_param_group = inspect.unwrap(torch.optim.SGD.add_param_group)


def build_net(
    weights: dict[str, np.ndarray], stride: int, classes: np.ndarray, device: str, **settings: Any
) -> Conv1dNet:
    """An initialised net with these weights and the optimiser of the paper."""
    return Conv1dNet(
        Conv1dModule(weights, stride),
        criterion=torch.nn.CrossEntropyLoss,
        optimizer=_SGD,
        optimizer__momentum=_MOMENTUM,
        optimizer__weight_decay=_WEIGHT_DECAY,
        iterator_train=Batches,
        train_split=None,
        classes=classes,
        device=device,
        **settings,
    ).initialize()


def train(net: Conv1dNet, X: np.ndarray, codes: np.ndarray) -> None:
    """Train the net on centred features: by hand on the CPU, and by autograd elsewhere.

    A second thread slows so small a net, and would make its rounding depend on ``n_jobs``.
    """
    (_train_by_hand if net.device == "cpu" else _train_by_autograd)(net, X, codes)


def _train_by_hand(net: Conv1dNet, X: np.ndarray, codes: np.ndarray) -> None:
    """Take the steps that skorch would, on the same batches, and keep the same history."""
    padded = np.pad(X.astype(np.float32), ((0, 0), (_PADDING, _PADDING)))
    passes = Backpropagation(padded, codes, weights_of(net), net.module_.stride)
    weights, velocity = passes.weights, np.zeros_like(passes.weights)
    generator = torch.Generator().manual_seed(net.iterator_train__seed)
    with limited("blas"), np.errstate(all="ignore"):  # The loss tells if the training diverges.
        for epoch in range(1, net.max_epochs + 1):
            order, batches = torch.randperm(len(X), generator=generator).numpy(), []
            for start in range(0, len(X), net.batch_size):
                rows = order[start : start + net.batch_size]
                batches.append({"train_loss": passes.step(rows), "train_batch_size": len(rows)})
                velocity *= _MOMENTUM
                velocity += passes.gradient + _WEIGHT_DECAY * weights
                weights -= net.lr * velocity
            net.history.append(
                {"batches": batches, "epoch": epoch, "train_batch_count": len(batches)}
            )
            net.on_epoch_end(net)
    net.module_.load_state_dict({name: torch.from_numpy(w) for name, w in passes.named().items()})


def _train_by_autograd(net: Conv1dNet, X: np.ndarray, codes: np.ndarray) -> None:
    tensors = torch.tensor(X, dtype=torch.float32), torch.tensor(codes, dtype=torch.int64)
    with one_thread(), torch.enable_grad():
        net.fit_loop(torch.utils.data.TensorDataset(*(t.to(net.device) for t in tensors)))


def log_probabilities(net: Conv1dNet, X: np.ndarray) -> np.ndarray:
    """In float64 on the CPU, so that a trial gets the same answer alone as in a batch."""
    dtype = torch.float64 if net.device == "cpu" else torch.float32
    with one_thread(), torch.no_grad():
        batches = torch.tensor(X, dtype=dtype, device=net.device).split(_PREDICTION_BATCH)
        logits = torch.cat([net.module_(batch) for batch in batches])
        return logits.cpu().double().log_softmax(dim=1).numpy()


def weights_of(net: Conv1dNet) -> dict[str, np.ndarray]:
    """The weights as arrays."""
    return {name: value.cpu().numpy() for name, value in net.module_.state_dict().items()}
