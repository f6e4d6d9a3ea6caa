"""What the nets share: seeds, devices and the guard against divergence. torch loads on use."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from sklearn.utils import check_random_state


def draw_seed(random_state: Any) -> int:
    """A seed for a ``torch.Generator``. None draws fresh entropy, not from numpy's global state."""
    if random_state is None:
        return int(np.random.default_rng().integers(2**31))
    return int(check_random_state(random_state).randint(2**31 - 1))


def has_device(device: Any) -> bool:
    """Whether torch can put a tensor on this device here."""
    import torch

    try:
        torch.empty(0, device=device)
    except (AssertionError, ImportError, RuntimeError, TypeError):
        return False
    return True


def check_device(device: Any) -> str:
    """Refuse a device that torch does not have here."""
    if not has_device(device):
        raise ValueError(
            f"device is {device!r}, which torch cannot use on this machine. Use device='cpu', "
            "or install a build of torch for that device."
        )
    return str(device)


def check_loss(loss: float, epoch: int, lr: float, limit: float = math.inf) -> None:
    """Refuse a loss that is not finite, or is above the limit."""
    if not (math.isfinite(loss) and loss <= limit):
        raise ValueError(
            f"Training diverged: the loss is {loss:.3g} in epoch {epoch}. Lower lr (it is "
            f"{lr:g}) tenfold, or bring the inputs to a spread of about 1 or less."
        )
