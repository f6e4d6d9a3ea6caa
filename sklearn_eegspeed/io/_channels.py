"""One spelling for channel names, the kind that a name tells, and which channels are read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from .._validation import check_channels

_ROWS = "N|Fp|AFp|AF|AFF|F|FFT|FFC|FT|FC|FTT|FCC|T|C|TTP|CCP|TP|CP|TPP|CPP|P|PPO|PO|POO|O|OI|I|A|M"
_SPELLING = {row.casefold(): row for row in _ROWS.split("|")}
_ELECTRODE = re.compile(
    rf"(?:eeg[ _:.-]*)?({_ROWS})(z|(?:[1-9]|10)h?)(?:[ _-]+(?:ref|le|avg))?", re.IGNORECASE
)
_KINDS = {
    "eog": r"eog|^(?:[lr]oc|e[12]-[am][12])$",
    "ecg": r"e[ck]g",
    "emg": r"emg",
    "stim": r"^(?:status|trig(?:ger)?s?|stim|sti ?\d+|markers?|events?)$",
    "misc": r"(?<![a-z])(?:acc|accel[a-z]*|acc[xyz]|gyr[a-z]*|aux|resp[a-z]*|temp|temperature|ppg|"
    r"pleth|pulse|gsr|eda|s[ap]o2|battery|photo|analog|digital|misc|counter)(?![a-z])|^pol ",
}


def tidy_names(names: Sequence[str]) -> list[str]:
    """The names without padding, and electrodes of the 10-05 system as that system spells them.

    Names that would become equal stay as they are.
    """
    tidied = [_tidy_name(name) for name in names]
    counts = Counter(tidied)
    return [new if counts[new] == 1 else old for old, new in zip(names, tidied, strict=True)]


def kind_of(name: str, stated: str = "eeg") -> str:
    """A channel's MNE type. Most formats call every channel EEG, so then the name decides."""
    if stated == "eeg":
        for kind, pattern in _KINDS.items():
            if re.search(pattern, name.strip(), re.IGNORECASE):
                return kind
    return stated


def pick(
    source: str, names: Sequence[str], kinds: Sequence[str], bads: Collection[str], channels: Any
) -> list[int]:
    """The indices of the given channels, or else of the good EEG channels."""
    if channels is None:
        picks = [
            at
            for at, (name, kind) in enumerate(zip(names, kinds, strict=True))
            if kind in ("eeg", "csd") and name not in bads
        ]
        if not picks:
            raise ValueError(f"{source} has no good EEG channel. Name some with channels=[...].")
        return picks
    wanted = [
        _tidy_name(channel) if isinstance(channel, str) and channel not in names else channel
        for channel in channels
    ]
    try:
        return check_channels("channels", wanted, len(names), names)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _tidy_name(name: str) -> str:
    bare = name.strip(" .\t\x00") or name
    electrode = _ELECTRODE.fullmatch(bare)
    return _SPELLING[electrode[1].casefold()] + electrode[2].lower() if electrode else bare
