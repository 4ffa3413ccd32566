"""Counts, surveys and inference across many machines, on any Dask client.

Dask schedules the shards and retries them. This module splits the job, records each
finished shard in a folder of the driver's, and merges. Workers need no shared file system.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import operator
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _enumeration, _fold, _inference, _native, _survey
from ._docs import documented
from ._inference import Posterior
from ._merge import Merged, merge
from ._options import (
    Conditions,
    EarlierDraws,
    Edges,
    File,
    Given,
    Indices,
    InMemory,
    Reporter,
    Select,
    keywords,
    natural,
    reporting,
    select,
)

try:
    from distributed import Client, KilledWorker, as_completed
except ImportError as error:
    raise ImportError("this needs Dask: pip install 'finitary[distributed]'") from error

__all__ = [
    "InferencePlan",
    "Plan",
    "Spread",
    "count",
    "count_by_edges",
    "extremes",
    "fold",
    "histogram",
    "infer",
]


Result = TypeVar("Result")

# Seconds without any worker before the user is told.
_PATIENCE = 5.0


class Spread(TypedDict, total=False):
    """The keywords that say how a job is spread, as `count` describes them."""

    client: Client | None
    shards: int
    directory: File
    retries: int
    threads: int
    kernel: str
    progress: Reporter


class Plan(Select, Spread, total=False):
    """The keywords of `finitary.Select` and of `Spread`."""


class _Inference(TypedDict, total=False):
    class_: str
    alphabet: Iterable[object] | None
    several: bool
    split_at_missing: bool
    prior: str
    alpha: float
    beta: float
    top: int
    samples: int
    seed: int


class InferencePlan(_Inference, Spread, total=False):
    """The keywords of `finitary.infer` on which its result depends, and those of `Spread`."""


def _work(job: Callable[..., object], index: int, shards: int) -> bytes:
    """Runs one shard on a worker, and returns its checkpoint."""
    checkpoint = InMemory()
    job(shard=(index, shards), checkpoint=checkpoint)
    return checkpoint[-1]


def _record(path: Path, checkpoint: bytes) -> None:
    """The file appears whole or not at all. One that a power cut spoils is done again."""
    draft = path.with_suffix(f".{os.getpid()}.new")
    draft.write_bytes(checkpoint)
    draft.replace(path)


def _local_client() -> Any:
    return Client(
        host="127.0.0.1",
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        set_as_default=False,
    )


@contextlib.contextmanager
def _watching_workers(client: Any) -> Iterator[None]:
    """Warns each time that the cluster has had no worker for a while."""
    ended = threading.Event()

    def watch() -> None:
        empty_looks = 0
        while not ended.wait(_PATIENCE / 2):
            try:
                empty_looks = 0 if client.nthreads() else empty_looks + 1
            except (OSError, RuntimeError):
                return  # The scheduler is gone, which the call itself reports.
            if empty_looks == 2:
                since = time.strftime("%X")
                message = f"the cluster has no workers at {since}; waiting for one to join"
                warnings.warn(f"{message}. Finished shards are kept.", RuntimeWarning, stacklevel=1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _results(
    client: Any, work: Callable[[int], bytes], shards: list[int], stem: str, retries: int
) -> Generator[tuple[int, bytes], None, None]:
    """Each shard with its checkpoint, as they finish. One that is given up holds up no other."""
    futures = client.map(work, shards, key=stem, retries=retries, pure=False)
    pending = {future: (shard, retries) for future, shard in zip(futures, shards, strict=True)}
    finishing, lost = as_completed(futures, loop=client.loop), None
    try:
        for future in finishing:
            shard, tries_left = pending.pop(future)
            try:
                yield shard, future.result()
            except KilledWorker as death:
                if tries_left:
                    # A new key, since Dask counts the deaths under each.
                    (again,) = client.map(work, [shard], key=stem, retries=retries, pure=False)
                    pending[again] = (shard, tries_left - 1)
                    finishing.add(again)
                else:
                    lost = death
            future.release()
    finally:
        client.cancel(list(pending))
    if lost:
        advice = "give more `shards` if they outlast a worker, or more `retries`, and call again"
        warnings.warn(f"workers keep dying under a shard; {advice}", RuntimeWarning, stacklevel=1)
        raise lost


def _directory(plan: Given) -> Path:
    return Path("checkpoints" if plan["directory"] is None else plan["directory"])


def _spread(
    job: Callable[..., object],
    stem: str,
    shards: int,
    plan: Given,
    merge_all: Callable[[list[Path]], Result],
) -> Result:
    """Does the shards of `job` that the folder lacks, and merges all."""
    job = functools.partial(job, threads=plan["threads"], kernel=plan["kernel"])
    directory = _directory(plan)
    directory.mkdir(parents=True, exist_ok=True)
    paths = [directory / f"{stem}-shard{index}of{shards}.ckpt" for index in range(shards)]
    left = [index for index, path in enumerate(paths) if not _native.is_finished(path)]

    if left:
        with contextlib.ExitStack() as stack:
            client = plan["client"] or stack.enter_context(_local_client())
            report = stack.enter_context(reporting(plan["progress"]))
            work = functools.partial(_work, job, shards=shards)
            stack.enter_context(_watching_workers(client))
            results = _results(client, work, left, stem, natural("retries", plan["retries"]))
            began = time.monotonic()
            for done, (index, result) in enumerate(
                stack.enter_context(contextlib.closing(results)), 1
            ):
                _record(paths[index], result)
                if report:
                    elapsed, to_go = time.monotonic() - began, len(left) - done
                    report(1 - to_go / shards, None, elapsed, elapsed * to_go / done)

    merged = merge_all(paths)
    if plan["directory"] is None:
        for path in paths:
            path.unlink()
    return merged


def _stem(n: int, k: int, identity: str) -> str:
    """Shards are found again by this name, so it must not change."""
    return f"dask-n{n}-k{k}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"


def _shards(plan: Given, work: float) -> int:
    """By default enough for a small cluster, and no more tasks than Dask handles with ease."""
    return min(max(16, int(work)), 20_000) if plan["shards"] is None else int(plan["shards"])


def _measuring(task: functools.partial[Any], plan: Given) -> functools.partial[Any]:
    """A task's keywords name its shards, so the later ones are left out at their defaults."""
    _survey.check_seed(plan)
    if plan["tolerance"] is not None:
        task = functools.partial(task, tolerance=float(plan["tolerance"]))
    if plan["dirichlet"] is not None:
        task = functools.partial(task, dirichlet=float(plan["dirichlet"]), seed=plan["seed"])
    return task


def _spread_selection(
    task: functools.partial[Any], n: int, k: int, measures: Sequence[str], plan: Given
) -> Merged:
    dirichlet = task.keywords.get("dirichlet")

    def stem_for(alpha: float | None) -> str:
        selection = select(n, k, plan, alpha)
        return _stem(n, k, f"{task.func.__name__} {selection} {sorted(task.keywords.items())}")

    if dirichlet is not None:
        earlier = EarlierDraws(dirichlet)
        if any(_directory(plan).glob(f"{stem_for(earlier)}-*.ckpt")):
            message = (
                "these shards were begun by an earlier release, and go on with its random "
                "probabilities; remove them to start over with better ones"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            dirichlet, task = earlier, functools.partial(task, dirichlet=earlier)
    stem = stem_for(dirichlet)
    # A shard is to take about a minute. The defaults are part of its name, and so must stay.
    asked = " ".join([*measures, str(plan["where"] or "")])
    is_slow = any(word in asked for word in ("excess", "crypticity", "revers"))
    per_shard = 2e5 if is_slow else 5e7 if asked.strip() else 2e11
    searched = select(n, k, {**plan, "where": None}).estimate()
    shards = _shards(plan, searched / per_shard)
    job = functools.partial(task, n, k, **keywords(plan, Select))
    # An empty range makes every mistake in the arguments show here, before any task starts.
    job(range=(0, 0), shard=(0, shards), threads=plan["threads"])
    return _spread(job, stem, shards, plan, merge)


def _count(n: int, k: int, plan: Given) -> dict[int, int]:
    return _spread_selection(functools.partial(_enumeration.count), n, k, [], plan).by_edges or {}


@documented
def count_by_edges(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    client: Client | None = None,
    shards: int | None = None,
    directory: File | None = None,
    retries: int = 3,
    threads: int = 1,
    kernel: str = "sliced",
    progress: Reporter = False,
) -> dict[int, int]:
    """`finitary.count_by_edges` on a cluster. Called again, it does only the shards left.

    Parameters
    ----------
    threads : int
        For each task.

    Returns
    -------
    dict
        The machines with each number of edges that has any.
    """
    return _count(n, k, locals())


@documented
def count(
    n: int,
    k: int,
    *,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    client: Client | None = None,
    shards: int | None = None,
    directory: File | None = None,
    retries: int = 3,
    threads: int = 1,
    kernel: str = "sliced",
    progress: Reporter = False,
) -> int:
    """`finitary.count` on a cluster. Called again, it does only the shards left.

    Parameters
    ----------
    threads : int
        For each task.

    Returns
    -------
    int
        The number of machines.
    """
    return sum(_count(n, k, locals()).values())


@documented
def fold(
    n: int,
    k: int,
    function: Callable[[NDArray[np.int8]], Any],
    join: Callable[[Any, Any], Any] = operator.add,
    *,
    name: str,
    version: int = 1,
    size: int = 4096,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    client: Client | None = None,
    shards: int | None = None,
    directory: File | None = None,
    retries: int = 3,
    threads: int = 1,
    kernel: str = "sliced",
    progress: Reporter = False,
) -> Any:
    """`finitary.fold` on a cluster. Called again, it does only the shards left.

    Parameters
    ----------
    threads : int
        For each task.

    Returns
    -------
    object
        The results of all shards, joined. None if no machine is selected.
    """
    plan = locals()
    job = functools.partial(
        _fold.fold,
        n,
        k,
        function,
        join,
        name=name,
        version=version,
        size=size,
        **keywords(plan, Select),
    )
    tasks = _shards(plan, select(n, k, {**plan, "where": None}).estimate() / 5e7)
    # An empty range makes every mistake in the arguments show here, before any task starts.
    job(range=(0, 0), shard=(0, tasks), threads=threads)
    stem = _stem(n, k, f"fold {select(n, k, plan)} {name!r} {version}")
    return _spread(
        job,
        stem,
        tasks,
        plan,
        lambda paths: _fold.merge_fold(paths, join, name=name, version=version),
    )


@documented
def histogram(
    n: int,
    k: int,
    measures: str | Sequence[str],
    *,
    bin: float = 0.01,
    dirichlet: float | None = None,
    seed: int = 0,
    precise: bool = False,
    tolerance: float | None = None,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    client: Client | None = None,
    shards: int | None = None,
    directory: File | None = None,
    retries: int = 3,
    threads: int = 1,
    kernel: str = "sliced",
    progress: Reporter = False,
) -> _survey.Columns:
    """`finitary.histogram` on a cluster. Called again, it does only the shards left.

    Parameters
    ----------
    measures : str or list of str
        One or two.
    threads : int
        For each task.

    Returns
    -------
    dict of ndarray
        A row for each occupied bin: its lower edges, and `machines`.
    """
    plan = locals()
    names = _survey.names_of(measures)
    task = functools.partial(_survey.histogram, measures=names, bin=float(bin), precise=precise)
    return _spread_selection(_measuring(task, plan), n, k, names, plan).histogram or {}


@documented
def extremes(
    n: int,
    k: int,
    measures: str | Sequence[str] | None = None,
    *,
    max: str | None = None,
    min: str | None = None,
    top: int = 1,
    dirichlet: float | None = None,
    seed: int = 0,
    precise: bool = False,
    tolerance: float | None = None,
    class_: str = "topological",
    range: Indices = None,
    edges: Edges = None,
    full_alphabet: bool = False,
    up_to_symbols: bool = False,
    where: Conditions = None,
    client: Client | None = None,
    shards: int | None = None,
    directory: File | None = None,
    retries: int = 3,
    threads: int = 1,
    kernel: str = "sliced",
    progress: Reporter = False,
) -> _survey.Columns:
    """`finitary.extremes` on a cluster. Called again, it does only the shards left.

    Parameters
    ----------
    measures : str or list of str, optional
        The columns, as for `finitary.survey`.
    top : int
        How many rows.
    threads : int
        For each task.

    Returns
    -------
    dict of ndarray
        The best comes first, and equal ones are in the order of their indices.
    """
    plan = locals()
    names = None if measures is None else _survey.names_of(measures)
    task = functools.partial(
        _survey.extremes, measures=names, max=max, min=min, top=top, precise=precise
    )
    return _spread_selection(_measuring(task, plan), n, k, [max or min or ""], plan).extremes or {}


@documented
def infer(
    data: Iterable[object],
    max_states: int,
    *,
    alphabet: Iterable[object] | None = None,
    several: bool | None = None,
    split_at_missing: bool | None = None,
    class_: str | None = None,
    prior: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    top: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    client: Client | None = None,
    shards: int | None = None,
    directory: File | None = None,
    retries: int = 3,
    threads: int = 1,
    kernel: str = "sliced",
    progress: Reporter = False,
) -> Posterior:
    """`finitary.infer` on a cluster, with no time limit. Called again, it does only the rest.

    Parameters
    ----------
    max_states : int
        Score every full-alphabet machine of up to so many states.
    threads : int
        For each task.

    Returns
    -------
    Posterior
        What the data say about their process.
    """
    plan = locals()
    symbols = _inference.encode_for(plan)
    settings = _inference.native_keywords({**plan, "time_limit": None})
    # One state makes every mistake in the data and the prior show here, before any task starts.
    _inference.score_shard(symbols, {**settings, "max_states": 1}, checkpoint=InMemory())

    k = len(symbols.alphabet or symbols.values)
    candidates = select(max_states, k, {"class_": class_ or "topological"}).estimate()
    tasks = _shards(plan, candidates * (len(symbols.codes) + 1e4) / 5e12)
    # The shards are named by the keywords that were given, and by none of the others.
    named = keywords(plan, _Inference).items()
    given = sorted(item for item in named if item[0] != "alphabet" and item[1] is not None)
    layout = (symbols.alphabet, symbols.lengths, symbols.split_at_missing, *symbols.weights)
    digest = hashlib.sha256(symbols.codes.astype("<u8").tobytes()).hexdigest()
    stem = _stem(max_states, k, f"infer {symbols.values} {layout} {digest} {given}")
    job = functools.partial(_inference.score_shard, symbols, settings)
    posterior = _spread(job, stem, tasks, plan, merge).posterior
    assert posterior is not None
    return posterior
