#!/usr/bin/env python3
"""Times a search by subject against one with --alike, and prints the ratios of time and memory.

usage: subjects.py [--program PATH]
"""

from __future__ import annotations

import argparse
import random
import tempfile
from pathlib import Path

from search import Case, Machine, emit, infer, source_of

# The source, the subjects, the length of each, and their concentration. None is alike.
STUDIES: list[tuple[Case, int, int, float | None]] = [
    (Case(1, 2, 0), 60, 150, 8.0),
    (Case(1, 2, 0), 400, 100, 8.0),
    (Case(4, 2, 0), 100, 400, 10.0),
    (Case(4, 2, 0), 1000, 400, 10.0),
    (Case(6, 4, 0), 50, 1000, 30.0),
    (Case(4, 2, 0), 100, 400, None),
    (Case(12, 2, 0), 2000, 30, None),
]


def subject_of(machine: Machine, concentration: float | None, rng: random.Random) -> Machine:
    if concentration is None:
        return machine
    own = []
    for edges in machine:
        weights = {a: rng.gammavariate(concentration * p, 1) for a, (_, p) in edges.items()}
        own.append({a: (edges[a][0], w / sum(weights.values())) for a, w in weights.items()})
    return own


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--program", default="target/release/finitary")
    program = [parser.parse_args().program]
    print("states symbols subjects length differ | found  --alike | time  memory")
    for case, subjects, length, concentration in STUDIES:
        rng = random.Random(1)
        source = source_of(case, rng)
        own = (subject_of(source, concentration, rng) for _ in range(subjects))
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "data.txt")
            file.write_text("".join(emit(machine, length, rng)[0] + "\n" for machine in own))
            model, seconds, memory = infer(program, file)
            pooled, pooled_seconds, pooled_memory = infer(program, file, "--alike")
        print(
            f"{case.states:6} {case.symbols:7} {subjects:8} {length:6} {bool(concentration)!s:>6} |"
            f"{model['states']:6} {pooled['states']:8} |"
            f"{seconds / pooled_seconds:5.2f} {memory / pooled_memory:7.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
