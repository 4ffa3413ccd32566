"""What topologies and processes have in common."""

from __future__ import annotations

import abc
import importlib
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native

_KNOWN = _native.measure_facts()
IS_DISCRETE = {each["name"]: each["is_discrete"] for each in _KNOWN}
NEEDS_PROBABILITIES = {each["name"]: each["needs_probabilities"] for each in _KNOWN}

MEASURES = tuple(each["name"] for each in _KNOWN if each["is_default"])
"""The measures that a survey gives by default."""

MEASURES_ON_REQUEST = tuple(name for name in IS_DISCRETE if name not in MEASURES)
"""The other measures."""


def named_values(names: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    pairs = zip(names, values, strict=True)
    return {name: int(v) if IS_DISCRETE.get(name) and v.is_integer() else v for name, v in pairs}


def _extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {extra}: pip install 'finitary[{extra}]'") from error


def _measure(name: str, meaning: str) -> property:
    return property(lambda machine: machine.measures([name])[name], doc=meaning)


class Measured(abc.ABC):
    """Something with measures and labelled matrices."""

    entropy_rate = _measure("entropy_rate", "Bits of surprise in each symbol.")
    statistical_complexity = _measure("statistical_complexity", "The entropy of the states.")
    excess_entropy = _measure("excess_entropy", "Within `excess_entropy_error` of the truth.")
    crypticity = _measure("crypticity", "Within `excess_entropy_error` of the truth.")
    excess_entropy_error = _measure("excess_entropy_error", "The bound on those two's error.")
    topological_entropy = _measure("topological_entropy", "The growth rate of the words.")
    markov_order = _measure("markov_order", "How many symbols always fix the state.")
    cryptic_order = _measure("cryptic_order", "The same, when the future is known too.")
    period = _measure("period", "The greatest common divisor of the cycle lengths.")
    exact = _measure("exact", "1 if some word leaves only one possible state.")
    reverse_states = _measure("reverse_states", "The states of the time-reversed machine.")
    reverse_complexity = _measure("reverse_complexity", "Their entropy.")
    causal_irreversibility = _measure("causal_irreversibility", "Complexity less the reverse one.")
    reverse_complexity_error = _measure("reverse_complexity_error", "The bound on those two.")
    reset_threshold = _measure("reset_threshold", "The shortest word that leaves one state.")
    mortal_threshold = _measure("mortal_threshold", "The shortest word that is forbidden.")
    ephemeral_information = _measure("ephemeral_information", "Given past and future, in bits.")
    bound_information = _measure("bound_information", "The entropy rate less that.")
    ephemeral_information_error = _measure("ephemeral_information_error", "A bound for those two.")
    quantum_complexity = _measure("quantum_complexity", "The memory of the quantum model.")
    excess_entropy_estimate = _measure("excess_entropy_estimate", "For where the bounds are wide.")
    excess_entropy_standard_error = _measure("excess_entropy_standard_error", "Of that estimate.")

    @property
    @abc.abstractmethod
    def stationary_distribution(self) -> NDArray[np.float64]: ...

    @abc.abstractmethod
    def transition_matrices(self) -> NDArray[np.float64]: ...

    @abc.abstractmethod
    def to_svg(self) -> str: ...

    def _labels(self) -> Sequence[Hashable]:
        """What other packages are to call the symbols."""
        return range(len(self.transition_matrices()))

    def _transitions(self) -> list[tuple[int, int, Hashable, float]]:
        matrices, labels = self.transition_matrices(), self._labels()
        edges = np.argwhere(matrices.transpose(1, 0, 2)).tolist()
        return [(p, q, labels[a], float(matrices[a, p, q])) for p, a, q in edges]

    def to_networkx(self) -> Any:
        """A MultiDiGraph whose edges have a `probability` and a `symbol`, which is their key."""
        graph = _extra("networkx", "networkx").MultiDiGraph(name=str(self))
        for p, q, symbol, probability in self._transitions():
            graph.add_edge(p, q, key=symbol, symbol=symbol, probability=probability)
        return graph

    def to_sofic(self) -> Any:
        """A `sofic` EpsilonMachine, started in its stationary distribution."""
        pi = self.stationary_distribution.tolist()
        machine = _extra("sofic.generators.epsilon_machine", "sofic").EpsilonMachine(
            initial_distribution=dict(enumerate(pi)), observation_alphabet=frozenset(self._labels())
        )
        for state in range(len(pi)):
            machine.graph.add_state(state)
        for transition in self._transitions():
            machine.add_transition(*transition)
        return machine

    def _repr_svg_(self) -> str:
        return self.to_svg()
