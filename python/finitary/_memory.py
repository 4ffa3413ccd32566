"""How much memory a result may take."""

from __future__ import annotations

import sys

from . import _native
from ._options import natural

# The share of the free memory that one result may take.
_SHARE = 0.8

# A size is often an estimate, so it is refused beforehand only if it is this far over.
_MARGIN = 1.1


def memory_for(
    items: float,
    size: int,
    cure: str,
    max_bytes: int | None = None,
    shard: tuple[int, int] | None = None,
) -> int:
    """The bytes that a result may take. Refuses one that plainly needs more.

    `items` may be an estimate, so the limit is enforced again as the result grows.
    """
    if max_bytes is None:
        free = _native.free_memory()
        limit = sys.maxsize if free is None else int(free * _SHARE)
    else:
        limit = natural("max_bytes", max_bytes)
    needed = items * size / max(1, (shard or (0, 1))[1])
    if needed > _MARGIN * limit:
        raise MemoryError(
            f"the result would take about {needed / 1e9:.3g} GB of memory, "
            f"and {limit / 1e9:.3g} GB can be had; {cure}"
        )
    return limit
