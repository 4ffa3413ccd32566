"""Data series, from any sequence or array."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _name(value: Any) -> str:
    return str(int(value) if isinstance(value, (bool, np.bool_)) else value)


def encode(
    data: Iterable[Any], alphabet: Iterable[Any] | None
) -> tuple[list[str], NDArray[np.uintp], list[str] | None]:
    """The distinct values, the series as positions among them, and the alphabet."""
    names = None if alphabet is None else [_name(symbol) for symbol in alphabet]
    if isinstance(data, bytes):
        data = data.decode()
    if isinstance(data, str):
        data = "".join(data.split())
    elif hasattr(data, "__array__"):
        array = np.asarray(data)
        if array.size != max(array.shape, default=1):
            raise ValueError(f"a series has one dimension, and this array has shape {array.shape}")
        data = array.ravel()
        if array.dtype.kind in "biuf":
            values, codes = np.unique(data, return_inverse=True)
            return [_name(value) for value in values], codes.astype(np.uintp), names
    seen: dict[Any, int] = {}
    positions = np.fromiter((seen.setdefault(value, len(seen)) for value in data), np.uintp)
    return [_name(value) for value in seen], positions, names
