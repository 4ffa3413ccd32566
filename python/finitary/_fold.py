"""A function of the user's own, run over every machine."""

from __future__ import annotations

import importlib
import importlib.util
import operator
import pickle
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._docs import documented
from ._options import Conditions, Edges, File, Indices, Options, Reporter, Select, natural, running
from ._undecided import decided


def pickled(result: object) -> bytes:
    """As Dask does it: a class that this process cannot import by its name is stored whole."""
    try:
        return pickle.dumps(result)
    except (pickle.PicklingError, AttributeError):
        if importlib.util.find_spec("cloudpickle") is None:
            raise
        return bytes(importlib.import_module("cloudpickle").dumps(result))


@decided
@documented
def fold(
    n: int,
    k: int,
    function: Callable[[NDArray[np.int8]], Any],
    join: Callable[[Any, Any], Any] = operator.add,
    *,
    name: str | None = None,
    version: int = 1,
    size: int = 4096,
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
) -> Any:
    """Runs a function of your own over the selected machines, and joins its results.

    Threads run side by side only while NumPy has released the GIL; `distributed.fold` uses
    processes. An exception ends the run with its checkpoint whole. That holds a pickle, so take up
    only checkpoints that you trust.

    Returns
    -------
    object
        All the results, joined in the order of the machines. None if no machine is selected.
    """
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    options = Options(threads, kernel, checkpoint, shard, progress)
    return fold_selected(n, k, function, join, name, version, size, select, options)


def fold_selected(
    n: int,
    k: int,
    function: Callable[[NDArray[np.int8]], Any],
    join: Callable[[Any, Any], Any],
    name: str | None,
    version: int,
    size: int,
    select: Select,
    options: Options,
) -> Any:
    if name is None and options.checkpoint is not None:
        raise ValueError("a checkpoint needs a `name` for its job, so that no other takes it up")
    if not 1 <= size <= 1 << 24:
        raise ValueError(f"size must be from 1 to 2**24, not {size}")
    job: _native._Fold = {
        "name": name or "",
        "version": natural("version", version, 32),
        "function": lambda entries: function(entries.reshape(-1, n, select.symbols(k))),
        "join": join,
        "size": size * n * k,
    }
    with running(options) as run:
        return _native.fold(select.of_shape(n, k), job, run)


@decided
@documented
def merge_fold(
    checkpoints: Iterable[File],
    join: Callable[[Any, Any], Any] = operator.add,
    *,
    name: str,
    version: int = 1,
) -> Any:
    """Joins the results of all shards of one `fold`.

    Parameters
    ----------
    checkpoints : list of path
        In any order.
    """
    return merged_fold(checkpoints, join, name, version)


def merged_fold(
    checkpoints: Iterable[File], join: Callable[[Any, Any], Any], name: str, version: int
) -> Any:
    """Leaves undecided machines to its caller, which may have files to clear first."""
    job: _native._Fold = {
        "name": name,
        "version": natural("version", version, 32),
        "function": None,
        "join": join,
        "size": 1,
    }
    with running(Options()) as run:
        return _native.fold(list(checkpoints), job, run)
