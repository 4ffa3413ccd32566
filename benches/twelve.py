"""The cost of twelve binary states, and of many threads.

    python3 benches/twelve.py cost [PROGRAM]  this build on random parts, alone or beside another
    python3 benches/twelve.py threads         the CPU time of one part of (11,2), by threads

Programs that are compared run at once, so that drift hits them alike. Linux only.
"""

import argparse
import os
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor

from commands import FINITARY, strings, windows

# A part of (11,2) in its dearest flags.
PART = 2009509872067606


def cpu_time(*command: str) -> tuple[float, bytes]:
    child = subprocess.Popen(command, stdout=subprocess.PIPE)
    assert child.stdout is not None
    printed = child.stdout.read()
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit(f"failed: {command}")
    return usage.ru_utime + usage.ru_stime, printed


def together(*commands: list[str]) -> list[float]:
    with ThreadPoolExecutor(len(commands)) as pool:
        times, printed = zip(*pool.map(lambda command: cpu_time(*command), commands), strict=True)
    if len(set(printed)) > 1:
        raise SystemExit(f"the results differ: {commands}")
    return list(times)


def count(program: str, n: int, start: int, end: int, threads: int) -> list[str]:
    options = f"--range {start}..{end} --threads {threads} --no-checkpoint -q"
    return [program, "count", str(n), "2", *options.split()]


def cost(program: str | None, parts: int, length: int) -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    total = strings(12, 2)
    programs = [str(FINITARY)] if program is None else [str(FINITARY), program]
    times = [
        together(*(count(each, 12, start, end, 1) for each in programs))
        for start, end in windows(total, parts, length)
    ]
    for name, column in zip(("this build", "the other"), zip(*times, strict=True), strict=False):
        hours = [seconds * total / length / 3600 for seconds in column]
        error = statistics.stdev(hours) / parts**0.5
        print(f"{name}: {statistics.mean(hours):.0f} core-hours, standard error {error:.0f}")


def switching(length: int, many: int) -> float:
    """The same work in `many` processes, which share only the cores: at once beside in turn."""
    cuts = [PART + length * nth // many for nth in range(many + 1)]
    pieces = [count(str(FINITARY), 11, cuts[at], cuts[at + 1], 1) for at in range(many)]
    with ThreadPoolExecutor(many + 1) as pool:
        in_turn = pool.submit(lambda: sum(cpu_time(*piece)[0] for piece in pieces))
        at_once = sum(time for time, _ in pool.map(lambda piece: cpu_time(*piece), pieces))
    return at_once / in_turn.result()


def threads(length: int) -> None:
    one = count(str(FINITARY), 11, PART, PART + length, 1)
    for many in 64, 256:
        alone, shared = together(one, count(str(FINITARY), 11, PART, PART + length, many))
        print(
            f"{many} threads: {shared:.1f} s beside {alone:.1f} s, {shared / alone:.2f}x; "
            f"switching alone costs {switching(length, many):.2f}x",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["cost", "threads"])
    parser.add_argument("program", nargs="?", help="an absolute path")
    parser.add_argument("--parts", type=int, default=400)
    parser.add_argument("--length", type=float, help="the strings of a part")
    options = parser.parse_args()
    if options.what == "threads":
        threads(int(options.length or 1.2e13))
    else:
        cost(options.program, options.parts, int(options.length or 1e11))
