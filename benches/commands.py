"""Times whole commands side by side, and prints the ratios.

    python3 benches/commands.py [--baseline PROGRAM] [PART ...]

PROGRAM is baseline.cpp once it is built, or another that is called and answers in the same way.
"""

import argparse
import itertools
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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
    """An entry is no edge, a state that was met, or the next; its own state was met before."""
    ways = [0, 1] + [0] * (n - 1)
    for state in (position // k for position in range(n * k)):
        ways[state] = 0
        ways = [0] + [ways[met] * (met + 1) + ways[met - 1] for met in range(1, n + 1)]
    return ways[n]


def windows(total: int, count: int, length: int, seed: int = 0) -> list[tuple[int, int]]:
    """One window at a seeded place in each of `count` equal parts."""
    step, generator = total // count, random.Random(seed)
    starts = [part * step + generator.randrange(step - length) for part in range(count)]
    return [(start, start + length) for start in starts]


def sampled(n: int, k: int, count: int, seed: int = 0) -> float:
    """The time of the whole shape on one thread, scaled up from windows of 10⁹ strings."""
    total, length = strings(n, k), 10**9
    spans = windows(total, count, length, seed)
    spent = sum(seconds(f"count {n} {k} --range {start}..{end} {ONE}") for start, end in spans)
    return spent * total / (count * length)


def against_baseline(program: str) -> None:
    def theirs(n: int, k: int, spans: list[tuple[int, int]]) -> float:
        began = time.perf_counter()
        printed = [
            subprocess.check_output([program, "count", *map(str, (n, k, *span))]) for span in spans
        ]
        spent = time.perf_counter() - began
        for (start, end), text in zip(spans, printed, strict=True):
            ours = output(f"count {n} {k} --range {start}..{end} {ONE} -q")
            if int(text.split()[-1]) != int(ours):
                raise SystemExit(f"the two differ on {start}..{end} of ({n},{k})")
        return spent / sum(end - start for start, end in spans)

    small = [(7, 2), (8, 2), (5, 3), (4, 4), (3, 6), (2, 10)]
    for n, k in [*small, (9, 2), (6, 3), (5, 4), (3, 8), (2, 13), (7, 3)]:
        total = strings(n, k)
        cuts = [total * part // 400 for part in range(401)]
        spans = (
            list(itertools.pairwise(cuts)) if n == 7 and k == 2 else windows(total, 400, 250_000)
        )
        # The two take turns, so that drift hits both alike.
        baseline = ours = 0.0
        for turn in range(4):
            baseline += theirs(n, k, spans[turn::4]) * total / 4
            is_small = (n, k) in small
            ours += (seconds(f"count {n} {k} {ONE}") if is_small else sampled(n, k, 40, turn)) / 4
        each = ours * 1e9 / int(output(f"formula {n} {k} -q"))
        print(f"({n},{k}): {ours:.2f} s, {each:.2f} ns a machine, {baseline / ours:.0f}x")


def widths() -> None:
    names = ["sliced-avx512", "sliced-avx2", "sliced-portable"]
    names = [name for name in names if name in output("bench 2 2")]
    times = best([f"count 8 2 {ONE} --kernel {name}" for name in names], 5)
    for name, taken in zip(names, times, strict=True):
        print(f"{name}: {taken:.2f} s, {times[0] / taken:.2f} of the widest's speed")


def growth() -> None:
    eight = best([f"count 8 2 {ONE}"], 3)[0] / int(output("formula 8 2"))
    for n in (10, 11):
        total = sampled(n, 2, 400)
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
    """The cost is below the noise of a whole count, so it is timed on a tiny one as well."""
    options = ["--no-checkpoint", "--checkpoint c"]
    pairs = [best([f"count 8 2 {option}" for option in options], 1) for _ in range(41)]
    ratio = statistics.median(on / off for off, on in pairs)
    print(f"(8,2) with a checkpoint, median of 41 pairs: {ratio - 1:+.1%}")
    off, on = best([f"count 3 2 {option}" for option in options], 15)
    print(f"making one and committing to it: {(on - off) / min(pairs)[0]:.2%} of that count")


def shards() -> None:
    """All 16 share the cores at once, so that drift hits their CPU times alike."""
    for n, k, rounds in [(8, 2, 10), (9, 2, 1), (6, 3, 1)]:
        times = [0.0] * 16
        jobs = [
            [str(FINITARY), *f"count {n} {k} {ONE} -q --shard {i}/16".split()] for i in range(16)
        ]
        for _ in range(rounds):
            running = [subprocess.Popen(job, stdout=subprocess.DEVNULL) for job in jobs]
            for shard, process in enumerate(running):
                used = os.wait4(process.pid, 0)[2]
                times[shard] += used.ru_utime + used.ru_stime
        print(
            f"({n},{k}): the slowest shard is {max(times) * 16 / sum(times) - 1:.1%} over the mean"
        )


def faulty(folder: str, fault: str) -> dict[str, str]:
    """An environment in which the disk has a fault of tests/suite/faults.rs."""
    library, source = f"{folder}/faults.so", FINITARY.parents[2] / "tests/suite/faults.rs"
    subprocess.check_call(["rustc", "--edition=2024", source, "-o", library])
    name, value = fault.split("=")
    return {**os.environ, "LD_PRELOAD": library, f"FAULT_{name}": value}


def slow_disk() -> None:
    """Both counts run at once, each on a core, so that drift hits them alike."""

    def timed(name: str, fault: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [str(FINITARY), *f"count 6 3 --threads 1 -q --checkpoint {name}".split()]
            environment, began = faulty(folder, fault), time.perf_counter()
            subprocess.check_output(command, cwd=folder, env=environment)
            return time.perf_counter() - began

    with ThreadPoolExecutor() as pool:
        healthy, slow = pool.map(timed, "ab", ["SYNC_MS=0", "SYNC_MS=2000"])
    print(f"(6,3) takes {healthy:.0f} s, and with syncs of 2 s {slow / healthy - 1:+.1%}")


def faults() -> None:
    """The main job under each fault, killed once and resumed."""
    for fault in ["SYNC_MS=2100", "LOCK=0", "LOCK=38", "LOCK=37", "LOCK=524", "MAP=19"]:
        with tempfile.TemporaryDirectory() as folder:
            command, environment = [str(FINITARY), "count", "9", "2"], faulty(folder, fault)
            with subprocess.Popen(
                command, cwd=folder, env=environment, stderr=subprocess.DEVNULL
            ) as run:
                time.sleep(10)
                run.kill()
            ended = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
            resumed, left = "resuming" in ended.stderr, os.listdir(f"{folder}/checkpoints")
            print(f"{fault}: {ended.stdout.strip()}, resumed: {resumed}, files left: {len(left)}")


def classes() -> None:
    for shape in ("8 2", "5 3"):
        jobs = [f"{shape} --class {name}" for name in ("topological", "general")]
        times = best([f"count {job} {ONE}" for job in jobs], 3)
        narrow, wide = (t / int(output(f"formula {j}")) for t, j in zip(times, jobs, strict=True))
        print(f"({shape}): a general topology costs {wide / narrow:.2f} of a topological one")


PARTS: list[Callable[[], None]] = [
    widths,
    growth,
    threads,
    listing,
    checkpoints,
    shards,
    slow_disk,
    faults,
    classes,
]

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
