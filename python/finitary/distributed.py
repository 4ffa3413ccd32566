"""Counts, surveys and inference across many machines, on any Dask client.

Each job is split into shards and merged. Workers need no shared file system.
"""

from __future__ import annotations

import functools
import hashlib
import itertools
import operator
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _enumeration, _fold, _inference, _native, _survey
from ._cluster import Client
from ._docs import documented
from ._merge import Merged, merged
from ._options import (
    Conditions,
    EarlierDraws,
    Edges,
    File,
    Indices,
    InMemory,
    Options,
    Reporter,
    Select,
)
from ._reading import Reading, encoded
from ._report import Report
from ._shards import Cluster, Job, stem_of
from ._survey import Measuring
from ._undecided import decided

__all__ = ["count", "count_by_edges", "extremes", "fold", "histogram", "infer"]

_Task = Callable[[Select, Options], object]


def _merged(job: Job, stem: str, shards: int, cluster: Cluster) -> Merged:
    paths = cluster.run(job, stem, shards)
    found = merged(paths)
    cluster.clear(paths)
    return found


def _checked(task: _Task, select: Select, shards: int, cluster: Cluster) -> Job:
    """An empty range makes every mistake in the arguments show here, before any task starts."""
    task(replace(select, range=(0, 0)), Options(cluster.threads, shard=(0, shards)))
    return functools.partial(task, select)


def _searched(n: int, k: int, select: Select) -> float:
    return replace(select, where=None).of_shape(n, k).estimate()


def _spread(
    task: _Task,
    n: int,
    k: int,
    select: Select,
    stem: str,
    measures: Sequence[str],
    cluster: Cluster,
) -> Merged:
    # A shard is to take about a minute. The defaults are part of its name, and so must stay.
    asked = " ".join([*measures, str(select.where or "")])
    is_slow = any(word in asked for word in ("excess", "crypticity", "revers"))
    per_shard = 2e5 if is_slow else 5e7 if asked.strip() else 2e11
    shards = cluster.shards_for(_searched(n, k, select) / per_shard)
    return _merged(_checked(task, select, shards, cluster), stem, shards, cluster)


def _count(n: int, k: int, select: Select, cluster: Cluster) -> dict[int, int]:
    task = functools.partial(_enumeration.count_selected, n, k)
    stem = stem_of(n, k, f"count {select.of_shape(n, k)} []")
    return _spread(task, n, k, select, stem, [], cluster).by_edges or {}


def _named_survey(
    job: str,
    keywords: dict[str, object],
    n: int,
    k: int,
    select: Select,
    measuring: Measuring,
    cluster: Cluster,
) -> tuple[str, Measuring]:
    """The name of a survey's shards, and how to measure so as to go on with any in the folder."""
    keywords = {
        **keywords,
        "measures": measuring.request()["measures"],
        "precise": measuring.precise,
    }
    # These are left out of the name at their defaults.
    if measuring.tolerance is not None:
        keywords["tolerance"] = float(measuring.tolerance)
    if measuring.dirichlet is not None:
        keywords |= {"dirichlet": float(measuring.dirichlet), "seed": measuring.seed}

    def stem(dirichlet: float | None) -> str:
        return stem_of(n, k, f"{job} {select.of_shape(n, k, dirichlet)} {sorted(keywords.items())}")

    if measuring.dirichlet is not None:
        earlier = EarlierDraws(measuring.dirichlet)
        if any(cluster.folder.glob(f"{stem(earlier)}-*.ckpt")):
            message = (
                "these shards were begun by an earlier release, and go on with its random "
                "probabilities; remove them to start over with better ones"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            measuring = replace(measuring, dirichlet=earlier)
    return stem(measuring.dirichlet), measuring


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
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    cluster = Cluster(client, shards, directory, retries, threads, kernel, progress)
    return _count(n, k, select, cluster)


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
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    cluster = Cluster(client, shards, directory, retries, threads, kernel, progress)
    return sum(_count(n, k, select, cluster).values())


@decided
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
    inputs: int | None = None,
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
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    cluster = Cluster(client, shards, directory, retries, threads, kernel, progress)
    task = functools.partial(_fold.fold_selected, n, k, function, join, name, version, size)
    tasks = cluster.shards_for(_searched(n, k, select) / 5e7)
    stem = stem_of(n, k, f"fold {select.of_shape(n, k)} {name!r} {version}")
    paths = cluster.run(_checked(task, select, tasks, cluster), stem, tasks)
    result = _fold.merged_fold(paths, join, name, version)
    cluster.clear(paths)
    return result


@decided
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
    inputs: int | None = None,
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
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    cluster = Cluster(client, shards, directory, retries, threads, kernel, progress)
    measuring = Measuring(measures, None, dirichlet, seed, precise, tolerance)
    stem, measuring = _named_survey(
        "histogram", {"bin": float(bin)}, n, k, select, measuring, cluster
    )
    task = functools.partial(_survey.bins_selected, n, k, measuring, bin)
    return _spread(task, n, k, select, stem, _survey.names_of(measures), cluster).histogram or {}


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
    select = Select(class_, range, edges, full_alphabet, up_to_symbols, where, inputs)
    cluster = Cluster(client, shards, directory, retries, threads, kernel, progress)
    measuring = Measuring(measures, None, dirichlet, seed, precise, tolerance)
    keywords: dict[str, object] = {"max": max, "min": min, "top": top}
    stem, measuring = _named_survey("extremes", keywords, n, k, select, measuring, cluster)
    task = functools.partial(_survey.extremes_selected, n, k, measuring, max, min, top)
    return _spread(task, n, k, select, stem, [max or min or ""], cluster).extremes or {}


@documented
def infer(
    data: Iterable[object],
    max_states: int,
    *,
    alphabet: Iterable[object] | None = None,
    several: bool | None = None,
    split_at_missing: bool | None = None,
    alike: bool = False,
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
) -> Report:
    """`finitary.infer` on a cluster, with no time limit. Called again, it does only the rest.

    Parameters
    ----------
    max_states : int
        Score every full-alphabet machine of at most this many states.
    threads : int
        For each task.

    Returns
    -------
    Report
        What the data say about their process.
    """
    cluster = Cluster(client, shards, directory, retries, threads, kernel, progress)
    reading = Reading(
        alphabet=alphabet,
        several=bool(several),
        split_at_missing=bool(split_at_missing),
        alike=alike,
    )
    symbols = encoded(data, reading)
    settings = _inference.Settings(
        max_states=max_states,
        time_limit=None,
        class_=class_,
        prior=prior,
        alpha=alpha,
        beta=beta,
        top=top,
        samples=samples,
        seed=seed,
    )
    # One state makes every mistake in the data and the prior show here, before any task starts.
    _inference.score_shard(symbols, replace(settings, max_states=1), Options(checkpoint=InMemory()))

    k = len(symbols.alphabet or symbols.values)
    own_class, own_prior = _native.class_and_prior(settings.keywords())
    candidates = Select(own_class).of_shape(max_states, k).estimate()
    tasks = cluster.shards_for(candidates * (len(symbols.codes) + 1e4) / 5e12)
    # The shards are named by the keywords that were given, and by none of the others.
    named = {
        "alpha": alpha,
        "beta": beta,
        "samples": samples,
        "seed": seed,
        "several": several,
        "split_at_missing": split_at_missing,
        "top": top,
    }
    layout = (symbols.alphabet, symbols.lengths, symbols.split_at_missing, *symbols.weights)
    digest = hashlib.sha256(symbols.codes.astype("<u8").tobytes()).hexdigest()

    def stem_with(class_: str | None, prior: str | None, more: str = "") -> str:
        keywords = named | {"class_": class_, "prior": prior}
        given = [item for item in sorted(keywords.items()) if item[1] is not None]
        return stem_of(max_states, k, f"infer {symbols.values} {layout} {digest} {given}{more}")

    def begun(stem: str) -> list[Path]:
        return list(cluster.folder.glob(f"{stem}-*.ckpt"))

    # An earlier release had other defaults, and scored several series otherwise. Its shards are
    # finished as they began.
    classes = [own_class, None] if own_class == "topological" else [own_class]
    priors = [own_prior, None] if own_prior == "paper" else [own_prior]
    subjects = "alike" if alike else [(it.series, it.subject) for it in symbols.labels]
    stem = stem_with(own_class, own_prior, f" with {symbols.coding} and the subjects {subjects}")
    for earlier in itertools.starmap(stem_with, itertools.product(classes, priors)):
        if paths := begun(earlier):
            stem, settings = earlier, replace(settings, has_earlier_starts=True)
            tasks = int(paths[0].stem.rpartition("of")[2]) if shards is None else tasks
            break
    else:
        if begun(stem_with(class_, prior)):
            raise ValueError(
                "this inference has shards from when the defaults were others; give "
                f"class_={class_ or 'topological'!r} and prior={prior or 'paper'!r} to resume it, "
                "or remove them to start over"
            )
    job = functools.partial(_inference.score_shard, symbols, settings)
    posterior = _merged(job, stem, tasks, cluster).posterior
    assert posterior is not None
    return posterior
