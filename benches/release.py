"""Times this build beside an earlier one, on one thread, and checks that they print the same.

    python3 benches/release.py PROGRAM [PART ...]

The two run at once on one core, so that drift hits both alike, and their CPU times are compared.
The quicker is repeated until the slower ends. Linux only.
"""

import argparse
import os
import shlex
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from commands import FINITARY, ONE, output

# A job, and a series for it: the machine and the length.
PARTS: dict[str, list[tuple[str, str | None]]] = {
    "surveys": [
        (f"survey 8 2 --shard 0/64 --histogram {axes}", None)
        for axes in ("entropy_rate,statistical_complexity", "markov_order,cryptic_order")
    ],
    "pairs": [
        ("survey 8 2 --shard 0/256 --histogram exact", None),
        ("survey 15 2 --sample 200000 --histogram markov_order,cryptic_order", None),
    ],
    "entropy": [("survey 6 2 --shard 0/64 --measures excess_entropy", None)],
    "listings": [("list 8 2 --format npy -o /dev/null", None)],
    "bounded": [
        ("count 7 2 --shard 1/3000 --where 'excess_entropy > 2.0137'", None),
        ("survey 7 2 --shard 1/3000 --histogram excess_entropy,entropy_rate", None),
    ],
    "inference": [
        ("infer data --max-states 7", "n2_k2_id7 --length 10000"),
        ("infer data --max-states 4", "-k 3 0,1,-1,0,0,1 --length 10000"),
        ("infer data --max-states 3", "-k 4 0,1,-1,1,0,0,1,1 --length 10000"),
    ],
    "search": [("infer data", "rrxor --length 100000"), ("infer data", "nemo --length 10000")],
    "count": [("count 9 2", None)],
    "sieve": [
        (f"count {job}", None)
        for job in (
            "8 2",
            "9 2",
            "11 2 --shard 5/4000",
            "9 2 --shard 3/64",
            "12 2 --edges 14",
            "6 3 --shard 0/16",
            "11 2 --edges 13",
            "3 6 --up-to-symbols",
            "2 8 --up-to-symbols",
            "8 2 --kernel sliced-portable",
        )
    ],
}


def race(programs: list[str], job: str, folder: str) -> list[float]:
    """The mean time of each program."""
    has_run = [threading.Event() for _ in programs]
    printed, until = set(), time.perf_counter() + 3

    def repeat(program: str, own: threading.Event) -> float:
        command, runs, seconds = [program, *shlex.split(f"{job} {ONE} -q")], 0, 0.0
        try:
            while time.perf_counter() < until or not all(each.is_set() for each in has_run):
                with tempfile.TemporaryFile() as out:
                    child = subprocess.Popen(
                        command, cwd=folder, stdout=out, stderr=subprocess.DEVNULL
                    )
                    _, child.returncode, usage = os.wait4(child.pid, 0)
                    if child.returncode:
                        raise SystemExit(f"{program} failed on {job}")
                    out.seek(0)
                    # An inference's tables are its result. Releases add to what follows them.
                    printed.add(out.read().split(b"\nentropy rate")[0])
                runs, seconds = runs + 1, seconds + usage.ru_utime + usage.ru_stime
                own.set()
        finally:
            own.set()
        return seconds / runs

    with ThreadPoolExecutor() as pool:
        times = list(pool.map(repeat, programs, has_run))
    # Bounded values may differ within their errors.
    if len(printed) != 1 and "excess_entropy" not in job:
        raise SystemExit(f"the two differ on {job}")
    return times


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="an absolute path")
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for job, source in (case for part in options.parts or PARTS for case in PARTS[part]):
        with tempfile.TemporaryDirectory() as folder:
            with open(f"{folder}/data", "w") as data:
                data.write(output(f"simulate {source} --seed 1") if source else "")
            then, now = race([options.program, str(FINITARY)], job, folder)
        print(f"{job}: {then:.2f} s, now {now:.3f} s, {then / now:.2f}x", flush=True)
