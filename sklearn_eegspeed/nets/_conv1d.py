"""The small convolutional classifier of Zolfaghari et al."""

from __future__ import annotations

import math
import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._validation import check_features, check_integer, check_labels, check_number
from ._training import check_device, check_loss, draw_seed, has_device

# A net that ends at this many times the loss of guessing has diverged, though it is finite.
_WORST_LOSS = 10


class Conv1dSpeedNet(ClassifierMixin, BaseEstimator):
    """A one-layer convolutional network on ranked features, trained by skorch.

    The layers are those of Zolfaghari et al. (2021): a convolution with a padding of 1, ReLU,
    max-pooling by 2, one dense layer and softmax. It is trained by SGD with momentum 0.9 and
    weight decay 1e-4, from weights drawn from N(0, 0.01²). The features are centred but not
    scaled; the default ``lr`` suits log variances. Every fit starts from a fresh module and
    leaves the global random state alone.

    Parameters
    ----------
    n_filters : int, default=16
        The number of kernels.
    kernel_size : int, default=30
        Their length. It is cut to the length of the padded input.
    stride : int, default=2
        The step of the convolution.
    lr : float, default=0.4
        The learning rate.
    max_epochs : int, default=150
        The passes over the training trials.
    batch_size : int, default=72
        The trials of one step. The last, shorter batch is kept.
    device : str, default="cpu"
        The torch device. A pickled model falls back to the CPU where the device is missing.
    random_state : int, RandomState or None, default=None
        Seeds the weights and the order of the trials.
    max_spread : float, optional
        Where the centred features have a larger root mean square, all are divided by one number
        to bring them down to it. 0.5 keeps the default ``lr`` from diverging on overfitted CSP
        features, which spread widely.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    mean_ : ndarray of shape (n_features,)
        What is subtracted from the features.
    scale_ : float
        What they are then divided by. It is 1 unless ``max_spread`` applies.
    net_ : skorch.NeuralNetClassifier
        The trained net.
    history_ : skorch.history.History
        A row an epoch; ``history_[:, "train_loss"]`` is the training curve.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_eegspeed import Conv1dSpeedNet
    >>> X, y = np.random.default_rng(0).normal(0, 0.3, (60, 40)), np.array(["fast", "slow"] * 30)
    >>> X[y == "fast", :10] += 1
    >>> Conv1dSpeedNet(max_epochs=30, random_state=0).fit(X[:40], y[:40]).score(X[40:], y[40:])
    1.0
    """

    def __init__(
        self,
        n_filters: int = 16,
        kernel_size: int = 30,
        stride: int = 2,
        lr: float = 0.4,
        max_epochs: int = 150,
        batch_size: int = 72,
        device: str = "cpu",
        random_state: Any = None,
        *,
        max_spread: float | None = None,
    ) -> None:
        self.n_filters = n_filters
        self.kernel_size = kernel_size
        self.stride = stride
        self.lr = lr
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.device = device
        self.random_state = random_state
        self.max_spread = max_spread

    def fit(self, X: Any, y: Any) -> Self:
        """Train a fresh net.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The features.
        y : array-like of shape (n_trials,)
            The labels.

        Raises
        ------
        ValueError
            If the training diverges.
        """
        from . import _conv1d_torch as backend

        self.__dict__.pop("net_", None)  # A failed fit must not leave the last net behind.
        X = check_features(self, X, reset=True)
        self.classes_, codes = check_labels(y, len(X), self)
        n_filters, kernel_size, stride, max_epochs, batch_size = (
            check_integer(name, getattr(self, name))
            for name in ("n_filters", "kernel_size", "stride", "max_epochs", "batch_size")
        )
        lr = check_number("lr", self.lr, 0, above=True)
        seed, n_classes = draw_seed(self.random_state), len(self.classes_)
        net = backend.build_net(
            backend.initial_weights(X.shape[1], n_classes, n_filters, kernel_size, stride, seed),
            stride,
            self.classes_,
            check_device(self.device),
            lr=lr,
            max_epochs=max_epochs,
            batch_size=batch_size,
            iterator_train__seed=seed,
        )
        self.mean_ = X.mean(axis=0, dtype=np.float64)
        self.scale_ = 1.0
        if self.max_spread is not None:
            limit = check_number("max_spread", self.max_spread, 0, above=True)
            self.scale_ = max(1.0, float(np.std(X - self.mean_)) / limit)
        centred = (X - self.mean_) / self.scale_
        backend.train(net, centred, codes)
        fitted = backend.log_probabilities(net, centred)
        loss = -fitted[np.arange(len(X)), codes].mean()
        check_loss(loss, max_epochs, lr, _WORST_LOSS * math.log(n_classes))
        if np.ptp(fitted, axis=0).max() < 1e-9 and np.ptp(X, axis=0).any():
            warnings.warn(
                "The net gives every trial the same answer: its units died, or the features are "
                f"too small to move it. Lower lr (it is {lr:g}), or bring the features to a "
                "spread of about 1.",
                ConvergenceWarning,
                stacklevel=2,
            )
        self.net_, self.history_ = net, net.history
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class, of shape (n_trials, n_classes)."""
        from . import _conv1d_torch as backend

        check_is_fitted(self)
        centred = (check_features(self, X, reset=False) - self.mean_) / self.scale_
        return np.exp(backend.log_probabilities(self.net_, centred))

    def predict(self, X: Any) -> np.ndarray:
        """The most probable label of each trial."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "net_")

    def __getstate__(self) -> dict[str, Any]:
        # Plain arrays and lists open under any torch and skorch, and on any device.
        state = dict(super().__getstate__())
        if "net_" in state:
            from . import _conv1d_torch as backend

            state["net_"] = backend.weights_of(self.net_), self.net_.module_.stride
            state["history_"] = self.history_.to_list()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "net_" in state:
            from . import _conv1d_torch as backend

            weights, stride = state["net_"]
            device = str(self.device) if has_device(self.device) else "cpu"
            self.net_ = backend.build_net(weights, stride, self.classes_, device)
            self.history_ = self.net_.history
            self.history_.extend(state["history_"])
