"""Compares the Python package with `sofic`, and with the command line: values, then speed.

pip install './python[sofic]' && cargo build --release && python3 benches/peers.py
"""

import math
import operator
import signal
import statistics
import time
from collections.abc import Callable, Iterable
from typing import Any

from commands import best
from sofic.generators.topological_epsilon_enumeration import count_topological_epsilon_machines
from sofic.inference.bayesian import InferEM

import finitary

EVEN = finitary.Machine.from_name("n2_k2_id7")
SHARED = ["entropy_rate", "statistical_complexity", "markov_order"]


def timed(work: Callable[[], Any], rounds: int = 1) -> float:
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def candidates(most: int) -> list[finitary.Topology]:
    return [m for n in range(1, most + 1) for m in finitary.machines(n, 2, full_alphabet=True)]


def fitted(machine: finitary.Topology, data: Iterable[object]) -> finitary.Fitted | None:
    """None if the machine cannot emit the data."""
    try:
        return finitary.fit(data, machine)
    except ValueError:
        return None


def their_evidence(peer: Any, data: list[int]) -> float:
    return float(InferEM(peer, data).log_evidence())


def values() -> None:
    machines = candidates(4)
    series = [[0, 1, 1, 0, 1], [int(c) for c in "0110111100110"]]
    series += [machines[at].simulate(300, seed=at).tolist() for at in (0, 3, 4, 40, 900)]
    measures, evidence, possible = 0.0, 0.0, 0
    for machine in machines:
        peer, ours = machine.to_sofic(), machine.measures(SHARED)
        for name in SHARED:
            theirs = getattr(peer, name)()
            measures = max(measures, 0 if theirs == ours[name] else abs(theirs - ours[name]))
        for data in series:
            fit, theirs = fitted(machine, data), their_evidence(peer, data)
            if (fit is None) != (theirs == -math.inf):
                raise SystemExit(f"{machine} is possible for only one of the two")
            if fit:
                possible += 1
                evidence = max(evidence, abs(fit.log_evidence / theirs - 1))
    print(f"{len(machines)} machines: measures differ by at most {measures:.1e}")
    print(
        f"{len(series)} series, {possible} possible: evidence by at most {evidence:.1e}, relative"
    )


def speeds() -> None:
    theirs = timed(lambda: count_topological_epsilon_machines(2, 5))
    print(f"count (5,2): {theirs / timed(lambda: finitary.count(5, 2, threads=1), 5):.0f}x")

    peers = [machine.to_sofic() for machine in finitary.sample(6, 2, 300)]
    theirs = timed(lambda: [getattr(peer, name)() for peer in peers for name in SHARED]) / 300
    names = ",".join([*SHARED, "cryptic_order", "topological_entropy", "period", "exact", "edges"])
    ours = best([f"survey 6 2 --measures {names} --threads 1"], 3)[0] / finitary.count(6, 2)
    print(
        f"survey (6,2), per machine, all exact measures against their three: {theirs / ours:.0f}x"
    )

    data, machines = EVEN.simulate(10_000).tolist(), candidates(5)
    peers = [machine.to_sofic() for machine in machines[::50]]
    theirs = timed(lambda: [their_evidence(p, data) for p in peers]) * len(machines) / len(peers)
    ours = timed(lambda: finitary.infer(data, 5, threads=1), 3)
    print(f"infer up to 5 states, theirs scaled up from every 50th: {theirs / ours:.0f}x")


def their_answer(machine: finitary.Topology, names: list[str]) -> tuple[list[float], float] | None:
    """The values and their time, unless `sofic` refuses the machine or takes over a second."""
    peer = machine.to_sofic()
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(1)
    began = time.perf_counter()
    try:
        return [float(getattr(peer, name)()) for name in names], time.perf_counter() - began
    except (KeyboardInterrupt, ValueError):
        return None
    finally:
        signal.alarm(0)


def anatomy() -> None:
    """Only a finite reverse machine gives `sofic` an answer."""
    names = ["ephemeral_information", "bound_information"]
    # Its first call imports what it needs.
    EVEN.to_sofic().ephemeral_information()
    drawn = finitary.sample(5, 2, 60, where="reverse_states < inf")
    machines, theirs, worst = [], 0.0, 0.0
    for machine in drawn:
        if answer := their_answer(machine, names):
            machines.append(machine)
            theirs += answer[1]
            gaps = map(operator.sub, answer[0], machine.measures(names).values())
            worst = max(worst, *map(abs, gaps))
    # Each round begins from the names, so that no value is kept from the last.
    fresh = finitary.Machine.from_name
    ours = timed(lambda: [fresh(machine.name).measures(names) for machine in machines], 3)
    print(
        f"anatomy, on the {len(machines)} of {len(drawn)} machines of (5,2) that sofic answers: "
        f"{theirs / ours:.0f}x, within {worst:.1e}"
    )


def overhead() -> None:
    ratios = [timed(lambda: finitary.count(8, 2)) / best(["count 8 2"], 1)[0] for _ in range(31)]
    print(f"count (8,2) from Python, median of 31 pairs: {statistics.median(ratios) - 1:+.1%}")


if __name__ == "__main__":
    values()
    speeds()
    anatomy()
    overhead()
