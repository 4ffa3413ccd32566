"""Counting, listing and sampling."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._docs import documented
from ._large import LargeTopology
from ._machine import Topology, member_type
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
    running,
)
from ._process import Process
from ._undecided import Undecided, decided


def count_selected(n: int, k: int, select: Select, options: Options) -> dict[int, int]:
    with running(options) as run:
        return _native.count(select.of_shape(n, k), run)


@decided
@documented
def count(
    n: int,
    k: int,
    *,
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
) -> int:
    """Counts the selected machines, by enumerating them.

    Returns
    -------
    int
        The number of machines with `n` states and `k` symbols.
    """
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    options = Options(threads, kernel, checkpoint, shard, progress)
    return sum(count_selected(n, k, select, options).values())


@decided
@documented
def count_by_edges(
    n: int,
    k: int,
    *,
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
) -> dict[int, int]:
    """Like `count`, split by the number of edges.

    Returns
    -------
    dict
        The machines with each number of edges that has any.
    """
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    return count_selected(n, k, select, Options(threads, kernel, checkpoint, shard, progress))


def _formula(
    n: int, k: int, by_edges: bool, class_: str, is_full: bool, options: Options
) -> dict[int, int]:
    if options.shard or options.checkpoint or options.kernel != "sliced":
        raise TypeError("the formula takes no shard, no checkpoint and no kernel")
    with running(options) as run:
        counts = _native.formula(class_, natural("n", n), natural("k", k), is_full, by_edges, run)
    return {edges: int(digits) for edges, digits in counts.items()}


@documented
def formula(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    full_alphabet: bool = False,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> int:
    """Counts the machines without enumerating them, for n ≤ 12 (general: 100) and k ≤ 64.

    Parameters
    ----------
    kernel, checkpoint, shard : optional
        Refused, unless left at the default.

    Returns
    -------
    int
        The number of machines.
    """
    options = Options(threads, kernel, checkpoint, shard, progress)
    return _formula(n, k, False, class_, full_alphabet, options)[0]


@documented
def formula_by_edges(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    full_alphabet: bool = False,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> dict[int, int]:
    """Like `formula`, split by the number of edges.

    Parameters
    ----------
    kernel, checkpoint, shard : optional
        Refused, unless left at the default.

    Returns
    -------
    dict
        The machines with each number of edges that has any.
    """
    options = Options(threads, kernel, checkpoint, shard, progress)
    return _formula(n, k, True, class_, full_alphabet, options)


@decided
@documented
def indices(
    n: int,
    k: int,
    *,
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
) -> NDArray[np.uint64]:
    """Lists the selected machines in memory. `batches` has no limits, and `save` can resume.

    Returns
    -------
    ndarray of uint64
        The index of each, ascending.

    Raises
    ------
    ValueError
        If the indices can pass 64 bits.
    """
    selection = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs).of_shape(
        n, k
    )
    limit = memory_for(selection.estimate(), 8, "use batches() or save()", max_bytes, shard)
    with running(Options(threads, kernel, checkpoint, shard, progress)) as run:
        return _native.indices(selection, limit, run)[16:]


@decided
@documented
def save(
    path: File,
    n: int,
    k: int,
    *,
    format: str | None = None,
    overwrite: bool = False,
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
) -> int:
    """Writes a listing, as `finitary list -o` does.

    Parameters
    ----------
    path : path
        The file, which appears when it is whole.
    format : {"index", "string", "csv", "jsonl", "npy"}, optional
        The default is by the file's ending, or else index.

    Returns
    -------
    int
        The number of machines.
    """
    selection = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs).of_shape(
        n, k
    )
    with running(Options(threads, kernel, checkpoint, shard, progress)) as run:
        return _native.save(selection, path, format or None, overwrite, run)


@documented
def batches(
    n: int,
    k: int,
    size: int = 1 << 16,
    *,
    transitions: bool = False,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    inputs: int | None = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
) -> Iterator[NDArray[Any]]:
    """Finds the selected machines in ascending order, an array at a time.

    Parameters
    ----------
    size : int
        The machines in each array; the last may have fewer.
    transitions : bool
        Give tables in place of indices.

    Yields
    ------
    ndarray
        Indices: uint64, or Python ints for shapes whose indices pass 64 bits. With `transitions`
        it is int8 of shape (size, n, k): each target, or -1 for no edge.
    """
    selection = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs).of_shape(
        n, k
    )
    if natural("size", size) == 0:
        raise ValueError("size must be at least 1")
    if size > 1 << 24:
        memory_for(min(size, selection.estimate()), max(n * k, 24), "lower the size")
    stream, is_wide = _native.Stream(selection), selection.strings() > 1 << 64

    def take() -> NDArray[Any]:
        if transitions:
            return stream.transitions(size).reshape(-1, n, k * (inputs or 1))
        low, high = stream.indices(size).reshape(-1, 2).T
        wanted: NDArray[Any] = (
            low.astype(object) + (high.astype(object) << 64) if is_wide else low.copy()
        )
        return wanted

    def generate() -> Iterator[NDArray[Any]]:
        while len(batch := take()):
            yield batch
        if undecided := stream.undecided():
            raise Undecided(undecided)

    return generate()


@documented
def machines(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    inputs: int | None = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
) -> Iterator[Topology]:
    """Finds the selected machines in ascending order, as they are needed.

    Yields
    ------
    Machine or Topology
        The second in the general class.
    """
    found = batches(
        n,
        k,
        64,
        class_=class_,
        range=range,
        edges=edges,
        inputs=inputs,
        full_alphabet=full_alphabet,
        up_to_symbols=up_to_symbols,
        where=where,
    )
    member = member_type(class_)
    return (member(n, k * (inputs or 1), index) for batch in found for index in batch.tolist())


@decided
@documented
def sample(
    n: int,
    k: int,
    count: int = 1,
    seed: int = 0,
    *,
    dirichlet: float | None = None,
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
) -> list[Any]:
    """Draws machines uniformly with replacement: those of `finitary sample`.

    Parameters
    ----------
    count : int
        How many to draw.

    Returns
    -------
    list of Topology, Process or LargeTopology
        With `dirichlet` they are processes. Machines too large for an index, of up to 1000
        states, are processes too, with equal probabilities by default; in the general class they
        are then each a `LargeTopology`.
    """
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    selection = select.to_draw_from(n, k, dirichlet, seed)
    is_large = isinstance(selection, _native.Ensemble)
    size = 200 if dirichlet is None and not is_large else 400 + 60 * n + 24 * n * k
    memory_for(natural("count", count), size, "draw fewer", max_bytes, shard)
    with running(Options(threads, kernel, checkpoint, shard, progress)) as run:
        form = "index" if dirichlet is None and not is_large else "jsonl"
        lines = _native.sample(selection, count, natural("seed", seed), form, run).splitlines()
    if is_large and dirichlet is None and class_ == "general":
        return [LargeTopology(n, k, tuple(json.loads(line)["string"])) for line in lines]
    if is_large:
        return [Process.parse(line) for line in lines]
    if dirichlet is not None:
        return [Process(row["name"], row["probabilities"]) for row in map(json.loads, lines)]
    member = member_type(class_)
    return [member(n, select.symbols(k), int(index)) for index in lines]
