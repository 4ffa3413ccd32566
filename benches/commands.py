"""Times whole commands side by side, and prints the ratios.

    python3 benches/commands.py [--baseline PROGRAM] [PART ...]

PROGRAM is a plain scalar implementation of the paper's algorithms, called as
`PROGRAM count N K FROM TO`, whose last line is `total MACHINES`.
"""

import argparse
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

FINITARY = Path(__file__).resolve().parent.parent / "target/release/finitary"
ONE = "--threads 1 --no-checkpoint"


def output(arguments: str) -> str:
    return subprocess.check_output([FINITARY, *arguments.split()], text=True)


def seconds(*together: str) -> float:
    """The wall time of some commands that start at once, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        commands = [[str(FINITARY), *arguments.split(), "--quiet"] for arguments in together]
        running = [subprocess.Popen(c, stdout=subprocess.DEVNULL, cwd=folder) for c in commands]
        if any([process.wait() for process in running]):
            raise SystemExit(f"failed: {together}")
        return time.perf_counter() - began


def best(commands: list[str], rounds: int) -> list[float]:
    """Each command's least time. They take turns, so that drift hits all alike."""
    times = [[seconds(*command.split("&")) for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def strings(n: int, k: int) -> int:
    return int(output(f"table edges -n {n} -k {k} --format csv").splitlines()[1].split(",")[4])


def windows(total: int, count: int, length: int) -> list[tuple[int, int]]:
    """One window at a seeded place in each of `count` equal parts."""
    step, generator = total // count, random.Random(0)
    starts = [part * step + generator.randrange(step - length) for part in range(count)]
    return [(start, start + length) for start in starts]


def sampled(n: int, k: int, count: int, length: int) -> tuple[float, int]:
    """The time and the machines of the whole shape on one thread, scaled up from windows."""
    total, spent, machines = strings(n, k), 0.0, 0
    for start, end in windows(total, count, length):
        began = time.perf_counter()
        machines += int(output(f"count {n} {k} --range {start}..{end} -q {ONE}"))
        spent += time.perf_counter() - began
    scale = total / (count * length)
    return spent * scale, round(machines * scale)


def against_baseline(program: str) -> None:
    shapes = [(7, 2), (8, 2), (5, 3), (4, 4), (3, 6), (2, 10)]
    for n, k in [*shapes, (9, 2), (6, 3), (5, 4), (3, 8), (2, 13), (7, 3), (10, 2)]:
        total, spent = strings(n, k), 0.0
        for start, end in windows(total, 50, 2_000_000):
            began = time.perf_counter()
            subprocess.check_output([program, "count", *map(str, (n, k, start, end))])
            spent += time.perf_counter() - began
        theirs = spent * total / 100_000_000
        is_whole = (n, k) in shapes
        ours = best([f"count {n} {k} {ONE}"], 3)[0] if is_whole else sampled(n, k, 50, 10**9)[0]
        each = ours * 1e9 / int(output(f"formula {n} {k} -q"))
        how = "whole" if is_whole else "sampled"
        print(f"({n},{k}) {how}: {ours:.2f} s, {each:.2f} ns a machine, {theirs / ours:.0f}x")


def widths() -> None:
    names = ["sliced-avx512", "sliced-avx2", "sliced-portable"]
    names = [name for name in names if name in output("bench 2 2")]
    times = best([f"count 8 2 {ONE} --kernel {name}" for name in names], 5)
    for name, taken in zip(names, times, strict=True):
        print(f"{name}: {taken:.2f} s, {times[0] / taken:.2f} of the widest's speed")


def growth() -> None:
    eight = best([f"count 8 2 {ONE}"], 3)[0] / int(output("formula 8 2"))
    for n in (10, 11):
        total = sampled(n, 2, 400, 10**9)[0]
        each = total / int(output(f"formula {n} 2 -q"))
        print(f"({n},2): {total:.0f} s on one thread, {each / eight:.2f} of (8,2) per machine")


def threads() -> None:
    job = "count 8 2 --no-checkpoint --threads"
    one, two, pair = best([f"{job} 1", f"{job} 2", f"{job} 1 & {job} 1"], 7)
    print(f"two threads {two:.2f} s, {one / two:.2f}x; two processes {2 * one / pair:.2f}x")


def listing() -> None:
    jobs = ["count 8 2", f"list 8 2 --format npy -o {os.devnull}", f"list 8 2 -o {os.devnull}"]
    count, npy, decimal = best([f"{job} {ONE}" for job in jobs], 5)
    print(f"count {count:.2f} s; npy {npy / count:.2f} times that; decimal {decimal / count:.2f}")


def checkpoints() -> None:
    job = "count 8 2 --threads 1"
    off, on = best([f"{job} --no-checkpoint", f"{job} --checkpoint c"], 15)
    print(f"without a checkpoint {off:.3f} s; with one {100 * (on / off - 1):+.1f}%")


def shards() -> None:
    for n, rounds in [(8, 9), (9, 3)]:
        times = best([f"count {n} 2 {ONE} --shard {i}/16" for i in range(16)], rounds)
        excess = 100 * (max(times) * 16 / sum(times) - 1)
        print(f"({n},2): 16 shards take {sum(times):.1f} s; slowest {excess:.1f}% over the mean")


PARTS: list[Callable[[], None]] = [widths, growth, threads, listing, checkpoints, shards]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", metavar="PROGRAM")
    parser.add_argument("parts", nargs="*", help=", ".join(part.__name__ for part in PARTS))
    options = parser.parse_args()
    if options.baseline:
        against_baseline(options.baseline)
    for part in PARTS:
        if part.__name__ in options.parts or not (options.parts or options.baseline):
            part()
