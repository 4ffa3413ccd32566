from collections.abc import Callable, Sequence
from datetime import timedelta
from os import PathLike
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._symbols import Symbols

VERSION: str
MAX_MACHINE_FILE: int
TIME_LIMIT: timedelta

_Path: TypeAlias = str | PathLike[str]
_Key: TypeAlias = tuple[int, int, int]
_Bins: TypeAlias = list[tuple[list[float], int]]
_Rows: TypeAlias = tuple[list[str], list[tuple[int, list[float]]]]

class _Request(TypedDict):
    measures: Sequence[str] | None
    sample: int | None
    seed: int
    precise: bool
    tolerance: float | None

class _Dirichlet(TypedDict):
    alpha: float
    seed: int
    is_earlier: bool

class _MeasureFacts(TypedDict):
    name: str
    is_discrete: bool
    needs_probabilities: bool
    is_default: bool

class _Read(TypedDict):
    alphabet: list[str]
    symbols: NDArray[np.uint8]
    lengths: list[int]
    remarks: list[str]
    warnings: list[str]

class _Format(TypedDict):
    column: str | None
    columns: str | None
    by: str | None
    separator: str | None
    skip: int
    header: bool | None
    read_as: str | None
    alphabet: list[str] | None
    each_line: bool
    missing: list[str]
    split_at_missing: bool

class _Report(TypedDict):
    json: str
    processes: list[Process]

class _Merged(TypedDict):
    is_wide: bool
    machines: int
    undecided: int
    by_edges: dict[int, int] | None
    histogram: tuple[list[str], _Bins] | None
    rows: _Rows | None
    posterior: _Report | None

class Selection:
    def __init__(
        self,
        n: int,
        k: int,
        range: tuple[int, int] | None,
        edges: tuple[int, int] | None,
        full_alphabet: bool,
        up_to_symbols: bool,
        class_: str,
        conditions: list[str],
        dirichlet: _Dirichlet | None,
    ) -> None: ...
    def estimate(self) -> float: ...
    def strings(self) -> int: ...

class Ensemble:
    def __init__(
        self, n: int, k: int, class_: str, full_alphabet: bool, alpha: float | None
    ) -> None: ...
    @staticmethod
    def is_needed(n: int, k: int) -> bool: ...

_Source: TypeAlias = Selection | Ensemble

class Run:
    def __init__(
        self,
        threads: int | None,
        kernel: str,
        checkpoint: _Path | Callable[[bytes], object] | None,
        shard: tuple[int, int] | None,
        on_progress: Callable[[float, int | None, float, float | None], object] | None,
        on_remark: Callable[[str, bool], object],
    ) -> None: ...

class Stream:
    def __init__(self, selection: Selection) -> None: ...
    def undecided(self) -> int: ...
    def indices(self, size: int) -> NDArray[np.uint64]: ...
    def transitions(self, size: int) -> NDArray[np.int8]: ...

class Machine:
    def __init__(self, n: int, k: int, index: int, class_: str) -> None: ...
    def is_topological(self) -> bool: ...
    @staticmethod
    def parse(text: str, k: int | None, minimize: bool, class_: str) -> _Key: ...
    @staticmethod
    def from_edges(
        edges: list[tuple[str, str, str]], k: int | None, minimize: bool, class_: str
    ) -> _Key: ...
    def common_name(self) -> str | None: ...
    def string(self) -> list[int]: ...
    def flag(self) -> list[int]: ...
    def edges(self) -> list[tuple[int, int, int]]: ...
    def measures(self, names: Sequence[str]) -> list[float]: ...
    def stationary_distribution(self) -> list[float]: ...
    def svg(self) -> str: ...
    def dot(self) -> str: ...
    def tikz(self) -> str: ...
    def simulate(
        self, length: int, seed: int, weights: Sequence[float] | None
    ) -> NDArray[np.uint8]: ...
    def fit(self, data: Symbols, alpha: float) -> dict[str, Any] | None: ...

class Process:
    def __init__(
        self, edges: list[tuple[str, str, str, float]], alphabet: list[str] | None, minimize: bool
    ) -> None: ...
    @staticmethod
    def read(file: bytes, minimize: bool, chain: bool) -> tuple[Process, list[str]]: ...
    def topology(self) -> _Key | None: ...
    def names(self) -> tuple[list[str], list[str]]: ...
    def edges(self) -> list[tuple[int, int, int, float]]: ...
    def measures(self, names: Sequence[str]) -> list[float]: ...
    def stationary_distribution(self) -> list[float]: ...
    def bounds(self, name: str) -> tuple[float, float]: ...
    def curve(self, length: int) -> list[list[float]]: ...
    def reverse(self) -> Process: ...
    def write(self, file: _Path) -> tuple[str, str | None]: ...
    def save(self, path: _Path, overwrite: bool) -> str | None: ...
    def simulate(self, length: int, seed: int) -> NDArray[np.uint8]: ...

def read_series(paths: list[_Path], given: _Format) -> _Read: ...
def measure_facts() -> list[_MeasureFacts]: ...
def count(selection: Selection, run: Run) -> dict[int, int]: ...
def formula(
    class_: str, n: int, k: int, full_alphabet: bool, by_edges: bool, run: Run
) -> dict[int, str]: ...
def indices(selection: Selection, max_bytes: int, run: Run) -> NDArray[np.uint64]: ...
def save(
    selection: Selection, path: _Path, format: str | None, overwrite: bool, run: Run
) -> int: ...
def sample(source: _Source, count: int, seed: int, format: str, run: Run) -> bytes: ...
def survey(
    source: _Source,
    request: _Request,
    file: tuple[_Path, bool] | None,
    max_bytes: int,
    run: Run,
) -> bytes: ...
def histogram(source: _Source, request: _Request, width: float, run: Run) -> _Bins: ...
def is_finished(checkpoint: _Path) -> bool: ...
def extremes(
    source: _Source, request: _Request, measure: str, is_max: bool, top: int, run: Run
) -> _Rows: ...
def merge(checkpoints: Sequence[_Path], run: Run) -> _Merged: ...
def infer(data: Symbols, keywords: dict[str, Any], run: Run) -> _Report: ...
def infer_shard(data: Symbols, keywords: dict[str, Any], run: Run) -> int: ...
