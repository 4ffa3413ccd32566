"""Data series, from files, sequences or arrays."""

from __future__ import annotations

import logging
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._docs import documented
from ._options import natural


@dataclass(frozen=True, eq=False)
class Series:
    """One or several series, end to end in `symbols`, which are positions in `alphabet`.

    `groups` has a name for each series if they were read with `group`, and is else empty.
    """

    alphabet: list[str]
    symbols: NDArray[np.uint8]
    lengths: list[int]
    groups: list[str] = field(default_factory=list)

    def by_group(self) -> dict[str, Series]:
        """The series of each group, in the order in which those were met."""
        members: dict[str, list[NDArray[np.uint8]]] = {}
        for group, part in zip(self.groups, self, strict=False):
            members.setdefault(group, []).append(part)
        return {
            group: Series(self.alphabet, np.concatenate(parts), [len(part) for part in parts])
            for group, parts in members.items()
        }

    def __iter__(self) -> Iterator[NDArray[np.uint8]]:
        """Each series by itself."""
        return iter(np.split(self.symbols, np.cumsum(self.lengths[:-1])))


class Symbols(NamedTuple):
    """Some series, end to end, as positions among their distinct `values`."""

    values: list[str]
    codes: NDArray[np.uint32]
    alphabet: list[str] | None
    lengths: list[int]
    split_at_missing: bool
    end: str | None = None


def _name(value: object) -> str:
    if isinstance(value, (list, np.ndarray)):
        raise ValueError("a symbol cannot be a list; for several series, give several=True")
    return str(int(value) if isinstance(value, (bool, np.bool_)) else value)


def _names(alphabet: Iterable[object] | None) -> list[str] | None:
    return None if alphabet is None else [_name(symbol) for symbol in alphabet]


@documented
def read_series(
    *paths: str | PathLike[str],
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    group: str | int | None = None,
    separator: str | None = None,
    skip: int = 0,
    missing: object = (),
    each_line: bool = False,
    split_at_missing: bool = False,
    header: bool | None = None,
    read_as: str | None = None,
    alphabet: Iterable[object] | None = None,
) -> Series:
    """Reads files as `finitary infer` does.

    What was read, and which lines were dropped, goes to the logger "finitary" at the level INFO.

    Parameters
    ----------
    *paths : path
        Each begins a new series.
    column : str or int, optional
        The column of a table, by heading or by number from 1.
    columns : str, optional
        The columns of a table with a series in each row, such as "t1..t10".
    by : str or int, optional
        The column that tells which series a row belongs to.
    group : str or int, optional
        The column that tells which group a series belongs to, for `fit`.
    separator : str, optional
        What stands between fields.
    skip : int
        Pass over so many lines at the start of each file.
    missing : value or list of values
        These stand for no value, as NA does.
    each_line : bool
        Each line is a series of its own.
    header : bool, optional
        Whether the first line is a header. The default is to work it out.
    read_as : {"characters", "words", "bytes"}, optional
        What a symbol is. The default is to work it out.

    Returns
    -------
    Series
        The data, for `infer` and the like.
    """
    absent = missing if isinstance(missing, (list, tuple, set)) else [missing]
    given: _native._Format = {
        "column": None if column is None else str(column),
        "columns": columns,
        "by": None if by is None else str(by),
        "group": None if group is None else str(group),
        "separator": separator,
        "skip": natural("skip", skip),
        "header": header,
        "read_as": read_as,
        "alphabet": _names(alphabet),
        "each_line": each_line,
        "missing": [_name(value) for value in absent],
        "split_at_missing": split_at_missing,
    }
    read = _native.read_series(list(paths), given)
    for remark in read["remarks"]:
        logging.getLogger("finitary").info("%s", remark)
    for doubt in read["warnings"]:
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return Series(read["alphabet"], read["symbols"], read["lengths"], read["groups"])


def _codes(data: Iterable[object], seen: dict[str, int]) -> NDArray[np.uint32]:
    """One series, as positions among the names `seen` so far."""
    if isinstance(data, bytes):
        data = data.decode()
    if isinstance(data, str):
        data = unicodedata.normalize("NFC", "".join(data.split()))
    elif hasattr(data, "__array__"):
        # A masked entry is a missing value, whatever lies beneath it.
        array = np.asarray(data)
        if isinstance(data, np.ma.MaskedArray):
            array = np.where(data.mask, np.array(np.nan, object), array)
        if array.size != max(array.shape, default=1):
            raise ValueError(
                f"a series has one dimension, and this array has shape {array.shape}; "
                "if each row is a series, give several=True"
            )
        data = array.ravel()
        if array.dtype.kind in "biuf":
            values, codes = np.unique(data, return_inverse=True)
            numbers = [seen.setdefault(_name(value), len(seen)) for value in values]
            return np.array(numbers, np.uint32)[codes]
    return np.fromiter((seen.setdefault(_name(value), len(seen)) for value in data), np.uint32)


def encode(
    data: Iterable[object],
    alphabet: Iterable[object] | None,
    several: bool = False,
    split_at_missing: bool = False,
    end: object = None,
) -> Symbols:
    names, last = _names(alphabet), None if end is None else _name(end)
    if isinstance(data, Series):
        return Symbols(
            data.alphabet,
            data.symbols.astype(np.uint32),
            names or data.alphabet,
            data.lengths,
            False,
            last,
        )
    if several and isinstance(data, (str, bytes)):
        raise ValueError("several=True takes a list of series, not one string")
    seen: dict[str, int] = {}
    # Iterating over a data frame would give its headings.
    rows: Iterable[Any] = np.asarray(data) if several and hasattr(data, "columns") else data
    parts = [_codes(part, seen) for part in (rows if several else [data])]
    codes = np.concatenate([np.empty(0, np.uint32), *parts])
    return Symbols(list(seen), codes, names, [len(part) for part in parts], split_at_missing, last)


def _small_integers(data: object, several: bool) -> Series | None:
    """Arrays of integers from 0 to 255 are their own codes, which spares sorting them."""
    rows = list(data) if several and isinstance(data, (list, tuple)) else [data]
    if not rows or not all(type(row) is np.ndarray and row.dtype.kind in "biu" for row in rows):
        return None
    arrays = [np.asarray(row) for row in rows]
    if several and arrays[0] is data:
        if arrays[0].ndim != 2:
            return None
        lengths = [arrays[0].shape[1]] * arrays[0].shape[0]
    elif all(array.size == max(array.shape, default=1) for array in arrays):
        lengths = [array.size for array in arrays]
    else:
        return None
    if not lengths or 0 in lengths:
        return None
    flat = arrays[0].ravel() if len(arrays) == 1 else np.concatenate(arrays, axis=None)
    found: tuple[NDArray[np.uint8], int] | None
    if flat.dtype == np.uint8:
        found = flat.copy(), int(flat.max())
    else:
        found = _native.narrow(np.ascontiguousarray(flat, np.int64))
    return found and Series([str(value) for value in range(found[1] + 1)], found[0], lengths)


def as_series(data: Iterable[object], several: bool, split_at_missing: bool, end: object) -> Series:
    """Data that are to meet a process. The result shares no memory with them."""
    if end is None and isinstance(data, Series):
        return Series(data.alphabet, np.array(data.symbols, np.uint8), list(data.lengths))
    if end is None and (quick := _small_integers(data, several)):
        return quick
    read = _native.as_series(encode(data, None, several, split_at_missing, end))
    return Series(read["alphabet"], read["symbols"], read["lengths"])
