"""Turn ``Trials`` and ``mne.Epochs`` into an array with notes, without importing MNE."""

from __future__ import annotations

import sys
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .._lazy import LazyArray, loaded
from .._trials import EEG, Trials
from ._notes import Notes, annotate, notes_of


def is_epochs(X: object) -> bool:
    """Whether X is ``mne.Epochs``, or the list of single epochs that a splitter makes of it."""
    module = sys.modules.get("mne.epochs")
    if module is None:
        return False
    first = X[0] if isinstance(X, list | tuple) and X else X
    return isinstance(first, module.BaseEpochs)


def is_described(X: object) -> bool:
    """Whether X brings its channel names, rate and window: ``Trials`` or ``mne.Epochs``."""
    return isinstance(X, Trials) or is_epochs(X)


def every_channel(X: Any) -> list[str]:
    """The channels of ``Trials`` or ``Epochs`` that an index counts, bad ones included."""
    return list((X[0] if isinstance(X, list | tuple) else X).ch_names)


def described_to_array(X: Any, keep: Collection[str] = (), lazy: bool = False) -> Any:
    """The EEG, and the other channels that ``keep`` names. ``lazy`` admits a ``LazyArray``."""
    if not isinstance(X, Trials):
        return _epochs_to_array(X, keep)
    data, names, aux = X._signals, tuple(X.ch_names), X._lazy_aux().channels
    data = (data if lazy and isinstance(data, LazyArray) else loaded(data)).view()
    if data.ndim != 3 or data.shape[1] != len(names):
        raise ValueError(
            f"trials.X has shape {data.shape}, but trials.ch_names has {len(names)} names. "
            "Change both together, or choose channels with PickChannels."
        )
    wanted = {name.casefold() for name in keep} - {name.casefold() for name in names}
    if extra := [name for name in aux if name.casefold() in wanted]:
        data = np.concatenate([data, *(loaded(aux[name])[:, None] for name in extra)], axis=1)
    return annotate(data, Notes(float(X.sfreq), (*names, *extra), tmin=float(X.tmin)))


def in_order(array: Any, ch_names: Sequence[str]) -> Any:
    """These channels of an array with names, in this order. If it lacks one, the array itself."""
    notes = notes_of(array)
    own = notes.ch_names or ()
    at = {name.casefold(): i for i, name in enumerate(own)} | {n: i for i, n in enumerate(own)}
    rows = [at.get(name, at.get(name.casefold(), -1)) for name in ch_names]
    if own == tuple(ch_names) or -1 in rows or len(set(rows)) < len(rows):
        return array
    picked: Any = array.pick(rows) if isinstance(array, LazyArray) else array[:, rows]
    return annotate(picked, notes._replace(ch_names=tuple(ch_names)))


def _epochs_to_array(X: Any, keep: Collection[str]) -> np.ndarray:
    """The good EEG channels of the epochs, and those named in ``keep``, in their own order."""
    parts = list(X) if isinstance(X, list | tuple) else [X]
    sfreq, ch_names = parts[0].info["sfreq"], parts[0].ch_names
    for index, part in enumerate(parts):
        if not is_epochs(part):
            raise ValueError(
                f"Item {index} of X is a {type(part).__name__}, but the first is mne.Epochs. "
                "Pass only Epochs or only arrays."
            )
        if part.info["sfreq"] != sfreq or part.ch_names != ch_names:
            raise ValueError(
                f"Item {index} of X has another rate or other channels than the first. "
                "Resample and reorder them, then join them with mne.concatenate_epochs."
            )
        if len(part.times) != len(parts[0].times):
            raise ValueError(
                f"The trials have unequal lengths: item 0 has {len(parts[0].times)} samples and "
                f"item {index} has {len(part.times)}. Crop them to one length."
            )
    bads = {name for part in parts for name in part.info["bads"]}
    kinds = parts[0].get_channel_types()
    wanted = {name.casefold() for name in keep}
    picks = [
        index
        for index, (name, kind) in enumerate(zip(ch_names, kinds, strict=True))
        if (kind in EEG and name not in bads) or name.casefold() in wanted
    ]
    if not picks:
        raise ValueError(
            f"The Epochs have no good EEG channel (types: {sorted(set(kinds))}, bad: {len(bads)}). "
            "Set the types with epochs.set_channel_types, or pass epochs.get_data() instead."
        )
    blocks = [part.get_data(copy=False, verbose="error") for part in parts]
    data = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    data = data.view() if len(picks) == len(ch_names) else data[:, picks]
    names = tuple(ch_names[index] for index in picks)
    return annotate(data, Notes(float(sfreq), names, tmin=float(parts[0].tmin)))
