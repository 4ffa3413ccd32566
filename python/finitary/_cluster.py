"""Tasks on a Dask client, which schedules and retries them."""

from __future__ import annotations

import contextlib
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any

try:
    from distributed import Client as Client
    from distributed import KilledWorker, as_completed
except ImportError as error:
    raise ImportError("this needs Dask: pip install 'finitary[distributed]'") from error

# Seconds without any worker before the user is told.
_PATIENCE = 5.0


def local_client() -> Any:
    return Client(
        host="127.0.0.1",
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        set_as_default=False,
    )


@contextlib.contextmanager
def watching_workers(client: Any) -> Iterator[None]:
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


def results(
    client: Any, work: Callable[[int], bytes], shards: list[int], stem: str, retries: int
) -> Generator[tuple[int, bytes], None, None]:
    """Each shard with its checkpoint, as they finish. One that is given up holds up no other."""
    futures = client.map(work, shards, key=stem, retries=retries, pure=False)
    pending = {future: (shard, retries) for future, shard in zip(futures, shards, strict=True)}
    finishing, lost = as_completed(futures, loop=client.loop), None
    fault = None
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
            except RuntimeError as error:
                fault = fault or error
            future.release()
    finally:
        client.cancel(list(pending))
    if fault:
        raise fault
    if lost:
        advice = "give more `shards` if they outlast a worker, or more `retries`, and call again"
        warnings.warn(f"workers keep dying under a shard; {advice}", RuntimeWarning, stacklevel=1)
        raise lost
