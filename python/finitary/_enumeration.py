"""Counting, listing and sampling."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._large import LargeTopology
from ._machine import Topology, member_type
from ._memory import memory_for
from ._options import Job, Options, Select, check_keywords, drawn_from, natural, running, select
from ._process import Process

if TYPE_CHECKING:
    from typing_extensions import Unpack


def count(n: int, k: int, **options: Unpack[Job]) -> int:
    """The number of machines with `n` states and `k` symbols, by enumerating them."""
    return sum(count_by_edges(n, k, **options).values())


def count_by_edges(n: int, k: int, **options: Unpack[Job]) -> dict[int, int]:
    """Like `count`, for each number of edges that has any machine."""
    with running(options) as run:
        return _native.count(select(n, k, options), run)


def _formula(
    class_: str, n: int, k: int, full_alphabet: bool, by_edges: bool, options: Options
) -> dict[int, int]:
    check_keywords(options, Options)
    if options.get("shard") or options.get("checkpoint"):
        raise TypeError("the formula takes no shard and no checkpoint")
    with running(options) as run:
        counts = _native.formula(
            (class_, natural("n", n), natural("k", k)), full_alphabet, by_edges, run
        )
    return {edges: int(digits) for edges, digits in counts.items()}


def formula(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    full_alphabet: bool = False,
    **options: Unpack[Options],
) -> int:
    """The number of machines without enumerating them, for n ≤ 12 (general: 100) and k ≤ 64."""
    return _formula(class_, n, k, full_alphabet, False, options)[0]


def formula_by_edges(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    full_alphabet: bool = False,
    **options: Unpack[Options],
) -> dict[int, int]:
    """Like `formula`, for each number of edges that has any machine."""
    return _formula(class_, n, k, full_alphabet, True, options)


def indices(
    n: int, k: int, *, max_bytes: int | None = None, **options: Unpack[Job]
) -> NDArray[np.uint64]:
    """The index of every selected machine, ascending.

    Raises MemoryError past `max_bytes`, by default most of the free memory, and ValueError
    if the indices can pass 64 bits. `batches` has neither limit; `save` can resume.
    """
    selection = select(n, k, options)
    limit = memory_for(selection.estimate(), 8, options, "use batches() or save()", max_bytes)
    with running(options) as run:
        return _native.indices(selection, limit, run)[16:]


def save(
    path: str | PathLike[str],
    n: int,
    k: int,
    *,
    format: str | None = None,
    overwrite: bool = False,
    **options: Unpack[Job],
) -> int:
    """Writes a listing as `finitary list -o` does, and returns the number of machines.

    `format` is index, string, csv, jsonl or npy; by default the file's ending, or index.
    """
    with running(options) as run:
        return _native.save(select(n, k, options), path, format or None, overwrite, run)


def batches(
    n: int, k: int, size: int = 1 << 16, *, transitions: bool = False, **options: Unpack[Select]
) -> Iterator[NDArray[Any]]:
    """The selected machines in ascending order, in arrays of `size`; the last may be shorter.

    An array holds indices: uint64, or Python ints for shapes whose indices pass 64 bits.
    With `transitions` it is int8 of shape (size, n, k): each target, or -1 for no edge.
    """
    selection = select(n, k, options, Select)
    if natural("size", size) == 0:
        raise ValueError("size must be at least 1")
    if size > 1 << 24:
        memory_for(min(size, selection.estimate()), max(n * k, 24), {}, "lower the size")
    stream, is_wide = _native.Stream(selection), selection.strings() > 1 << 64

    def take() -> NDArray[Any]:
        if transitions:
            return stream.transitions(size).reshape(-1, n, k)
        low, high = stream.indices(size).reshape(-1, 2).T
        wanted: NDArray[Any] = (
            low.astype(object) + (high.astype(object) << 64) if is_wide else low.copy()
        )
        return wanted

    def generate() -> Iterator[NDArray[Any]]:
        while len(batch := take()):
            yield batch
        if undecided := stream.undecided():
            message = f"{undecided} machines are undecided and were left out"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    return generate()


def machines(n: int, k: int, **options: Unpack[Select]) -> Iterator[Topology]:
    """The selected machines in ascending order, found as they are needed.

    Each is a `Machine`, or in the general class a `Topology`.
    """
    member = member_type(options.get("class_", "topological"))
    return (
        member(n, k, index) for batch in batches(n, k, 64, **options) for index in batch.tolist()
    )


@overload
def sample(
    n: int,
    k: int,
    count: int = 1,
    seed: int = 0,
    *,
    dirichlet: None = None,
    max_bytes: int | None = None,
    **options: Unpack[Job],
) -> list[Topology] | Any: ...


@overload
def sample(
    n: int,
    k: int,
    count: int = 1,
    seed: int = 0,
    *,
    dirichlet: float,
    max_bytes: int | None = None,
    **options: Unpack[Job],
) -> list[Process]: ...


def sample(
    n: int,
    k: int,
    count: int = 1,
    seed: int = 0,
    *,
    dirichlet: float | None = None,
    max_bytes: int | None = None,
    **options: Unpack[Job],
) -> list[Topology] | list[Process] | list[LargeTopology]:
    """`count` machines, drawn uniformly with replacement: those of `finitary sample`.

    With `dirichlet` they are processes, whose probabilities have that Dirichlet parameter.
    Machines too large for an index, of up to 1000 states, are processes too, with equal
    probabilities by default; in the general class they are then each a `LargeTopology`.
    Raises MemoryError past `max_bytes`, by default most of the free memory.
    """
    selection = drawn_from(n, k, options, dirichlet, seed)
    is_large = isinstance(selection, _native.Ensemble)
    size = 200 if dirichlet is None and not is_large else 400 + 60 * n + 24 * n * k
    memory_for(natural("count", count), size, options, "draw fewer", max_bytes)
    with running(options) as run:
        form = "index" if dirichlet is None and not is_large else "jsonl"
        lines = _native.sample(selection, count, natural("seed", seed), form, run).splitlines()
    if is_large and dirichlet is None and options.get("class_") == "general":
        return [LargeTopology(n, k, tuple(json.loads(line)["string"])) for line in lines]
    if is_large:
        return [Process.parse(line) for line in lines]
    if dirichlet is not None:
        return [Process(row["name"], row["probabilities"]) for row in map(json.loads, lines)]
    member = member_type(options.get("class_", "topological"))
    return [member(n, k, int(index)) for index in lines]
