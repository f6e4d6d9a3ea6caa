"""The container for labelled trials."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ._lazy import LazyArray, are_windows, copy_rows, loaded, select

if TYPE_CHECKING:
    import mne

# Each counts within those before it: run 1 of two sessions is two runs.
NESTING = ("subject", "session", "run")
# The channel types of MNE that count as EEG.
EEG = ("eeg", "csd")


@cache
def standard_montage() -> Any:
    """MNE's positions of the 10-05 system, under the name that its version has for them."""
    import mne

    known = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in known else "standard_1005"
    )


def kind_by_name(name: str, default: str = "misc") -> str:
    """The MNE type of a channel that is named as an EOG, an EMG or an ECG."""
    found = re.search("eog|emg|ecg", name.casefold())
    return found[0] if found else default


class Aux(dict[str, np.ndarray]):
    """The channels that are not EEG, by name, each of shape (n_trials, n_times)."""

    def __init__(self, channels: Any = (), kinds: Mapping[str, str] | None = None) -> None:
        if isinstance(channels, Trials):
            channels = zip(channels.ch_names, channels.X.swapaxes(0, 1), strict=True)
        super().__init__({name: np.asarray(values) for name, values in dict(channels).items()})
        self._kinds = dict(kinds or getattr(channels, "_kinds", {}))

    @property
    def ch_names(self) -> list[str]:
        """The names."""
        return list(self)

    @property
    def kinds(self) -> dict[str, str]:
        """The MNE type of each: as it was read, or else as far as its name tells."""
        return {name: self._kinds.get(name) or kind_by_name(name) for name in self}

    @property
    def X(self) -> np.ndarray:
        """A copy of all, of shape (n_trials, n_channels, n_times)."""
        return np.stack(list(self.values()), axis=1) if self else np.empty((0, 0, 0))

    def __missing__(self, name: str) -> np.ndarray:
        raise KeyError(f"aux has no channel {name!r}. It has: {', '.join(self) or 'none'}.")

    def __repr__(self) -> str:
        return f"<aux: {', '.join(f'{n} ({kind})' for n, kind in self.kinds.items()) or 'none'}>"


class LazyAux(NamedTuple):
    """What becomes ``aux`` when that is asked for."""

    channels: dict[str, Any]
    kinds: dict[str, str]


class _LazyTable(NamedTuple):
    """What becomes a table when that is asked for: some rows of another, or else all."""

    table: pd.DataFrame
    rows: np.ndarray | None = None

    def load(self) -> pd.DataFrame:
        if self.rows is None:
            return self.table.copy()
        return self.table.iloc[self.rows].reset_index(drop=True)


def _nothing_dropped() -> pd.DataFrame:
    return pd.DataFrame(columns=[*NESTING, "onset", "event", "file", "label", "reason"])


@dataclass(eq=False, repr=False)
class Trials:
    """Labelled trials, with their channels, rate and window.

    Estimators, scikit-learn's searches and :func:`evaluate` take them in place of an array. A
    model that is fitted on them matches channels by name, and refuses another rate or window.

    ``len(trials)`` counts them. A mask, a slice or a list of indices gives a copy of some, with
    their labels and their rows of ``meta``.

    ``trials[rows, ...]``, which is how scikit-learn takes a fold, copies no signals: it is a view,
    and shows later edits of ``trials``. Its ``X``, ``aux`` and ``meta`` each become a copy of its
    own when you first ask for them, so an edit of the view never reaches ``trials``.

    Attributes
    ----------
    X : ndarray of shape (n_trials, n_channels, n_times)
        The signals, in volts.
    y : ndarray of shape (n_trials,)
        The labels.
    sfreq : float
        The sampling rate in Hz.
    ch_names : list of str
        The channel names.
    meta : DataFrame
        A row a trial: ``subject``, ``session``, ``run`` and ``onset``, the event's time in seconds
        from the start of its recording. ``read_trials`` adds ``event``, its name in the file, and
        ``file``.
    dropped : DataFrame
        A row for each trial that was left out in reading: as ``meta``, with ``label`` and
        ``reason``.
    tmin : float, default=0.0
        The time of the first sample, in seconds from the event.
    aux : dict of str to ndarray of shape (n_trials, n_times)
        EOG, EMG, movement and other channels, cut like ``X`` but never part of it. ``aux.kinds``
        has the MNE type of each, and ``aux.X`` and ``aux.ch_names`` all of them at once.
    reading : dict
        The events, the cleaning and the other settings with which ``read_trials`` made them.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sklearn_eegspeed import Trials
    >>> meta = pd.DataFrame({"subject": "S1", "run": [1, 1, 2, 2], "onset": [2.0, 8.0, 2.0, 8.0]})
    >>> y = np.array(["fast", "slow", "slow", "fast"])
    >>> trials = Trials(np.zeros((4, 2, 500)), y, 250.0, ["C3", "C4"], meta, tmin=-0.5)
    >>> trials[trials.meta["run"] == 2]
    <Trials: 2 trials (fast 1, slow 1), 2 channels, 2 s at 250 Hz, 1 subject, 1 run>
    >>> trials.times[[0, -1]].tolist()
    [-0.5, 1.496]
    """

    X: np.ndarray
    y: np.ndarray
    sfreq: float
    ch_names: list[str]
    meta: pd.DataFrame
    _: KW_ONLY
    dropped: pd.DataFrame = field(default_factory=_nothing_dropped)
    tmin: float = 0.0
    aux: Aux = field(default_factory=Aux)
    reading: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = self.shape
        counts = len(self.y), len(self.meta), len(self.ch_names)
        if len(shape) != 3 or counts != (shape[0], shape[0], shape[1]):
            raise ValueError(
                f"X has shape {shape}, with {len(self.y)} labels, {len(self.meta)} rows of meta "
                f"and {len(self.ch_names)} channel names. X must be (n_trials, n_channels, "
                "n_times), with a label and a row for each trial and a name for each channel."
            )
        for name, values in self._lazy_aux().channels.items():
            if values.shape != shape[::2]:
                raise ValueError(
                    f"aux[{name!r}] has shape {values.shape}, but must be cut like X, to the "
                    f"shape (n_trials, n_times) = {shape[::2]}."
                )

    def __setattr__(self, name: str, value: Any) -> None:
        # A lazy field waits in _lazy, and is missing from the instance until it is asked for.
        state = vars(self)
        if isinstance(value, LazyArray | LazyAux | _LazyTable):
            state["_lazy"] = state.get("_lazy", {}) | {name: value}
            state.pop(name, None)
        else:
            state[name] = Aux(() if value is None else value) if name == "aux" else value

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            lazy = vars(self).get("_lazy", {}).get(name)
            if lazy is None:
                return object.__getattribute__(self, name)
            if isinstance(lazy, LazyArray) and lazy.strided is not None:
                return loaded(lazy)  # Read-only and free to make, so the windows stay lazy.
            value = vars(self).setdefault(name, _load(lazy))
            # Windows keep their small form for a pickle, but a view lets go of its parent.
            if not _stands_for(lazy, None):
                vars(self)["_lazy"] = {k: v for k, v in vars(self)["_lazy"].items() if k != name}
            return value

    def __getstate__(self) -> dict[str, Any]:
        """Nothing of a view's parent, and windows in their small form unless they were edited."""
        state = {name: value for name, value in vars(self).items() if name != "_lazy"}
        small = {}
        for name, lazy in vars(self).get("_lazy", {}).items():
            if _stands_for(lazy, state.get(name)):
                small[name] = lazy
                state.pop(name, None)
            elif name not in state:
                state[name] = _load(lazy)
        return state | ({"_lazy": small} if small else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of the first release have neither.
        added = {} if "reading" in state else {"aux": Aux(), "reading": {}}
        vars(self).update(added | state)

    @property
    def times(self) -> np.ndarray:
        """The time of each sample, in seconds from the event."""
        return self.tmin + np.arange(self.shape[-1]) / self.sfreq

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``X``."""
        return np.shape(self._signals)

    @property
    def _signals(self) -> Any:
        """``X`` to read from block by block: an ndarray, or a ``LazyArray`` in its place."""
        return self._peek("X")

    def to_epochs(self) -> mne.EpochsArray:
        """Give a copy as ``mne.Epochs``, with a montage where the names are of the 10-05 system.

        The labels are the events, unless they are measurements: then they are the column ``y`` of
        the metadata, beside ``meta``. The channels of ``aux`` follow those of ``X``, typed.

        Returns
        -------
        mne.EpochsArray
        """
        import mne

        extra = {name: kind for name, kind in self.aux.kinds.items() if name not in self.ch_names}
        kinds = [*(kind_by_name(name, "eeg") for name in self.ch_names), *extra.values()]
        info = mne.create_info([*self.ch_names, *extra], self.sfreq, kinds)
        montage = standard_montage()
        if {name.casefold() for name in self.ch_names} & {n.casefold() for n in montage.ch_names}:
            info.set_montage(montage, match_case=False, on_missing="ignore", verbose="error")
        X = np.concatenate([self.X, *(self.aux[name][:, None] for name in extra)], axis=1)
        meta, y = self.meta.reset_index(drop=True), np.asarray(self.y)
        if self._is_measured():
            columns = {"y": y} if y.ndim == 1 else {f"y{at}": c for at, c in enumerate(y.T)}
            meta, y = meta.assign(**columns), np.full(len(y), "trial")
        labels, codes = np.unique(y, return_inverse=True)
        events = np.c_[np.arange(len(y)) * X.shape[-1], np.zeros_like(codes), codes + 1]
        event_id = {str(label): code for code, label in enumerate(labels.tolist(), 1)}
        return mne.EpochsArray(X, info, events, self.tmin, event_id, metadata=meta, verbose="error")

    def __len__(self) -> int:
        return len(self._signals)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if isinstance(self._signals, LazyArray) and copy is not False:
            return np.asarray(self._signals, dtype=dtype)
        return np.array(self.X, dtype=dtype, copy=copy)

    def __getitem__(self, which: Any) -> Trials:
        # This is how scikit-learn takes a fold.
        is_view = isinstance(which, tuple) and len(which) == 2 and which[1] is Ellipsis
        rows = self._rows(which[0] if is_view else which)
        take = select if is_view else copy_rows
        aux, meta, dropped = self._lazy_aux(), self._peek("meta"), self._peek("dropped")
        if isinstance(meta, _LazyTable):
            meta = _LazyTable(meta.table, rows if meta.rows is None else meta.rows[rows])
        else:
            meta = _LazyTable(meta, rows)
        dropped = dropped if isinstance(dropped, _LazyTable) else _LazyTable(dropped)
        parts = {
            "X": take(self._signals, rows),
            "y": np.asarray(self.y)[rows],
            "sfreq": self.sfreq,
            "ch_names": list(self.ch_names),
            "meta": meta if is_view else meta.load(),
            "dropped": dropped if is_view else dropped.load(),
            "tmin": self.tmin,
            "aux": LazyAux({name: take(a, rows) for name, a in aux.channels.items()}, aux.kinds),
            "reading": dict(self.reading),
        }
        some = object.__new__(Trials)
        for name, value in parts.items():
            setattr(some, name, value)
        return some

    def __repr__(self) -> str:
        parts = [
            f"{_count(len(self), 'trial')} ({self._describe_y()})",
            _count(len(self.ch_names), "channel"),
            f"{self.shape[-1] / self.sfreq:g} s at {self.sfreq:g} Hz",
        ]
        keys, outer = [key for key in NESTING if key in self.meta], 1
        for depth, key in enumerate(keys, 1):
            count = len(self.meta[keys[:depth]].drop_duplicates())
            if key != "session" or count > outer:
                parts.append(_count(count, key))
            outer = count
        if len(self.dropped):
            parts.append(f"{len(self.dropped)} dropped")
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def _peek(self, name: str) -> Any:
        """A field as it is now, which may be lazy."""
        lazy = vars(self).get("_lazy", {})
        return vars(self)[name] if name in vars(self) else lazy[name]

    def _lazy_aux(self) -> LazyAux:
        """The channels of ``aux`` and their kinds, without a copy of those that are lazy."""
        aux = self._peek("aux")
        return aux if isinstance(aux, LazyAux) else LazyAux(dict(aux), dict(aux._kinds))

    def _replace(self, **changes: Any) -> Trials:
        """Plain ``Trials`` that share all but the changes with these. What is lazy stays so."""
        kept = {f.name: self._peek(f.name) for f in fields(Trials) if f.name not in changes}
        return Trials(**kept, **changes)

    def _is_measured(self) -> bool:
        """Whether y holds measurements, and no class labels."""
        y = np.asarray(self.y)
        return y.ndim > 1 or (y.dtype.kind == "f" and bool((y != np.round(y)).any()))

    def _describe_y(self) -> str:
        if self._is_measured():
            return f"y from {np.min(self.y):.3g} to {np.max(self.y):.3g}"
        counts = pd.Series(self.y).value_counts().sort_index()
        classes = ", ".join(f"{str(label)[:50]} {n}" for label, n in counts.head(8).items())
        return classes + (f" and {len(counts) - 8} more" if len(counts) > 8 else "") or "none"

    def _rows(self, which: Any) -> np.ndarray:
        """The positions of the trials that a mask, a slice or indices select."""
        if not isinstance(which, slice):
            which = np.asarray(which)
            if which.ndim != 1 or (which.size and which.dtype.kind not in "biu"):
                raise TypeError(
                    "Trials are selected by a mask, a slice or a list of indices, as in "
                    'trials[trials.y == "fast"] or trials[[0]]. The signals are in trials.X.'
                )
            which = which if which.size else slice(0)
        return np.arange(len(self))[which]


def _load(lazy: LazyArray | LazyAux | _LazyTable) -> Any:
    if isinstance(lazy, LazyArray):
        return loaded(lazy)
    return Aux(*lazy) if isinstance(lazy, LazyAux) else lazy.load()


def _stands_for(lazy: Any, value: Any) -> bool:
    """Whether a field is lazy windows that equal its loaded value, if it has one."""
    if not isinstance(lazy, LazyAux):
        return are_windows(lazy) and (value is None or lazy.equals(value))
    if value is not None and (list(value), value._kinds) != (list(lazy.channels), lazy.kinds):
        return False
    parts = [_stands_for(a, value and value[name]) for name, a in lazy.channels.items()]
    return bool(parts) and all(parts)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
