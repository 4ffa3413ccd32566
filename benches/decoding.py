"""Times `Process.score` and the likeliest path beside hmmlearn, on a million symbols in memory.

pip install ./python hmmlearn && python3 benches/decoding.py
"""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from hmmlearn.hmm import CategoricalHMM

from finitary import HiddenMarkovModel, Process

LENGTH = 10**6


def source(n: int, k: int) -> Process:
    """A random machine in which one symbol enters each state, so hmmlearn needs no more states."""
    random = np.random.default_rng(n)
    while True:
        edges = [
            (state, symbol, int(random.choice(range(symbol, n, k))), p)
            for state in range(n)
            for symbol, p in enumerate(random.dirichlet([2] * k))
        ]
        # A ring through all the states keeps them connected.
        edges = [(q, a, (q + 1) % n if a == (q + 1) % n % k else r, p) for q, a, r, p in edges]
        process = Process.from_edges(edges)
        if len(process.states) == n:
            return process


def peer(process: Process) -> Any:
    matrices = process.transition_matrices()
    model = CategoricalHMM(len(process.states), implementation="scaling")
    model.startprob_ = process.stationary_distribution
    model.transmat_ = matrices.sum(axis=0)
    model.emissionprob_ = (matrices.sum(axis=1) > 0).T.astype(float)
    return model


def ratio(slow: Callable[[], Any], fast: Callable[[], Any]) -> float:
    """The two take turns, and the best time of each counts."""
    best = [np.inf, np.inf]
    for _ in range(7):
        for at, work in enumerate((slow, fast)):
            began = time.perf_counter()
            work()
            best[at] = min(best[at], time.perf_counter() - began)
    return best[0] / best[1]


def compare(n: int, k: int) -> None:
    process = source(n, k)
    model, data = peer(process), process.simulate(LENGTH, seed=1).astype(np.int64)
    column = data.reshape(-1, 1)
    if abs(process.score(data).log_likelihood / model.score(column) - 1) > 1e-9:
        raise SystemExit("the likelihoods differ")
    score = ratio(lambda: model.score(column), lambda: process.score(data, threads=1))
    path = ratio(lambda: model.decode(column), lambda: process.decode(data, "viterbi", threads=1))
    many = process.simulate(40 * LENGTH, seed=2).reshape(400, -1)
    score_many = functools.partial(process.score, many, several=True)
    cores = ratio(lambda: score_many(threads=1), score_many)
    print(f"{n:6} {k:7} {score:6.0f}x {path:6.0f}x {cores:9.2f}x", flush=True)


def compare_dense(n: int, k: int) -> None:
    """The posterior is set beside hmmlearn's quicker method, which is its likeliest path."""
    random, model = np.random.default_rng(n), CategoricalHMM(n, implementation="scaling")
    model.startprob_ = random.dirichlet([1] * n)
    model.transmat_ = random.dirichlet([1] * n, n)
    model.emissionprob_ = random.dirichlet([1] * k, n)
    ours = HiddenMarkovModel(model)
    data = ours.simulate(LENGTH, seed=1).astype(np.int64)
    column = data.reshape(-1, 1)
    if abs(ours.score(data).log_likelihood / model.score(column) - 1) > 1e-9:
        raise SystemExit("the likelihoods differ")
    score = ratio(lambda: model.score(column), lambda: ours.score(data, threads=1))
    path = ratio(lambda: model.decode(column), lambda: ours.decode(data, "viterbi", threads=1))
    posterior = ratio(lambda: model.decode(column), lambda: ours.decode(data, threads=1))
    print(f"{n:6} {k:7} {score:6.1f}x {path:6.1f}x {posterior:9.1f}x", flush=True)


if __name__ == "__main__":
    print("states symbols   score    path  all cores")
    for shape in (2, 2), (30, 2), (30, 6):
        compare(*shape)
    print("\ndense, and not unifilar\nstates symbols   score    path  posterior")
    for shape in (3, 3), (32, 4):
        compare_dense(*shape)
