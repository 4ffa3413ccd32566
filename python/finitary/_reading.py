"""Reading data as the command does: from files, and from the forms that Python has."""

from __future__ import annotations

import logging
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._docs import documented
from ._options import natural, optional_natural, silent_run
from ._symbols import Label, Series, Symbols, Table, encode, series_of, symbol_names, table_of

_FILE_NAME = re.compile(r".+\.(txt|csv|tsv|dat|npy|fa|fasta|gz|json|bin|xlsx?)", re.IGNORECASE)

# A column of a table, or a value for each symbol.
Input = str | int | Iterable[object]
_Model = _native.Process | _native.Hidden | None


def _listed(value: Any) -> list[Any]:
    is_many = isinstance(value, Iterable) and not isinstance(value, (str, bytes))
    return list(value) if is_many else [] if value is None else [value]


def _numbers(given: float | Iterable[float] | None) -> list[float] | None:
    return None if given is None else [float(x) for x in _listed(given)]


def _name(column: str | int | None) -> str | None:
    return None if column is None else str(column)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How data are to be read, as `read_series` describes it."""

    alphabet: Iterable[object] | None = None
    several: bool = False
    split_at_missing: bool = False
    lengths: Iterable[int] | None = None
    missing: object = ()
    column: str | int | None = None
    columns: str | None = None
    by: str | int | None = None
    subject: str | int | None = None
    group: str | int | None = None
    sort_by: str | int | None = None
    time_format: str | None = None
    durations: str | int | None = None
    input: Input | None = None
    input_files: Sequence[Any] = ()
    input_after: bool = False
    input_cut: float | Iterable[float] | None = None
    input_quantiles: int | None = None
    step: float | None = None
    decimal: str | None = None
    as_is: bool = False
    weights: str | int | None = None
    cut: float | Iterable[float] | None = None
    quantiles: int | None = None
    ordinal: int | None = None
    events: float | None = None
    separator: str | None = None
    read_as: str | None = None
    end: object = None
    each_line: bool = False
    skip: int = 0
    header: bool | None = None
    comments: bool | None = None
    encoding: str | None = None
    keep_missing: bool = False
    keep_rows: bool = False
    is_for_fit: bool = False
    alike: bool = False

    @property
    def input_column(self) -> str | None:
        """The input names a column only where the symbols do."""
        is_column = self.column is not None and isinstance(self.input, (str, int))
        return str(self.input) if is_column else None

    @property
    def table_columns(self) -> list[str]:
        named = (
            self.column,
            self.columns,
            self.by,
            self.subject,
            self.group,
            self.sort_by,
            self.weights,
            self.durations,
            self.input_column,
        )
        return [str(column) for column in named if column is not None]

    @property
    def has_coding(self) -> bool:
        return any(_listed(each) for each in (self.cut, self.quantiles, self.ordinal, self.events))

    @property
    def is_of_values(self) -> bool:
        return self.has_coding or bool(_listed(self.missing))

    @property
    def is_of_text(self) -> bool:
        return self.separator is not None or self.read_as is not None or bool(self.table_columns)

    @property
    def is_each(self) -> bool:
        return bool(self.several or self.each_line)

    def format(self, is_typed: bool) -> _native._Format:
        return {
            "column": _name(self.column),
            "columns": _name(self.columns),
            "by": _name(self.by),
            "subject": _name(self.subject),
            "group": _name(self.group),
            "sort_by": _name(self.sort_by),
            "weights": _name(self.weights),
            "durations": _name(self.durations),
            "input": self.input_column,
            "input_files": [os.fspath(path) for path in self.input_files],
            "input_after": bool(self.input_after),
            "input_cut": _numbers(self.input_cut),
            "input_quantiles": optional_natural("input_quantiles", self.input_quantiles),
            "step": self.step,
            "time_format": self.time_format,
            "decimal": self.decimal,
            "encoding": self.encoding,
            "comments": self.comments,
            "as_is": bool(self.as_is),
            "separator": self.separator,
            "read_as": self.read_as,
            "header": self.header,
            "skip": natural("skip", self.skip),
            "each_line": bool(self.each_line),
            "split_at_missing": bool(self.split_at_missing),
            "alphabet": symbol_names(self.alphabet),
            "missing": symbol_names(_listed(self.missing)) or [],
            "cut": _numbers(self.cut),
            "quantiles": optional_natural("quantiles", self.quantiles),
            "ordinal": optional_natural("ordinal", self.ordinal),
            "events": self.events,
            "keep_missing": self.keep_missing,
            "keep_rows": self.keep_rows,
            "is_for_fit": self.is_for_fit,
            "is_typed": is_typed,
        }


def _read(inputs: Sequence[Any], reading: Reading, model: _Model, is_typed: bool) -> Series:
    read = _native.read_series(inputs, reading.format(is_typed), model, silent_run(None))
    for remark in read["remarks"]:
        logging.getLogger("finitary").info("%s", remark)
    for warning in read["warnings"]:
        warnings.warn(warning, RuntimeWarning, stacklevel=4)
    return series_of(read)


def _table(frame: Any, reading: Reading, model: _Model) -> Series:
    wanted = reading.table_columns
    if any(name is not None and str(name) in wanted for name in frame.index.names):
        frame = frame.reset_index()
    return _read([table_of(frame)], replace(reading, each_line=reading.is_each), model, True)


def _values(data: Any, several: bool, reading: Reading, model: _Model) -> Series:
    symbols = encode(data, None, several)._replace(are_items=_has_strings(data, several))
    return _read([symbols], replace(reading, each_line=False), model, True)


def _has_strings(data: Any, several: bool) -> bool:
    """Whether the data are one list of strings, which are judged as a file's words are."""
    return not several and isinstance(data, (list, tuple)) and set(map(type, data)) == {str}


def _check_is_no_file(data: object) -> None:
    is_name = isinstance(data, str) and len(data) < 4096 and _FILE_NAME.fullmatch(data)
    if is_name or isinstance(data, os.PathLike):
        raise ValueError(f"{data!r} looks like a file; pass finitary.read_series({data!r})")


def _shaped(data: Any, reading: Reading) -> tuple[Any, bool]:
    """The data as one sequence or a list of such, and whether they are a list."""
    several = reading.is_each
    if isinstance(data, Mapping):
        data, several = list(data.values()), True
        if not all(isinstance(part, Iterable) for part in data):
            raise ValueError(
                "each value of a dict must be a series; for one, give list(data.values())"
            )
    elif hasattr(data, "columns") and not several and len(data.columns) > 1 and len(data) > 1:
        raise ValueError(
            f"this table has the columns {list(data.columns)[:20]}; choose one with `column`, "
            "or give several=True if each row is a series"
        )
    elif isinstance(data, (list, tuple)) and data and not several:
        kinds = set(map(type, data))
        if kinds <= {list, tuple, np.ndarray} and all(len(item) == 1 for item in data):
            data = [item[0] for item in data]
        elif (
            kinds == {tuple}
            and not (reading.alphabet is not None or reading.read_as)
            and len(set(map(len, data))) > 1
        ):
            raise ValueError(
                "these tuples differ in length: give several=True if each is a series, "
                'or read_as="words" if each is one symbol'
            )
    if reading.lengths is None:
        return data, several
    lengths = [natural("lengths", length) for length in reading.lengths]
    values = (
        data
        if isinstance(data, (str, np.ndarray))
        else list(np.ravel(data) if hasattr(data, "columns") else data)
    )
    if several or sum(lengths) != len(values):
        raise ValueError(f"`lengths` cuts one series, so they must add up to its {len(values)}")
    return [
        values[end - length : end] for length, end in zip(lengths, np.cumsum(lengths), strict=True)
    ], True


def _text(lines: Sequence[str], reading: Reading, model: _Model) -> Series | None:
    """Strings with separators are read as a file of that text is. None for bare characters."""
    names = symbol_names(reading.alphabet) or (model.names()[1] if model else [])
    has_marks = any(mark in line for line in lines for mark in ",;" if mark not in names)
    has_spaces = any(len(line.split(maxsplit=1)) > 1 for line in lines)
    if not (has_marks or has_spaces or reading.is_of_text):
        return None
    options = replace(reading, each_line=reading.is_each or len(lines) > 1)
    return _read(["\n".join(lines).encode()], options, model, False)


def _paired(data: Any, reading: Reading, model: _Model) -> Series:
    """Outputs with an input beside each, read as the two columns of a table."""
    if reading.table_columns:
        raise ValueError("with `column`, `input` is the name of another column")
    bare = Reading(
        several=reading.is_each,
        lengths=None if reading.lengths is None else list(reading.lengths),
        separator=reading.separator,
        read_as=reading.read_as,
        keep_missing=True,
    )
    given: Any = reading.input
    if isinstance(data, Mapping) and isinstance(given, Mapping) and set(data) == set(given):
        given = [given[key] for key in data]
        given = dict(zip(data, given, strict=True))
    shaped = [gathered(side, bare) for side in (data, given)]
    outputs, inputs = (encode(side, None, several) for side, several in shaped)
    if outputs.lengths != inputs.lengths:
        raise ValueError(
            f"the lengths differ: the outputs have {outputs.lengths[:10]} and the inputs "
            f"{inputs.lengths[:10]}; give one input for each output"
        )
    columns = [
        (["" if at in side.absent else name for at, name in enumerate(side.values)], side.codes)
        for side in (outputs, inputs)
    ]
    numbers = np.arange(len(outputs.lengths), dtype=np.uint32)
    columns.append(([f"s{nth}" for nth in numbers], np.repeat(numbers, outputs.lengths)))
    options = replace(
        reading,
        column="output",
        input="input",
        by="name",
        as_is=True,
        each_line=False,
        separator=None,
        read_as=None,
        keep_rows=False,
    )
    series = _read([Table(["output", "input", "name"], columns)], options, model, True)
    return replace(series, labels=[Label(label.series) for label in series._labels()])


def gathered(data: Any, reading: Reading, model: _Model = None) -> tuple[Any, bool]:
    """What the reading options make of `data`, and whether that is a list of series."""
    _check_is_no_file(data)
    if isinstance(data, Series):
        has_options = reading.is_of_text or reading.is_of_values or reading.input is not None
        if has_options or reading.lengths is not None:
            raise ValueError("a Series has been read already; give its options to read_series")
        if reading.input_after and data.pairs:
            return replace(data, pairs=data.pairs._replace(is_after=True)), False
        return data, False
    if reading.input is not None and reading.input_column is None:
        return _paired(data, reading, model), False
    if hasattr(data, "columns") and reading.table_columns:
        return _table(data, reading, model), False
    data, several = _shaped(data, reading)
    lines = [data] if isinstance(data, str) and not several else data
    is_text = isinstance(data, str) != several and isinstance(lines, (list, tuple))
    if (
        is_text
        and all(isinstance(line, str) for line in lines)
        and (read := _text(lines, reading, model))
    ):
        return read, False
    if reading.table_columns or reading.separator is not None:
        raise ValueError("`column` and the other options of tables need a DataFrame or a text")
    is_coded = isinstance(model, _native.Process) and model.coding()
    is_of_input = reading.input_after or reading.input_cut is not None or reading.input_quantiles
    if reading.is_of_values or is_coded or is_of_input or _has_strings(data, several):
        return _values(data, several, reading, model), False
    return data, several


def named(given: Any, reading: Reading, model: _Model = None) -> tuple[Any, bool]:
    """The same, where the keys of a dict become the names of its series."""
    data, several = gathered(given, reading, model)
    if not isinstance(given, Mapping):
        return data, several
    if not isinstance(data, Series):
        data = _values(data, several, reading, model)
    keys, labels = list(given), data._labels()
    if labels[-1].series + 1 != len(keys):
        raise ValueError("a series of this dict is empty; leave it out")
    return replace(data, labels=[Label(it.series, str(keys[it.series])) for it in labels]), False


def symbols_of(data: Any, several: bool, reading: Reading) -> Symbols:
    symbols = encode(data, reading.alphabet, several, bool(reading.split_at_missing), reading.end)
    return symbols._replace(alike=bool(reading.alike), as_is=bool(reading.as_is))


def encoded(data: Any, reading: Reading) -> Symbols:
    return symbols_of(*gathered(data, reading), reading)


@documented
def read_series(
    *paths: Any,
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    subject: str | int | None = None,
    group: str | int | None = None,
    sort_by: str | int | None = None,
    time_format: str | None = None,
    durations: str | int | None = None,
    input: Input | None = None,
    input_after: bool = False,
    input_cut: float | Iterable[float] | None = None,
    input_quantiles: int | None = None,
    step: float | None = None,
    decimal: str | None = None,
    as_is: bool = False,
    weights: str | int | None = None,
    cut: float | Iterable[float] | None = None,
    quantiles: int | None = None,
    ordinal: int | None = None,
    events: float | None = None,
    lengths: Iterable[int] | None = None,
    input_file: Any = None,
    separator: str | None = None,
    skip: int = 0,
    missing: object = (),
    each_line: bool = False,
    split_at_missing: bool = False,
    header: bool | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
    read_as: str | None = None,
    alphabet: Iterable[object] | None = None,
) -> Series:
    """Reads files as `finitary infer` does, or data in memory in the same way.

    What was read, and which lines were dropped, goes to the logger "finitary" at the level INFO.
    A missing value is kept, unless it cuts the series: `score`, `decode` and `predict` pass over
    it, and `infer` and `fit` refuse it.

    Parameters
    ----------
    *paths : path, open file, DataFrame, array or sequence
        Each file begins a new series. Data in memory come alone.
    input_file : path or list of paths, optional
        A file with an input for each symbol of a plain series, one for each of `paths`.
    skip : int
        The lines to pass over at the start of each file.
    each_line : bool
        Each line is a series of its own.
    header : bool, optional
        Whether the first line is a header. The default is to work it out.
    comments : bool, optional
        Whether `#` begins a comment. By default it does where it can be nothing else.
    encoding : str, optional
        That of a text without a byte order mark. The default is UTF-8.

    Returns
    -------
    Series
        The data, for `infer` and the like.
    """
    reading = Reading(
        alphabet=alphabet,
        split_at_missing=split_at_missing,
        lengths=lengths,
        missing=missing,
        column=column,
        columns=columns,
        by=by,
        subject=subject,
        group=group,
        sort_by=sort_by,
        time_format=time_format,
        durations=durations,
        input=input,
        input_after=input_after,
        input_cut=input_cut,
        input_quantiles=input_quantiles,
        step=step,
        decimal=decimal,
        as_is=as_is,
        weights=weights,
        cut=cut,
        quantiles=quantiles,
        ordinal=ordinal,
        events=events,
        separator=separator,
        read_as=read_as,
        each_line=each_line,
        skip=skip,
        header=header,
        comments=comments,
        encoding=encoding,
        keep_missing=True,
        keep_rows=True,
        input_files=_listed(input_file),
    )
    if all(isinstance(path, (str, os.PathLike)) or hasattr(path, "read") for path in paths):
        if lengths is not None:
            raise ValueError("`lengths` cuts data in memory, and no file")
        if input is not None and reading.input_column is None:
            raise ValueError("`input` needs `column`; for a plain file give `input_file`")
        if reading.input_files:
            if len(reading.input_files) != len(paths):
                raise ValueError("give one `input_file` for each file of data")
            both = zip(paths, reading.input_files, strict=True)
            sides = [tuple(Path(path).read_bytes() for path in pair) for pair in both]
            return _read(sides, reading, None, False)
        texts = [path.read() if hasattr(path, "read") else os.fspath(path) for path in paths]
        is_text = [
            isinstance(text, str) and hasattr(path, "read")
            for path, text in zip(paths, texts, strict=True)
        ]
        return _read(
            [text.encode() if it else text for text, it in zip(texts, is_text, strict=True)],
            reading,
            None,
            False,
        )
    if len(paths) > 1 or skip or header is not None:
        raise ValueError("data in memory come alone, and without `skip` or `header`")
    data, several = named(paths[0], reading)
    if isinstance(data, Series):
        return data
    return _values(data, several, reading, None)
