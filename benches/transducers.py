"""Times counts and searches of transducers, beside those of their pairs as plain symbols.

python3 benches/transducers.py PROGRAM
"""

import csv
import itertools
import random
import sys
import tempfile
from pathlib import Path

from surveys import timed


def ratio(program: str, ours: str, plain: str, turns: int) -> float:
    times = [(timed(program, ours)[0], timed(program, plain)[0]) for _ in range(turns)]
    return min(each[0] for each in times) / min(each[1] for each in times)


def write_answers(path: Path, states: int, length: int) -> None:
    """Those of a random transducer to a fair coin."""
    draw = random.Random(states)
    odds = {at: draw.uniform(0.05, 0.95) for at in itertools.product(range(states), (0, 1))}
    targets = {
        at: draw.randrange(states) for at in itertools.product(range(states), (0, 1), (0, 1))
    }
    with path.open("w", newline="") as file:
        rows, state = csv.writer(file), 0
        rows.writerow(["x", "y", "pair"])
        for _ in range(length):
            x = draw.randrange(2)
            y = int(draw.random() < odds[state, x])
            rows.writerow([x, y, 2 * x + y])
            state = targets[state, x, y]


def main(program: str) -> None:
    for n, inputs, k in (4, 2, 2), (3, 3, 2), (3, 2, 3):
        cost = ratio(program, f"count {n} {k} --inputs {inputs}", f"count {n} {inputs * k}", 5)
        print(f"count {n} {k} --inputs {inputs}: {cost:.2f} times the time", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "answers.csv"
        for states in 3, 6, 12:
            write_answers(path, states, 100_000)
            job = f"infer {path} --column"
            cost = ratio(program, f"{job} y --input x", f"{job} pair", 1)
            print(f"search of {states} states: {cost:.2f} times the time", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
