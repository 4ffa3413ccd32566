"""Data series, and how sequences and arrays become such."""

from __future__ import annotations

import datetime
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from . import _native

# What stands among the symbols of a Series for a missing value.
MISSING = 255


class Label(NamedTuple):
    """What the user has said of a series. The stretches between its missing values share this.

    `series` is its number as it was given, from 0. Without a `subject` it is one of its own.
    """

    series: int
    name: str | None = None
    subject: str | None = None


class Pairs(NamedTuple):
    """The inputs and the outputs of some data, or of a transducer.

    With K outputs, input x and output y are symbol x·K + y, which has the name "y|x".

    Attributes
    ----------
    inputs, outputs : list of str
        Their names.
    is_after : bool
        Whether each input comes after its output, so that it only moves the state.
    coding : str or None
        How measurements became the inputs.
    """

    inputs: list[str]
    outputs: list[str]
    is_after: bool = False
    coding: str | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """One or several series, end to end in `symbols`, which are positions in `alphabet`.

    A missing value is 255 there.
    `groups` has the set that each series begins in, if they were read with `group`, and `sets` has
    the length and the name of each run of one set within it.
    `coding` says how measurements became the symbols, as in "cut 0.5", if they did.
    `weights` says how many times each series counts, and is empty if each counts once.
    `labels` has a `Label` for each, or is empty if each is a subject of its own, without a name.
    `rows` has the line of each symbol, if they were read from a table, whose header is line 1.
    """

    alphabet: list[str]
    symbols: NDArray[np.uint8]
    lengths: list[int]
    groups: list[str] = field(default_factory=list)
    coding: str | None = None
    weights: list[int] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list, repr=False)
    sets: list[list[tuple[int, str]]] = field(default_factory=list, repr=False)
    rows: NDArray[np.uint32] | None = field(default=None, repr=False)
    pairs: Pairs | None = None

    def __post_init__(self) -> None:
        if len(self.weights) not in (0, len(self.lengths)) or min(self.weights, default=1) < 1:
            raise ValueError("`weights` needs a whole number from 1 for each series")

    def _labels(self) -> list[Label]:
        return self.labels or [Label(nth) for nth in range(len(self.lengths))]

    def _sets(self) -> list[list[tuple[int, str]]]:
        return self.sets or [[run] for run in zip(self.lengths, self.groups, strict=False)]

    def sides(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Each symbol's input and its output, as positions in the lists of `pairs`."""
        if self.pairs is None:
            raise ValueError("these data have no input")
        return self.symbols // len(self.pairs.outputs), self.symbols % len(self.pairs.outputs)

    def by_group(self) -> dict[str, Series]:
        """The series of each set, in the order in which those were met, cut where that changes."""
        members: dict[str, list[tuple[int, NDArray[np.uint8]]]] = {}
        for nth, (part, runs) in enumerate(zip(self, self._sets(), strict=False)):
            pieces = np.split(part, np.cumsum([length for length, _ in runs[:-1]], dtype=int))
            for piece, (_, name) in zip(pieces, runs, strict=True):
                members.setdefault(name, []).append((nth, piece))
        labels = self._labels()
        return {
            name: Series(
                self.alphabet,
                np.concatenate([piece for _, piece in own]),
                [len(piece) for _, piece in own],
                coding=self.coding,
                pairs=self.pairs,
                weights=[self.weights[nth] for nth, _ in own if self.weights],
                labels=[labels[nth] for nth, _ in own],
            )
            for name, own in members.items()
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
    absent: tuple[int, ...] = ()
    coding: str | None = None
    weights: tuple[int, ...] = ()
    labels: tuple[Label, ...] = ()
    sets: tuple[list[tuple[int, str]], ...] = ()
    alike: bool = False
    as_is: bool = False
    are_items: bool = False
    pairs: Pairs | None = None


class Table(NamedTuple):
    """A data frame. Each column has its distinct values, and each row's position among those."""

    headings: list[str]
    columns: list[tuple[list[str], NDArray[np.uint32]]]


def series_of(read: _native._Read) -> Series:
    labels = [Label(*label) for label in read["labels"]]
    return Series(
        read["alphabet"],
        read["symbols"],
        read["lengths"],
        [runs[0][1] for runs in read["sets"]],
        read["coding"],
        read["weights"],
        labels if any(label != (nth, None, None) for nth, label in enumerate(labels)) else [],
        read["sets"],
        read["rows"] if len(read["rows"]) else None,
        None if read["pairs"] is None else Pairs(*read["pairs"]),
    )


# The code of each name, apart for those that stand for no value.
_Seen = dict[tuple[str, bool], int]


def symbol_name(value: object) -> str:
    """The one spelling of a value, in data and in models. A duration is its number of seconds."""
    if type(value) is str:
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, datetime.timedelta):
        return str(value / datetime.timedelta(seconds=1))
    if isinstance(value, np.timedelta64):
        return str(value / np.timedelta64(1, "s"))
    if isinstance(value, datetime.datetime) and not _is_absent(value):
        return value.isoformat() if value.tzinfo else symbol_name(np.datetime64(value.isoformat()))
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    if isinstance(value, (list, np.ndarray)):
        raise ValueError("a symbol cannot be a list; for several series, give several=True")
    return str(int(value) if isinstance(value, (bool, np.bool_)) else value)


def _is_absent(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    if value is None or (pandas and (value is pandas.NA or value is pandas.NaT)):
        return True
    return isinstance(value, (float, np.floating, np.datetime64, np.timedelta64)) and bool(
        np.isnan(value)
    )


def _code(value: object, seen: _Seen) -> int:
    return seen.setdefault((symbol_name(value), _is_absent(value)), len(seen))


def symbol_names(alphabet: Iterable[object] | None) -> list[str] | None:
    return None if alphabet is None else [symbol_name(symbol) for symbol in alphabet]


def _codes(data: Iterable[object], seen: _Seen) -> NDArray[np.uint32]:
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
        if array.dtype.kind in "biufmMS":
            values, codes = np.unique(data, return_inverse=True)
            numbers = [_code(value, seen) for value in values]
            return np.array(numbers, np.uint32)[codes]
    return np.fromiter((_code(value, seen) for value in data), np.uint32)


def table_of(frame: Any) -> Table:
    """A heading of several levels has a space between them. A cell may hold a list of symbols."""

    def spelled(cell: object) -> object:
        is_list = isinstance(cell, (list, np.ndarray))
        return str(symbol_names(cast(Iterable[object], cell))) if is_list else cell

    def column(values: Any) -> tuple[list[str], NDArray[np.uint32]]:
        seen: _Seen = {}
        codes = _codes(map(spelled, values) if values.dtype == object else values, seen)
        return ["" if is_absent else name for name, is_absent in seen], codes

    levels = (name if isinstance(name, tuple) else [name] for name in frame.columns)
    return Table(
        [" ".join(map(str, name)).strip() for name in levels],
        [column(values) for _, values in frame.items()],
    )


def encode(
    data: Iterable[object],
    alphabet: Iterable[object] | None,
    several: bool = False,
    split_at_missing: bool = False,
    end: object = None,
) -> Symbols:
    names, last = symbol_names(alphabet), None if end is None else symbol_name(end)
    if isinstance(data, Series):
        return Symbols(
            data.alphabet,
            data.symbols.astype(np.uint32),
            names or data.alphabet,
            data.lengths,
            False,
            last,
            (MISSING,) if len(data.alphabet) <= MISSING else (),
            coding=data.coding,
            pairs=data.pairs,
            weights=tuple(data.weights),
            labels=tuple(data._labels() if data.groups else data.labels),
            sets=tuple(data._sets()),
        )
    if several and isinstance(data, (str, bytes)):
        raise ValueError("several=True takes a list of series, not one string")
    seen: _Seen = {}
    # Iterating over a data frame would give its headings.
    rows: Iterable[Any] = np.asarray(data) if several and hasattr(data, "columns") else data
    parts = [_codes(part, seen) for part in (rows if several else [data])]
    codes = np.concatenate([np.empty(0, np.uint32), *parts])
    values, absent = [name for name, _ in seen], tuple(at for key, at in seen.items() if key[1])
    return Symbols(values, codes, names, list(map(len, parts)), split_at_missing, last, absent)


def _small_integers(data: object, several: bool) -> Series | None:
    """Arrays of integers from 0 to 254 are their own codes, which spares sorting them."""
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
    if found is None or found[1] == MISSING:
        return None
    return Series([str(value) for value in range(found[1] + 1)], found[0], lengths)


def as_series(data: Iterable[object], several: bool, split_at_missing: bool, end: object) -> Series:
    """Data that are to meet a process. The result shares no memory with them."""
    if end is None and isinstance(data, Series):
        lists: dict[str, Any] = {
            name: list(getattr(data, name)) for name in ("lengths", "weights", "labels")
        }
        return replace(data, symbols=np.array(data.symbols, np.uint8), **lists)
    if isinstance(data, Series) and data.pairs:
        raise ValueError("an end has no input, so `end` cannot go with `input`")
    if end is None and (quick := _small_integers(data, several)):
        return quick
    series = series_of(_native.as_series(encode(data, None, several, split_at_missing, end)))
    if (
        isinstance(data, Series)
        and data.rows is not None
        and len(data.rows) + len(data.lengths) == len(series.symbols)
    ):
        # An end has the row of the symbol before it.
        ends = np.cumsum(data.lengths)
        return replace(series, rows=np.insert(data.rows, ends, data.rows[ends - 1]))
    return series
