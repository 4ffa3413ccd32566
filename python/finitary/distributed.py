"""Counts, surveys and inference across many machines, on any Dask client.

Dask schedules the shards and retries them. This module splits the job, records each
finished shard in a folder of the driver's, and merges. Workers need no shared file system.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from . import _enumeration, _inference, _native, _survey
from ._inference import Posterior, Prior
from ._merge import Merged, merge
from ._options import (
    EarlierDraws,
    InMemory,
    Progress,
    Select,
    check_keywords,
    natural,
    reporting,
    select,
)

try:
    from distributed import Client, KilledWorker, as_completed
except ImportError as error:
    raise ImportError("this needs Dask: pip install 'finitary[distributed]'") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "InferencePlan",
    "Plan",
    "Spread",
    "count",
    "count_by_edges",
    "extremes",
    "histogram",
    "infer",
]


# Seconds without any worker before the user is told.
_PATIENCE = 5.0


class Spread(TypedDict, total=False):
    """How a job is spread.

    client: a Dask client. Without one, a local cluster is started on loopback.
    shards: the number of tasks. The default depends on the job alone.
    directory: where finished shards are recorded, and kept. By default they go in
        ./checkpoints, and are removed on success.
    retries: how often a shard is repeated after an error, or after Dask has given it up
        because several workers died under it; 3 by default.
    threads: for each task; 1 by default.
    kernel, progress: as in `finitary.Options`.
    """

    client: Client | None
    shards: int
    directory: str | os.PathLike[str]
    retries: int
    threads: int
    kernel: str
    progress: bool | Callable[[Progress], object]


class Plan(Select, Spread, total=False):
    """The keywords of `finitary.Select` and of `Spread`."""


class InferencePlan(Prior, Spread, total=False):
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


def _spread(job: Callable[..., object], stem: str, shards: int, plan: Spread) -> Merged:
    """Does the shards of `job` that the folder lacks, and merges all."""
    job = functools.partial(
        job, threads=plan.get("threads", 1), kernel=plan.get("kernel", "sliced")
    )
    directory = Path(plan.get("directory", "checkpoints"))
    directory.mkdir(parents=True, exist_ok=True)
    paths = [directory / f"{stem}-shard{index}of{shards}.ckpt" for index in range(shards)]
    left = [index for index, path in enumerate(paths) if not _native.is_finished(path)]

    if left:
        with contextlib.ExitStack() as stack:
            client = plan.get("client") or stack.enter_context(_local_client())
            report = stack.enter_context(reporting(plan.get("progress", False)))
            work = functools.partial(_work, job, shards=shards)
            stack.enter_context(_watching_workers(client))
            results = _results(client, work, left, stem, natural("retries", plan.get("retries", 3)))
            began = time.monotonic()
            for done, (index, result) in enumerate(
                stack.enter_context(contextlib.closing(results)), 1
            ):
                _record(paths[index], result)
                if report:
                    elapsed, to_go = time.monotonic() - began, len(left) - done
                    report(1 - to_go / shards, None, elapsed, elapsed * to_go / done)

    merged = merge(paths)
    if "directory" not in plan:
        for path in paths:
            path.unlink()
    return merged


def _stem(n: int, k: int, identity: str) -> str:
    """Shards are found again by this name, so it must not change."""
    return f"dask-n{n}-k{k}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"


def _shards(work: float) -> int:
    """Enough for a small cluster, and no more tasks than Dask handles with ease."""
    return min(max(16, int(work)), 20_000)


def _with_tolerance(
    task: functools.partial[Any], tolerance: float | None
) -> functools.partial[Any]:
    """A task's keywords name its folder, so one that is at its default is left out."""
    return task if tolerance is None else functools.partial(task, tolerance=float(tolerance))


def _with_dirichlet(
    task: functools.partial[Any], alpha: float | None, seed: int
) -> functools.partial[Any]:
    """Without a parameter the task keeps its keywords, and so its shards their names."""
    return task if alpha is None else functools.partial(task, dirichlet=float(alpha), seed=seed)


def _spread_selection(
    task: functools.partial[Any], n: int, k: int, measures: Sequence[str], plan: Plan
) -> Merged:
    dirichlet = task.keywords.get("dirichlet")

    def stem_for(alpha: float | None) -> str:
        selection = select(n, k, plan, Plan, alpha)
        return _stem(n, k, f"{task.func.__name__} {selection} {sorted(task.keywords.items())}")

    if dirichlet is not None:
        earlier = EarlierDraws(dirichlet)
        if any(Path(plan.get("directory", "checkpoints")).glob(f"{stem_for(earlier)}-*.ckpt")):
            message = (
                "these shards were begun by an earlier release, and go on with its random "
                "probabilities; remove them to start over with better ones"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            dirichlet, task = earlier, functools.partial(task, dirichlet=earlier)
    stem = stem_for(dirichlet)
    # A shard is to take about a minute. The defaults are part of its name, and so must stay.
    asked = " ".join([*measures, str(plan.get("where") or "")])
    is_slow = any(word in asked for word in ("excess", "crypticity", "revers"))
    per_shard = 2e5 if is_slow else 5e7 if asked.strip() else 2e11
    unconditional = plan.copy()
    unconditional["where"] = None
    searched = select(n, k, unconditional, Plan).estimate()
    shards = plan.get("shards", _shards(searched / per_shard))
    filters = {name: value for name, value in plan.items() if name in Select.__annotations__}
    job = functools.partial(task, n, k, **filters)
    # An empty range makes every mistake in the arguments show here, before any task starts.
    job(range=(0, 0), shard=(0, shards), threads=plan.get("threads", 1))
    return _spread(job, stem, shards, plan)


def count_by_edges(n: int, k: int, **plan: Unpack[Plan]) -> dict[int, int]:
    """`finitary.count_by_edges` on a cluster. Called again, it does only the shards left."""
    return _spread_selection(functools.partial(_enumeration.count), n, k, [], plan).by_edges or {}


def count(n: int, k: int, **plan: Unpack[Plan]) -> int:
    """`finitary.count` on a cluster. Called again, it does only the shards left."""
    return sum(count_by_edges(n, k, **plan).values())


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
    **plan: Unpack[Plan],
) -> _survey.Columns:
    """`finitary.histogram` on a cluster. Called again, it does only the shards left."""
    names = _survey.names_of(measures)
    task = functools.partial(_survey.histogram, measures=names, bin=float(bin), precise=precise)
    task = _with_tolerance(task, tolerance)
    return (
        _spread_selection(_with_dirichlet(task, dirichlet, seed), n, k, names, plan).histogram or {}
    )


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
    **plan: Unpack[Plan],
) -> _survey.Columns:
    """`finitary.extremes` on a cluster. Called again, it does only the shards left."""
    names = None if measures is None else _survey.names_of(measures)
    task = functools.partial(
        _survey.extremes, measures=names, max=max, min=min, top=top, precise=precise
    )
    task = _with_tolerance(task, tolerance)
    return (
        _spread_selection(
            _with_dirichlet(task, dirichlet, seed), n, k, [max or min or ""], plan
        ).extremes
        or {}
    )


def infer(data: Iterable[object], max_states: int, **plan: Unpack[InferencePlan]) -> Posterior:
    """`finitary.infer` on a cluster, with no time limit. Called again, it does only the rest."""
    check_keywords(plan, InferencePlan)
    symbols = _inference.encode_for(data, plan)
    prior: dict[str, Any] = {
        name: value for name, value in plan.items() if name in Prior.__annotations__
    }
    prior.pop("alphabet", None)
    job: Callable[..., object] = functools.partial(
        _inference.score, symbols, time_limit=None, **prior
    )
    # One state makes every mistake in the data and the prior show here, before any task starts.
    job(max_states=1, checkpoint=InMemory())

    values, codes, alphabet = symbols[:3]
    k = len(alphabet or values)
    candidates = select(max_states, k, {"class_": plan.get("class_", "topological")}).estimate()
    shards = plan.get("shards", _shards(candidates * (len(codes) + 1e4) / 5e12))
    digest = hashlib.sha256(codes.astype("<u8").tobytes()).hexdigest()
    stem = _stem(max_states, k, f"infer {values} {symbols[2:]} {digest} {sorted(prior.items())}")
    posterior = _spread(functools.partial(job, max_states=max_states), stem, shards, plan).posterior
    assert posterior is not None
    return posterior
