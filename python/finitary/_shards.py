"""The shards of a job on a cluster. Each finished one is recorded in a folder of the driver's."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import _native
from ._cluster import Client, local_client, results, watching_workers
from ._options import File, InMemory, Options, Reporter, natural, reporting

Job = Callable[[Options], object]


def stem_of(n: int, k: int, identity: str) -> str:
    """Shards are found again by this name, so it must not change."""
    return f"dask-n{n}-k{k}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"


def _work(job: Job, index: int, shards: int, threads: int, kernel: str) -> bytes:
    """Runs one shard on a worker, and returns its checkpoint."""
    checkpoint = InMemory()
    try:
        job(Options(threads, kernel, checkpoint, (index, shards)))
    except _native.PanicException as panic:
        # It is no Exception, so Dask would never report it.
        raise RuntimeError(f"shard {index} met a fault in finitary: {panic}") from None
    return checkpoint[-1]


def _record(path: Path, checkpoint: bytes) -> None:
    """The file appears whole or not at all. One that a power cut spoils is done again."""
    draft = path.with_suffix(f".{os.getpid()}.new")
    draft.write_bytes(checkpoint)
    draft.replace(path)


@dataclass(frozen=True)
class Cluster:
    """How a job is spread, as `distributed.count` describes it."""

    client: Client | None
    shards: int | None
    directory: File | None
    retries: int
    threads: int
    kernel: str
    progress: Reporter

    @property
    def folder(self) -> Path:
        return Path("checkpoints" if self.directory is None else self.directory)

    def shards_for(self, work: float) -> int:
        """By default enough for a small cluster, and no more tasks than Dask handles with ease."""
        return min(max(16, int(work)), 20_000) if self.shards is None else int(self.shards)

    def run(self, job: Job, stem: str, shards: int) -> list[Path]:
        """Does the shards of `job` that the folder lacks, and returns the checkpoints of all."""
        self.folder.mkdir(parents=True, exist_ok=True)
        paths = [self.folder / f"{stem}-shard{index}of{shards}.ckpt" for index in range(shards)]
        left = [index for index, path in enumerate(paths) if not _native.is_finished(path)]
        if not left:
            return paths
        work = functools.partial(
            _work, job, shards=shards, threads=self.threads, kernel=self.kernel
        )
        with contextlib.ExitStack() as stack:
            client = self.client or stack.enter_context(local_client())
            report = stack.enter_context(reporting(self.progress))
            stack.enter_context(watching_workers(client))
            finished = results(client, work, left, stem, natural("retries", self.retries))
            stack.enter_context(contextlib.closing(finished))
            began = time.monotonic()
            for done, (index, checkpoint) in enumerate(finished, 1):
                _record(paths[index], checkpoint)
                if report:
                    elapsed, to_go = time.monotonic() - began, len(left) - done
                    report(1 - to_go / shards, None, elapsed, elapsed * to_go / done)
        return paths

    def clear(self, paths: list[Path]) -> None:
        """Removes checkpoints that have been merged, unless the user chose their folder."""
        if self.directory is None:
            for path in paths:
                path.unlink()
