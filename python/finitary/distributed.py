"""Counts and histograms across many machines, on any Dask client.

Dask schedules the shards and retries them. This module splits the job, records each
finished shard in a folder of the driver's, and merges. Workers need no shared file system.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _enumeration, _native, _survey
from ._options import Progress, Select, reporting, running, select

try:
    from distributed import Client, as_completed
except ImportError as error:
    raise ImportError("this needs Dask: pip install 'finitary[distributed]'") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Plan", "count", "count_by_edges", "histogram"]


class Plan(Select, total=False):
    """The keywords of `finitary.Select`, and how the job is spread.

    client: a Dask client. Without one, a local cluster is started on loopback.
    shards: the number of tasks. The default depends on the job alone.
    directory: where finished shards are recorded, and kept. By default they go in
        ./checkpoints, and are removed on success.
    retries: how often Dask repeats a task that raised an error; 3 by default.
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


def _work(job: Callable[..., object], index: int, shards: int) -> bytes:
    """Runs one shard on a worker, and returns its checkpoint."""
    with tempfile.TemporaryDirectory(prefix="finitary-") as folder:
        checkpoint = Path(folder, "shard.ckpt")
        job(shard=(index, shards), checkpoint=checkpoint)
        return checkpoint.read_bytes()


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


def _spread(
    task: functools.partial[Any], n: int, k: int, machines_per_shard: float, plan: Plan
) -> tuple[dict[int, int], list[tuple[list[float], int]]]:
    selection = select(n, k, plan, Plan)
    shards = plan.get(
        "shards", min(max(16, int(selection.estimate() / machines_per_shard)), 20_000)
    )
    filters = {name: value for name, value in plan.items() if name in Select.__annotations__}
    job = functools.partial(
        task, n, k, threads=plan.get("threads", 1), kernel=plan.get("kernel", "sliced")
    )
    # An empty range makes every mistake in the arguments show here, before any task starts.
    job(range=(0, 0), shard=(0, shards), kernel="sliced")
    job = functools.partial(job, **filters)

    identity = f"{task.func.__name__} {selection} {sorted(task.keywords.items())}"
    stem = f"dask-n{n}-k{k}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    directory = Path(plan.get("directory", "checkpoints"))
    directory.mkdir(parents=True, exist_ok=True)
    paths = [directory / f"{stem}-shard{index}of{shards}.ckpt" for index in range(shards)]
    left = [index for index, path in enumerate(paths) if not _native.is_finished(path)]

    if left:
        with contextlib.ExitStack() as stack:
            client = plan.get("client") or stack.enter_context(_local_client())
            report = stack.enter_context(reporting(plan.get("progress", False)))
            work = functools.partial(_work, job, shards=shards)
            futures = client.map(work, left, key=stem, retries=plan.get("retries", 3), pure=False)
            stack.callback(client.cancel, futures)
            path_of = {
                future.key: paths[index] for future, index in zip(futures, left, strict=True)
            }
            began = time.monotonic()
            for done, future in enumerate(as_completed(futures, loop=client.loop), 1):
                _record(path_of[future.key], future.result())
                future.release()
                if report:
                    elapsed, to_go = time.monotonic() - began, len(left) - done
                    report(1 - to_go / shards, None, elapsed, elapsed * to_go / done)

    with running({}) as run:
        merged = _native.merge(paths, run)
    if "directory" not in plan:
        for path in paths:
            path.unlink()
    return merged


def count_by_edges(n: int, k: int, **plan: Unpack[Plan]) -> dict[int, int]:
    """`finitary.count_by_edges` on a cluster. Called again, it does only the shards left."""
    return _spread(functools.partial(_enumeration.count), n, k, 2e11, plan)[0]


def count(n: int, k: int, **plan: Unpack[Plan]) -> int:
    """`finitary.count` on a cluster. Called again, it does only the shards left."""
    return sum(count_by_edges(n, k, **plan).values())


def histogram(
    n: int,
    k: int,
    measures: str | Sequence[str],
    *,
    bin: float = 0.01,
    precise: bool = False,
    **plan: Unpack[Plan],
) -> _survey.Columns:
    """`finitary.histogram` on a cluster. Called again, it does only the shards left."""
    names = _survey.names_of(measures)
    task = functools.partial(_survey.histogram, measures=names, bin=float(bin), precise=precise)
    is_slow = any(name.startswith(("excess", "crypticity")) for name in names)
    return _survey.bin_columns(names, _spread(task, n, k, 2e5 if is_slow else 5e7, plan)[1])
