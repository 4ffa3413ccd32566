"""How much memory a result may take, on a host or under a batch system's limit."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import psutil

from ._options import Given, natural

# The share of the free memory that one result may take.
_SHARE = 0.8

# A size is often an estimate, so it is refused beforehand only if it is this far over.
_MARGIN = 1.1

# By the type of a cgroup file system: its files of limits and of use, and the prefix of the
# lines of memory.stat that count a group together with those within it.
_CGROUP_FILES = {
    "cgroup2": (("memory.max", "memory.high"), "memory.current", ""),
    "cgroup": (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
}


def _cgroups(process: Path) -> Iterator[tuple[str, Path]]:
    """The type and folder of each memory cgroup that holds the process, outer ones too."""
    member = {}
    for line in (process / "cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            member["cgroup" if controllers else "cgroup2"] = Path(name)
    for line in (process / "mountinfo").read_text().splitlines():
        mount, _, source = line.partition(" - ")
        (root, folder), kind = mount.split()[3:5], source.split()[0]
        if kind in member:
            path = member[kind]
            inner = path.relative_to(root) if path.is_relative_to(root) else Path()
            yield from ((kind, folder / group) for group in (inner, *inner.parents))


def _room_in(kind: str, group: Path) -> Iterator[int]:
    limits, use, prefix = _CGROUP_FILES[kind]
    used, stat = 0, {}
    with contextlib.suppress(OSError, ValueError):
        lines = (group / "memory.stat").read_text().splitlines()
        stat = {name: int(value) for name, value in map(str.split, lines)}
    with contextlib.suppress(OSError, ValueError):
        # The kernel drops cached files, active ones too, before it refuses memory.
        cache = stat.get(f"{prefix}inactive_file", 0) + stat.get(f"{prefix}active_file", 0)
        used = max(0, int((group / use).read_text()) - cache)
    # In version 1, this has the limits of outer groups that a container does not show.
    if "hierarchical_memory_limit" in stat:
        yield max(0, stat["hierarchical_memory_limit"] - used)
    for limit in limits:
        # A group without a limit has no such file, or the word "max" in it.
        with contextlib.suppress(OSError, ValueError):
            yield max(0, int((group / limit).read_text()) - used)


def available(process: Path = Path("/proc/self")) -> int:
    """The bytes that are free on the host and in every cgroup of the process."""
    rooms = [int(psutil.virtual_memory().available)]
    with contextlib.suppress(OSError, ValueError):
        for kind, group in _cgroups(process):
            rooms.extend(_room_in(kind, group))
    return min(rooms)


def memory_for(
    items: float, size: int, given: Given, cure: str, max_bytes: int | None = None
) -> int:
    """The bytes that a result may take. Refuses one that plainly needs more.

    `items` may be an estimate, so the limit is enforced again as the result grows.
    """
    limit = int(available() * _SHARE) if max_bytes is None else natural("max_bytes", max_bytes)
    needed = items * size / max(1, (given.get("shard") or (0, 1))[1])
    if needed > _MARGIN * limit:
        raise MemoryError(
            f"the result would take about {needed / 1e9:.3g} GB of memory, "
            f"and {limit / 1e9:.3g} GB can be had; {cure}"
        )
    return limit
