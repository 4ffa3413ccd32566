#!/usr/bin/env python3
"""Has `finitary infer` recover random sources, and compares its score with theirs.

usage: search.py [--program PATH] [--seeds N] [--threads T] [--race] [CASE...]

A score is the log of evidence times the balanced prior. With --race, it also finds the least
effort that comes within 15 nats of the source, and times that.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import string
import subprocess
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# For each state, the target and probability of its edge on each symbol that has one.
Machine = list[dict[str, tuple[int, float]]]

CLOSE = 15.0


@dataclass(frozen=True)
class Case:
    states: int
    symbols: int
    length: int
    # The share of the possible edges that the source has, and the length of each series.
    density: float = 1.0
    cut: int | None = None


CASES = {
    "12x2": Case(12, 2, 100_000),
    "30x2": Case(30, 2, 200_000),
    "30x4": Case(30, 4, 100_000),
    "25x20": Case(25, 20, 50_000, 0.2),
    "50x2": Case(50, 2, 500_000),
    "70x24-cut": Case(70, 24, 1_600_000, 0.2, 20),
    "250x64": Case(250, 64, 1_000_000, 0.05),
    "30x2-1e6": Case(30, 2, 1_000_000),
    "30x2-1e7": Case(30, 2, 10_000_000),
}


def source_of(case: Case, rng: random.Random) -> Machine:
    """A cycle through all states keeps it strongly connected. The other targets are uniform."""
    alphabet = (string.ascii_letters + "αβγδεζηθικλμ")[: case.symbols]
    machine = []
    for state in range(case.states):
        symbols = [a for a in alphabet if rng.random() < case.density] or [rng.choice(alphabet)]
        rng.shuffle(symbols)
        weights = [rng.expovariate(1) for _ in symbols]
        targets = [(state + 1) % case.states, *(rng.randrange(case.states) for _ in symbols[1:])]
        edges = zip(symbols, targets, weights, strict=True)
        machine.append({a: (to, weight / sum(weights)) for a, to, weight in edges})
    return machine


def emit(machine: Machine, length: int, rng: random.Random) -> tuple[str, Counter[tuple[int, str]]]:
    """A series from state 0, and how often it takes each edge."""
    state, path = 0, []
    for _ in range(length):
        rest = rng.random()
        for symbol, (_, chance) in machine[state].items():  # noqa: B007
            if (rest := rest - chance) < 0:
                break
        path.append((state, symbol))
        state = machine[state][symbol][0]
    return "".join(symbol for _, symbol in path), Counter(path)


def score_of(counts: Counter[tuple[int, str]]) -> float:
    """The score of the states and edges that one series used, from its true start."""
    rows: dict[int, list[int]] = {}
    for (state, _), count in counts.items():
        rows.setdefault(state, []).append(count)
    lg, n, e, k = math.lgamma, len(rows), len(counts), len({symbol for _, symbol in counts})
    evidence = sum(
        lg(len(row)) - lg(len(row) + sum(row)) + sum(lg(1 + count) for count in row)
        for row in rows.values()
    )
    alike = lg(n * k + 1) - lg(e + 1) - lg(n * k - e + 1) + e * math.log(n) - lg(n + 1)
    return evidence - math.log(n) - alike - math.log(n * k - n + 1) - n * math.log(2)


def perplexity(machine: Machine, starts: list[float], lines: list[str]) -> float:
    """A symbol that no path can emit gets a chance of 1e-6, and the belief starts over."""
    nats = 0.0
    for line in lines:
        belief = dict(enumerate(starts))
        for symbol in line:
            after: dict[int, float] = {}
            for state, p in belief.items():
                if edge := machine[state].get(symbol):
                    after[edge[0]] = after.get(edge[0], 0.0) + p * edge[1]
            total = sum(after.values())
            nats -= math.log(max(total, 1e-6))
            belief = {q: p / total for q, p in after.items()} if total else dict(enumerate(starts))
    return math.exp(nats / sum(map(len, lines)))


def infer(program: list[str], file: Path, *options: str) -> tuple[Any, float, float]:
    """The best model, the seconds, and the peak memory in MB."""
    reading = ["--each-line", "--read-as", "characters", "--no-header"]
    command = [program[0], "infer", str(file), "--json", "-q", "--no-checkpoint", *reading]
    began = time.monotonic()
    with tempfile.TemporaryFile() as output:
        # The peak of a child begins at that of its parent, so GNU time stands between.
        timed = ["time", "-f", "%M", "-o", f"{file}.kb", *command, *program[1:], *options]
        subprocess.run(timed, stdout=output, check=True)
        seconds = time.monotonic() - began
        output.seek(0)
        return json.load(output)["models"][0], seconds, int(Path(f"{file}.kb").read_text()) / 1e3


def pieces(text: str, cut: int | None) -> list[str]:
    return [text[at : at + cut] for at in range(0, len(text), cut)] if cut else [text]


def run(program: list[str], name: str, seed: int, race: bool, folder: Path) -> str:
    case, rng = CASES[name], random.Random(seed)
    source = source_of(case, rng)
    text, counts = emit(source, case.length, rng)
    file = folder / f"{name}-{seed}.txt"
    file.write_text("\n".join(pieces(text, case.cut)) + "\n", encoding="utf-8")
    model, seconds, memory = infer(program, file)
    row = f"{name:10} seed {seed}: {model['states']:3} states, {seconds:5.1f} s, {memory:4.0f} MB, "
    if case.cut:
        found: Machine = [{} for _ in range(model["states"])]
        for edge in model["edges"]:
            found[edge["from"]][edge["symbol"]] = (edge["to"], edge["probability"])
        visits = Counter(state for state, _ in counts.elements())
        fresh = pieces(emit(source, 100_000, rng)[0], case.cut)
        truth = perplexity(source, [visits[q] / case.length for q in range(case.states)], fresh)
        ratio = perplexity(found, model["start_probabilities"], fresh) / truth
        return f"{row}perplexity {ratio:.5f} of the source's"
    target = score_of(counts)
    row += f"score {model['log_evidence'] + model['log_prior'] - target:+.1f} on the source's"
    for effort in ["0.01", "0.03", "0.1", "0.3"] if race else []:
        model, seconds, _ = infer(program, file, "--effort", effort)
        if model["log_evidence"] + model["log_prior"] >= target - CLOSE:
            return f"{row} {target:.1f}; effort {effort} comes close in {seconds:.2f} s"
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES)[:6], metavar="CASE")
    parser.add_argument("--program", default="target/release/finitary")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", default=str(os.cpu_count()))
    parser.add_argument("--race", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for the series")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.cases:
            for seed in range(args.seeds):
                program = [args.program, "--threads", args.threads]
                print(run(program, name, seed, args.race, args.keep or Path(scratch)), flush=True)


if __name__ == "__main__":
    main()
