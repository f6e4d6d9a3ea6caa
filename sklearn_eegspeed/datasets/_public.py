"""What the loaders of public data share: finding the runs in a folder, and choosing events."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from .._validation import as_list, check_integer

_DEEPEST = 7


def check_numbers(name: str, value: Any, low: int, high: int) -> list[int]:
    """One whole number or several, each once, as a list."""
    listed = as_list(value)
    numbers = [check_integer(f"An item of {name}", item, low, high) for item in listed]
    if not numbers:
        raise ValueError(f"{name} is empty. Give numbers from {low} to {high}.")
    return list(dict.fromkeys(numbers))


def check_events(events: Any, known: Collection[str]) -> dict[str, Any]:
    """The label of each chosen event: from a dict, a list of names, or None for all."""
    if not isinstance(events, Mapping):
        names = known if events is None else events
        listed = as_list(names)
        events = {name: name for name in listed}
    labels = {
        name: label
        for key, label in events.items()
        for name in (key if isinstance(key, tuple) else [key])
    }
    if not labels or any(name not in known for name in labels):
        raise ValueError(
            f"events names {[name for name in labels if name not in known] or 'nothing'}, but "
            f"must choose from: {', '.join(known)}."
        )
    if len({isinstance(label, str) for label in labels.values()}) > 1:
        raise ValueError("events mixes strings and numbers as labels. Use one of the two.")
    return labels


def find_runs(
    folder: Any, pattern: str, template: str, subjects: list[int] | None, runs: list[int] | None
) -> dict[tuple[int, int], Path]:
    """The file of each subject and run, at any depth. None means all that are there.

    ``pattern`` matches a file's name, with groups for the two numbers; ``template`` formats one.
    """
    if not isinstance(folder, str | PathLike):
        raise TypeError(f"folder is {folder!r}, but must be a path. Give people as subjects=[...].")
    root = Path(folder).expanduser()
    if not root.is_dir():
        raise FileNotFoundError(f"{root} is not a folder. Give the one that holds the recordings.")
    found: dict[tuple[int, int], Path] = {}
    # Linked folders are followed, one level for each "*", which also ends any loop of links.
    for path in sorted(path for depth in range(_DEEPEST) for path in root.glob("*/" * depth + "*")):
        if not (match := re.fullmatch(pattern, path.name, re.IGNORECASE)):
            continue
        key = subject, run = int(match[1]), int(match[2])
        wanted = (subjects is None or subject in subjects) and (runs is None or run in runs)
        if wanted and not found.setdefault(key, path).samefile(path):
            raise ValueError(
                f"{root} holds {path.name} twice: {found[key]} and {path}. "
                "Give a folder with one copy."
            )
    subjects = subjects or sorted({subject for subject, _ in found}) or [1]
    keys = [
        (subject, run)
        for subject in subjects
        for run in runs or sorted(run for owner, run in found if owner == subject) or [1]
    ]
    if missing := [template.format(*key) for key in keys if key not in found]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise FileNotFoundError(
            f"{root} lacks {', '.join(missing[:3])}{more}. Add the files under their published "
            "names, or choose other subjects and runs."
        )
    return {key: found[key] for key in keys}
