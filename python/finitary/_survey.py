"""Measures over many machines, as columns."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._measured import MEASURES
from ._memory import memory_for
from ._options import Job, drawn_from, natural, running, select

if TYPE_CHECKING:
    from typing_extensions import Unpack

Columns = dict[str, NDArray[Any]]

# The orders are floats, so that they can be infinite.
_TYPES = {"period": "i8", "edges": "i8", "exact": "?"}


def names_of(measures: str | Sequence[str]) -> list[str]:
    return measures.split(",") if isinstance(measures, str) else list(measures)


def _draws(sample: int | None, seed: int) -> tuple[int, int] | None:
    return None if sample is None else (natural("sample", sample), natural("seed", seed))


def _source(
    n: int, k: int, options: Job, sample: int | None, dirichlet: float | None, seed: int
) -> _native.Selection | _native.Ensemble:
    if sample is None:
        return select(n, k, options, Job, dirichlet, seed)
    return drawn_from(n, k, options, dirichlet, seed)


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
    output: str | PathLike[str] | None = None,
    overwrite: bool = False,
    max_bytes: int | None = None,
    **options: Unpack[Job],
) -> Columns:
    """`index` and each measure, for every selected machine or for `sample` uniform draws.

    The result goes into `pandas.DataFrame` as it is. `output` keeps the rows as a CSV file
    too, which a `checkpoint` needs. `dirichlet` gives each machine random probabilities with
    that parameter, fixed by `seed` and its index. `tolerance` is the error to aim at, 1e-6 by
    default, and `precise` works longer on the few values that would miss it. A sample may have up
    to 1000 states; without an index its first column is `draw`. Raises MemoryError past
    `max_bytes`, by default most of the free memory.
    """
    selection = _source(n, k, options, sample, dirichlet, seed)
    names = None if measures is None else names_of(measures)
    indexed = selection if isinstance(selection, _native.Selection) else None
    rows = indexed.estimate() if indexed and sample is None else sample or 0
    limit = memory_for(
        rows,
        48 * (len(MEASURES if names is None else names) + 1),
        options,
        "use histogram(), or a sample",
        max_bytes,
    )
    file = None if output is None else (output, overwrite)
    with running(options) as run:
        csv = _native.survey(
            selection, (names, _draws(sample, seed), precise, tolerance), file, limit // 2, run
        )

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
    **options: Unpack[Job],
) -> Columns:
    """The `top` rows of a `survey` with the greatest value of `max`, or the least of `min`.

    The best comes first, and equal ones are in the order of their indices.
    """
    if (max is None) == (min is None):
        raise ValueError("give one measure, as `max` or as `min`")
    selection, names = (
        select(n, k, options, Job, dirichlet, seed),
        None if measures is None else names_of(measures),
    )
    request, ranking = (
        (names, _draws(sample, seed), precise, tolerance),
        (max or min or "", min is None),
    )
    with running(options) as run:
        found = _native.extremes(selection, request, (*ranking, natural("top", top)), run)
    return row_columns(*found, selection.strings() > 1 << 64)


def bin_columns(names: Sequence[str], bins: list[tuple[list[float], int]]) -> Columns:
    columns: Columns = {
        name: np.array([edges[axis] for edges, _ in bins], _TYPES.get(name, "f8"))
        for axis, name in enumerate(names)
    }
    return {**columns, "machines": np.array([machines for _, machines in bins], "i8")}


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
    **options: Unpack[Job],
) -> Columns:
    """Machines counted by one or two measures, in memory that does not grow with their number.

    Each row is an occupied bin of width `bin`: its lower edges, and `machines`.
    """
    selection, names = _source(n, k, options, sample, dirichlet, seed), names_of(measures)
    with running(options) as run:
        bins = _native.histogram(
            selection, (names, _draws(sample, seed), precise, tolerance), bin, run
        )
    return bin_columns(names, bins)
