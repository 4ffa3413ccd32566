"""Measures over many machines, as columns."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._docs import documented
from ._measured import MEASURES
from ._memory import memory_for
from ._options import (
    Conditions,
    Edges,
    File,
    Indices,
    Options,
    Reporter,
    Select,
    natural,
    optional_natural,
    running,
)
from ._undecided import decided

Columns = dict[str, NDArray[Any]]

# The orders are floats, so that they can be infinite.
_TYPES = {"period": "i8", "edges": "i8", "exact": "?"}


def names_of(measures: str | Sequence[str]) -> list[str]:
    return measures.split(",") if isinstance(measures, str) else list(measures)


@dataclass(frozen=True)
class Measuring:
    """What a survey is to measure, on which machines, and how well."""

    measures: str | Sequence[str] | None
    sample: int | None
    dirichlet: float | None
    seed: int
    precise: bool
    tolerance: float | None

    def request(self) -> _native._Request:
        if self.seed and self.sample is None and self.dirichlet is None:
            raise ValueError("`seed` belongs to a `sample`, or to the probabilities of `dirichlet`")
        return {
            "measures": None if self.measures is None else names_of(self.measures),
            "sample": optional_natural("sample", self.sample),
            "seed": natural("seed", self.seed),
            "precise": self.precise,
            "tolerance": self.tolerance,
        }

    def source(self, n: int, k: int, select: Select) -> _native.Selection | _native.Ensemble:
        source = select.of_shape if self.sample is None else select.to_draw_from
        return source(n, k, self.dirichlet, self.seed)


@decided
@documented
def survey(
    n: int,
    k: int,
    measures: str | Sequence[str] | None = None,
    *,
    sample: int | None = None,
    dirichlet: float | None = None,
    seed: int = 0,
    precise: bool = False,
    tolerance: float | None = None,
    output: File | None = None,
    overwrite: bool = False,
    max_bytes: int | None = None,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    inputs: int | None = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Columns:
    """Measures every selected machine, or a sample, which may have up to 1000 states.

    Parameters
    ----------
    measures : str or list of str, optional
        The default is each of `MEASURES` that the machines have.
    output : path, optional
        Keep the rows as a CSV file too, which a `checkpoint` needs.

    Returns
    -------
    dict of ndarray
        `index`, or for machines without one `draw`, and each measure. It goes into
        `pandas.DataFrame` as it is.
    """
    measuring = Measuring(measures, sample, dirichlet, seed, precise, tolerance)
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    selection = measuring.source(n, k, select)
    request = measuring.request()
    names = request["measures"]
    indexed = selection if isinstance(selection, _native.Selection) else None
    rows = indexed.estimate() if indexed and sample is None else sample or 0
    limit = memory_for(
        rows,
        48 * (len(MEASURES if names is None else names) + 1),
        "use histogram(), or a sample",
        max_bytes,
        shard,
    )
    file = None if output is None else (output, overwrite)
    with running(Options(threads, kernel, checkpoint, shard, progress)) as run:
        csv = _native.survey(selection, request, file, limit // 2, run)

    is_wide = indexed is not None and indexed.strings() > 1 << 64
    types = {**_TYPES, "draw": "u8", "index": "O" if is_wide else "u8"}
    with (
        io.BytesIO(csv) if output is None else open(output, "rb") as text,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*no data")
        header = text.readline().decode().strip().split(",")
        layout = [(name, types.get(name, "f8")) for name in header]
        table = np.loadtxt(
            text, layout, delimiter=",", ndmin=1, converters={0: int} if is_wide else None
        )
    return {name: table[name].copy() for name in header}


def row_columns(names: list[str], rows: list[tuple[int, list[float]]], is_wide: bool) -> Columns:
    columns: Columns = {"index": np.array([index for index, _ in rows], "O" if is_wide else "u8")}
    for at, name in enumerate(names):
        columns[name] = np.array([values[at] for _, values in rows], _TYPES.get(name, "f8"))
    return columns


@decided
@documented
def extremes(
    n: int,
    k: int,
    measures: str | Sequence[str] | None = None,
    *,
    max: str | None = None,
    min: str | None = None,
    top: int = 1,
    sample: int | None = None,
    dirichlet: float | None = None,
    seed: int = 0,
    precise: bool = False,
    tolerance: float | None = None,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    inputs: int | None = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Columns:
    """Finds the rows of a `survey` at one end of a measure.

    Parameters
    ----------
    measures : str or list of str, optional
        The columns, as for `survey`.
    top : int
        How many rows.

    Returns
    -------
    dict of ndarray
        The best comes first, and equal ones are in the order of their indices.
    """
    measuring = Measuring(measures, sample, dirichlet, seed, precise, tolerance)
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    options = Options(threads, kernel, checkpoint, shard, progress)
    return extremes_selected(n, k, measuring, max, min, top, select, options)


def extremes_selected(
    n: int,
    k: int,
    measuring: Measuring,
    max: str | None,
    min: str | None,
    top: int,
    select: Select,
    options: Options,
) -> Columns:
    if (max is None) == (min is None):
        raise ValueError("give one measure, as `max` or as `min`")
    selection = select.of_shape(n, k, measuring.dirichlet, measuring.seed)
    request = measuring.request()
    with running(options) as run:
        found = _native.extremes(
            selection, request, max or min or "", min is None, natural("top", top), run
        )
    return row_columns(*found, selection.strings() > 1 << 64)


def bin_columns(names: Sequence[str], bins: list[tuple[list[float], int]]) -> Columns:
    columns: Columns = {
        name: np.array([edges[axis] for edges, _ in bins], _TYPES.get(name, "f8"))
        for axis, name in enumerate(names)
    }
    return {**columns, "machines": np.array([machines for _, machines in bins], "i8")}


@decided
@documented
def histogram(
    n: int,
    k: int,
    measures: str | Sequence[str],
    *,
    bin: float = 0.01,
    sample: int | None = None,
    dirichlet: float | None = None,
    seed: int = 0,
    precise: bool = False,
    tolerance: float | None = None,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    inputs: int | None = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Columns:
    """Counts machines by their measures, in memory that does not grow with their number.

    Parameters
    ----------
    measures : str or list of str
        One or two.

    Returns
    -------
    dict of ndarray
        A row for each occupied bin: its lower edges, and `machines`.
    """
    measuring = Measuring(measures, sample, dirichlet, seed, precise, tolerance)
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    options = Options(threads, kernel, checkpoint, shard, progress)
    return bin_columns(names_of(measures), bins_selected(n, k, measuring, bin, select, options))


def bins_selected(
    n: int, k: int, measuring: Measuring, width: float, select: Select, options: Options
) -> list[tuple[list[float], int]]:
    with running(options) as run:
        return _native.histogram(measuring.source(n, k, select), measuring.request(), width, run)
