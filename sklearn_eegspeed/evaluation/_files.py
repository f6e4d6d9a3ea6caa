"""Write files whole or not at all, and tables as JSON and as CSV."""

from __future__ import annotations

import csv
import math
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_atomically(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    """Replace a file in one step, so that a crash leaves the old content or the new."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding=encoding, errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table in which no text can be taken for a formula. A named index becomes columns."""
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    text = table.map(_as_text).to_csv(
        index=False,
        header=[_as_text(str(name)) for name in table.columns],
        quoting=csv.QUOTE_NONNUMERIC,
        lineterminator="\n",
    )
    # Without the byte order mark, Excel reads UTF-8 as the local code page.
    write_atomically(path, text, encoding="utf-8-sig")


def table_to_json(table: pd.DataFrame) -> dict[str, list[Any]]:
    """The columns as lists that strict JSON can hold."""
    return {str(name): _to_json(column.tolist()) for name, column in table.items()}


def table_from_json(columns: dict[str, list[Any]]) -> pd.DataFrame:
    """The inverse of ``table_to_json``."""
    return pd.DataFrame({name: list(_from_json(cells)) for name, cells in columns.items()})


def _as_text(cell: Any) -> Any:
    if isinstance(cell, np.ndarray):
        return " ".join(map(str, cell))
    is_risky = isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n"))
    )
    return f"'{cell}" if is_risky else cell


def _to_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    if isinstance(value, dict):
        return {"dict": {key: _to_json(item) for key, item in value.items()}}
    if isinstance(value, np.ndarray):
        return {"indices": value.tolist()}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value


def _from_json(value: Any) -> Any:
    match value:
        case list():
            return tuple(_from_json(item) for item in value)
        case {"dict": items}:
            return {key: _from_json(item) for key, item in items.items()}
        case {"indices": indices}:
            return np.array(indices, dtype=np.intp)
        case {"float": text}:
            return float(text)
    return value
